import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_core.timing import ClockNews, Regular, SampleClock

INDEX = np.arange(4000)
TRUE = INDEX / 100
RANDOM = np.random.default_rng(0)
STAMPS = {
    "exact": TRUE,
    "unix time": TRUE + 1.7e9,
    "jittered": TRUE + RANDOM.normal(0, 0.003, len(TRUE)),
    "delayed": TRUE + RANDOM.exponential(0.01, len(TRUE)),
    "bunched": (INDEX // 10 + 1) / 10,
    "coarse clock": np.ceil(TRUE * 64) / 64,
    "some NaN": np.where(INDEX % 13 == 7, np.nan, TRUE),
    "stall and burst": np.where((TRUE > 10) & (TRUE < 11), 11, TRUE),
    "one wild": np.where(INDEX == 1500, 1e5, np.where(INDEX == 2500, 0, TRUE)),
    "held": np.where((TRUE > 10) & (TRUE < 11), 10, TRUE),
}


def run(stamps, values=None, *, declared_hz=None, size=None):
    """Times on the source's clock, values (by default each sample's index), and the news."""
    values = np.asarray(INDEX[: len(stamps)] if values is None else values, float)[:, None].copy()
    clock, size = SampleClock(declared_hz=declared_hz, pause_s=20, break_s=0.3), size or len(stamps)
    pieces = [
        piece
        for at in range(0, len(stamps), size)
        for piece in clock.update(np.array(stamps[at : at + size]), values[at : at + size])
    ] + clock.finish()
    rows = [piece for piece in pieces if isinstance(piece, Regular)]
    steady = np.concatenate([[], *(piece.times for piece in rows)])
    assert np.all(np.diff(steady) > 0)
    times = np.concatenate([[], *(piece.times + piece.shift for piece in rows)])
    news = [piece for piece in pieces if isinstance(piece, ClockNews)]
    return times, np.concatenate([[], *(piece.values[:, 0] for piece in rows)]), news


@pytest.mark.parametrize("kind", STAMPS)
@pytest.mark.parametrize("gap_s", [0, 0.2, 2])
def test_true_times_are_recovered_and_a_gap_stays_a_gap(kind, gap_s):
    kept = INDEX[(INDEX < 2000) | (2000 + 100 * gap_s <= INDEX)]
    times, values, news = run(STAMPS[kind][kept], kept)
    present = np.isfinite(values)
    assert np.array_equal(values[present], kept)
    assert np.ptp(times[present] - TRUE[kept]) < 0.025
    assert np.sum(~present) == pytest.approx(100 * gap_s, abs=1)
    assert [(one.kind, round(one.amount)) for one in news] == [("rate", pytest.approx(100, abs=1))]


@pytest.mark.parametrize("unevenness", [0.1, 0.7])
def test_stamps_of_uneven_sampling_are_kept(unevenness):
    stamps = np.cumsum(0.01 * (1 + unevenness * RANDOM.uniform(-1, 1, len(TRUE))))
    stamps[2000:] += 1
    times, values, _ = run(stamps)
    np.testing.assert_allclose(times[np.isfinite(values)], stamps, atol=1e-9)
    assert np.isnan(values).sum() == pytest.approx(100, abs=8)


def test_uneven_samples_that_share_coarse_stamps_are_spread_out():
    true = np.cumsum(0.005 * (1 + 0.9 * np.random.default_rng(1).uniform(-1, 1, len(TRUE))))
    assert np.diff(run(np.ceil(true * 100) / 100)[0]).min() > 0.003


def test_single_lost_samples_keep_their_places():
    kept = INDEX[(RANDOM.random(len(INDEX)) > 0.1) | (INDEX == 0)]
    times, values, _ = run(TRUE[kept], kept)
    assert np.array_equal(np.flatnonzero(np.isfinite(values)), kept)
    np.testing.assert_allclose(times, TRUE[: len(times)], atol=1e-9)


@pytest.mark.parametrize("sent", [np.repeat(INDEX, 2), np.r_[INDEX[:2000], INDEX[1980:]]])
def test_samples_sent_twice_count_once(sent):
    assert np.array_equal(run(TRUE[sent], sent)[1], INDEX)


@pytest.mark.parametrize("size", [None, 7])
def test_a_coarse_clock_that_sends_many_samples_twice_keeps_its_rate(size):
    sent = np.repeat(INDEX, 1 + (np.random.default_rng(1).random(len(INDEX)) < 0.25))
    _, values, news = run(np.round(sent / 190, 2), sent, size=size)
    assert np.array_equal(values[np.isfinite(values)], INDEX)
    assert [one.amount for one in news] == [pytest.approx(190, rel=0.01)]


@pytest.mark.parametrize(("packet", "late_by"), [(1, 1), (1, 5), (10, 10), (10, 40)])
@pytest.mark.parametrize("size", [None, 7])
def test_samples_that_were_overtaken_are_lost_not_misplaced(packet, late_by, size):
    late = np.isin(INDEX % 1000, 500 + np.arange(packet))
    sent = np.argsort(INDEX + late * (packet + late_by - 0.5))
    times, values, news = run(TRUE[sent], sent, size=size)
    np.testing.assert_array_equal(values, np.where(late, np.nan, INDEX))
    np.testing.assert_allclose(times, TRUE, atol=1e-9)
    assert len(news) == 1


@pytest.mark.parametrize("declared_hz", [None, 97, 104])
def test_the_rate_is_measured_not_believed(declared_hz):
    assert run(TRUE, declared_hz=declared_hz)[2][0].amount == pytest.approx(100)


def test_a_clock_that_goes_back_is_followed_and_leaves_a_break():
    times, values, news = run(TRUE - 5 * (TRUE >= 20))
    assert news[1].kind == "back"
    assert np.isnan(values[2000:2030]).all()
    assert times[-1] == pytest.approx(TRUE[-1] - 5)


def test_a_long_gap_is_a_pause_not_a_mountain_of_rows():
    times, _, news = run(TRUE + 1e6 * (TRUE >= 20))
    assert len(times) == len(TRUE)
    assert (news[1].kind, news[1].amount) == ("pause", pytest.approx(1e6))


def test_a_new_rate_is_noticed():
    news = run(np.where(TRUE < 10, TRUE, 10 + (TRUE - 10) / 2))[2]
    assert [round(one.amount) for one in news if one.kind == "rate"] == [100, 200]


@pytest.mark.parametrize("stamp", [0.0, np.nan])
def test_useless_stamps_need_a_declared_rate(stamp):
    stamps = np.full(len(TRUE), stamp)
    np.testing.assert_allclose(run(stamps, declared_hz=100)[0], TRUE, atol=1e-9)
    times, _, news = run(stamps)
    assert (len(times), news[0].kind) == (0, "untimed")


@given(st.sampled_from(list(STAMPS)), st.integers(1, 300), st.integers(0, 100))
def test_chunking_changes_nothing_whatever_the_faults(kind, size, seed):
    random = np.random.default_rng(seed)
    stamps = STAMPS[kind][:1500].copy()
    for at in random.integers(0, len(stamps), 4):
        stamps[at : at + random.choice([1, 30, 1500])] += random.choice([-3, 0.05, 1, 40, np.inf])
    whole, chunked = run(stamps, declared_hz=100), run(stamps, declared_hz=100, size=size)
    np.testing.assert_array_equal(whole[0], chunked[0])
    np.testing.assert_array_equal(whole[1], chunked[1])
    assert whole[2] == chunked[2]
