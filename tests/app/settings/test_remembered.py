"""What the window keeps between starts, and where."""

import sys
from pathlib import Path
from types import SimpleNamespace

import platformdirs
import pytest

from stream_lye.settings import Phase, ProtocolSettings, remembered
from stream_lye.settings.remembered import Remembered


@pytest.fixture(autouse=True)
def _own_system_folders(monkeypatch, tmp_path):
    monkeypatch.delenv(remembered.HOME_VARIABLE)
    monkeypatch.setattr(platformdirs, "user_config_path", lambda name, *_, **__: tmp_path / name)
    monkeypatch.setattr(platformdirs, "user_documents_path", lambda: tmp_path / "Documents")


def test_choices_come_back_and_a_damaged_file_is_a_first_start(tmp_path):
    choices = Remembered(sensors={"lsl:Paweł": "Paweł"}, folder="C:\\logs")
    remembered.remember(choices)
    assert remembered.recall() == choices
    (file,) = (tmp_path / "stream-lye").iterdir()
    for damage in (b"", b"\xff\0", b"[]", b'{"sensors": 5}'):
        file.write_bytes(damage)
        assert remembered.recall() == Remembered()


@pytest.mark.parametrize("terminal", [None, False, True])
def test_without_a_terminal_logs_go_under_documents(monkeypatch, tmp_path, terminal):
    stream = None if terminal is None else SimpleNamespace(closed=False, isatty=lambda: terminal)
    for name in ("__stdin__", "__stdout__", "__stderr__"):
        monkeypatch.setattr(sys, name, stream)
    expected = Path.cwd() / "logs" if terminal else tmp_path / "Documents" / "stream-lye"
    assert remembered.first_log_folder("logs") == expected


def test_protocols_with_like_or_awkward_names_stay_apart(tmp_path):
    phases = (Phase(name="Walk", kind="walk", strides=60),)
    names = ["a b", "a-b", "A B", "../..", "con", "歩行"]
    for name in names * 2:
        remembered.save_protocol(ProtocolSettings(name=name, phases=phases))
    folder = tmp_path / "stream-lye" / "protocols"
    assert len(list(folder.iterdir())) == len(names)
    (folder / "broken.toml").write_text("[protocol")
    remembered.delete_protocol("a b")
    assert set(remembered.own_protocols()) == set(names[1:])
