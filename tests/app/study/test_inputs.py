"""Wildcards, folders, patterns, and what tells files apart."""

from pathlib import Path

import pytest

from stream_lye.study.identity import PathPattern
from stream_lye.study.inputs import find_inputs
from stream_lye.study.output import new_study_files


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (
        *("P10/walk.csv", "P2/walk.csv", "P2/walk.C3D", "P2/notes.pdf", "P2/~$walk.csv"),
        *("P2/._walk.csv", ".git/a.txt", "old[1]/summary.csv"),
    ):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("time,x\n")
    with new_study_files(Path("P2"), index=True):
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


def test_equal_stems_get_as_many_folders_as_tell_them_apart():
    paths = ["P01/day1/walk.xdf", "P02/day1/walk.xdf", "P02/day1/run.xdf", "P02/day1/run.csv"]
    names = ["-".join(one.parts) for one in find_inputs(list(map(Path, paths)))]
    assert names == ["P01-day1-walk", "P02-day1-walk", "run", "run"]


def test_a_table_that_cannot_be_opened_is_still_no_recording(monkeypatch):
    def locked(*arguments, **options):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "open", locked)
    assert found("P2") == ["P2/walk.C3D", "P2/walk.csv"]


@pytest.mark.parametrize(
    ("pattern", "path", "expected"),
    [
        ("{participant}/{visit}/{condition}", "a/P1/day 2/v1.5.csv", ("P1", "day 2", "v1.5", "")),
        (r"{participant}\{condition}.CSV", "P1/fast.csv", ("P1", "", "fast", "")),
        ("{participant}_{condition}", "a_b/P1_very_fast.csv", ("P1", "", "very_fast", "")),
        ("{participant}/*/{participant}(+){trial}", "P1/x/P1(+)3.c3d", ("P1", "", "", "3")),
        ("{participant}/{participant}-{trial}", "P1/P2-3.csv", None),
        ("{participant}_{condition}", "a_b/walk.csv", None),
    ],
)
def test_a_pattern_reads_the_end_of_a_path(pattern, path, expected):
    assert PathPattern(pattern).read(Path(path)) == expected


def test_a_pattern_sees_the_folders_above_the_one_that_we_are_in(monkeypatch):
    monkeypatch.chdir("P10")
    assert find_inputs([Path()], "{participant}/{condition}")[0].identity[:3] == ("P10", "", "walk")


@pytest.mark.parametrize("bad", ["P1", "{person}", "{visit}/{", "{}", "{visit}{trial}", "{0}"])
def test_a_pattern_that_is_not_understood_is_refused(bad):
    with pytest.raises(ValueError, match=r"as in \{participant\}"):
        find_inputs([Path()], bad)


def test_a_bids_data_set_gives_its_recordings_and_their_names():
    stem = "sub-07/ses-pre/motion/sub-07_ses-pre_task-fast_tracksys-imu_run-2"
    others = "dataset_description.json", "participants.tsv", f"derivatives/{stem}_motion.tsv"
    for name in (f"{stem}_motion.tsv", f"{stem}_channels.tsv", *others):
        Path("bids", name).parent.mkdir(parents=True, exist_ok=True)
        Path("bids", name).touch()
    for argument in ("bids", "bids/**/*.tsv"):
        (only,) = find_inputs([Path(argument)])
        assert only.identity == ("07", "pre", "fast", "2")
