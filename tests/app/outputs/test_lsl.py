import re
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from lye_drivers.lsl import find_streams
from stream_lye.outputs import live
from stream_lye.outputs.lsl import LslOutput
from stream_lye.results import Event
from tests.app.outputs.receivers import LslReceiver
from tests.app.outputs.results import AHEAD, FEEDBACK, UP, judged, stride
from tests.drivers.lsl.sender import wait_until

FIELDS = ["lye", "status", "quick", "change_percent", "change", "baseline"]
NONE = [np.nan, 1, np.nan, 0, 0, np.nan]
GOOD = [1.25, 0, 1.5, 25, 1, 1]


@pytest.fixture
def output(monkeypatch):
    monkeypatch.setattr(live, "STALE_S", 600.0)
    with closing(LslOutput()) as output:
        output.announce("walk", [UP, AHEAD])
        yield output


def test_the_three_outlets_from_announcement_to_close(output):
    strides, latest, events = (
        LslReceiver(f"stream-lye-walk-{role}") for role in ("strides", "latest", "events")
    )
    labels = [f"{signal}/{field}" for signal in ("acc_vt", "acc_ap") for field in FIELDS]
    assert (latest.labels, strides.labels) == (labels, [*labels, "stride_end"])
    assert latest.info.nominal_srate() == 20
    assert "<channel_format>float32" in latest.info.as_xml()
    assert not [one for one in find_streams(0.5) if one.name.startswith("stream-lye")]
    latest.until(lambda: True)
    np.testing.assert_array_equal(latest.samples[0], NONE + NONE)

    doubtful = stride(61, UP, AHEAD, status="missing-data", **FEEDBACK)
    event = Event("walk", 61.5, "gap", "No data é")
    output.send([*stride(60), *doubtful, event, *stride(62, UP, **FEEDBACK)])
    latest.until(lambda: latest.samples[-1][:6] == GOOD)
    output.close()

    latest.until(lambda: latest.samples[-1][1] == 1)
    events.until(lambda: events.samples == [["gap: No data é"]])
    strides.until(lambda: len(strides.samples) == 4)
    neutral = [1.25, 2, 1.5, 0, 0, 1]
    np.testing.assert_array_equal(
        strides.samples,
        [[*NONE, *NONE, 60], [*neutral, *neutral, 61], [*GOOD, *NONE, 62], [*NONE, *NONE, np.nan]],
    )


def test_a_value_goes_stale_by_itself(output, monkeypatch):
    monkeypatch.setattr(live, "STALE_S", 0.1)
    strides = LslReceiver("stream-lye-walk-strides")
    output.send(stride(60, UP, stride_s=0.1, **FEEDBACK))
    strides.until(lambda: len(strides.samples) == 2)
    assert strides.column("acc_vt/status").tolist() == [0, 1]
    assert strides.column("acc_vt/change").tolist() == [1, 0]


def test_the_verdict_has_outlets_of_its_own_and_is_unsure_without_strides(output, monkeypatch):
    each, latest = (LslReceiver(f"stream-lye-walk-feedback{end}") for end in ("", "-latest"))
    assert each.labels == [*latest.labels, "stride_end"]
    assert (latest.labels, latest.info.type()) == (["verdict", "score", "deviation"], "Feedback")
    latest.until(lambda: latest.samples[0][0] == 0)

    output.send([judged(1, "learning"), judged(2, "steady", 52, 1), judged(3, "disturbed", 9, 3)])
    latest.until(lambda: latest.samples[-1] == [3, 9, 3])
    monkeypatch.setattr(live, "STALE_S", 0.1)
    output.send([judged(4, "more-stable", 70, 0.5)])
    each.until(lambda: len(each.samples) == 5)
    latest.until(lambda: latest.samples[-1][0] == 0)
    nan = np.nan
    np.testing.assert_array_equal(
        each.samples,
        [[1, nan, nan, 1], [2, 52, 1, 2], [3, 9, 3, 3], [5, 70, 0.5, 4], [0, nan, nan, nan]],
    )


def test_the_source_id_changes_with_the_layout_and_only_with_it(output):
    def source_id():
        return LslReceiver("stream-lye-walk-latest").info.source_id()

    first = source_id()
    output.announce("walk", [AHEAD, UP])
    assert source_id() != first
    output.close()
    with closing(LslOutput()) as again:
        again.announce("walk", [UP, AHEAD])
        assert source_id() == first


def test_the_manuals_receiver_prints_the_verdict(output):
    page = Path(__file__).parents[3].joinpath("docs", "outputs.md").read_text(encoding="utf-8")
    (example,) = [code for code in re.findall(r"(?s)```py\n(.*?)```", page) if "pylsl" in code]
    output.send([judged(60, "steady", 52, 1.25)])
    with subprocess.Popen(
        [sys.executable, "-u", "-c", example], stdout=subprocess.PIPE, text=True
    ) as script:
        try:
            assert script.stdout.readline() == "steady, score 52\n"
            output.send([judged(61, "unsure")])
            wait_until(lambda: script.stdout.readline() == "unsure\n", "withdrawal")
        finally:
            script.kill()
