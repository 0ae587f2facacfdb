import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter
from scipy.spatial.transform import Rotation

import lye_core.strides
from lye_core.strides import StrideDetector, warm_up
from lye_drivers.walker import simulate, stride_times
from tests.core.strides.feet import STRIDE_S, foot
from validation.strides import delays, detect, f1_score

ACC = "acceleration"
WALK, STARTS = simulate(60).values, stride_times(60)
TIMES = np.arange(len(WALK)) / 100
NOISE = np.random.default_rng(0).normal(size=WALK.shape)
GRAVITY = np.array([9.81, 0, 0])


def triad_detector():
    return StrideDetector(rate_hz=100, quantities=[ACC] * 3, site="unknown")


def phases(times):
    return np.interp(times, STARTS, np.arange(len(STARTS)))


def breaks(strides):
    return int(np.sum(strides[1:, 0] != strides[:-1, 1]))


@pytest.mark.parametrize("stride_s", [0.55, 0.75, 1.1, 1.7, 2.5])
@pytest.mark.parametrize("rate_hz", [20, 100, 2000])
def test_every_stride_is_found_soon_and_precisely(stride_s, rate_hz):
    walk = simulate(30 * stride_s, rate_hz=rate_hz, stride_s=stride_s)
    starts = stride_times(30 * stride_s, stride_s=stride_s)
    strides = detect(rate_hz, walk.values, ACC)
    spans = np.diff(np.interp(strides[:, :2], starts, np.arange(len(starts))))
    assert strides[0, 2] < 5 * stride_s
    assert strides[-1, 1] > 28 * stride_s
    assert breaks(strides) == 0
    assert abs(spans - 1).max() < 0.05
    assert delays(strides).max() <= 0.5


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("site", ["trunk", "unknown"])
def test_one_trunk_axis_gives_strides_not_steps(axis, site):
    assert f1_score(detect(100, WALK[:, [axis]], ACC, site), STARTS, from_s=8) > 0.98


def test_orientation_unit_and_gravity_do_not_matter():
    turned = WALK @ Rotation.from_rotvec([1.0, -2.0, 0.5]).as_matrix()
    for values in (turned, turned * 102, WALK - GRAVITY, WALK * 200 + 32768):
        np.testing.assert_allclose(detect(100, values, ACC), detect(100, WALK, ACC), atol=1e-6)


def test_mixed_quantities_count_alike_whatever_their_units():
    detector = StrideDetector(rate_hz=100, quantities=[ACC, "angle", ""], site="unknown")
    strides = np.array([(c.start, c.end) for c in detector.update(WALK * [1e3, 1e-3, 1])]) / 100
    assert f1_score(strides, STARTS, from_s=8) > 0.98


@given(st.lists(st.integers(0, 300), min_size=1, max_size=8), st.integers(0, 2500))
def test_chunks_do_not_matter_and_a_stride_comes_with_its_confirming_sample(sizes, hole):
    values = WALK[:2500].copy()
    values[hole : hole + 50] = np.nan
    detector, found, row = triad_detector(), [], 0
    for size in [*sizes, *[1] * 200, *sizes * 5, len(values)]:
        cycles = detector.update(values[row : row + size])
        assert all(row <= cycle.confirmed < row + size for cycle in cycles)
        found, row = found + cycles, row + size
    assert found == triad_detector().update(values)
    assert len(found) > 12


@given(st.lists(st.tuples(st.integers(0, 2900), st.integers(12, 60)), max_size=12))
def test_no_stride_crosses_a_hole(holes):
    values = WALK[:3000].copy()
    for first, length in holes:
        values[first : first + length] = np.nan
    cycles = triad_detector().update(values)
    assert not [c for c in cycles for a, n in holes if c.start < a + n - 1 and c.end > a]


@pytest.mark.parametrize("pause_s", [0.3, 2, 20])
@pytest.mark.parametrize("standing", [False, True])
def test_strides_resume_within_three_on_the_same_leg_and_phase(pause_s, standing):
    values, pause = WALK.copy(), (TIMES >= 20) & (20 + pause_s > TIMES)
    values[pause] = GRAVITY + 0.03 * NOISE[pause] if standing else np.nan
    strides = detect(100, values, ACC)
    after = strides[strides[:, 1] > 20 + pause_s]
    assert phases(after[0, 2]) - phases(20 + pause_s) < 3
    assert abs((phases(after[0, 1]) - phases(strides[5, 1]) + 0.5) % 1 - 0.5) < 0.05
    assert not np.any((strides[:, 0] < 19.4 + pause_s) & (strides[:, 1] > 20.6) & (pause_s > 1))


