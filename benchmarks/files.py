"""Processor time to read a walk in each format, and one ten times as long."""

import json
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import openpyxl
import scipy.io

from lye_core.arrays import Floats
from stream_lye import read_recording

ROWS = 12_000
NAMES = ["time", *(f"{sensor}_{axis}" for sensor in ("acc", "gyr") for axis in "xyz")]


def _csv(path: Path, table: Floats) -> None:
    np.savetxt(path, table, fmt="%.5f", delimiter=",", header=",".join(NAMES), comments="")


def _damaged_csv(path: Path, table: Floats) -> None:
    _csv(path, table)
    data, rng = bytearray(path.read_bytes()), np.random.default_rng(0)
    for at in range(100_000, len(data) - 4096, 200_000):
        data[at : at + 4096] = rng.bytes(4096)
    path.write_bytes(data)


def _bids(path: Path, table: Floats) -> None:
    np.savetxt(path, table[:, 1:], fmt="%.5f", delimiter="\t")
    path.with_name("channels.tsv").write_text("\n".join(["name", *NAMES[1:]]))
    path.with_name("motion.json").write_text(json.dumps({"SamplingFrequency": 100}))


def _xlsx(path: Path, table: Floats) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [NAMES, *table.tolist()]:
        sheet.append(row)
    book.save(path)


WRITERS: dict[str, Callable[[Path, Floats], object]] = {
    "walk.csv": _csv,
    "damaged.csv": _damaged_csv,
    "sub-01_motion.tsv": _bids,
    "walk.xlsx": _xlsx,
    "walk.mat": lambda path, table: scipy.io.savemat(path, {"data": table}, do_compression=True),
    "walk.npz": lambda path, table: np.savez_compressed(path, data=table),
}


def _seconds(path: Path) -> float:
    start = time.process_time()
    read_recording(path)
    return time.process_time() - start


def run() -> Iterator[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            path, times = Path(folder, name), []
            for rows in (ROWS, 10 * ROWS):
                values = np.random.default_rng(0).normal(size=(rows, len(NAMES) - 1)).round(5)
                write(path, np.column_stack([np.arange(rows) / 100, values]))
                times.append(min(_seconds(path) for _ in range(2)))
            work = f"Reading {name}: {ROWS:,} rows, and ten times as many"
            yield work, f"{times[0]:.3f} s, {times[1]:.3f} s", ""
