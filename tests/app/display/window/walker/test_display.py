"""What the walker's screen really shows."""

import itertools

import numpy as np
import pytest
from PySide6.QtGui import QImage

from stream_lye.display.window.walker.display import WalkerDisplay
from stream_lye.session.cue import WalkerCue, cue_for
from tests.app.session.views import source_view, view_of

VERDICTS = ("steady", "more-stable", "less-stable", "disturbed")


@pytest.fixture
def display(qtbot):
    made = WalkerDisplay()
    made.resize(800, 450)
    qtbot.addWidget(made)
    return made


def ink(display, cue):
    """Where the picture is light, with all colour taken out."""
    display.advance(cue, 10.0)
    image = display.grab().toImage().convertToFormat(QImage.Format.Format_Grayscale8)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1) > 150


def test_the_disc_glides_without_overshoot_and_vanishes_at_once(display):
    display.advance(WalkerCue("Steady", "steady", 0.5, 75), 0.03)
    assert (display.position, display.headline) == (0.5, "Steady")
    path = []
    for _ in range(40):
        display.advance(WalkerCue("Find your rhythm", "disturbed", -1.0, 0), 0.03)
        path.append(display.position)
    assert -0.15 < np.diff(path).min() <= np.diff(path).max() <= 0
    assert path[-1] == pytest.approx(-1, abs=0.01)
    display.advance(WalkerCue("Checking the sensor"), 0.03)
    assert (display.position, display.headline) == (None, "Checking the sensor")


def test_the_signs_differ_without_colour_or_words(display):
    pictures = [ink(display, WalkerCue("", one, 0.0, 50)) for one in VERDICTS]
    assert all((a != b).sum() > 200 for a, b in itertools.combinations(pictures, 2))


@pytest.mark.parametrize("verdict", VERDICTS)
def test_the_words_and_the_score_read_from_three_metres_on_a_laptop(display, verdict):
    """Such a screen is 190 mm high. Ordinary sight just reads letters of 5 minutes of arc."""
    picture = ink(display, cue_for(view_of(source_view(verdict=verdict))))
    edges = np.flatnonzero(np.diff(picture.any(axis=1)))
    words_mm, score_mm = (edges[1::2] - edges[::2])[:2] * 190 / len(picture)
    assert np.degrees(words_mm / 3000) * 60 > 18
    assert score_mm > 1.5 * words_mm
    assert not picture[:, [0, -1]].any()
