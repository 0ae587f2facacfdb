"""How long the Review page takes to list a thousand logs, and how long the window stalls."""

import os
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

PEOPLE, TRIALS, WALK_S = 50, 20, 180.0


def run() -> list[tuple[str, str, str]]:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QApplication.instance() or QApplication([])
    theme.apply(application)
    with tempfile.TemporaryDirectory() as folder:
        _write_logs(Path(folder))
        page = ReviewPage()
        page.folder.setText(folder)
        page.resize(1366, 700)
        turns, cpu_s = [time.perf_counter()], time.process_time()
        page.show()
        while page.current is None:
            application.processEvents()
            turns.append(time.perf_counter())
            time.sleep(0.025)
        page.grab()
        turns.append(time.perf_counter())
        cpu_s = time.process_time() - cpu_s
        page.close()
    pause_ms = 1000 * np.diff(turns).max()
    measured = (
        f"{turns[-1] - turns[0]:.2f} s ({cpu_s:.2f} s of CPU; longest pause {pause_ms:.0f} ms)"
    )
    return [(f"Review page, {PEOPLE * TRIALS:,} logs of {WALK_S:.0f} s", measured, "under 2 s")]


def _write_logs(folder: Path) -> None:
    """Copies of one log, each with its participant's name in the header."""
    source = Replay("walk", items_of(simulate(WALK_S)), speed=1000.0)
    settings, first = load_settings(None, ["session.participant=P00"]), folder / "P00_0.xdf"
    with Session([source], settings, record=first) as session:
        session.wait()
    content = first.read_bytes()
    for person in range(PEOPLE):
        theirs = content.replace(b"P00", b"P%02d" % person, 1)
        for trial in range(TRIALS):
            (folder / f"P{person:02}_{trial}.xdf").write_bytes(theirs)


if __name__ == "__main__":
    for row in run():
        print(" | ".join(row))
