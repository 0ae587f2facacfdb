"""The Review page, on real logs."""

import pytest
from PySide6.QtCore import Qt

from stream_lye.log import read_log
from tests.app.display.window.driving import click, click_row, fill, logged, open_tab, wait


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    """The bytes of two people's logs in two conditions."""
    folder = tmp_path_factory.mktemp("logs")
    named = [(who, how) for who in ("P1", "<b>P2</b>") for how in ("usual", "fast")]
    return [
        logged(
            folder / f"{at}.xdf", f"session.participant={who}", f"session.condition={how}", seed=at
        ).read_bytes()
        for at, (who, how) in enumerate(named)
    ]


@pytest.fixture
def window(qtbot, open_window, no_scan, logs, tmp_path):
    for at, content in enumerate(logs):
        (tmp_path / f"{at}.xdf").write_bytes(content)
    made = open_window()
    open_tab(qtbot, made, "Review")
    wait(qtbot, lambda: made.review.current)
    return made


def people(review):
    every = (review.list.topLevelItem(at) for at in range(review.list.topLevelItemCount()))
    return {item.text(0).split()[0]: item for item in every if not item.isHidden()}


def test_trials_are_listed_by_participant_and_found_by_their_notes(qtbot, window):
    review = window.review
    assert {name: item.childCount() for name, item in people(review).items()} == {
        "P1": 2,
        "<b>P2</b>": 2,
    }
    click_row(qtbot, review.list, people(review)["P1"].child(0))
    click(qtbot, review.log.note)
    qtbot.keyClicks(review.log.note_dialog.text, "new <i>crutch</i>")
    click(qtbot, review.log.note_dialog.confirm)
    wait(qtbot, lambda: review.notes.text() == "new <i>crutch</i>")
    fill(qtbot, review.filter, "Crutch")
    assert list(people(review)) == ["P1"]


def test_a_note_that_cannot_be_saved_is_not_lost(qtbot, window):
    dialog = window.review.log.note_dialog
    click(qtbot, window.review.log.note)
    window.review.current.path.unlink()
    qtbot.keyClicks(dialog.text, "tripped")
    click(qtbot, dialog.confirm)
    wait(qtbot, dialog.problem.isVisible)
    assert dialog.text.toPlainText() == "tripped"


def test_a_replay_saves_nothing_and_leads_back(qtbot, window, tmp_path):
    review, log = window.review, window.review.current.path
    review.speed.setCurrentText("20×")
    click(qtbot, review.replay)
    wait(qtbot, window.live.summary.isVisible)
    assert window.session.settings == read_log(log).settings
    assert len(list(tmp_path.iterdir())) == 4
    click(qtbot, window.live.summary.review)
    assert review.isVisible()
    assert window.setup.form.trial.text() == "1"


def test_a_cut_log_is_shown_as_damaged_and_repaired(qtbot, window, tmp_path, logs):
    review, cut = window.review, logs[0][: len(logs[0]) * 2 // 3]
    (tmp_path / "0.xdf").write_bytes(cut)
    open_tab(qtbot, window, "New trial")
    open_tab(qtbot, window, "Review")
    damaged = ("▲ damaged", Qt.MatchFlag.MatchRecursive, 4)
    wait(qtbot, lambda: review.list.findItems(*damaged))
    click_row(qtbot, review.list, *review.list.findItems(*damaged))
    assert review.damage.isVisible()
    click(qtbot, review.repair)
    wait(qtbot, lambda: review.current and review.current.path.name == "0-repaired.xdf")
    assert not review.repair.isVisible()
    assert people(review)["P1"].childCount() == 2
    assert read_log(review.current.path).settings.session.condition == "usual"
    assert (tmp_path / "0.xdf").read_bytes() == cut


def test_two_people_give_the_change_by_condition(qtbot, window):
    review, page = window.review, window.comparison
    for person in people(review).values():
        click_row(qtbot, review.list, person, on_box=True)
    click(qtbot, review.compare)
    wait(qtbot, page.conditions.isVisible)
    assert "fast" in page.conditions.text()
    assert {page.person.itemText(at) for at in range(2)} == {"P1", "<b>P2</b>"}
    click(qtbot, page.back)
    wait(qtbot, lambda: not review.status.text().startswith("Reading"))
    assert len(review.ticked) == 4
