import sys
from datetime import datetime
from pathlib import PureWindowsPath

import pytest

from stream_lye.log import SessionLog, log_path
from stream_lye.log.naming import why_windows_forbids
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


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("walk 10:30.xdf", "no ':'"),
        (r"D:\why?\walk.xdf", "no '?'"),
        ("NUL", "NUL for a device"),
        (r"logs\con.xdf", "CON for a device"),
        (r"COM1\walk.xdf", "COM1 for a device"),
        (r"\\.\pipe\walk", "is a device"),
        ("walk.", "no dot or space"),
        (r"P07 \walk.xdf", "no dot or space"),
        (r"C:\OneDrive - Gait Lab\Paweł\..\console.xdf", None),
        (r"\\server\share\.walk [1].xdf", None),
        (r"\\?\C:\logs\walk.xdf", None),
    ],
)
def test_names_that_windows_forbids(path, words):
    reason = why_windows_forbids(PureWindowsPath(path))
    assert words in reason if words else reason is None


def test_on_windows_a_name_is_cut_to_fit_its_folder(tmp_path, monkeypatch):
    folder = tmp_path / ("f" * (210 - len(str(tmp_path))))
    monkeypatch.setattr(sys, "platform", "win32")
    path = named(folder, "P" * 48, "t" * 48)
    assert 250 < len(str(path)) < 260
    assert path.name.endswith("P_2026-03-14_093005.xdf")


def test_a_name_that_is_too_long_is_explained(tmp_path):
    with pytest.raises(ValueError, match="too long"):
        SessionLog(tmp_path / ("x" * 300), Settings())
