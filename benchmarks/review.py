"""How long the Review page takes to list a thousand logs, and how long the window stalls."""

import os
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

from lye_drivers.replay import Replay, items_of
from lye_drivers.walker import simulate
from stream_lye import Session, load_settings
from stream_lye.display.window import theme
from stream_lye.display.window.review.page import ReviewPage

PEOPLE, TRIALS, WALK_S = 10, 100, 180.0


def run() -> list[tuple[str, str, str]]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication.instance() or QApplication([])
    theme.apply(application)
    with tempfile.TemporaryDirectory() as folder:
        _write_logs(Path(folder))
        page = ReviewPage()
        page.folder.setText(folder)
        page.resize(1366, 700)
        turns = [time.perf_counter()]
        page.show()
        while page.current is None:
            application.processEvents()
            turns.append(time.perf_counter())
            time.sleep(0.005)
        page.grab()
        turns.append(time.perf_counter())
        page.close()
    measured = f"{turns[-1] - turns[0]:.2f} s (longest pause {1000 * np.diff(turns).max():.0f} ms)"
    return [(f"Review page, {PEOPLE * TRIALS:,} logs of {WALK_S:.0f} s", measured, "under 2 s")]


def _write_logs(folder: Path) -> None:
    walk = simulate(WALK_S)
    for person in range(PEOPLE):
        first, settings = (
            folder / f"P{person}_0.xdf",
            load_settings(None, [f"session.participant=P{person}"]),
        )
        with Session([Replay("walk", items_of(walk), speed=1000.0)], settings, record=first) as one:
            one.wait()
        for trial in range(1, TRIALS):
            shutil.copy(first, folder / f"P{person}_{trial}.xdf")


if __name__ == "__main__":
    for row in run():
        print(" | ".join(row))
