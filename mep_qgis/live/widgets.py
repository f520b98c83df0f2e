"""The parts that the panel is made of. Their text is never read as markup."""

from __future__ import annotations

import html
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QGridLayout,
    QLabel,
    QSizePolicy,
    QToolButton,
    QWidget,
)

from .answer import Figure, Tone

_WIDEST_CHOICE = 16  # letters


class Text(QLabel):
    """A paragraph, which takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setWordWrap(True)
        self.setMinimumWidth(1)  # a long file name must not widen the panel
        self.say(text)

    def say(self, text: str, style: str = "") -> None:
        self.setText(text)
        self.setHidden(not text)
        if style != self.styleSheet():
            self.setStyleSheet(style)


def banner(tone: Tone) -> str:
    return f"background: {tone.value}; color: white; font-weight: bold; padding: 6px;"


def framed(tone: Tone) -> str:
    return f"border: 1px solid {tone.value}; border-left-width: 5px; padding: 3px;"


class Choices(QWidget):
    """A button for each choice, of which one is down."""

    chosen = pyqtSignal(object)

    def __init__(self, columns: int) -> None:
        super().__init__()
        self.columns, self.buttons = columns, QButtonGroup(self)
        self._choices: Sequence[tuple[str, object]] = ()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(2)

    def offer(self, choices: Sequence[tuple[str, object]], current: object) -> None:
        """Each choice is its words and its value."""
        if choices != self._choices:
            self._choices = choices
            for button in self.buttons.buttons():
                self.buttons.removeButton(button)
                button.hide()
                button.deleteLater()
            for place, choice in enumerate(choices):
                self._grid.addWidget(self._button(*choice), *divmod(place, self.columns))
        for button, (_, value) in zip(self.buttons.buttons(), choices):
            if value == current:
                button.setChecked(True)

    def _button(self, words: str, value: object) -> QToolButton:
        button = QToolButton(checkable=True, focusPolicy=Qt.FocusPolicy.TabFocus)
        short = words if len(words) <= _WIDEST_CHOICE else f"{words[: _WIDEST_CHOICE - 1]}…"
        button.setText(short.replace("&", "&&"))
        button.setToolTip(f"<p>{html.escape(words)}</p>" if short != words else "")
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.setStyleSheet(
            f"QToolButton:checked {{ background: {Tone.PLAIN.value}; color: white; "
            "border: none; border-radius: 2px; }"
        )
        button.clicked.connect(lambda: self.chosen.emit(value))
        self.buttons.addButton(button)
        return button


class Figures(QWidget):
    """A table of the figures now, as they were kept, and the change."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(0, 1)
        self._rows: list[list[Text]] = []

    def fill(self, figures: Sequence[Figure], is_current: bool) -> None:
        rows = [Figure("", "Now" if is_current else "Last", "Kept", "Change", None), *figures]
        while len(self._rows) < len(rows):
            self._rows.append([self._cell(len(self._rows), column) for column in range(4)])
        blank = Figure("", "", "", "", None)
        for cells, row in zip(self._rows, [*rows, *[blank] * len(self._rows)]):
            colour = f"color: {row.tone.value}; font-weight: bold;" if row.tone else ""
            for cell, text, style in zip(cells, row[:4], ("", "", "", colour * is_current)):
                cell.say(text, style)
        self.setEnabled(is_current)
        self.setHidden(not figures)

    def _cell(self, row: int, column: int) -> Text:
        cell = Text()
        if column:
            cell.setWordWrap(False)
            cell.setMinimumWidth(0)
            cell.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._grid.addWidget(cell, row, column)
        return cell
