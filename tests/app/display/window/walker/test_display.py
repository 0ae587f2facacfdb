"""The walker is rewarded or warned only on a current, trusted value with a baseline."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from stream_lye.display.window.walker.display import TargetZone, WalkerCue, WalkerDisplay, cue_for
from stream_lye.results import STATUSES, Estimate, Measure
from stream_lye.session.view import SessionView, SourceView, State

MEASURE = Measure("belt", "lumbar_acc_ml", "mehdizadeh", "short")
GOOD = Estimate(*MEASURE, 2.2, "1/stride", 0.0, 55.0, 50, "ok", quick=2.6, baseline=2.0)
AIM = TargetZone(MEASURE, quick=True, target_percent=15.0)


def view_of(estimate, state="running"):
    source = SourceView(
        "belt", state, "", 100.0, 0.0, None, 50, 50, 1.0, 108.0, {MEASURE: estimate}
    )
    return SessionView((source,), 60.0, (), (), None, (), finished=False)


@pytest.mark.parametrize(
    ("quick", "target", "margin"), [(True, 15, -15), (False, 15, 5), (False, -10, -20)]
)
def test_the_margin_is_the_target_less_the_rise_above_the_baseline(quick, target, margin):
    assert cue_for(view_of(GOOD), TargetZone(MEASURE, quick, target)) == (
        pytest.approx(margin),
        "",
        None,
    )


@pytest.mark.parametrize(
    ("view", "aim"),
    [
        *((view_of(replace(GOOD, status=status)), AIM) for status in STATUSES[1:]),
        *((view_of(GOOD, state), AIM) for state in get_args(State) if state != "running"),
        (view_of(None), AIM),
        (view_of(replace(GOOD, baseline=None)), AIM),
        (view_of(replace(GOOD, quick=None)), AIM),
        (replace(view_of(GOOD), finished=True), AIM),
        (view_of(GOOD), AIM._replace(measure=None)),
        (view_of(GOOD), AIM._replace(measure=MEASURE._replace(signal="gone"))),
    ],
)
def test_any_doubt_is_neutral_with_a_plain_reason(view, aim):
    told = cue_for(view, aim)
    assert told.margin_percent is None
    assert told.reason
    assert not any(word in told.reason.lower() for word in ("lye", "baseline", "exponent", "_"))


@pytest.fixture
def display(qtbot):
    made = WalkerDisplay()
    qtbot.addWidget(made)
    return made


def test_the_disc_glides_without_overshoot_and_vanishes_at_once(display):
    display.advance(WalkerCue(15.0), 0.03)
    assert (display.position, display.headline) == (0.5, "On target")
    path = []
    for _ in range(300):
        display.advance(WalkerCue(-500.0), 0.03)
        path.append(display.position)
    assert -0.04 < np.diff(path).min() <= np.diff(path).max() <= 0
    assert path[-1] == pytest.approx(-1, abs=1e-3)
    assert display.headline == "Aim for the blue zone"
    display.advance(WalkerCue(reason="Checking the sensor"), 0.03)
    assert (display.position, display.headline) == (None, "Checking the sensor")


def test_the_words_do_not_flicker_at_the_edge_of_the_zone(display):
    headlines = set()
    for margin in [1.0, -1.0] * 5:
        display.advance(WalkerCue(margin), 5.0)
        headlines.add(display.headline)
    assert headlines == {"On target"}


def test_the_zone_is_blue_only_while_there_is_feedback(display):
    display.resize(1600, 900)

    def zone_colour(told):
        display.advance(told, 0.03)
        return display.grab().toImage().pixelColor(1300, 510)

    lit, resting = zone_colour(WalkerCue(0.0)), zone_colour(WalkerCue(reason="Just a moment"))
    assert lit.blue() > 2 * resting.blue()
