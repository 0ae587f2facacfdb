"""The manual's commands and examples run, its links lead somewhere, and it names every setting."""

import doctest
import importlib
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

import stream_lye
from stream_lye.cli.commands import app
from stream_lye.results import STATUSES
from stream_lye.settings import Settings
from tests.app.walks import save, walk
from tests.drivers.phyphox.phone import Phone

ROOT = Path(__file__).parent.parent
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
# What a page calls a file, a channel or a stream, and what stands in for it here.
STAND_INS = {
    "LOG": "session.xdf",
    "walk.xdf": "session.xdf",
    "FILE": "walk.csv",
    "SOURCE...": "walk.csv",
    "com_ml": "lumbar_acc_y",
    "source.stream=Qualisys": "source.stream=walker",
    "tuning/walk-tuned.toml": "lower-back-imu",
}


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [(name, block) for name, text in PAGES.items() for block in pattern.findall(text)]


def commands():
    pattern = (
        r"(?:^ {4}|^|`)stream-lye ((?:demo|scan|monitor|play|analyse|tune|repair|export)\b[^`#\n]*)"
    )
    found = (
        one.strip() for text in PAGES.values() for one in re.findall(pattern, text, re.MULTILINE)
    )
    return sorted(set(found))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A folder with the files that the manual speaks of."""
    monkeypatch.chdir(tmp_path)
    Path("study").mkdir()
    shutil.copy(save(walk(66), Path("walk.csv")), "study")
    shutil.copy(ROOT / "tests" / "data" / "format-1.xdf", "session.xdf")


@pytest.fixture
def phone():
    with Phone([0.0], [[0.0, 9.8, 0.0]]) as phone:
        yield phone


@pytest.mark.usefixtures("lab")
@pytest.mark.parametrize("command", commands())
def test_a_command_runs(command, request):
    if sys.platform != "linux" and (command in ("scan", "monitor") or "ble:" in command):
        pytest.skip("it would use this computer's Bluetooth")
    words = [STAND_INS.get(word, word) for word in shlex.split(command)]
    if "phyphox:" in command:  # never the address in the manual, where a real phone may be
        phone = f"phyphox:{request.getfixturevalue('phone').address}"
        words = [phone if word.startswith("phyphox:") else word for word in words]
    live = words[0] in ("demo", "monitor", "play", "scan")
    words += ["--duration", "0.1"] * live + ["--channels", "lumbar_acc_x"] * (words[0] == "tune")
    # With no source, only the window could go on.
    words += ["--headless"] * (words[0] in ("demo", "monitor") and command != "monitor")
    done = CliRunner().invoke(app, words)
    no_bluetooth = "ble:" in command and "D-Bus" in done.output
    assert done.exit_code == 0 or no_bluetooth, done.output


@pytest.mark.usefixtures("lab")
@pytest.mark.parametrize("code", [code for name, code in blocks("python") if name == "python.md"])
def test_an_example_runs(code, capsys):
    Path("session.xdf").unlink()
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("toml", [toml for _, toml in blocks("toml")])
def test_a_config_loads(toml, tmp_path):
    (tmp_path / "example.toml").write_text(toml, encoding="utf-8")
    assert stream_lye.load_settings(tmp_path / "example.toml") != Settings()


@pytest.mark.parametrize("name", stream_lye.__all__)
def test_a_public_name_is_documented_and_its_examples_hold(name):
    assert f"`{name}`" in PAGES["python.md"]
    assert not doctest.testmod(importlib.import_module(getattr(stream_lye, name).__module__)).failed


def test_every_setting_and_status_is_explained():
    sections = [field.default for field in Settings.model_fields.values()]
    keys = [key for one in sections if isinstance(one, BaseModel) for key in type(one).model_fields]
    assert [key for key in keys if f"`{key}`" not in PAGES["settings.md"]] == []
    assert [
        one for one in STATUSES if f"`{one}`" not in PAGES["signals.md"] + PAGES["running.md"]
    ] == []


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    folder = ROOT if name == "README.md" else ROOT / "docs"
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[name]):
        assert (folder / target).exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(Path(target).name or name, ""), re.MULTILINE)
        anchors = [re.sub(r"[^\w\- ]", "", one).lower().replace(" ", "-") for one in headings]
        assert not heading or heading in anchors, f"{target}#{heading}"
