"""Findings from results that are made up, so that the right answer is plain."""

from pathlib import Path

import numpy as np

from lye_drivers.source import Channel, Chunk, Stream
from stream_lye.results import Estimate, Measure, Stride
from stream_lye.study.findings import Findings
from tests.app.report.walks import quick

STREAM = Stream("s", (Channel("x", "m/s^2", "acceleration"),), 100.0)
X = Measure("s", "x", "mehdizadeh", "short")


def begun(*sources, start=0.0):
    findings = Findings(Path("made-up.csv"), quick())
    for source in sources:
        findings.see(source, STREAM)
        sample(findings, source, start)
    return findings


def sample(findings, source, time):
    findings.see(source, Chunk(time + np.array([0, 0.01]), np.zeros((2, 1))))


def walk(
    findings,
    start,
    strides,
    lye=lambda end: 1.0,
    status=lambda end: "ok",
    verdict=lambda end: "steady",
    **fields,
):
    """Strides of one second, with an estimate from the tenth on."""
    sample(findings, "s", start + strides)
    fields = {"baseline": 1.0, "change": "none", "change_percent": 0.0} | fields
    for count in range(1, strides + 1):
        end, gait = start + count, {"cadence_steps_min": 120.0}
        change = 100 * (lye(end) - 1) if count >= 10 and status(end) == "ok" else None
        findings.add(Stride("s", end - 1, end, gait, 1.0, change, verdict(end), 50.0))
        if count >= 10:
            known = lye(end), "1/stride", end - 10, end, 10, status(end)
            findings.add(Estimate(*X, *known, **fields))
