"""Colours and styles.

Blue against orange carries the meaning, because all common kinds of colour blindness keep those
apart, and a word or a shape always says the same as the colour.
"""

from pathlib import Path

from PySide6.QtCore import QCoreApplication
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

PAGE, CARD, LINE = "#f1f4f7", "#ffffff", "#d9e0e7"
INK, MUTED, FAINT = "#1c2b39", "#5b6b7a", "#a3afba"
BLUE, PALE_BLUE = "#0b6aa8", "#e3f0f9"
ORANGE, PALE_ORANGE = "#ad4e00", "#fdeccf"
RED = "#b3261e"
TEXT_PX = 13

_STYLES = f"""
#card, #tile {{ background: {CARD}; border: 1px solid {LINE}; border-radius: 8px; }}
#tile[chosen="true"] {{ border: 2px solid {BLUE}; }}
#alarm, #caution {{ border-radius: 6px; padding: 8px 12px; font-weight: 600; }}
#remark {{ color: {MUTED}; }}
#answer {{ font-size: 15px; }}
#alarm {{ background: {RED}; color: white; }}
#caution {{ background: {PALE_ORANGE}; color: #6b3200; }}
#badge {{ background: {INK}; color: white; border-radius: 4px; padding: 0 8px; }}
QPushButton {{
    background: {CARD}; border: 1px solid #bcc7d1; border-radius: 6px; padding: 7px 12px;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {BLUE}; outline: none; }}
QPushButton:pressed, QPushButton:checked {{ background: {PALE_BLUE}; border-color: {BLUE}; }}
QPushButton#main {{ background: {BLUE}; border-color: {BLUE}; color: white; font-weight: 600; }}
QPushButton#main:hover, QPushButton#main:focus {{ background: #095687; }}
QPushButton:disabled, QPushButton#main:disabled {{
    background: {PAGE}; border-color: {LINE}; color: {FAINT};
}}
QPushButton#link {{ background: none; border: none; color: {BLUE}; padding: 4px 0; }}
QPushButton#link:hover, QPushButton#link:focus {{ text-decoration: underline; }}
QTabBar::tab {{
    color: {MUTED}; font-size: 16px; font-weight: 600; padding: 4px 2px 6px; margin-right: 24px;
    border-bottom: 3px solid transparent;
}}
QTabBar::tab:hover {{ color: {BLUE}; }}
QTabBar::tab:selected {{ color: {INK}; border-color: {BLUE}; }}
QLineEdit, QPlainTextEdit {{
    background: {CARD}; border: 1px solid #bcc7d1; border-radius: 6px; padding: 6px;
}}
QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {BLUE}; }}
QLineEdit[wanted="true"] {{ border: 2px solid {RED}; padding: 5px; }}
QLineEdit:disabled {{ background: {PAGE}; border-color: {LINE}; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 4px; }}
QProgressBar::chunk {{ background: {BLUE}; border-radius: 4px; }}
QTreeView, QListWidget, QTextEdit {{ border: none; background: {CARD}; outline: none; }}
QTreeView::item {{ padding: 3px 0; }}
QTreeView::item:selected {{ background: {PALE_BLUE}; color: {INK}; }}
QListWidget::item {{ padding: 5px 2px; color: {INK}; }}
QListWidget::item:hover, QListWidget::item:focus {{ background: {PALE_BLUE}; }}
QScrollBar:vertical {{ background: transparent; width: 10px; }}
QScrollBar::handle:vertical {{ background: {FAINT}; margin: 3px; min-height: 24px; }}
QScrollBar:horizontal {{ background: transparent; height: 10px; }}
QScrollBar::handle:horizontal {{ background: {FAINT}; margin: 3px; min-width: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; width: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QHeaderView::section {{
    background: {CARD}; color: {MUTED}; border: none; border-bottom: 1px solid {LINE}; padding: 3px;
}}
"""


def apply(application: QCoreApplication) -> None:
    """The same light look on every system, whatever its own theme."""
    if not isinstance(application, QApplication) or application.styleSheet() == _STYLES:
        return
    application.setStyle("Fusion")
    application.setWindowIcon(QIcon(str(Path(__file__).with_name("icon.svg"))))
    palette, role = QPalette(QColor(CARD), QColor(PAGE)), QPalette.ColorRole
    for text in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(text, INK)
        palette.setColor(QPalette.ColorGroup.Disabled, text, FAINT)
    palette.setColor(role.PlaceholderText, "#7d8b98")
    palette.setColor(role.Highlight, BLUE)
    palette.setColor(role.HighlightedText, CARD)
    application.setPalette(palette)
    font = application.font()
    font.setPixelSize(TEXT_PX)
    application.setFont(font)
    application.setStyleSheet(_STYLES)
