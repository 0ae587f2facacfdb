"""The manual, in a window of its own. It is installed with the program, so it needs no network."""

import html
import re
from pathlib import Path

from markdown_it import MarkdownIt
from PySide6.QtCore import QSignalBlocker, Qt, QUrl
from PySide6.QtGui import QDesktopServices, QImage, QTextCursor, QTextDocument
from PySide6.QtWidgets import QLineEdit, QListWidget, QTextBrowser, QWidget

from stream_lye.display.window import theme
from stream_lye.display.window.widgets import button, column, row

_PACKAGE = Path(__file__).parents[2]
# A wheel has the pages inside the package, a checkout beside it.
DOCS = _PACKAGE / "docs" if (_PACKAGE / "docs").is_dir() else _PACKAGE.parent / "docs"
_PICTURE_PX = 720
_STYLES = f"""
body {{ font-size: 15px; }}
a {{ color: {theme.BLUE}; }}
pre, code {{ font-family: Consolas, Menlo, "DejaVu Sans Mono", monospace; }}
pre {{ background: {theme.PAGE}; white-space: pre-wrap; }}
table {{ border-collapse: collapse; margin: 8px 0; }}
th, td {{ border: 1px solid {theme.LINE}; padding: 5px; }}
"""


class HelpWindow(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("stream-lye manual")
        self._pages = {path: path.read_text(encoding="utf-8") for path in _pages()}
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.contents, self.page = QListWidget(), _PageView()
        self.contents.addItems([_title(path, text) for path, text in self._pages.items()])
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        side = QWidget(maximumWidth=250)
        side.setLayout(column(self.search, self.contents, button("Back", self.page.backward)))
        layout = row(side, self.page, grow=(0, 1))
        layout.setContentsMargins(10, 10, 10, 10)
        self.setLayout(layout)
        room = self.screen().availableGeometry()
        self.resize(min(1080, room.width()), min(760, room.height() - 40))
        self.contents.currentRowChanged.connect(self._show_page)
        self.page.sourceChanged.connect(self._mark_page)
        self.search.textChanged.connect(self._filter)
        self.search.returnPressed.connect(self._find_next)
        self.contents.setCurrentRow(0)

    def present(self) -> None:
        self.showNormal()
        self.raise_()
        self.activateWindow()

    def _show_page(self, at: int) -> None:
        if at >= 0 and (path := list(self._pages)[at]) != Path(self.page.source().toLocalFile()):
            self.page.setSource(QUrl.fromLocalFile(path), QTextDocument.ResourceType.HtmlResource)
            self.page.find(self.search.text())

    def _mark_page(self, url: QUrl) -> None:
        paths, path = list(self._pages), Path(url.toLocalFile())
        with QSignalBlocker(self.contents):  # or the page would open again, at its top
            self.contents.setCurrentRow(paths.index(path) if path in paths else -1)

    def _filter(self, words: str) -> None:
        found = [words.casefold() in text.casefold() for text in self._pages.values()]
        for at, holds in enumerate(found):
            self.contents.setRowHidden(at, not holds)
        if any(found) and not found[self.contents.currentRow()]:
            self.contents.setCurrentRow(found.index(True))
        self.page.moveCursor(QTextCursor.MoveOperation.Start)
        self.page.find(words)

    def _find_next(self) -> None:
        if not self.page.find(self.search.text()):
            self._filter(self.search.text())


class _PageView(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.document().setDefaultStyleSheet(_STYLES)
        self.document().setDocumentMargin(18)
        self.anchorClicked.connect(self._follow)

    def _follow(self, link: QUrl) -> None:
        url = self.source().resolved(link)
        if url.isLocalFile():
            self.setSource(url, QTextDocument.ResourceType.HtmlResource)
        else:
            QDesktopServices.openUrl(url)

    def loadResource(self, kind: int, name: QUrl | str) -> str | QImage:
        path = Path(self.source().resolved(QUrl(name)).toLocalFile())
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return _as_html(path)
        picture, ratio = QImage(str(path)), self.devicePixelRatioF()
        if picture.width() > _PICTURE_PX:
            smooth = Qt.TransformationMode.SmoothTransformation
            picture = picture.scaledToWidth(round(_PICTURE_PX * ratio), smooth)
            picture.setDevicePixelRatio(ratio)
        return picture


def _pages() -> list[Path]:
    """The front page, then the others in the order in which it links them."""
    front = DOCS / "index.md"
    text = front.read_text(encoding="utf-8")
    others = sorted(set(DOCS.rglob("*.md")) - {front})
    return [front, *sorted(others, key=lambda page: text.find(f"({page.name}") % len(text))]


def _title(path: Path, text: str) -> str:
    heading = re.search(r"^# (.*)", text, re.MULTILINE)
    return heading[1].replace("`", "") if heading else path.stem


def _as_html(path: Path) -> str:
    page = MarkdownIt("commonmark").enable("table").render(path.read_text(encoding="utf-8"))
    page = page.replace("\n</code></pre>", "</code></pre>")  # Qt would draw an empty line
    return f"<body>{re.sub(r'(<h[1-6]>)(.*)(?=</h)', _anchored, page)}</body>"


def _anchored(heading: re.Match[str]) -> str:
    words = html.unescape(re.sub("<.*?>", "", heading[2]))
    name = re.sub(r"[^\w\- ]", "", words).lower().replace(" ", "-")
    return f'{heading[1]}<a name="{name}"></a>{heading[2]}'
