"""Stride detection and gait parameters against the references of real recordings."""

import os
from pathlib import Path

import numpy as np

from lye_core.arrays import Floats
from lye_core.strides import Site, StrideDetector
from lye_core.strides.gait_parameters import gait_parameters
from validation.markdown import page, table

TRUSTED_FROM_S = 25.0
ADEPT_STANDING_S = ((0.0, 15.0), (110.0, 183.0), (198.0, 201.5), (213.0, 217.5))
FOOT_MARKERS = {"left_heel": "LHEE", "left_toe": "LMT2", "right_heel": "RHEE", "right_toe": "RMT2"}
COUNTED = (
    ("oxford-s1-neckpouch", "chest_acc", "acceleration"),
    ("oxford-s2-neckpouch", "chest_acc", "acceleration"),
    ("bruijn-com", "com_ml", "position"),
)


def read_walk(data: Path, walk: str, prefix: str) -> tuple[float, Floats]:
    """The rate, and the columns whose names start with `prefix` at even times from 0."""
    table = np.genfromtxt(data / "walks" / f"{walk}.csv", delimiter=",", names=True)
    times = table["time"]
    even = np.linspace(0, times[-1], len(times))
    names = [name for name in table.dtype.names or () if name.startswith(prefix)]
    return 1 / float(even[1]), np.column_stack([np.interp(even, times, table[n]) for n in names])


def read_swings(data: Path, walk: str) -> Floats:
    return np.loadtxt(data / "walks" / f"{walk}.swings.csv", skiprows=1)


def read_strikes(data: Path, walk: str, side: str) -> Floats:
    rows = np.loadtxt(data / "walks" / f"{walk}.events.csv", str, delimiter=",", skiprows=1)
    return np.asarray(rows[rows[:, 1] == side, 0], dtype=np.float64)


def detect(rate_hz: float, values: Floats, quantity: str, site: Site = "unknown") -> Floats:
    """One row per stride: its start, its end and when it was confirmed, in seconds."""
    detector = StrideDetector(rate_hz=rate_hz, quantities=[quantity] * values.shape[1], site=site)
    rows = [(cycle.start, cycle.end, cycle.confirmed) for cycle in detector.update(values)]
    return np.asarray(np.reshape(rows, (-1, 3)) / rate_hz)


def f1_score(strides: Floats, marks: Floats, *, from_s: float = TRUSTED_FROM_S) -> float:
    """F1 against one mark per stride. A stride is right if it spans 0.9 to 1.1 reference cycles.

    A stride belongs to the cycle that it starts in; the last is left out, as it may be cut off.
    """
    phases = np.interp(strides[:, :2], marks, np.arange(len(marks)))
    first, last = int(np.searchsorted(marks, from_s)), len(marks) - 2
    phases = phases[(phases[:, 0] >= first) & (phases[:, 0] < last)]
    right = min(int(np.sum(abs(np.diff(phases) - 1) <= 0.1)), last - first)
    return float(2 * right / (len(phases) + last - first))


def delays(strides: Floats) -> Floats:
    """From each stride's end to its report, in strides."""
    return np.asarray((strides[:, 2] - strides[:, 1]) / (strides[:, 1] - strides[:, 0]))


def sensors(walk: str) -> list[tuple[str, str]]:
    """The trunk accelerometer, leg gyroscope and leg accelerometer: prefix and quantity."""
    trunk, leg = ("torso", "leg_r") if walk.startswith("dsads") else ("lumbar", "shank_r")
    acc, gyr = "acceleration", "angular-velocity"
    return [(f"{trunk}_acc", acc), (f"{leg}_gyr", gyr), (f"{leg}_acc", acc)]


def walks_with_swings(data: Path) -> list[str]:
    return sorted(path.name.split(".")[0] for path in (data / "walks").glob("*.swings.csv"))


def count(data: Path, walk: str, prefix: str, quantity: str) -> tuple[int, int]:
    """Strides found, and strides in the reference, over the time that the reference covers."""
    strikes = read_strikes(data, walk, "R")
    middles = detect(*read_walk(data, walk, prefix), quantity)[:, :2].mean(axis=1)
    return int(np.sum((middles > strikes[0]) & (middles < strikes[-1]))), len(strikes) - 1


def strike_errors(data: Path, walk: str, side: str) -> Floats:
    """Each boundary from one foot marker, less the nearest force-plate heel strike, in seconds."""
    strides = detect(*read_walk(data, walk, f"foot_{side.lower()}"), "position")
    found, strikes = np.unique(strides[:, :2]), read_strikes(data, walk, side)
    return np.asarray(found - strikes[abs(found[:, None] - strikes).argmin(axis=1)])


def strides_while_standing(data: Path, prefix: str) -> int:
    strides = detect(*read_walk(data, "adept-run-startstop", prefix), "acceleration")
    return sum(int(np.sum((strides[:, 1] > a) & (strides[:, 0] < b))) for a, b in ADEPT_STANDING_S)


