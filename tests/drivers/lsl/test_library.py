"""Each case needs a fresh process. None opens a socket, as some run on liblsl's defaults."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

DESCRIBE = """
from lye_drivers.lsl.library import load_pylsl
load_pylsl().StreamInfo("name", source_id="id")
"""
TALKATIVE = "[log]\nlevel = 0\n"


def run(code, folder, **variables):
    env = {key: value for key, value in os.environ.items() if key != "LSLAPICFG"}
    env |= {"HOME": str(folder / "home"), **variables}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=folder, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_liblsl_is_silent_when_the_user_has_no_settings(tmp_path):
    done = run(DESCRIBE, tmp_path)
    assert done.stdout == ""
    assert done.stderr == "" or Path("/etc/lsl_api/lsl_api.cfg").exists()


@pytest.mark.parametrize("place", ["lsl_api.cfg", "home/lsl_api/lsl_api.cfg", "named.cfg"])
def test_the_users_settings_are_never_replaced(tmp_path, place):
    path = tmp_path / place
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(TALKATIVE)
    variables = {"LSLAPICFG": str(path)} if place == "named.cfg" else {}
    assert path.name in run(DESCRIBE, tmp_path, **variables).stderr


def test_settings_made_by_the_calling_program_are_never_replaced(tmp_path):
    (tmp_path / "own.cfg").write_text(TALKATIVE)
    code = "import pylsl; pylsl.set_config_filename('own.cfg')" + DESCRIBE
    assert "own.cfg" in run(code, tmp_path).stderr


def test_without_liblsl_the_message_says_how_to_get_it(tmp_path):
    (tmp_path / "broken").write_text("not a library")
    code = """
from lye_drivers.lsl import LslSource, find_streams, lsl_time
from lye_drivers.source import SourceError
for use in (lambda: LslSource("walk").read(60), lambda: find_streams(0), lsl_time):
    try:
        use()
    except SourceError as error:
        print(error)
"""
    lines = run(code, tmp_path, PYLSL_LIB=str(tmp_path / "broken")).stdout.splitlines()
    assert len(lines) == 3
    assert all("PYLSL_LIB" in line and "liblsl/releases" in line for line in lines)
    assert "architecture mismatch" not in lines[0]
    assert sys.platform != "linux" or "file too short" in lines[0]
