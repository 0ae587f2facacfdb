"""Analysing a folder from the window."""

import csv
import shutil

import pytest

from tests.app.display.window.driving import click, fill, open_tab, wait
from tests.app.walks import save, walk


@pytest.fixture
def page(qtbot, open_window, no_scan, tmp_path):
    (tmp_path / "study").mkdir()
    save(walk(30), tmp_path / "study" / "P1_usual.csv")
    window = open_window()
    open_tab(qtbot, window, "Analyse a folder")
    fill(qtbot, window.study.folder, f'"{tmp_path / "study"}"')
    return window.study


def summary(tmp_path):
    with (tmp_path / "study-results" / "summary.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_bad_file_stops_nothing(qtbot, page, tmp_path, opened):
    (tmp_path / "study" / "P2_usual.csv").write_text("acc_x,acc_y,acc_z\n" + "1,5,3\n4,2,6\n" * 99)
    fill(qtbot, page.pattern, "{participant}_{condition}")
    click(qtbot, page.start)
    click(qtbot, page.overview)
    click(qtbot, page.workbook)
    assert [path.name for path in opened if path.is_file()] == ["index.html", "results.xlsx"]
    assert "in the field “Rate”" in page.failures.toPlainText()
    outcomes = {(row["participant"], row["outcome"]) for row in summary(tmp_path)}
    assert outcomes == {("P1", "ok"), ("P2", "failed")}


def test_cancel_accounts_for_every_file(qtbot, page, tmp_path):
    for number in range(2, 30):
        shutil.copy(tmp_path / "study" / "P1_usual.csv", tmp_path / "study" / f"P{number}.csv")
    click(qtbot, page.start)
    wait(qtbot, lambda: "of 29" in page.progress.words.text())
    click(qtbot, page.progress.cancel)
    wait(qtbot, lambda: page.outcome.text().startswith("Cancelled"))
    assert len({row["file"] for row in summary(tmp_path)}) == 29
    assert "stopped" in {row["outcome"] for row in summary(tmp_path)}


def test_a_bad_pattern_is_explained(qtbot, page):
    fill(qtbot, page.pattern, "{person}")
    click(qtbot, page.start)
    wait(qtbot, page.problem.isVisible)
    assert "--" not in page.problem.text()
    wait(qtbot, page.start.isEnabled)
