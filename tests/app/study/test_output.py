"""The names of what a run writes, and what they never replace."""

import os
import sys
from pathlib import Path

import pytest

from stream_lye.report.saving import save_report
from stream_lye.study.identity import Identity
from stream_lye.study.inputs import StudyFile
from stream_lye.study.output import allowed_name, new_study_files, save_page


@pytest.mark.parametrize("taken", ["events.csv", "results.xlsx", "index.html"])
def test_a_run_takes_fresh_names_for_all_its_files(tmp_path, taken):
    (tmp_path / "summary-2.csv").write_text("mine")
    with (tmp_path / taken).open("w") as held_open:
        held_open.write("mine")
        with new_study_files(tmp_path, index=True) as files:
            assert [path.stem[-2:] for path in files.paths] == ["-3"] * 6
    assert (tmp_path / taken).read_text() == "mine"
    assert (tmp_path / "events-3.csv").read_bytes().startswith(b"\xef\xbb\xbffile,source,")


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "taken").write_text("mine")
    refused = pytest.raises(ValueError, match="Give another folder")
    with refused, new_study_files(tmp_path / "taken", index=True):
        pass


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        *[("CON", "_CON"), ("nul.walk", "_nul.walk"), ("COM1 ", "_COM1"), ("Connie", "Connie")],
        *[("walk. ", "walk"), ("..", "report"), ('a<b>:"/\\|?*\n', "a-b---------")],
    ],
)
def test_a_name_that_windows_forbids_is_mended(tmp_path, name, saved):
    assert save_page(tmp_path, name, b"page") == tmp_path / f"{saved}.html"
    assert (tmp_path / f"{saved}.html").read_bytes() == b"page"


def test_on_windows_a_long_name_is_cut_and_too_long_a_folder_refused(tmp_path, monkeypatch):
    assert len(allowed_name(tmp_path, "歩" * 300).encode()) <= 200
    folder = tmp_path / ("x" * (200 - len(os.fspath(tmp_path))))
    monkeypatch.setattr(sys, "platform", "win32")
    assert 250 < len(os.fspath(folder / f"{allowed_name(folder, 'y' * 100)}-99.html")) < 260
    refused = pytest.raises(ValueError, match="too long for Windows")
    with refused, new_study_files(folder / ("x" * 45), index=True):
        pass


@pytest.mark.parametrize(
    ("stem", "identity", "name"),
    [
        ("walk", Identity("P01", "day 2"), "P01-day-2-walk"),
        ("P01_fast_2026", Identity("P01", "1"), "P01_fast_2026"),
        ("P010", Identity("P01"), "P01-P010"),
        ("walk", Identity("../<b>"), "b-walk"),
    ],
)
def test_the_name_of_a_report_holds_its_participant_once(tmp_path, stem, identity, name):
    given = StudyFile(Path(f"{stem}.xdf"), (stem,))
    assert save_report(tmp_path, given, identity, b"page") == tmp_path / f"{name}.html"
