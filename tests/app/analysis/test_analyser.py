from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from lye_drivers.walker import stride_times
from stream_lye import Analyser, load_settings
from stream_lye.analysis import exponents
from stream_lye.results import from_json, to_json
from tests import oracle
from tests.app.walks import (
    ONE_AXIS,
    RAW_AXES,
    SHORT_WINDOW,
    changed,
    clean_results,
    estimates,
    events,
    marker_walk,
    results_of,
    strides,
    walk,
    without,
)


def fed(recording, size, *overrides):
    analyser = Analyser(recording.stream, load_settings(None, overrides))
    results = []
    for at in range(0, len(recording.times), size):
        results += analyser.update(
            recording.times[at : at + size], recording.values[at : at + size]
        )
        results += analyser.update([], [])
    return results + analyser.finish()


def troubled():
    recording = without(changed(walk(60), 30, 30.5, lambda x: np.nan, 1), 40, 42)
    recording = without(changed(recording, 22, 22.3, lambda x: x[0]), 25, 25.05)
    jitter = np.random.default_rng(0).normal(0, 0.002, len(recording.times))
    return replace(recording, times=recording.times + jitter - 3 * (recording.times > 50))


def test_every_stride_after_the_fiftieth_gives_an_estimate_per_axis():
    results = list(clean_results())
    found, true = strides(results), np.diff(stride_times(100))
    assert len(true) - 5 <= len(found) <= len(true)
    for axis in ("ap", "ml", "vt"):
        series = estimates(results, f"lumbar_acc_{axis}")
        assert [(one.start, one.end) for one in series] == [
            (first.start, last.end) for first, last in zip(found, found[49:], strict=False)
        ]
        assert {(one.status, one.unit, one.strides) for one in series} == {("ok", "1/stride", 50)}
    assert found[-1].gait["cadence_steps_min"] == pytest.approx(120 / 1.1, rel=0.06)
    assert found[-1].gait["stride_time_cv_percent"] == pytest.approx(1.8, abs=0.7)
    assert [from_json(to_json(one)) for one in results] == results


@pytest.mark.parametrize(
    "make", [troubled, lambda: changed(marker_walk(), 20, 26, np.zeros_like, slice(3, 6))]
)
def test_chunking_changes_nothing(make):
    recording = make()
    whole = fed(recording, len(recording.times), *SHORT_WINDOW)
    assert len(estimates(whole)) > 30
    for size in (1, 7, 333):
        assert fed(recording, size, *SHORT_WINDOW) == whole, size


def test_the_window_equals_the_oracle_across_breaks():
    recording = troubled()
    analyser = Analyser(recording.stream, load_settings(None, SHORT_WINDOW + ONE_AXIS))
    broken = 0
    for at in range(0, len(recording.times), 50):
        results = analyser.update(recording.times[at : at + 50], recording.values[at : at + 50])
        for estimate in estimates(results) if at % 150 == 0 else ():
            points = analyser.points(estimate.signal)
            broken += np.isnan(points).any()
            np.testing.assert_allclose(estimate.curve, oracle.estimate(points).curve, atol=1e-9)
    assert broken >= 3


@pytest.mark.parametrize("time_base", ["window", "stride", "raw"])
def test_each_time_base_is_what_it_says(time_base):
    recording = walk(40)
    results = results_of(recording, *ONE_AXIS, "window.strides=20", f"window.time_base={time_base}")
    edges = np.array([strides(results)[0].start] + [one.end for one in strides(results)[:20]])
    at = {
        "window": np.linspace(edges[0], edges[-1], 2000, endpoint=False),
        "stride": np.interp(np.arange(2000) / 100, np.arange(21), edges),
        "raw": recording.times[slice(*np.searchsorted(recording.times, edges[[0, -1]]))],
    }[time_base]
    x, per_stride = CubicSpline(recording.times, recording.values[:, 1])(at), len(at) / 20
    expected = per_stride * oracle.estimate(x, fit=(0, round(per_stride / 2))).exponent
    assert estimates(results)[0].lye == pytest.approx(expected, rel=1e-5)


