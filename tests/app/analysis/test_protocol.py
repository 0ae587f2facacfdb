"""Phases begin at the first stride and follow the source's clock, live or not."""

import numpy as np
import pytest

from stream_lye import Analyser, Session, analyse, load_settings
from stream_lye.log import read_log
from stream_lye.results import Action
from stream_lye.settings.loading import changed, protocols
from tests.app.session.scripted import Scripted, chunks
from tests.app.walks import SHORT_WINDOW, estimates, events, strides, wait_until, walk, without

PHASES = [
    {"name": "Settle", "kind": "warm-up", "seconds": 20},
    {"name": "<Usual> {pace}", "kind": "baseline", "strides": 30},
    {"name": "Train", "kind": "feedback", "seconds": 15},
]
SETTINGS = changed(load_settings(None, SHORT_WINDOW), {"protocol": {"phases": PHASES}})


def edges(results):
    return [one.time for one in events(results) if one.reason == "phase" or one.kind == "protocol"]


def test_phases_have_their_lengths_and_the_baseline_is_that_of_its_phase():
    results = analyse(walk(), SETTINGS)
    assert [one.message for one in events(results, "marker")] == [one["name"] for one in PHASES]
    settle, usual, train, end = edges(results)
    assert settle == pytest.approx(strides(results)[0].start)
    assert (usual - settle, end - train) == pytest.approx((20, 15))
    inside = [one for one in strides(results) if usual <= one.start and one.end <= train + 1e-9]
    assert len(inside) == 30
    found = estimates(results, "lumbar_acc_vt")
    own = [one.lye for one in found if usual <= one.start and one.end <= train + 1e-9]
    assert found[-1].baseline == pytest.approx(np.mean(own))


@pytest.mark.parametrize("size", [7, 333])
def test_chunks_and_a_dropout_move_no_phase(size):
    broken = without(walk(), 18, 26)
    analyser, results = Analyser(broken.stream, SETTINGS), []
    for chunk in chunks(broken, size=size):
        results += analyser.update(chunk.times, chunk.values)
    assert results + analyser.finish() == analyse(broken, SETTINGS)
    assert edges(results)[1] - edges(results)[0] == pytest.approx(20)


def test_a_late_click_skips_nothing():
    analyser = Analyser(walk().stream, SETTINGS)
    analyser.update(walk().times[:3000], walk().values[:3000])
    assert analyser.act(Action(30.0, "skip-phase", "0")) == []
    assert analyser.protocol.progress().number == 1


def test_a_live_trial_is_prolonged_and_skipped_then_stops_and_replays_alike(tmp_path):
    source, live = Scripted("imu", [walk().stream, *chunks(walk(), 0, 15)], ends=False), []
    with Session([source], SETTINGS, record=tmp_path / "a.xdf", on_result=live.append) as session:
        wait_until(lambda: session.view().phase.begun and not source.script)
        session.prolong_phase(10)
        wait_until(lambda: session.view().phase.length == 30)
        source.script.extend(chunks(walk(), 15, 55))
        wait_until(lambda: session.view().phase.number == 1 and not source.script)
        session.skip_phase()
        wait_until(lambda: session.view().phase.kind == "feedback")
        source.script.extend(chunks(walk(), 55, 100))
        assert session.wait(120)
    settle, usual, train = (one.time for one in events(live, "marker"))
    assert usual - settle == pytest.approx(30)
    assert train == pytest.approx(55, abs=1.5)
    assert [one.reason for one in events(live, "protocol")] == ["prolonged", "skipped", "ended"]
    log, last = read_log(tmp_path / "a.xdf"), estimates(live)[-1]
    assert log.results_whole
    assert log.curves[last.measure][0].tolist() == last.curve.tolist()
    assert analyse(tmp_path / "a.xdf") == live
    with pytest.raises(ValueError, match="No phase"):
        session.skip_phase()


def test_three_protocols_are_shipped():
    assert [len(load_settings(name).protocol.phases) for name in protocols()] == [2, 4, 4]


@pytest.mark.parametrize(
    ("phase", "words"),
    [
        ({"name": "A"}, "phases.1.seconds or strides"),
        ({"name": "A", "seconds": 1, "strides": 1}, "one of the two"),
        ({"seconds": 1}, "phases.1.name is missing"),
        ({"name": "A", "second": 1}, "Did you mean protocol.phases.1.seconds"),
        ({"name": "A", "kind": "rest", "seconds": 1}, "kind cannot be 'rest'.*warm-up"),
    ],
)
def test_a_bad_phase_is_named(phase, words):
    with pytest.raises(ValueError, match=words):
        changed(load_settings(), {"protocol": {"phases": [phase]}})
