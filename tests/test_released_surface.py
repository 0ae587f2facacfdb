"""Whatever a release offered is still there. More may be added, but only where it harms nobody."""

import json
from pathlib import Path

import pytest

from tests.surface import surface

RELEASED = json.loads((Path(__file__).parent / "data" / "surface-0.1.0.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return surface(tmp_path_factory.mktemp("surface"))


def test_public_names_stay(now):
    assert set(now["names"]) >= set(RELEASED["names"])


@pytest.mark.parametrize("name", RELEASED["arguments"])
def test_a_call_that_worked_still_does(now, name):
    old, new = RELEASED["arguments"][name], now["arguments"][name]
    by_position = [one for one in old if one[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(by_position)] == by_position
    assert [one for one in old if one not in new] == []
    assert [one for one in new if one not in old and one[2] == "required"] == []


@pytest.mark.parametrize("part", ["flags", "settings"])
def test_flags_and_settings_keep_their_names_and_defaults(now, part):
    for group, defaults in RELEASED[part].items():
        assert {key: now[part][group].get(key, "gone") for key in defaults} == defaults


def test_json_lines_keep_their_three_types_and_their_fields(now):
    assert now["json"].keys() == RELEASED["json"].keys()
    for kind, fields in RELEASED["json"].items():
        assert set(now["json"][kind]) >= set(fields)


def test_columns_and_statuses_are_only_appended_to(now):
    for table, columns in RELEASED["columns"].items():
        assert now["columns"][table][: len(columns)] == columns
    assert now["statuses"][: len(RELEASED["statuses"])] == RELEASED["statuses"]


def test_outlets_keep_exactly_their_channels_and_osc_its_addresses(now):
    assert now["lsl"] == RELEASED["lsl"]
    assert set(now["osc"]) >= set(RELEASED["osc"])