def test_a_rotated_sensor_in_other_units_gives_the_same_body_axes():
    turned = walk(70).values @ Rotation.random(random_state=1).as_matrix() / 9.81
    straight, rotated = clean_results(70), results_of(replace(walk(70), values=turned))
    assert [one.lye for one in estimates(rotated)] == pytest.approx(
        [one.lye for one in estimates(straight)], rel=0.01
    )
    sideways = estimates(results_of(walk(70), *ONE_AXIS))[-1].lye
    assert estimates(straight, "lumbar_acc_ml")[-1].lye == pytest.approx(sideways, rel=0.02)


def test_axes_that_cannot_be_told_apart_are_doubted_until_named():
    recording = changed(walk(30), 0, 30, lambda x: x - x.mean(axis=0))
    assert {one.status for one in estimates(results_of(recording, *SHORT_WINDOW))} == {
        "axes-unsure"
    }
    named = results_of(recording, *SHORT_WINDOW, "signals.up=x", "signals.forward=z")
    raw = results_of(recording, *SHORT_WINDOW, RAW_AXES)
    assert {one.status for one in estimates(named)} == {"ok"}
    assert estimates(named, "lumbar_acc_ap")[-1].lye == pytest.approx(
        estimates(raw, "lumbar_acc_z")[-1].lye
    )


def test_methods_and_ranges_run_side_by_side_in_the_chosen_unit():
    both = (
        "window.strides=30",
        "lye.methods=mehdizadeh,rosenstein,kantz,wolf",
        "lye.ranges=short,long",
    )
    last = {
        (one.method, one.range): one for one in estimates(results_of(walk(40), *ONE_AXIS, *both))
    }
    assert len(last) == 7
    assert last["mehdizadeh", "long"].lye < last["mehdizadeh", "short"].lye / 10
    other = estimates(results_of(walk(40), *ONE_AXIS, both[0], "lye.per=second", "lye.bits=true"))[
        -1
    ]
    stride_s = (other.end - other.start) / 30
    assert other.unit == "bits/s"
    assert other.lye == pytest.approx(last["mehdizadeh", "short"].lye / stride_s / np.log(2))


def test_auto_chooses_once_and_says_what():
    auto = ("embedding.dimension=auto", "embedding.delay=auto", "lye.theiler=mean-period")
    results = results_of(walk(60), *ONE_AXIS, *SHORT_WINDOW, *auto)
    theiler, embedding = (
        one.message.replace(",", "").split() for one in events(results, "embedding")
    )
    fixed = (
        f"lye.theiler={theiler[3]}",
        f"embedding.dimension={embedding[2]}",
        f"embedding.delay={embedding[5]}",
    )
    assert estimates(results) == estimates(results_of(walk(60), *ONE_AXIS, *SHORT_WINDOW, *fixed))


def test_a_whole_recording_can_be_one_window():
    results = results_of(walk(), *ONE_AXIS, "window.strides=all")
    (whole,) = estimates(results)
    assert whole.strides == len(strides(results))
    assert (
        whole.lye
        == estimates(results_of(walk(), *ONE_AXIS, f"window.strides={whole.strides}"))[0].lye
    )


def test_a_fixed_period_needs_no_gait():
    found = strides(results_of(walk(30), "strides.period_s=2"))
    assert [one.end - one.start for one in found] == pytest.approx([2] * 15)


def test_derived_signals_match_the_same_series_given_as_channels():
    recording, every_axis = walk(30), ONE_AXIS[1]
    norm = changed(recording, 0, 30, lambda _: np.linalg.norm(recording.values, axis=1), 1)
    period = (*SHORT_WINDOW, "strides.period_s=1.1", "window.time_base=raw")
    derived = results_of(recording, *period, "signals.norms=lumbar_acc", every_axis)
    assert estimates(derived, "lumbar_acc_norm")[-1].lye == pytest.approx(
        estimates(results_of(norm, *period, *ONE_AXIS))[-1].lye
    )
    joined = estimates(
        results_of(recording, *period, "signals.joined.trunk=lumbar_acc_x,lumbar_acc_y")
    )[0]
    expected = oracle.estimate(recording.values[:1650, :2], fit=(0, 55)).exponent
    assert (joined.signal, joined.lye) == ("trunk", pytest.approx(110 * expected, rel=1e-3))


