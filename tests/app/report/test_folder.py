"""A whole study through `analyse_folder`: its workbook, its index, and its ways to run."""

import csv
import io
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import joblib
import openpyxl
import pytest

from stream_lye import analyse_folder
from stream_lye.report.saving import report_of
from stream_lye.study import run
from stream_lye.study.comparison import TrialComparison
from stream_lye.study.identity import Identity
from stream_lye.study.inputs import find_inputs
from stream_lye.study.outcome import Outcome
from stream_lye.study.workbook import workbook
from tests.app.report.walks import Page, quick, save_walk

SETTINGS = quick("signals.channels=lumbar_acc_x")
PATTERN = "{participant}/day{visit}/{condition}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed, name in enumerate(("=1+1/day1/a #1", "=1+1/day1/b&c", "P2/day1/a #1", "P2/day1/b&c")):
        save_walk(folder / f"{name}.csv", 18, seed=seed)
    (folder / "P2" / "day1" / "junk.csv").write_bytes(bytes(range(256)))
    save_walk(folder / "index.csv", 3)
    return folder


def analysed(folder, out, **options):
    return analyse_folder(folder, out, settings=SETTINGS, pattern=PATTERN, **options)


@pytest.fixture(scope="module")
def output(folder, tmp_path_factory):
    return analysed(folder, tmp_path_factory.mktemp("out"))


def summary(output):
    with output.summary.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_the_pattern_names_every_row_and_one_bad_file_stops_nothing(output):
    rows = summary(output)
    assert [
        (row["participant"], row["visit"], row["condition"], row["outcome"]) for row in rows
    ] == [
        ("'=1+1", "1", "a #1", "ok"),
        ("'=1+1", "1", "b&c", "ok"),
        ("", "", "", "no-estimate"),
        ("P2", "1", "a #1", "ok"),
        ("P2", "1", "b&c", "ok"),
        ("P2", "1", "junk", "failed"),
    ]
    assert "does not fit the pattern" in rows[2]["message"]
    assert float(rows[0]["rate_hz"]) == pytest.approx(100)
    assert (len(output.failed), output.stopped) == (1, False)


def test_the_first_sheet_is_the_summary_and_another_has_the_changes(output):
    book, rows = openpyxl.load_workbook(output.workbook), summary(output)
    head, *cells = book.worksheets[0].values
    assert list(head) == list(rows[0])
    sheet = [dict(zip(head, line, strict=True)) for line in cells]
    assert [row["outcome"] for row in sheet] == [row["outcome"] for row in rows]
    assert (sheet[0]["participant"], sheet[0]["visit"]) == ("=1+1", "1")
    assert sheet[0]["lye_mean"] == pytest.approx(float(rows[0]["lye_mean"]))
    change = 100 * (sheet[1]["lye_mean"] / sheet[0]["lye_mean"] - 1)
    assert list(book["Changes"].values)[1][3:5] == ("=1+1", pytest.approx(change))
    assert not [cell for one in book for line in one.rows for cell in line if cell.data_type == "f"]


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "<b>", "#N/A", "007", "http://127.0.0.1/"])
def test_text_stays_text_in_the_workbook(text):
    outcome = Outcome(Path(), [{"file": text}], Identity())
    content = workbook([outcome], TrialComparison((), ()))
    cell = openpyxl.load_workbook(io.BytesIO(content)).active["A2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (text, "s", None)


def test_the_index_gives_the_change_and_leads_to_every_file(output):
    page = Page(output.index.read_text("utf-8"))
    links = {unquote(link) for name, link in page.attributes if name == "href" and link[0] != "#"}
    assert links == {path.name for path in output.index.parent.iterdir()} - {"index.html"}
    assert {"P2-day1-b&c.html", "index-2.html", "results.xlsx"} <= links
    assert "b&c against a #1" in page.text
    assert "2 people" in page.text
    assert "junk.csv: this is a binary file" in page.text


def test_two_runs_to_one_folder_tell_equal_names_apart(tmp_path):
    for person in ("P01", "P02", "P02"):
        save_walk(tmp_path / person / "day1" / "walk.csv", 3)
        analyse_folder(tmp_path / person, tmp_path / "out")
    pages = {path.name: path.read_text("utf-8") for path in (tmp_path / "out").glob("*walk*.html")}
    assert pages.keys() == {"walk.html", "day1-walk.html", "day1-walk-2.html"}
    assert "<title>P01/day1/walk.csv" in pages["walk.html"]
    assert "<title>P02/day1/walk.csv" in pages["day1-walk.html"]


def test_a_cancel_is_heard_within_a_file_and_keeps_what_is_done(folder, tmp_path):
    heard, asked = [], []

    def cancelled():
        asked.append(heard[-1][0])
        return asked.count(1) > 6

    output = analysed(folder, tmp_path, progress=lambda *at: heard.append(at), cancelled=cancelled)
    assert (heard[0], heard[-1]) == ((0, 6, "a #1.csv"), (1, 6, "b&c.csv"))
    assert [row["outcome"] for row in summary(output)] == ["ok", *["stopped"] * 5]
    assert output.stopped
    assert "The run ended early" in output.index.read_text("utf-8")
    assert openpyxl.load_workbook(output.workbook).active.max_row == 7


def test_joblibs_backend_is_used_from_any_thread_and_changes_no_table(
    folder, tmp_path, monkeypatch
):
    sent, work = [], run._work
    monkeypatch.setattr(run, "_work", lambda *task: sent.append(task) or work(*task))

    def on_threads():
        with joblib.parallel_config(backend="threading", n_jobs=2):
            analysed(folder, tmp_path / "two", report=False)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(on_threads).result()
    analysed(folder, tmp_path / "one", report=False)
    assert len(sent) == 6
    for table in (tmp_path / "one").glob("*.csv"):
        assert (tmp_path / "two" / table.name).read_bytes() == table.read_bytes()


@pytest.mark.parametrize(
    ("below", "pattern", "cause"),
    [("gone", None, "no folder"), ("", "{who}", "not understood"), ("", "x{visit}x", "fits none")],
)
def test_bad_arguments_are_refused_before_anything_is_written(
    folder, tmp_path, below, pattern, cause
):
    with pytest.raises(ValueError, match=cause):
        analyse_folder(folder / below, tmp_path / "out", pattern=pattern)
    assert not (tmp_path / "out").exists()


def test_a_worker_in_another_folder_gives_the_same_rows_and_pages(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    inputs, study = (
        find_inputs([Path("P2/day1/junk.csv"), Path("index.csv")]),
        run.Study(SETTINGS, render=report_of),
    )

    def outcomes():
        return [run._work(0, given, study, [], os.getpid(), folder)[1] for given in inputs]

    here = outcomes()
    monkeypatch.chdir(tmp_path)
    assert outcomes() == here
