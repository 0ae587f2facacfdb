"""The samples that would be played, and a session with and without a device for them."""

from dataclasses import replace

import miniaudio
import numpy as np
import pytest
from scipy.signal import periodogram

from lye_drivers.walker import simulate
from stream_lye import Session, load_settings
from stream_lye.session import sound
from stream_lye.session.cue import cue_for
from stream_lye.session.sound import RATE_HZ, Synthesiser
from tests.app.display.window.driving import Walking
from tests.app.session.views import source_view, view_of
from tests.app.walks import events, wait_until, walk

STEADY, DISTURBED = view_of(), view_of(source_view(verdict="disturbed", score=20.0))
UNSURE = view_of(source_view(verdict="unsure", score=None))


def played(choice, *views, block=RATE_HZ // 20):
    """A second of sound for each view."""
    synthesiser = Synthesiser()
    cues = [cue_for(view) for view in views for _ in range(RATE_HZ // block)]
    return np.concatenate([synthesiser.samples(cue, choice, block) for cue in cues])


def pitch_hz(samples, start_s, end_s):
    part = samples[round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]
    frequencies, power = periodogram(part, RATE_HZ, "hann", RATE_HZ)
    return frequencies[power.argmax()]


def has_no_click(samples):
    """Nothing bends more sharply than a pure tone of 900 Hz would."""
    bend = abs(np.diff(np.concatenate([[0, 0], samples]), 2)).max()
    return bend < abs(samples).max() * (2 * np.pi * 900 / RATE_HZ) ** 2


def test_a_disturbance_falls_and_a_recovery_rises_softly_and_once():
    down, up = played("cues", DISTURBED, DISTURBED, STEADY, STEADY).reshape(2, -1)
    assert pitch_hz(down, 0, 0.15) > 1.2 * pitch_hz(down, 0.35, 0.6)
    assert pitch_hz(up, 0, 0.15) < pitch_hz(up, 0.35, 0.6) / 1.2
    for samples in (down, up):
        assert 0.1 < abs(samples).max() < 0.4
        assert has_no_click(samples)
        assert not samples[RATE_HZ:].any()


def test_the_tone_follows_the_score_and_fades_with_the_feedback():
    views = [view_of(source_view(score=score)) for score in (50.0, 10.0, 90.0)]
    samples = played("tone", *views, view_of(source_view(state="dropout")))
    usual, low, high = (pitch_hz(samples, at + 0.8, at + 1) for at in range(3))
    assert 200 < low < usual / 1.5 < usual * 1.5 < high < 900
    assert has_no_click(samples)
    assert abs(samples[-RATE_HZ // 2 :]).max() < 1e-4


def test_the_samples_do_not_depend_on_the_size_of_the_blocks():
    large, small = played("tone", DISTURBED), played("tone", DISTURBED, block=441)
    np.testing.assert_allclose(large, small, atol=1e-6)


@pytest.mark.parametrize(
    ("choice", "view"),
    [
        ("off", DISTURBED),
        ("cues", STEADY),
        ("tone", UNSURE),
        ("tone", replace(DISTURBED, gives_feedback=False)),
        ("tone", view_of(source_view(state="behind", verdict="disturbed"))),
    ],
)
def test_silence(choice, view):
    assert not played(choice, view).any()


def test_doubt_neither_repeats_a_cue_nor_brings_a_late_one():
    assert not played("cues", DISTURBED, UNSURE, DISTURBED)[RATE_HZ:].any()
    assert not played("cues", DISTURBED, *[UNSURE] * 5, STEADY)[RATE_HZ:].any()


def test_a_session_plays_a_stumble_and_its_recovery(monkeypatch):
    """The library's null device asks for samples as a real one does."""
    monkeypatch.setattr(sound, "_backends", lambda: [miniaudio.Backend.NULL])
    blocks, make = [], Synthesiser.samples
    monkeypatch.setattr(
        Synthesiser, "samples", lambda *given: blocks.append(make(*given)) or blocks[-1]
    )
    source = Walking(simulate(90, stumbles_s=[40.0]), until_s=38)
    with Session([source], load_settings(None, ["feedback.sound=cues"]), record=False) as session:
        wait_until(lambda: blocks and session.view().sources[0].strides > 30)
        assert not np.concatenate(blocks).any()
        for until_s, first_note_hz in ((42.5, 440), (50, 523)):
            blocks.clear()
            source.until_s = until_s
            wait_until(lambda: any(one.any() for one in blocks) and not blocks[-1].any())
            heard = np.trim_zeros(np.concatenate(blocks))
            assert pitch_hz(heard, 0, 0.15) == pytest.approx(first_note_hz, abs=3)
    assert not session.speaker.failed
    assert not session.speaker.thread.is_alive()


def test_no_device_gives_one_message_and_the_trial_goes_on(monkeypatch):
    asked, results = [], []
    # A custom backend with nothing behind it cannot be opened on any computer.
    monkeypatch.setattr(sound, "_backends", lambda: asked.append(1) or [miniaudio.Backend.CUSTOM])
    source = Walking(walk(), until_s=10)
    with Session([source], record=False, on_result=results.append) as session:
        wait_until(lambda: session.view().sources[0].strides)
        assert not asked
        session.change_feedback(sound="cues")
        wait_until(lambda: events(results, "sound"))
        session.change_feedback(sound="tone")
        source.until_s = 30
        wait_until(lambda: session.view().sources[0].strides > 20)
    assert ["no sound" in one.message for one in events(results, "sound")] == [True]
    assert (session.error, session.view().problems) == (None, ())
