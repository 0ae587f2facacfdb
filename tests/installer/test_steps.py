"""The parts of the installer that need no Windows."""

import re
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from installer.steps import with_folder

ROOT = Path(__file__).parents[2]
OURS = r"C:\Users\Paweł\stream-lye\bin"


@pytest.mark.parametrize(
    "path", ["", r"%USERPROFILE%\bin", "a;;b;", ";".join(["x" * 99] * 99)], ids=range(4)
)
def test_the_command_is_added_once_and_removed_without_a_trace(path):
    added = with_folder(with_folder(path, OURS, wanted=True), OURS, wanted=True)
    assert added.split(";").count(OURS) == 1
    assert with_folder(added, OURS.upper(), wanted=False) == path


def test_every_dependency_is_pinned_to_a_version_that_the_project_accepts():
    pinned = (ROOT / "installer" / "requirements.txt").read_text("utf-8")
    pins = dict(re.findall(r"^([\w-]+)==(\S+)", pinned, re.MULTILINE))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for wanted in map(Requirement, project["dependencies"]):
        assert pins[wanted.name.lower()] in wanted.specifier
