"""Whether real gait keeps the status `ok`, and a failing sensor loses it in time."""

import csv
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from lye_core.arrays import Floats
from lye_drivers.source import Recording
from stream_lye import Estimate, Stride, analyse, read_recording
from validation.markdown import page, table

# The recordings' own sensors fail in these, so their doubts are right.
FAILING = ("gaitndd-park5", "gaitndd-als5", "bruijn-cop")
# No limit of a status was chosen on these people.
HELD_OUT = ("GaPt15", "GaPt19", "GaPt21", "GaPt25", "GaPt29", "GaPt31")
# The limits were chosen with faults added to other people's walks than these.
FAULT_WALKS = (
    "cohorts/stroke09-trial002",
    "cohorts/gaitpdb-GaPt21-01",
    "cohorts/mobifall-sub8",
    "walks/oxford-s1-neckpouch",
    "walks/dsads-p2-walk",
)
ONSET_STRIDE, LAST_STRIDE, CREEP_STRIDES = 72, 135, 40
MATTERS = 0.1


def _noise(x: Floats) -> Floats:
    return np.asarray(x.std(axis=0) * np.random.default_rng(0).normal(size=x.shape))


def _rounded(x: Floats, spreads: float) -> Floats:
    step = spreads * x.std(axis=0)
    return np.asarray(step * np.round(x / step))


def _held(x: Floats, share: float) -> Floats:
    fresh = np.random.default_rng(0).random(len(x)) > share
    return np.asarray(x[np.maximum.accumulate(fresh * np.arange(len(x)))])


def _turned(x: Floats, degrees: float) -> Floats:
    up = x.mean(axis=0) / np.linalg.norm(x.mean(axis=0))
    return np.asarray(Rotation.from_rotvec(degrees * up, degrees=True).apply(x))


def _limited(x: Floats, grown: Floats) -> Floats:
    low, high = np.percentile(x, [0.5, 99.5], axis=0)
    return np.asarray(np.clip(x, low + grown * (high - low) / 4, high - grown * (high - low) / 4))


def _on_a_floor(x: Floats, grown: Floats) -> Floats:
    high = x.max(axis=0)
    return np.asarray(high - (high - x) * (1 - grown / 2))


# From the samples after the onset, and how far a creeping fault has grown at each, from 0 to 1.
FAULTS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "noise of 0.1 SD": lambda x, _: x + 0.1 * _noise(x),
    "noise of 0.2 SD": lambda x, _: x + 0.2 * _noise(x),
    "noise that grows to 0.4 SD": lambda x, grown: x + 0.4 * grown * _noise(x),
    "a range that fades to half": lambda x, grown: x - grown * (x - x.mean(axis=0)) / 2,
    "limits that close in to half": _limited,
    "a floor that creeps half way up": _on_a_floor,
    "an offset that creeps by 1 SD": lambda x, grown: x + grown * x.std(axis=0),
    "levels 0.5 SD apart": lambda x, _: _rounded(x, 0.5),
    "a fifth of the samples repeated": lambda x, _: _held(x, 0.2),
    "half of the samples repeated": lambda x, _: _held(x, 0.5),
    "a turn of 30° about the vertical": lambda x, _: _turned(x, 30) if x.shape[1] == 3 else x,
    "a turn of 90° about the vertical": lambda x, _: _turned(x, 90) if x.shape[1] == 3 else x,
}
FROM_THE_START: dict[str, Callable[[Floats], Floats]] = {
    "noise of 0.2 SD": lambda x: x + 0.2 * _noise(x),
    "noise of 0.5 SD": lambda x: x + 0.5 * _noise(x),
    "levels 1 SD apart": lambda x: _rounded(x, 1.0),
    "half of the samples repeated": lambda x: _held(x, 0.5),
}


class CleanWalk(NamedTuple):
    recording: Recording
    estimates: list[Estimate]
    praised_s: list[float]
    onset_s: float
    stride_s: float


class FaultEffect(NamedTuple):
    """For one signal. `late` counts the estimates that were `ok` while the fault mattered."""

    flagged_after: float
    mattered: bool
    late: int
    rewarded: bool


def estimates_of(walk: Recording | Path) -> list[Estimate]:
    return [one for one in analyse(walk) if isinstance(one, Estimate)]


def _praised_s(results: Iterable[object]) -> list[float]:
    return [one.end for one in results if isinstance(one, Stride) and one.verdict == "more-stable"]


def clean_walk(data: Path, name: str) -> CleanWalk:
    """The first sensor's channels, up to the last stride that is needed."""
    whole = read_recording(data / f"{name}.csv")
    stream = replace(whole.stream, channels=whole.stream.channels[:3])
    results = analyse(Recording(stream, whole.times, whole.values[:, :3]))
    ends = [one.end for one in results if isinstance(one, Stride)][:LAST_STRIDE]
    kept = whole.times < ends[-1] + 1
    return CleanWalk(
        Recording(stream, whole.times[kept], whole.values[kept, :3]),
        [one for one in results if isinstance(one, Estimate)],
        _praised_s(results),
        ends[ONSET_STRIDE],
        float(np.median(np.diff(ends))),
    )


