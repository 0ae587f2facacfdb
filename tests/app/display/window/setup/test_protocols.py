"""Protocols are picked, edited and saved by mouse and keyboard."""

import tomllib

import pytest

from stream_lye.settings.loading import load_settings, protocols
from tests.app.display.window.driving import click, fill, pick


@pytest.fixture
def choice(open_window, no_scan):
    return open_window().setup.form.protocol


def saved(home):
    return [tomllib.loads(path.read_text("utf-8"))["protocol"] for path in home.rglob("*.toml")]


def test_each_shipped_protocol_passes_through_the_editor_unchanged(qtbot, choice):
    for path in protocols().values():
        shipped = load_settings(path).protocol
        pick(qtbot, choice.list, shipped.name)
        assert all(phase.name in choice.about.text() for phase in shipped.phases)
        click(qtbot, choice.edit)
        click(qtbot, choice.editor.confirm)
        assert choice.editor.isHidden()
        assert choice.chosen == shipped


def test_a_new_protocol_is_saved_in_the_order_shown(qtbot, choice, home):
    editor = choice.editor
    click(qtbot, choice.edit)
    fill(qtbot, editor.name, '<b>Knee</b> / "fast"')
    fill(qtbot, editor.rows[0].length, "1,5")
    click(qtbot, editor.add)
    fill(qtbot, editor.rows[1].name, "Settle")
    pick(qtbot, editor.rows[1].kind, "Warm-up")
    pick(qtbot, editor.rows[1].unit, "strides")
    fill(qtbot, editor.rows[1].length, "30")
    click(qtbot, editor.rows[1].up)
    click(qtbot, editor.confirm)
    (protocol,) = saved(home)
    assert protocol["name"] == choice.list.currentText() == '<b>Knee</b> / "fast"'
    lengths = [(one["name"], one.get("strides"), one.get("seconds")) for one in protocol["phases"]]
    assert lengths == [("Settle", 30, None), ("Walk", None, 90)]


def test_a_bad_length_keeps_the_editor_open(qtbot, choice, home):
    click(qtbot, choice.edit)
    fill(qtbot, choice.editor.name, "Mine")
    for length in ("", "0", "-2", "nan", "two"):
        fill(qtbot, choice.editor.rows[0].length, f"{length}\r")
        assert f"Walk cannot last “{length}” minutes" in choice.editor.problem.text()
    assert choice.editor.isVisible()
    assert not saved(home)


def test_deleting_an_edited_protocol_brings_the_shipped_one_back(qtbot, choice, home):
    editor, shipped = choice.editor, load_settings(next(iter(protocols().values()))).protocol
    pick(qtbot, choice.list, shipped.name)
    click(qtbot, choice.edit)
    assert editor.delete.isHidden()
    click(qtbot, editor.rows[0].remove)
    click(qtbot, editor.confirm)
    assert choice.chosen.phases == shipped.phases[1:]
    click(qtbot, choice.edit)
    click(qtbot, editor.delete)
    click(qtbot, editor.question.yes)
    assert choice.chosen == shipped
    assert not saved(home)
