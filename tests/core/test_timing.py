import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lye_core.timing import ClockNews, PacketCounter, Regular, SampleClock
from validation.links import STAMPINGS, RadioLink, draw_link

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


def gait(times):
    """Three channels with a dozen harmonics of a stride, and a sensor's noise."""
    random, harmonics = np.random.default_rng(1), np.arange(1, 13)
    turns = harmonics * times[:, None, None] / 1.1 + random.random((3, 12))
    return (np.sin(2 * np.pi * turns) / harmonics).sum(axis=2) + random.normal(
        0, 0.01, (len(times), 3)
    )


def pieces_of(stamps, values, *, declared_hz=None, size=None):
    clock, size = SampleClock(declared_hz=declared_hz, pause_s=20, break_s=0.3), size or len(stamps)
    return [
        piece
        for at in range(0, len(stamps), size)
        for piece in clock.update(np.array(stamps[at : at + size]), values[at : at + size])
    ] + clock.finish()


def run(stamps, values=None, **options):
    """Times on the source's clock, the first channel (by default each index), and the news."""
    values = np.array(np.arange(len(stamps)) if values is None else values, float)
    pieces = pieces_of(stamps, values.reshape(len(stamps), -1), **options)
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
    times, values, _ = run(stamps, gait(stamps))
    # Slight unevenness takes some seconds to show.
    np.testing.assert_allclose(times[np.isfinite(values)][1200:], stamps[1200:], atol=1e-9)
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


def test_a_rate_that_jumps_from_a_crawl_is_no_clock_that_went_back():
    stamps = np.r_[np.arange(30) / 5, 6 + np.arange(2000) / 90]
    times, _, news = run(stamps)
    assert [(one.kind, round(one.amount)) for one in news] == [("rate", 5), ("rate", 90)]
    np.testing.assert_allclose(times[-1900:], stamps[-1900:], atol=1e-6)


@pytest.mark.parametrize("stall_s", [0.5, 30])
def test_a_stalled_host_makes_no_gap(stall_s):
    true, stamps = RadioLink("back-dated", 100, 4).deliver(60, np.random.default_rng(0))
    stamps += np.repeat(np.maximum(10 + stall_s - stamps[3::4], 0), 4) * (true > 9.995)
    assert np.ptp(run(stamps, gait(true), declared_hz=100)[0] - true) < 0.02


def timing_error(true, stamps, declared_hz, **options):
    """The RMS error in the time between samples half a second apart, and the doubt in a minute."""
    pieces = pieces_of(stamps, gait(true), declared_hz=declared_hz, **options)
    rows = [piece for piece in pieces if isinstance(piece, Regular) and not piece.lost]
    errors = np.concatenate([piece.times for piece in rows]) - true
    apart = round(declared_hz / 2)
    doubt = sum(piece.doubt for piece in rows) * 60 / true[-1]
    return np.std(errors[apart:] - errors[:-apart]), doubt


@pytest.mark.parametrize("stamping", STAMPINGS)
def test_any_lossless_link_gives_an_even_clock_and_no_doubt(stamping):
    for seed in range(20):
        random = np.random.default_rng(seed)
        link = draw_link(stamping, random)
        error_s, doubt = timing_error(*link.deliver(60, random), link.declared_hz)
        assert error_s < 0.004, link
        assert doubt < 1, link


@pytest.mark.parametrize("stamping", STAMPINGS)
def test_any_uncounted_loss_is_put_right_or_doubted(stamping):
    for seed in range(15):
        random = np.random.default_rng(seed)
        link = draw_link(stamping, random, lossy=True)
        error_s, doubt = timing_error(*link.deliver(60, random), link.declared_hz)
        assert error_s < 0.008 or doubt > 3, link


@pytest.mark.parametrize("stamping", ["on arrival", "back-dated"])
def test_a_link_that_slips_is_told_from_one_that_loses_by_the_signal(stamping):
    """In both, one delivery in a hundred stays out, and so the stamps are the same."""
    true, stamps = RadioLink(stamping, 100, 3, 0.03, -0.01).deliver(60, np.random.default_rng(0))
    slots = np.ceil(true[2::3] / 0.03)
    with_losses = (0.03 * slots[:, None] - [0.025, 0.015, 0.005]).ravel()
    assert not np.isnan(run(stamps, gait(true), declared_hz=100)[1]).any()
    lost = np.isnan(run(stamps, gait(with_losses), declared_hz=100)[1]).sum()
    assert lost == pytest.approx(3 * np.sum(np.diff(slots) > 1), rel=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_chunking_changes_nothing_on_a_lossy_link(seed):
    random = np.random.default_rng(seed)
    link = draw_link(STAMPINGS[seed % 3], random, lossy=True)._replace(loss=0.03)
    true, stamps = link.deliver(25, random)
    whole, chunked = (timing_error(true, stamps, link.declared_hz, size=n) for n in (None, 3))
    assert whole == chunked


@pytest.mark.parametrize("jitter_s", [0, 0.001])
def test_clean_samples_are_handed_on_at_once(jitter_s):
    stamps = TRUE + np.random.default_rng(0).uniform(0, jitter_s, len(TRUE))
    clock, values = SampleClock(declared_hz=100, pause_s=20, break_s=0.3), gait(TRUE)
    clock.update(stamps[:500], values[:500])
    for row in range(500, 1500):
        (piece,) = clock.update(stamps[row : row + 1], values[row : row + 1])
        assert np.array_equal(piece.values, values[row : row + 1])


def counted(counts, sent):
    """The samples' numbers after the counter has been read, in chunks of 7."""
    counter, values = PacketCounter(), sent[:, None].astype(float)
    chunks = [slice(at, at + 7) for at in range(0, len(sent), 7)]
    return np.concatenate([counter.update(counts[k], sent[k] / 100, values[k])[1] for k in chunks])


@pytest.mark.parametrize(
    "count",
    [
        lambda n: n,
        lambda n: n % 256,
        lambda n: n % 100 + 1,
        lambda n: n * 10_000,
        lambda n: n // 4 % 256,
        lambda n: np.where(n < 2202, n, n - 2202),
    ],
)
def test_a_counter_shows_what_was_lost_and_what_came_twice(count):
    arrived = ~np.isin(INDEX // 4 % 128, [40, 41, 90])
    sent = np.repeat(INDEX[arrived], 2)
    found = counted(count(sent).astype(float), sent)[:, 0]
    expected = np.where(arrived, INDEX, np.nan)
    if count(INDEX)[1] == count(INDEX)[0]:  # within a packet, equal samples may be true
        found = found[np.r_[True, np.diff(found) != 0]]
    np.testing.assert_array_equal(found[-3900:], expected[-3900:])


@pytest.mark.parametrize(
    "counts", [0 * TRUE, np.nan * TRUE, np.sin(TRUE), RANDOM.random(4000) // 0.1]
)
def test_a_channel_that_counts_nothing_changes_nothing(counts):
    assert np.array_equal(counted(counts, INDEX)[:, 0], INDEX)
