import re

import pytest
from PySide6.QtCore import Qt, QUrl

from stream_lye.display.window.help import DOCS

pytestmark = pytest.mark.usefixtures("no_scan")


def test_the_window_has_an_icon(open_window):
    picture = open_window().windowIcon().pixmap(32).toImage()
    assert picture.pixelColor(16, 4).name() == "#0b6aa8"


def test_help_shows_every_page_and_closes_with_the_window(open_window):
    window = open_window()
    window.help.click()
    manual, shown = window.manual, set()
    for at in range(manual.contents.count()):
        manual.contents.setCurrentRow(at)
        assert manual.page.toPlainText().startswith(manual.contents.currentItem().text())
        assert "| ---" not in manual.page.toPlainText()
        shown.add(manual.page.source().fileName())
    assert shown >= {page.name for page in DOCS.glob("*.md")}
    window.close()
    assert manual.isHidden()


def test_links_lead_to_their_heading_and_the_search_to_its_words(open_window, qtbot):
    window = open_window()
    qtbot.keyClick(window, Qt.Key.Key_F1)
    manual, page = window.manual, window.manual.page
    manual.search.setText("theiler")
    assert page.textCursor().selectedText().lower() == "theiler"
    assert any(manual.contents.isRowHidden(at) for at in range(manual.contents.count()))
    manual.search.clear()
    settings = DOCS / "settings.md"
    last = re.findall(r"^## ([\w ]+)$", settings.read_text("utf-8"), re.MULTILINE)[-1]
    link = QUrl.fromLocalFile(settings)
    link.setFragment(last.lower().replace(" ", "-"))
    page.anchorClicked.emit(link)
    assert page.toPlainText().startswith(manual.contents.currentItem().text())
    assert page.verticalScrollBar().value() > 0
