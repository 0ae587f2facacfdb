from datetime import datetime

import pytest

from stream_lye.log import SessionLog, log_path
from stream_lye.settings import SessionSettings, Settings

WHEN = datetime(2026, 3, 14, 9, 30, 5)


def named(folder, participant="", trial=""):
    session = SessionSettings(participant=participant, trial=trial, log_folder=str(folder))
    return log_path(Settings(session=session), WHEN)


@pytest.mark.parametrize(
    ("participant", "trial", "start"),
    [
        ("P07", "fast walk", "P07_fast-walk_"),
        ("", "", ""),
        ("../x", "C:\\y", "x_C-y_"),
        ("CON", "", "CON_"),
        ("nul.txt", "...", "nul-txt_"),
        ('<>:"|?*\0\n\ud800\u202e', "-rf", "rf_"),
        ("Mu\u0308ller", "步行", "Müller_步行_"),
        ("é" * 1000, "步" * 1000, "é" * 24 + "_" + "步" * 16 + "_"),
    ],
    ids=range(8),
)
def test_names_are_only_text(tmp_path, participant, trial, start):
    path = named(tmp_path / "new" / "folder", participant, trial)
    assert path == tmp_path / "new" / "folder" / f"{start}2026-03-14_093005.xdf"
    SessionLog(path, Settings()).close(60)
    assert path.is_file()


def test_a_name_in_use_gets_a_number(tmp_path):
    for _ in range(2):
        named(tmp_path).touch()
    assert named(tmp_path).name == "2026-03-14_093005_3.xdf"


def test_a_file_is_never_overwritten(tmp_path):
    path = tmp_path / "taken"
    path.write_text("precious")
    with pytest.raises(ValueError, match="will not be overwritten"):
        SessionLog(path, Settings())
    with pytest.raises(ValueError, match=r"a file is where its folder should be.*another folder"):
        SessionLog(path / "log.xdf", Settings())
    with pytest.raises(ValueError, match="is a folder"):
        SessionLog(tmp_path, Settings())
    assert path.read_text() == "precious"
