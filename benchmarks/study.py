"""A study the size of Raffalt 2020 through `analyse --jobs 2`, timed on a fraction of its files.

Each file holds a hip, a knee and an ankle angle. They are simulated, because no real recording of
joint angles at hand is long enough, and one pasted end to end would repeat exactly.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lye_drivers.walker import stride_times

STUDY_SERIES, POINTS, RATE_HZ = 4995, 10_680, 60.0
JOBS, FILES = 2, 82
# Amplitude (degrees) and phase (rad) of the first harmonics of the stride.
JOINTS = {
    "hip_flexion_deg": [(20.0, 0.2), (3.5, 2.9), (1.5, 1.3)],
    "knee_flexion_deg": [(20.0, 1.8), (16.0, -2.7), (4.0, -1.6), (1.0, -2.0)],
    "ankle_flexion_deg": [(6.0, -1.9), (8.0, 1.4), (3.5, -2.6), (2.5, 0.0), (1.0, 2.9)],
}
WANDER_DEG, NOISE_DEG = 1.2, 0.1


def run() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target)."""
    with tempfile.TemporaryDirectory() as name:
        files = [_save_angles(Path(name, f"{seed}.csv"), seed) for seed in range(FILES)]
        _timed(files[:JOBS])  # compiles the kernels, if need be
        few, many = _timed(files[:JOBS]), _timed(files)
    # Start-up is paid once, so only what the further files add is scaled up.
    per_series = (many - few) / ((FILES - JOBS) * len(JOINTS))
    wall_s, cpu_s = few + per_series * (STUDY_SERIES - JOBS * len(JOINTS))
    work = (
        f"{STUDY_SERIES:,} series of {POINTS:,} points through AMI, FNN, Rosenstein and Wolf,"
        f" {JOBS} jobs (from {FILES * len(JOINTS)} simulated series)"
    )
    rows = [(work, f"{wall_s / 60:.1f} min", "10 min")]
    if cpu_s:  # Windows does not count the time of child processes
        allowed_s = 600 * JOBS / STUDY_SERIES
        cost = "The same, processor time a series", f"{per_series[1]:.3f} s", f"{allowed_s:.2f} s"
        rows.append(cost)
    return rows


def _save_angles(path: Path, seed: int) -> Path:
    random = np.random.default_rng(seed)
    times = np.arange(POINTS) / RATE_HZ
    starts = stride_times(times[-1], seed=seed, stride_s=random.uniform(1.0, 1.25))
    phase = 2 * np.pi * np.interp(times, starts, np.arange(len(starts)))
    columns = [times]
    for harmonics in JOINTS.values():
        angle = sum(size * np.cos(n * phase + lag) for n, (size, lag) in enumerate(harmonics, 1))
        wander = gaussian_filter1d(random.normal(size=POINTS), 0.08 * RATE_HZ)
        columns.append(
            angle + WANDER_DEG * wander / wander.std() + random.normal(0, NOISE_DEG, POINTS)
        )
    header = ",".join(["time", *JOINTS])
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=header, comments="")
    return path


def _timed(files: list[Path]) -> np.ndarray:
    """Seconds on the wall and of all the command's processes."""
    with tempfile.TemporaryDirectory() as out:
        options = ["--config", "raffalt-2020", "--jobs", str(JOBS), "--no-report", "--out", out]
        before = _now()
        subprocess.run(
            [sys.executable, "-m", "stream_lye", "analyse", *map(str, files), *options],
            check=True,
            capture_output=True,
        )
        elapsed = _now() - before
        with Path(out, "summary.csv").open(encoding="utf-8-sig", newline="") as table:
            estimates = sum(int(row["windows"]) for row in csv.DictReader(table))
    if estimates != 2 * len(JOINTS) * len(files):
        raise RuntimeError(f"{len(files)} files gave {estimates} estimates, not two a series.")
    return np.asarray(elapsed)


def _now() -> np.ndarray:
    used = os.times()
    return np.array([time.perf_counter(), used.children_user + used.children_system])


if __name__ == "__main__":
    for row in run():
        print(" | ".join(row))
