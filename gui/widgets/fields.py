"""Controls that emit a signal only when the user has changed them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QComboBox, QLineEdit, QPushButton, QSizePolicy

from ...core.support.errors import SettingsError
from ...core.support.messages import format_number
from ...core.support.text_numbers import require_number
from ...core.workbench.editing import cut

_KEY_FACTOR = 1.05


class TextField(QLineEdit):
    typed = pyqtSignal(str)

    def __init__(self, name: str, if_blank: str = "") -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setPlaceholderText(if_blank)
        self.editingFinished.connect(self._finish)

    def present(self, text: str) -> None:
        """What the user is in the middle of typing stays."""
        if not self.isModified() and text != self.text():
            self.setText(text)
            self.setCursorPosition(0)

    def event(self, event: QEvent) -> bool:
        # With no typing to undo, the keys are left to the window.
        keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        if event.type() == QEvent.Type.ShortcutOverride and not self.isModified() and any(map(event.matches, keys)):
            return False
        return bool(super().event(event))

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.typed.emit(self.text().strip())


class NumberField(TextField):
    """Unlike a spin box it suits any size, from 1e-9 to 1e9. It may be left blank only if it says what that means."""

    entered = pyqtSignal(object)
    refused = pyqtSignal(str)

    def __init__(self, name: str, if_blank: str = "", whole: bool = False, step: float | None = None) -> None:
        """The arrow keys add the `step` or, without one, 5%."""
        super().__init__(name, if_blank)
        self._whole, self._step = whole, 1 if whole else step
        self._value: float | None = None
        self.setMinimumWidth(52)
        self.typed.connect(self._read)

    def present_number(self, value: float | None) -> None:
        self._value = value
        self.present("" if value is None else format_number(value, 6))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        sign = (event.key() == Qt.Key.Key_Up) - (event.key() == Qt.Key.Key_Down)
        if sign and self._value is not None and not self.isModified():
            self._enter(cut(self._value + sign * self._step if self._step else self._value * _KEY_FACTOR**sign, 4))
        else:
            super().keyPressEvent(event)

    def _read(self, text: str) -> None:
        if not text and self.placeholderText():
            self.entered.emit(None)
            return
        try:
            number = require_number(f"“{self.accessibleName()}”", text)
        except SettingsError as error:
            self.refused.emit(str(error))
        else:
            self._enter(number)

    def _enter(self, number: float) -> None:
        self.entered.emit(round(number) if self._whole else number)


class Choice(QComboBox):
    chosen = pyqtSignal(object)

    def __init__(self, name: str, labels: Mapping[Any, str]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self._values = list(labels)
        self.addItems(list(labels.values()))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.activated.connect(self._choose)

    def present(self, value: object) -> None:
        self.setCurrentIndex(self._values.index(value))

    def _choose(self, position: int) -> None:
        self.chosen.emit(self._values[position])


def button(text: str, hint: str = "") -> QPushButton:
    """Enter belongs to the field that is being typed in, so no button is the default."""
    made = QPushButton(text)
    made.setAutoDefault(False)
    made.setToolTip(hint)
    return made
