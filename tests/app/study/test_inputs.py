"""Wildcards, folders and the names of reports."""

from pathlib import Path

import pytest

from stream_lye.study.inputs import find_inputs
from stream_lye.study.tables import new_tables


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (
        *("P10/walk.csv", "P2/walk.csv", "P2/walk.C3D", "P2/notes.pdf", "P2/~$walk.csv"),
        *("P2/._walk.csv", ".git/a.txt", "old[1]/summary.csv"),
    ):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("time,x\n")
    with new_tables(Path("P2")):
        Path("empty").mkdir()


def found(*arguments):
    return [one.path.as_posix() for one in find_inputs([Path(one) for one in arguments])]


def test_a_folder_gives_its_recordings_in_natural_order_without_our_tables():
    assert found(".") == ["old[1]/summary.csv", "P2/walk.C3D", "P2/walk.csv", "P10/walk.csv"]


def test_wildcards_are_expanded_and_brackets_are_ordinary():
    assert found("P*/*.csv") == ["P2/walk.csv", "P2/~$walk.csv", "P10/walk.csv"]
    assert found("**/w??k.csv") == ["P2/walk.csv", "P10/walk.csv"]
    assert found("old[1]/*") == ["old[1]/summary.csv"]


def test_the_given_order_is_kept_and_each_file_comes_once():
    assert found("P10/walk.csv", "P2/walk.csv", "P2/../P10") == ["P10/walk.csv", "P2/walk.csv"]


def test_what_matches_nothing_stays_in_with_its_problem():
    pattern, folder, missing = find_inputs([Path("*.trc"), Path("empty"), Path("gone.csv")])
    assert "no file matches" in pattern.problem
    assert "holds no" in folder.problem
    assert missing.path == Path("gone.csv")


def test_equal_stems_get_different_names():
    names = [one.name for one in find_inputs([Path()])]
    assert names == ["summary", "P2-walk", "P2-walk-2", "P10-walk"]