def treadmill_gait(data: Path) -> dict[str, tuple[Floats, Floats]]:
    """Per parameter, its value at each left stride and, for times, what the file's events give."""
    import ezc3d

    file = ezc3d.c3d(str(data / "vendor" / "treadmill-events.c3d"))
    header, points = file["header"]["points"], file["data"]["points"][:3].T / 1000
    times = (header["first_frame"] + np.arange(len(points))) / header["frame_rate"]
    labels, event = file["parameters"]["POINT"]["LABELS"]["value"], file["parameters"]["EVENT"]
    kinds = np.char.add(event["CONTEXTS"]["value"], event["LABELS"]["value"])
    strikes, offs = (
        np.sort(event["TIMES"]["value"][1][kinds == f"LeftFoot {kind}"])
        for kind in ("Strike", "Off")
    )
    starts, ends = strikes[:-1], strikes[1:]
    rows = []
    for start, end in zip(starts, ends, strict=True):
        seen = (times > start - 2 * (end - start)) & (times < end + 0.2)
        feet = {name: points[seen, labels.index(label)] for name, label in FOOT_MARKERS.items()}
        rows.append(gait_parameters(times[seen], **feet, start_s=start, end_s=end))
    offs = offs[np.searchsorted(offs, starts)]
    labelled = {"stance_time_left_s": offs - starts, "swing_time_left_s": ends - offs}
    return {
        name: (np.array([row.get(name, np.nan) for row in rows]), labelled.get(name, np.empty(0)))
        for name in rows[-1]
    }


def _inertial(data: Path) -> str:
    rows, waits = [], []
    for walk in walks_with_swings(data):
        found = [detect(*read_walk(data, walk, p), quantity) for p, quantity in sensors(walk)]
        waits += [delays(strides) for strides in found]
        rows.append([walk, *(f"{f1_score(one, read_swings(data, walk)):.3f}" for one in found)])
    wait = np.concatenate(waits)
    return page(
        f"""F1 from one triad alone, with its site not given, from {TRUSTED_FROM_S:.0f} s on. A
        stride is right when it spans one reference cycle to within 10 %. The reference is the right
        leg's mid-swing, computed by a script from the leg gyroscope, so it is not independent of
        that column.""",
        table(["Walk", "Trunk accelerometer", "Leg gyroscope", "Leg accelerometer"], rows),
        f"""These {len(wait)} strides were reported a median of {np.median(wait):.2f} strides after
        their end, and {wait.max():.2f} at most.""",
    )


def _counts(data: Path) -> str:
    rows = []
    for walk, prefix, quantity in COUNTED:
        found, expected = count(data, walk, prefix, quantity)
        rows.append([walk, f"`{prefix}`", found, expected, f"{found / expected - 1:+.1%}"])
    hip, ankle = (strides_while_standing(data, f"{site}_l_acc") for site in ("hip", "ankle"))
    standing_s = sum(end - start for start, end in ADEPT_STANDING_S)
    return page(
        "Counts over the time that the recordings' own foot events cover:",
        table(["Walk", "Signal", "Found", "Reference", "Difference"], rows),
        f"""In {standing_s:.0f} s of standing in `adept-run-startstop` (model-labelled from the
        traces), the hip sensor gave {hip} strides and the ankle sensor {ankle}.""",
    )


def _markers(data: Path) -> str:
    strikes = []
    for walk in ("moore-pre-short", "moore-post-short"):
        ms = 1000 * abs(np.concatenate([strike_errors(data, walk, side) for side in "LR"]))
        strikes.append([walk, len(ms), f"{ms.mean():.0f}", f"{ms.max():.0f}"])
    gait = [
        [
            f"`{name}`",
            f"{np.nanmean(found):.3f} ± {np.nanstd(found):.3f}",
            f"{labelled.mean():.3f}" if len(labelled) else "",
        ]
        for name, (found, labelled) in treadmill_gait(data).items()
    ]
    return page(
        "Heel strikes from one foot marker at a time, against the force plates:",
        table(["Walk", "Heel strikes", "Mean absolute error (ms)", "Largest (ms)"], strikes),
        """Gait parameters over the left strides of `treadmill-events.c3d`. The event thresholds
        were chosen on this file. It has no reference for lengths or speed.""",
        table(["Parameter", "Mean ± SD", "From the file's events"], gait),
    )


def section(data: Path) -> str:
    """The validation page's section on strides, in Markdown."""
    introduction = page(
        "## Strides",
        """The detector was developed on these recordings, so other people may score lower. Data:
        `stroke` by Ensink, Hofstad, Theunissen and Keijsers (Sensors 24:710, 2024); `dsads` by
        Barshan and Altun (doi:10.24432/C5C59F); `oxford` by Brynes and Salvi; `bruijn` by Sjoerd
        Bruijn; `adept` by Karas, Urbanek, Harezlak and Fadel; `moore` by Moore, Hnat and van den
        Bogert (PeerJ 3:e918), as processed by VU Amsterdam; the C3D file by André Böni, DART
        Lab.""",
    )
    return "\n\n".join([introduction, _inertial(data), _counts(data), _markers(data)])


if __name__ == "__main__":
    if "STREAM_LYE_DATA" not in os.environ:
        raise SystemExit("Set STREAM_LYE_DATA to the folder of real recordings.")
    print(section(Path(os.environ["STREAM_LYE_DATA"])))