@pytest.mark.parametrize("fault", ["short gaps", "infinite", "knock", "lost axis", "unsteady"])
def test_strides_go_on_through(fault):
    values = WALK.copy()
    match fault:
        case "short gaps":
            values[TIMES % 1.7 < 0.095] = np.nan
        case "infinite":
            values[2000, 0], values[3000, 1] = np.inf, 1e300
        case "knock":
            values[2000:2003] += 100
        case "lost axis":
            values[2000:4000, 1] = np.nan
        case "unsteady":
            values = simulate(60, instability=lambda times: (times > 15) * 1.0).values
    strides = detect(100, values, ACC)
    assert breaks(strides) == 0
    assert f1_score(strides, STARTS, from_s=8) > 0.98


def test_a_change_of_pace_is_followed():
    walked = np.cumsum(np.interp(TIMES, [15, 25, 35, 45], [0.6, 1.3, 1.3, 0.6])) / 100
    values = np.column_stack([np.interp(walked, TIMES, axis) for axis in WALK.T])
    strides = detect(100, values, ACC)
    assert breaks(strides) == 0
    assert abs(np.diff(phases(np.interp(strides[:, :2], TIMES, walked))) - 1).max() < 0.1


def test_a_switch_to_running_is_not_taken_for_walking_at_half_its_pace():
    running = simulate(60, stride_s=0.55).values
    strides = detect(100, np.concatenate([WALK, running]), ACC)
    assert f1_score(strides, 60 + stride_times(60, stride_s=0.55), from_s=80) > 0.98


NO_GAIT = {
    "constant": np.ones(WALK.shape),
    "missing": np.full(WALK.shape, np.nan),
    "white": NOISE,
    "brown": NOISE.cumsum(axis=0),
    "slow": lfilter(*butter(2, 1, fs=100), NOISE, axis=0),
    "band": lfilter(*butter(2, [0.5, 3], "band", fs=100), NOISE, axis=0),
    "tremor": np.sin(2 * np.pi * 5 * TIMES)[:, None] + 0.5 * NOISE,
    "sway": GRAVITY + np.outer(np.sin(np.pi * TIMES), [0.02, 0.3, 0.2]) + 0.02 * NOISE,
    "heartbeat": GRAVITY + 0.1 * (TIMES % 0.9 < 0.05)[:, None] + 0.002 * NOISE,
}


@pytest.mark.parametrize("name", NO_GAIT)
@pytest.mark.parametrize("columns", [1, 3])
def test_nothing_comes_from(name, columns):
    assert len(detect(100, NO_GAIT[name][:, :columns], ACC)) == 0


def test_strides_end_soon_after_walking_turns_to_noise():
    assert detect(100, np.concatenate([WALK, GRAVITY + 3 * NOISE]), ACC)[-1, 1] < 66


def heel_strike_errors(strides):
    assert len(strides) > 44
    return (strides[:, :2] + STRIDE_S / 2) % STRIDE_S - STRIDE_S / 2


@pytest.mark.parametrize("belt", [1.0, 0.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_heel_marker_gives_heel_strikes(belt, sign):
    heel = sign * 1000 * foot(TIMES, belt=belt)[0] + 0.3 * NOISE
    heel[500::700] = 1e308
    assert abs(heel_strike_errors(detect(100, heel, "position"))).max() < 0.04


@pytest.mark.parametrize("sign", [1, -1])
def test_a_vertical_force_gives_heel_strikes(sign):
    load = np.interp(TIMES / STRIDE_S % 1, [0, 0.13, 0.3, 0.48, 0.62], [0, 780, 600, 760, 0])
    force = sign * load[:, None] + 3 * NOISE[:, :1]
    assert abs(heel_strike_errors(detect(100, force, "force"))).max() < 0.02


def test_memory_is_bounded():
    detector, sizes = triad_detector(), []
    for _ in range(5):
        detector.update(WALK)
        sizes.append(len(pickle.dumps(detector)))
    assert max(sizes) < 1.05 * sizes[0]


def test_warming_up_runs_every_kernel(monkeypatch):
    ran = set()
    kernels = "frames._band_pass frames._whiten frames._factorise rhythm._autocorrelate"
    names = {*kernels.split(), "template._resample", "template._correlate"}
    for name in names:
        module, function = name.split(".")
        real = getattr(getattr(lye_core.strides, module), function)
        spy = lambda *args, name=name, real=real: (ran.add(name), real(*args))  # noqa: E731
        monkeypatch.setattr(f"lye_core.strides.{name}", spy)
    warm_up()
    assert ran == names


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="20 Hz or more"):
        StrideDetector(rate_hz=2, quantities=[ACC], site="leg")
    with pytest.raises(ValueError, match="at least one"):
        StrideDetector(rate_hz=100, quantities=[], site="leg")
    with pytest.raises(ValueError, match=r"give \(n, 3\)"):
        triad_detector().update(WALK[:, :1])


def test_unsigned_counts_of_a_trunk_give_strides_though_it_hardly_sways():
    counts = 2048 + 30 * WALK * [1, 0, 1] + 12 * NOISE
    assert f1_score(detect(100, counts, ACC, "trunk"), STARTS, from_s=8) > 0.95
