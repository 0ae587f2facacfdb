"""The manual's examples run, its links lead somewhere, and its reference agrees with the code."""

import doctest
import importlib
import json
import linecache
import re
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

import stream_lye
from stream_lye.cli.commands import app
from stream_lye.results import STATUSES, VERDICTS
from stream_lye.settings import Settings
from tests.app.walks import save, walk
from tests.drivers.phyphox.phone import Phone

ROOT = Path(__file__).parent.parent
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
}
# What a page calls a file, a channel or a stream, and what stands in for it here.
STAND_INS = {
    "LOG": "session.xdf",
    "com_ml": "lumbar_acc_y",
    "tuning/walk-tuned.toml": "lower-back-imu",
}
SECTIONS = {
    name: field.default
    for name, field in Settings.model_fields.items()
    if isinstance(field.default, BaseModel)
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


def rows(page, heading):
    """The cells of each row of the table under a heading."""
    text = re.split(r"\n#+ ", PAGES[page].split(f"# {heading}\n")[1])[0]
    return [re.split(r" ?\| ?", row) for row in re.findall(r"(?m)^\| (`.*) \|$", text)]


def quoted(text):
    return re.findall(r"`([^` ]+)[^`]*`", text)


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
    words += ["--duration", "0.1"] * live
    words += ["--channels", "lumbar_acc_x", "--set", "window.strides=12"] * (words[0] == "tune")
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
    linecache.clearcache()  # or doctest checks each of its files again for every docstring
    assert not doctest.testmod(importlib.import_module(getattr(stream_lye, name).__module__)).failed


def test_the_reference_has_exactly_the_commands_and_their_options():
    shown = {name: one for name, one in get_command(app).commands.items() if not one.hidden}
    assert {quoted(row[0])[0] for row in rows("running.md", "Commands")} == set(shown)
    parameters = [parameter for one in shown.values() for parameter in one.params]
    flags = {flag for one in parameters for flag in one.opts + one.secondary_opts if flag[0] == "-"}
    assert {flag for row in rows("running.md", "Options") for flag in quoted(row[0])} == flags


@pytest.mark.parametrize("name", SECTIONS)
def test_the_reference_has_exactly_a_sections_keys_with_their_defaults_and_ranges(name):
    section = SECTIONS[name]
    listed = {key: row[1:] for row in rows("settings.md", name) for key in quoted(row[0])}
    defaults, schema = section.model_dump(mode="json"), section.model_json_schema()["properties"]
    assert set(listed) == set(defaults)
    for key, (default, meaning) in listed.items():
        values = re.findall(r'\[.*?\]|".*?"|true|false|-?[\d.]+', default)
        if defaults[key] not in (None, "", [], {}):
            assert defaults[key] in map(json.loads, values), key
        if stated := re.search(r"(?<!\[)\b([\d.]+) to ([\d.]+)", meaning):
            limits = schema[key].get("anyOf", [schema[key]])[0]
            assert [limits["minimum"], limits["maximum"]] == [*map(float, stated.groups())], key


@pytest.mark.parametrize("name", [name for name in PAGES if name != "CHANGELOG.md"])
def test_a_page_names_no_setting_that_is_not_there(name):
    named = re.findall(rf"`({'|'.join(SECTIONS)})\.(?!py|csv|md)(\w+)", PAGES[name])
    assert [(section, key) for section, key in named if not hasattr(SECTIONS[section], key)] == []


def test_every_status_and_verdict_is_explained_and_has_its_number():
    assert {"ok", *(quoted(row[0])[0] for row in rows("signals.md", "Statuses"))} == set(STATUSES)
    assert {quoted(row[0])[0] for row in rows("feedback.md", "The verdicts")} == set(VERDICTS)
    numbered = re.findall(r"(\d+)\s`([a-z-]+)`", PAGES["outputs.md"])
    assert [(int(n), name) for n, name in numbered] == [*enumerate(VERDICTS), *enumerate(STATUSES)]


def test_the_contents_list_the_pages_in_the_sites_order():
    site = re.findall(r"\w+\.md", (ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    assert ["index.md", *re.findall(r"\w+\.md", PAGES["index.md"])] == site


def test_the_citation_and_the_changelog_are_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert f"version: {project['version']}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"## {project['version']}\n" in PAGES["CHANGELOG.md"]


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    folder = ROOT if (ROOT / name).exists() else ROOT / "docs"
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[name]):
        assert (folder / target).exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(Path(target).name or name, ""), re.MULTILINE)
        anchors = [re.sub(r"[^\w\- ]", "", one).lower().replace(" ", "-") for one in headings]
        assert not heading or heading in anchors, f"{target}#{heading}"