def effects(clean: CleanWalk, fault: str) -> list[FaultEffect]:
    times, values = clean.recording.times, clean.recording.values.copy()
    after = times >= clean.onset_s
    grown = np.minimum(1, (times[after, None] - clean.onset_s) / clean.stride_s / CREEP_STRIDES)
    values[after] = FAULTS[fault](values[after], grown)
    if np.array_equal(values, clean.recording.values):
        return []
    results = analyse(replace(clean.recording, values=values))
    found = [one for one in results if isinstance(one, Estimate) and one.end > clean.onset_s]
    praised = any(
        all(abs(end - anyway) > clean.stride_s for anyway in clean.praised_s)
        for end in _praised_s(results)
    )
    return [
        _effect(clean, [one for one in found if one.signal == name], praised=praised)
        for name in dict.fromkeys(one.signal for one in found)
    ]


def _effect(clean: CleanWalk, series: list[Estimate], *, praised: bool) -> FaultEffect:
    own = [one for one in clean.estimates if one.signal == series[0].signal]
    twins = [min(own, key=lambda twin: abs(twin.end - one.end)) for one in series]
    pairs = list(zip(series, twins, strict=True))
    moved = [one for one, twin in pairs if abs(one.lye / twin.lye - 1) > MATTERS]
    flagged_s = next((one.end for one in series if one.status != "ok"), np.inf)
    return FaultEffect(
        (flagged_s - clean.onset_s) / clean.stride_s,
        bool(moved),
        sum(one.status == "ok" for one in moved),
        praised or any(one.change == "more-stable" != twin.change for one, twin in pairs),
    )


def _faults(walks: list[CleanWalk]) -> str:
    rows = []
    for fault in FAULTS:
        found = [effect for clean in walks for effect in effects(clean, fault)]
        late = [one.late for one in found if one.mattered]
        rewarded = sum(one.rewarded for one in found)
        rows.append(
            [
                fault,
                f"{sum(np.isfinite(one.flagged_after) for one in found)} of {len(found)}",
                f"{np.median([one.flagged_after for one in found]):.0f}".replace("inf", "never"),
                len(late),
                max(late, default=0),
                rewarded,
            ]
        )
    head = "Fault", "Doubted", "Median strides", "Mattered", "Most strides late", "More stable"
    return table(head, rows)


def _from_the_start(walks: dict[str, CleanWalk]) -> str:
    rows = []
    for fault, change in FROM_THE_START.items():
        missed = []
        for name, clean in walks.items():
            early = clean.recording.times < clean.onset_s
            times, values = clean.recording.times[early], change(clean.recording.values[early])
            found = estimates_of(replace(clean.recording, times=times, values=values))
            missed += [Path(name).name] * any(one.status == "ok" for one in found)
        rows.append([fault, f"{len(walks) - len(missed)} of {len(walks)}", ", ".join(missed)])
    return table(["From the start", "Walks without an `ok`", "Missed"], rows)


def _share_row(label: str, walks: Iterable[Counter[str]]) -> list[object]:
    every = list(walks)
    counts = sum(every, Counter[str]())
    doubts = ", ".join(f"`{one}` {count}" for one, count in counts.most_common() if one != "ok")
    return [
        label,
        len(every),
        counts.total(),
        f"{100 * counts['ok'] / counts.total():.1f} %",
        doubts,
    ]


def _cohorts(data: Path) -> str:
    with (data / "cohorts" / "index.csv").open(encoding="utf-8") as file:
        steady = {row["name"]: row for row in csv.DictReader(file) if row["steady"] == "yes"}
    counts = {
        name: Counter(one.status for one in estimates_of(data / "cohorts" / f"{name}.csv"))
        for name in steady
    }
    groups: dict[str, list[str]] = defaultdict(list)
    for name, row in steady.items():
        groups[row["population"].split()[0].replace("not", "not stated")].append(name)
    groups["**all**"] = list(steady)
    groups["all with a sound sensor"] = [name for name in steady if name not in FAILING]
    groups["held out"] = [name for name, row in steady.items() if row["person"] in HELD_OUT]
    rows = [_share_row(label, map(counts.__getitem__, names)) for label, names in groups.items()]
    return table(["Population", "Walks", "Estimates", "`ok`", "Doubts"], rows)


def section(data: Path) -> str:
    walks = {name: clean_walk(data, name) for name in FAULT_WALKS}
    return page(
        "## Statuses",
        f"""The walks that are model-labelled as steady, with default settings (Yogev, Hausdorff and
        colleagues; SisFall; Hill and Nantel; Brynes and Salvi; Vavoulas and colleagues; Barshan and
        Altun; Bruijn; Ensink and colleagues). Three have a faulty sensor: an insole whose floor
        creeps up, one that dies, and a centre of pressure whose velocity is mostly noise. The
        limits were chosen with most of these people in view. The {len(HELD_OUT)} who were held out
        all wore insoles, so other people and sensors may score lower.""",
        _cohorts(data),
        "### A failing sensor",
        f"""Each fault starts at stride {ONSET_STRIDE}, on every channel of {len(walks)} walks that
        had no faults added while the limits were chosen: lower back, insoles, phones in a pocket
        and at the neck, and a trunk at 25 Hz. Creeping ones take {CREEP_STRIDES} strides. Signals
        are counted. A fault matters while it moves the exponent by over {100 * MATTERS:.0f} %, and
        a stride is late if it is `ok` then. The last column counts signals called `more-stable`,
        as a change or a verdict, where the clean walk is not.""",
        _faults(list(walks.values())),
        _from_the_start(walks),
    )
