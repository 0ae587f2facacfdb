"""A baseline is compared only with exponents of the same rate and embedding."""

from dataclasses import replace

import numpy as np
import pytest

from stream_lye import Analyser, Event, analyse, load_settings
from stream_lye.log import SessionLog, writer
from tests.app.session.scripted import chunks
from tests.app.walks import SHORT_WINDOW, estimates, events, walk

AUTO = (*SHORT_WINDOW, "embedding.delay=auto", "lye.theiler=mean-period")
SLOW = replace(
    walk(),
    stream=replace(walk().stream, rate_hz=50.0),
    times=walk().times[::2],
    values=walk().values[::2],
)


@pytest.fixture(params=["this version", "0.1.0"])
def earlier(request, tmp_path, monkeypatch):
    """Logs a walk, and gives the settings that take it as the baseline."""

    def make(recording, overrides):
        settings, old = load_settings(None, overrides), request.param == "0.1.0"
        with monkeypatch.context() as patch:
            if old:
                patch.setattr(writer.metadata, "version", lambda name: "0.1.0")
            log = SessionLog(tmp_path / "earlier.xdf", settings)
        analyser = Analyser(recording.stream, settings, source="imu")
        log.write("imu", recording.stream)
        for chunk in chunks(recording, 0, 40, size=100):
            for one in (chunk, *analyser.update(chunk.times, chunk.values)):
                bare = old and isinstance(one, Event)
                log.write("imu", replace(one, reason=None, details={}) if bare else one)
        log.close()
        return load_settings(None, [*overrides, f"baseline.log={tmp_path / 'earlier.xdf'}"])

    return make


def test_a_baseline_at_another_rate_is_refused_and_a_live_trial_measures_its_own(earlier):
    settings = earlier(SLOW, SHORT_WINDOW)
    with pytest.raises(ValueError, match=r"at 50 Hz.* at 100 Hz"):
        analyse(walk(), settings)
    live = Analyser(walk().stream, settings).update(walk().times[:4000], walk().values[:4000])
    assert events(live, "baseline")[0].reason == "other-rate"
    assert estimates(live)[0].baseline is None
    assert estimates(live)[-1].baseline is not None


def test_what_was_chosen_for_the_earlier_log_is_kept(earlier):
    def choices(recording, settings):
        found = Analyser(recording.stream, settings).update(
            recording.times[:3000], recording.values[:3000]
        )
        return [(one.details["signals"], one.details.get("delay"), one.details.get("theiler"))
                for one in events(found, "embedding")]  # fmt: skip

    noise = np.random.default_rng(0).normal(0, 0.3, walk().values.shape)
    other, alone = (
        replace(walk(seed=3), values=walk(seed=3).values + noise),
        load_settings(None, AUTO),
    )
    assert choices(other, earlier(walk(), AUTO)) == choices(walk(), alone) != choices(other, alone)


def test_a_change_of_rate_starts_a_new_baseline():
    analyser, results = Analyser(walk().stream, load_settings(None, SHORT_WINDOW)), []
    for chunk in (*chunks(walk(), 0, 40, size=500), *chunks(SLOW, 40, 90, size=500)):
        results += analyser.update(chunk.times, chunk.values)
    (told,) = [one for one in events(results, "baseline") if one.reason == "other-rate"]
    assert next(one for one in estimates(results) if one.start > told.time).baseline is None
