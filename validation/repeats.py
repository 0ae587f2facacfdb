"""How far repeats of one person's walk differ, against the limits that a comparison uses."""

import itertools
import math
from collections import defaultdict
from pathlib import Path

import numpy as np

from stream_lye.recordings import open_recorded
from stream_lye.results import Stride
from stream_lye.settings.loading import changed, load_settings
from stream_lye.study.comparison import paired_changes
from stream_lye.study.identity import Identity
from stream_lye.study.reading import gather
from stream_lye.study.scatter import difference
from stream_lye.study.walks import Walk, walks_of, why_unlike
from validation.markdown import page, table

DEFAULT = "Whole walks, default settings"
Walks = dict[str, Walk]
Pairs = list[tuple[str, str]]


def cases(paths: list[Path], strides: int) -> dict[str, Walks]:
    """Each file as a walk, in every way that one analysis with this window gives."""
    methods = "mehdizadeh,rosenstein" if strides == 50 else "mehdizadeh"
    settings = load_settings(None, [f"window.strides={strides}", f"lye.methods={methods}"])
    whole = DEFAULT if strides == 50 else f"Whole walks, window of {strides} strides"
    short = f"Only the first trusted window of {strides} strides"
    found: dict[str, Walks] = defaultdict(dict)
    for path in paths:
        findings, results = gather(open_recorded(path, settings))
        findings.identity = Identity(*path.stem.rsplit("-", 1)[:1], condition=path.stem[-2:])
        for result in results:
            if isinstance(result, Stride) and path.stem not in found[short]:
                (so_far,) = walks_of(findings)
                found[short] |= {path.stem: so_far} if so_far.signals else {}
        (found[whole][path.stem],) = walks_of(findings)
        if strides == 50:
            findings.settings = changed(settings, {"lye": {"methods": ["rosenstein"]}})
            (found["Whole walks, Rosenstein's method"][path.stem],) = walks_of(findings)
    return {whole: found.pop(whole)} | found


def alone(walk: Walk, place: int) -> Walk:
    return Walk(**vars(walk) | {"signals": dict(list(walk.signals.items())[place : place + 1])})


def called(pairs: list[tuple[Walk, Walk]]) -> list[str]:
    """The RMS difference, and how many pairs lie beyond the usual scatter."""
    found = [one for a, b in pairs if not why_unlike(b, a) and (one := difference(b, a, ""))]
    rms = math.sqrt(np.mean([math.log1p(one.percent / 100) ** 2 for one in found]))
    beyond = sum(one.verdict != "within" for one in found)
    return [f"{100 * rms:.1f} %", f"{beyond} of {len(found)}"]


def paired(walks: Walks, names: Pairs) -> list[tuple[Walk, Walk]]:
    return [(walks[a], walks[b]) for a, b in names if a in walks and b in walks]


def section(data: Path) -> str:
    insoles = sorted((data / "cohorts").glob("gaitpdb-*-0[12].csv"))
    backs = sorted((data / "cohorts").glob("stroke*-trial*.csv"))
    people = sorted({path.stem[:-3] for path in insoles})
    repeats = [(f"{person}-01", f"{person}-02") for person in people]
    trials = [
        (a.stem, b.stem) for a, b in itertools.combinations(backs, 2) if a.stem[:8] == b.stem[:8]
    ]
    found = {
        name: one for size in (50, 20, 10) for name, one in cases(insoles + backs, size).items()
    }
    rows = [
        [name, *called(paired(walks, repeats)), *called(paired(walks, trials))]
        for name, walks in found.items()
    ]
    single = (
        [(alone(a, at), alone(b, at)) for a, b in paired(found[DEFAULT], names) for at in range(3)]
        for names in (repeats, trials)
    )
    rows.append(["One signal at a time", *(cell for pairs in single for cell in called(pairs))])
    walks = found[DEFAULT] | cases(sorted((data / "cohorts").glob("gaitpdb-*-10.csv")), 50)[DEFAULT]
    _, told = called(paired(walks, [(f"{person}-01", f"{person}-10") for person in people]))
    by_person = {one: [walks[f"{one}-{end}"] for end in ("01", "02", "10")] for one in people}
    again, counting = (change.words.partition(": ")[2] for change in paired_changes(by_person))
    return page(
        "## Repeats",
        f"""A [comparison](numbers.md#comparing-walks) sets a difference against the scatter between
        repeats on one day. Its limits were chosen on two walks each of {len(people)} older adults
        with insoles, most with Parkinson's (PhysioNet gaitpdb; our copy does not state the second
        walk's condition). They are tried on every pair of treadmill trials of five stroke
        survivors, with a sensor on the lower back (Ensink et al., 2024). Those trials differ in
        speed and feedback, so some of their differences are real, and pairs that share a trial are
        not independent. The allowance for a lone signal was chosen on both groups. Nothing was
        measured between days.""",
        table(
            [
                "Compared",
                "Insoles: RMS difference",
                "Beyond the limits",
                "Lower back: RMS",
                "Beyond",
            ],
            rows,
        ),
        f"""Counting backwards lies beyond the limits in {told} people with insoles. Across them, as
        a study, it gives: {counting} The second walk gives: {again}""",
    )
