"""Whether the verdict is quiet on steady real walks, and quick on disturbed ones."""

import copy
import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from lye_core.arrays import Floats
from lye_drivers.source import Recording
from stream_lye import Analyser, Estimate, Stride, read_recording
from stream_lye.channels.selection import make_plan
from stream_lye.results import Result
from stream_lye.settings import Settings
from validation.markdown import page, table

# The people on whom the thresholds were chosen.
TUNED_ON = re.compile(
    "stroke(01|02|10)|dsads-p[135]|SA01|SE0[17]|GaCo1[37]|GaPt(15|19|23|27|31)|nantel-S1[25]"
    "|oxford-s1|sub8|control1|bruijn|soft-b|optotrak"
)
STEADY_BESIDES = ["dsads-p2-walk", "dsads-p4-walk", "oxford-s2-neckpouch", "khandelwal-ankle"]
FAILING_SENSORS = ("gaitndd-als5", "gaitndd-park5")
CALLS, WARNINGS = ("less-stable", "more-stable"), ("disturbed", "less-stable")
LURCH_S, TAIL_S = 15.0, 45.0

Shape = Callable[[Floats, np.random.Generator], Floats]


def _swaying(low_hz: float, high_hz: float) -> Shape:
    def shape(times: Floats, random: np.random.Generator) -> Floats:
        band = butter(2, [low_hz, high_hz], "bandpass", fs=100, output="sos")
        sway = sosfiltfilt(band, random.normal(size=3000))
        return np.interp(times, np.arange(3000) / 100 - 5, sway)

    return shape


def _shoves(times: Floats, random: np.random.Generator) -> Floats:
    moments = 0.3 + np.cumsum([0, *random.uniform(0.8, 1.8, 20)])
    return np.exp(-0.5 * ((times[:, None] - moments) / 0.12) ** 2) @ random.choice([-1, 1], 21)


LURCHES: dict[str, Shape] = {
    "swaying at 0.3 to 1.5 Hz": _swaying(0.3, 1.5),
    "swaying at 0.5 to 3 Hz": _swaying(0.5, 3.0),
    "a half-second shove every stride or two": _shoves,
}


def _strides(results: Sequence[Result]) -> list[Stride]:
    return [one for one in results if isinstance(one, Stride)]


class Walk:
    """A recording with its results, and the analyser as it was `TAIL_S` before the end."""

    def __init__(self, path: Path) -> None:
        self.name, self.recording = path.stem, read_recording(path)
        stream, times, values = self.recording.stream, self.recording.times, self.recording.values
        plan = make_plan(stream, Settings())
        self.columns = plan.analysed_columns
        self.is_accelerometer = plan.signals[0].parts[0].quantity == "acceleration"
        self.onset_s = times[-1] - TAIL_S
        cut = np.searchsorted(times, self.onset_s)
        self.times, self.values = times[cut:], values[cut:]
        self.spread = np.nanstd(self.values[self.times < self.onset_s + LURCH_S], axis=0)
        self.analyser = Analyser(stream)
        self.results = self.analyser.update(times[:cut], values[:cut])
        self._at_onset = copy.deepcopy(self.analyser)
        self.results += self.analyser.update(self.times, self.values)
        self.strides = _strides(self.results)

    def instead(self, values: Floats) -> list[Stride]:
        """The strides after the onset, had the samples from there on been these."""
        results = copy.deepcopy(self._at_onset).update(self.times[: len(values)], values)
        return [one for one in _strides(results) if one.end > self.onset_s]

    def plus(self, added: Floats, seconds: float) -> list[Stride]:
        """With `added` (n, channels), in each channel's SD."""
        kept = self.times < self.onset_s + seconds
        return self.instead((self.values + added * self.spread)[kept])


class Lurch(NamedTuple):
    """Times are in strides."""

    told_after: float
    cleared_after: float
    strides: int
    warned: int
    rewarded: int


