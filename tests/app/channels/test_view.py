"""What a display learns about a source's channels, so that it can offer them to tick."""

from lye_drivers.source import Channel, Stream
from stream_lye import load_settings
from stream_lye.analysis.source import SourceAnalysis
from stream_lye.session.status import SourceStatus


def view(count, *overrides):
    settings = load_settings(None, overrides)
    analysis = SourceAnalysis("s", settings)
    status = SourceStatus(analysis, settings, live=False)
    stream = Stream("s", tuple(Channel(f"ch{n}") for n in range(count)))
    status.hear(stream)
    analysis.step(stream)
    return status.view(ready=True, behind_s=0)


def test_a_guess_is_shown():
    assert view(2).channels == ("ch0", "ch1")
    assert "do not say what is measured" in view(2).guessed


def test_given_labels_are_shown_and_settle_it():
    shown = view(3, "source.labels=acc_x,acc_y,acc_z")
    assert (shown.channels, shown.guessed) == (("acc_x", "acc_y", "acc_z"), "")


def test_a_refused_source_still_lists_its_channels():
    shown = view(9)
    assert (len(shown.channels), shown.error.setting) == (9, "signals.channels")