def test_markers_give_velocities_angles_and_gait_parameters():
    recording, raw = marker_walk(), (*SHORT_WINDOW, "window.time_base=raw")
    results = results_of(recording, *raw)
    velocity = CubicSpline(recording.times, recording.values[:, 1])(recording.times, 1)
    given = changed(recording, 0, 40, lambda _: velocity, 1)
    plain = (
        "signals.channels=SACR_y",
        "signals.differentiate=false",
        "strides.channels=LHEE_x,LHEE_y,LHEE_z",
    )
    expected = estimates(results_of(given, *raw, *plain))[-1].lye
    assert estimates(results, "SACR_ml")[-1].lye == pytest.approx(expected, rel=1e-3)
    gait = strides(results)[-1].gait
    assert gait["speed_m_s"] == pytest.approx(1.2, abs=0.06)
    assert gait["step_width_m"] == pytest.approx(0.12, abs=0.01)
    angle = results_of(recording, *SHORT_WINDOW, "signals.angles.ankle=SACR,LHEE,LTOE")
    assert {(one.signal, one.status) for one in estimates(angle)} == {("ankle", "ok")}


def test_many_signals_take_turns_for_a_new_grid():
    recording = walk(30)
    channels = tuple(
        replace(c, name=f"s{n}_{c.name}") for n in range(10) for c in recording.stream.channels
    )
    many = replace(
        recording,
        stream=replace(recording.stream, channels=channels),
        values=np.tile(recording.values, 10),
    )
    ends = [one.end for one in estimates(results_of(many, *SHORT_WINDOW, "signals.sensors=*"))]
    assert np.unique(ends, return_counts=True)[1][:3].tolist() == [20, 30, 30]


@pytest.mark.parametrize(
    ("setting", "words"), [("lowpass_hz=6", "Raffalt"), ("lowpass_hz=80", "half the rate")]
)
def test_a_doubtful_filter_is_pointed_out(setting, words):
    assert words in events(results_of(walk(30), f"signals.{setting}"), "filter")[0].message


def test_bad_arguments_name_their_fix():
    with pytest.raises(ValueError, match=r"values of shape \(n, 3\)"):
        Analyser(["acc_x", "acc_y", "acc_z"]).update([0, 1], [[1, 2], [3, 4]])
    with pytest.raises(ValueError, match=r"Raise window\.strides"):
        Analyser(["acc_x"], load_settings(None, ["window.strides=8", "lye.ranges=long"]))
    with pytest.raises(ValueError, match="more than 4096 channels"):
        Analyser([f"c{n}" for n in range(10_000)])


def test_mistaken_kinds_of_argument_are_refused():
    for arguments in (["acc_x"], [["acc_x"], "lower-back-imu"]):
        with pytest.raises(ValueError, match="Call it as"):
            Analyser(*arguments)
    with pytest.raises(ValueError, match="times as seconds"):
        Analyser(["acc_x"]).update(np.zeros(2, "datetime64[ms]"), [1.0, 2.0])


def test_the_earlier_baseline_is_looked_for(tmp_path):
    with pytest.raises(ValueError, match=r"gone\.xdf cannot be read"):
        Analyser(["acc_x"], load_settings(None, [f"baseline.log={tmp_path / 'gone.xdf'}"]))


def test_threads_change_no_result(monkeypatch):
    found = []
    for threads in (1, 3):
        monkeypatch.setattr(exponents, "_THREADS", threads)
        found.append(results_of(walk(40), *SHORT_WINDOW))
    assert estimates(found[0])
    assert found[0] == found[1]