def lurched(walk: Walk, axis: int, shape: Shape, seed: int) -> Lurch:
    since = walk.times - walk.onset_s
    lurch = shape(since, np.random.default_rng(seed)) * (since < LURCH_S)
    added = np.zeros_like(walk.values)
    added[:, walk.columns[axis]] = lurch / lurch[since < LURCH_S].std()
    found, end_s = walk.plus(added, LURCH_S + 14), walk.onset_s + LURCH_S
    stride_s = np.median([one.end - one.start for one in walk.strides])
    during = [one for one in found if walk.onset_s < (one.start + one.end) / 2 < end_s]
    told = next((one.end for one in found if one.verdict == "disturbed"), np.inf)
    cleared = next((o.end for o in found if o.end > end_s and o.verdict not in WARNINGS), np.inf)
    return Lurch(
        (told - walk.onset_s) / stride_s,
        (cleared - end_s) / stride_s,
        len(during),
        sum(one.verdict in WARNINGS for one in during),
        sum(one.verdict == "more-stable" or (one.score or 0) > 55 for one in during),
    )


def noisy(walk: Walk) -> list[Stride]:
    return walk.plus(0.2 * np.random.default_rng(0).normal(size=walk.values.shape), 35)


def _share(flags: Sequence[object], digits: int = 0) -> str:
    return f"{100 * np.mean(flags):.{digits}f} %"


