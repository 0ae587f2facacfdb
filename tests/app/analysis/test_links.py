"""Walks that come over a link, against the same samples with their true times."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from lye_drivers.source import Channel, Chunk, ClockOffset, Recording, Stream
from stream_lye import load_settings
from stream_lye.analysis.source import SourceAnalysis
from tests.app.walks import SHORT_WINDOW, estimates, events, results_of, walk
from validation.links import STAMPINGS, RadioLink, draw_link

CHANNELS = tuple(Channel(f"acc_{axis}") for axis in "xyz")


def sent(link, random, *, counter=False):
    """The walk as it arrives, and the same samples without loss at their true times."""
    whole = walk(80)
    spline = CubicSpline(whole.times, whole.values[:, :3])
    true, stamps = link.deliver(79, random)
    even = link._replace(loss=0).deliver(79, random)[0]
    stream = Stream("link", CHANNELS, link.declared_hz)
    arrived = Recording(stream, stamps, spline(true))
    if counter:
        counts = np.searchsorted(even, true) % 256
        arrived = replace(
            arrived,
            stream=replace(stream, channels=(*CHANNELS, Channel("PacketCounter"))),
            values=np.column_stack([arrived.values, counts]),
        )
    return results_of(arrived), results_of(Recording(stream, even, spline(even)))


def medians(results):
    signals = sorted({one.signal for one in estimates(results)})
    return [np.median([one.lye for one in estimates(results, signal)]) for signal in signals]


def statuses(results):
    return Counter(one.status for one in estimates(results))


@pytest.mark.parametrize("seed", range(3))
def test_a_lossless_link_drawn_at_random_gives_the_true_exponents(seed):
    random = np.random.default_rng(seed)
    arrived, true = sent(draw_link(STAMPINGS[seed % 3], random), random)
    assert medians(arrived) == pytest.approx(medians(true), rel=0.03)
    assert set(statuses(arrived)) == {"ok"}


def test_uncounted_loss_is_doubted_with_advice_and_a_counter_mends_it():
    link = RadioLink("on arrival", 100, 4, 0.045, loss=0.03)
    arrived, true = sent(link, np.random.default_rng(0))
    assert set(statuses(arrived)) == {"packet-loss"}
    assert "bring the receiver closer" in events(arrived, "packet-loss")[0].message
    counted, _ = sent(link, np.random.default_rng(0), counter=True)
    assert medians(counted) == pytest.approx(medians(true), rel=0.05)
    assert set(statuses(counted)) == {"ok"}


@pytest.mark.parametrize(
    ("back_s", "away_s", "afresh"),
    [(30, 2, False), (5, 60, True), (5, None, False), (30, None, True)],
)
def test_a_clock_that_goes_back_over_a_long_outage_starts_a_new_window(back_s, away_s, afresh):
    whole, cut = walk(80), 3000
    before, after = (Chunk(whole.times[k], whole.values[k]) for k in (slice(cut), slice(cut, 4200)))
    items = [whole.stream, before, Chunk(after.times - back_s, after.values)]
    if away_s:
        items.insert(2, ClockOffset(30 - back_s, back_s + away_s))
        items.insert(1, ClockOffset(0.0, 0.0))
    analysis = SourceAnalysis("link", load_settings(None, SHORT_WINDOW))
    results = [result for item in items for result in analysis.step(item)]
    (told,) = events(results, "clock")
    assert told.reason == ("restarted" if afresh else "back")
    later = results[results.index(told) :]
    assert bool(estimates(later)) != afresh