def _count(flags: Sequence[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def _steady(groups: dict[str, list[Walk]]) -> str:
    rows = []
    for name, walks in groups.items():
        verdicts = [one.verdict for walk in walks for one in walk.strides[30:]]
        kinds = [("disturbed",), CALLS, ("unsure", "learning")]
        shares = [_share([one in kind for one in verdicts], 1) for kind in kinds]
        rows.append([name, len(walks), len(verdicts), *shares])
    return table(["", "Walks", "Strides", "Disturbed", "Less or more stable", "No feedback"], rows)


def _calls(walks: Sequence[Walk]) -> str:
    compared = [one for walk in walks for one in walk.strides if one.change_percent is not None]
    estimates = [o for walk in walks for o in walk.results if isinstance(o, Estimate) and o.change]
    inside = [(one.change_low or 0) <= 0 <= (one.change_high or 0) for one in estimates]
    called = [within for one, within in zip(estimates, inside, strict=True) if one.change != "none"]
    return f"""Of the steady strides that have a baseline,
    {_share([one.verdict in CALLS for one in compared], 1)} are called less or more stable. The
    interval of a single exponent includes no change in {_share(inside)} of their estimates, and in
    {sum(called)} of the {len(called)} whose `change` is not `none`."""


def _lurches(walks: Sequence[Walk]) -> str:
    found: dict[str, list[Lurch]] = {name: [] for name in LURCHES}
    for number, walk in enumerate(walks):
        for axis in range(3):
            name = list(LURCHES)[(number + axis) % len(LURCHES)]
            found[name].append(lurched(walk, axis, LURCHES[name], seed=3 * number + axis))
    rows = []
    for name, lurches in {**found, "all": [x for some in found.values() for x in some]}.items():
        told, cleared, strides, warned, rewarded = np.array(lurches).T
        times = [_count(list(one)) for one in (told <= 2, told <= 4, cleared <= 2, cleared <= 6)]
        share = f"{100 * warned.sum() / strides.sum():.0f} %"
        rows.append([name, *times, share, f"{rewarded.sum():.0f} of {strides.sum():.0f}"])
    head = ["Told within 2 strides", "within 4", "Cleared within 2", "within 6"]
    return table(["Lurching", *head, "Strides warned", "Strides rewarded"], rows)


def _knocks(walks: Sequence[Walk]) -> str:
    rows = []
    for name, knock, stumble in (("Knock", 12, 0), ("Stumble", 0, 3), ("Both", 12, 3)):
        outcomes: Counter[str] = Counter()
        for walk in walks:
            since = (walk.times - walk.onset_s)[:, None]
            sway = np.sin(2.6 * np.pi * since) * np.sin(np.pi * since / 1.5) * (since < 1.5)
            found = walk.plus(knock * ((since > 0.3) & (since < 0.35)) + stumble * sway, 6)
            verdicts = {one.verdict for one in found[:3]}
            outcomes[next((v for v in ("disturbed", "unsure") if v in verdicts), "neither")] += 1
        rows.append([name, *(outcomes[one] for one in ("disturbed", "unsure", "neither"))])
    return table(["Added", "Disturbed", "Only unsure", "Neither"], rows)


def _mistaken(walks: Sequence[Walk]) -> str:
    lurches, noises = [], []
    for number, walk in enumerate(walks):
        random, since = np.random.default_rng(number), walk.times - walk.onset_s
        column, added = walk.columns[number % 3], np.zeros_like(walk.values)
        moments = 1 + 2.6 * np.arange(6)
        pulses = np.exp(-0.5 * ((since[:, None] - moments) / 0.15) ** 2)
        added[:, column] = pulses @ random.choice([-4, 4], len(moments))
        found = walk.plus(added, 18)
        for at in walk.onset_s + moments:
            lurches.append({x.verdict for x in found if x.start - 0.3 < at < x.end + 0.3})
        values, kept = walk.values.copy(), since < 20
        noise = walk.spread[column] * random.normal(3, 1, len(since))
        values[:, column] = np.nanmean(values[:, column]) + noise
        noises += [one.verdict for one in walk.instead(values[kept])]
    told = ["disturbed" in one for one in lurches]
    written_off = sum("unsure" in one and "disturbed" not in one for one in lurches)
    return f"""**Half-second lurches** of 4 SD on one axis were told in {_count(told)} cases, and
    {written_off} were only `unsure`. After **an axis jumped by 3 SD and turned to noise**,
    {noises.count("unsure")} of {len(noises)} strides were `unsure` and
    {noises.count("disturbed")} `disturbed`."""


def _then(first: Walk, second: Recording) -> list[Stride]:
    """The second walk, straight after the first."""
    times = second.times
    later = times - times[0] + first.times[-1] + np.median(np.diff(times))
    return _strides(copy.deepcopy(first.analyser).update(later, second.values))


def _strides_until_usual(found: Sequence[Stride]) -> int:
    """Until five in a row get feedback and are not disturbed."""
    usual = [one.verdict in ("steady", *CALLS) for one in found]
    return next((at for at in range(len(usual) - 4) if all(usual[at : at + 5])), len(usual))


def _pace(walks: Sequence[Walk]) -> str:
    both = [walk for walk in walks if walk.name.startswith("sisfall")]
    pairs = [(a, b) for a in both for b in both if a is not b and a.name[:12] == b.name[:12]]
    real = [_strides_until_usual(_then(a, b.recording)) for a, b in pairs]
    played = []
    for number, walk in enumerate(walks):
        pace = (0.8, 1.2)[number % 2]
        at = walk.onset_s + pace * (walk.times[walk.times < walk.onset_s + 36] - walk.onset_s)
        values = np.column_stack([np.interp(at, walk.times, x) for x in walk.values.T])
        middle = np.nanmean(values, axis=0)
        played.append(_strides_until_usual(walk.instead(middle + pace**2 * (values - middle))))
    return f"""**A lasting change of pace.** With a person's slow and quick walks joined, the second
    became the usual after {min(real)} to {max(real)} strides ({len(real)} joins). With a walk
    played 20 % slower or faster, and its accelerations scaled to match, that took at most 20
    strides in {_count([one <= 20 for one in played])} (median {np.median(played):.0f})."""


def _belt(folder: Path) -> str:
    with (folder / "onsets.csv").open() as file:
        onsets = list(csv.DictReader(file))
    rows, all_told, all_other = [], [], []
    for path in sorted(folder.glob("soft-*.csv")):
        strides = Walk(path).strides
        flagged = np.array([one.verdict == "disturbed" for one in strides])
        other, told = np.arange(len(strides)) >= 20, []
        for onset in (one for one in onsets if one["file"] == path.name):
            at = np.searchsorted([one.end for one in strides], float(onset["onset_s"]))
            other[at : at + 3] = False
            if onset["kind"] != "sham":
                told.append(bool(flagged[at : at + 2].any()))
        unsure = _share([one.verdict == "unsure" for one in strides])
        name = path.stem + (" (tuned on)" if TUNED_ON.search(path.stem) else "")
        rows.append([name, _count(told), _count(list(flagged[other])), unsure])
        all_told += told
        all_other += list(flagged[other])
    rows.append(["all", _count(all_told), _count(all_other), ""])
    return table(["Walk", "Told within 2 strides", "Other strides disturbed", "Unsure"], rows)


def _dual_task(usual: Sequence[Walk], folder: Path) -> str:
    def verdicts(walk: Walk, trial: str) -> set[str | None]:
        second = read_recording(folder / f"{walk.name[:-2]}{trial}.csv")
        return {one.verdict for one in _then(walk, second)}

    tuned = [Walk(x) for x in sorted(folder.glob("gaitpdb-*-01.csv")) if TUNED_ON.search(x.stem)]
    told = ["less-stable" in verdicts(walk, "10") for walk in (*usual, *tuned)]
    called = [bool(verdicts(walk, "02") & set(CALLS)) for walk in (*usual, *tuned)]
    groups = {
        "The people above": slice(len(usual)),
        "The others (tuned on)": slice(len(usual), None),
        "all": slice(None),
    }
    rows = [[name, _count(told[some]), _count(called[some])] for name, some in groups.items()]
    return table(["", "Counting backwards: less stable", "Without it: less or more stable"], rows)


def section(data: Path) -> str:
    with (data / "cohorts" / "index.csv").open(encoding="utf-8") as file:
        index = [row for row in csv.DictReader(file) if not TUNED_ON.search(row["name"])]
    names = [row["name"] for row in index if row["steady"] == "yes"]
    steady = [Walk(data / "cohorts" / f"{one}.csv") for one in names if one not in FAILING_SENSORS]
    steady += [Walk(data / "walks" / f"{one}.csv") for one in STEADY_BESIDES]
    uneven = [Walk(data / "cohorts" / f"{x['name']}.csv") for x in index if "stroke09" in x["name"]]
    worn = [walk for walk in steady if walk.is_accelerometer]
    insoles = [walk for walk in steady if walk.name.startswith("gaitpdb")]
    groups = {
        "All steady walks": steady,
        "Accelerometers": worn,
        "Insoles, in a corridor with turns": insoles,
        "Not steady: a stroke survivor who keeps changing pace": uneven,
    }
    praised = [any(one.verdict == "more-stable" for one in noisy(walk)) for walk in worn]
    return page(
        "## Feedback",
        """The deviation's thresholds were chosen on other people than these, except where marked.
        The combined exponent's limit, the limit on praise, and the rules for knocks, lost markers
        and strides cut at another moment were set with these people in view, so those figures may
        flatter. Which walks are steady is model-labelled. Strides count from the 31st.""",
        _steady(groups),
        _calls(steady),
        f"""**Lurching** of 1 SD, added for 15 s to each axis in turn of the {len(worn)}
        accelerometer walks. A stride is rewarded if it is `more-stable` or scores above 55.""",
        _lurches(worn),
        """**A knock** of 12 SD for 0.04 s, and **a stumble** of 3 SD for 1.5 s, added to all axes
        of the same walks.""",
        _knocks(worn),
        _mistaken(worn),
        f"**White noise** of 0.2 SD was ever called more stable in {_count(praised)} of them.",
        _pace(worn),
        """**A belt that gives way** for one stance, mildly and mostly as expected (Frost et al.
        2015; leg angles with marker faults). The other strides leave out the three from each onset.
        Except in `soft-b2`, the angles give way by a few degrees, which is no more than they differ
        between ordinary strides: there the verdict does no better than chance.""",
        _belt(data / "perturbed"),
        """**A second walk** joined to a usual one, with and without counting backwards (older
        adults, most with Parkinson's disease; insoles). A call at any stride counts.""",
        _dual_task(insoles, data / "cohorts"),
    )
