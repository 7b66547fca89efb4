"""The model's values as fields, each with a padlock that holds it in a refit."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.PyQt.QtCore import QEvent, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QToolButton, QWidget

from ...algorithms.support.option_labels import family_labels
from ...core.fitting.settings import MAX_STRUCTURES
from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ...core.variogram.model import Variogram
from ...core.variogram.notation import parse_variogram
from ...core.workbench import editing
from ...core.workbench.refit import held_without
from .fields import Choice, NumberField, TextField, button
from .session import Session
from .theme import Theme, padlock

_FIRST_RATIO = 0.5  # for an angle that is typed while the model is isotropic


class ModelEditor(QWidget):
    """`values` and `locks` go by the names that `refit` gives them. A fourth structure shows only in the notation."""

    refused = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.values: dict[str, NumberField] = {}
        self.locks: dict[str, QToolButton] = {}
        self.families: list[Choice] = []
        self.removers: list[QToolButton] = []
        self._smoothness_labels: list[QLabel] = []
        self._grid = grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(2)
        grid.setVerticalSpacing(4)
        for column, stretch in ((0, 6), (1, 4), (3, 4)):
            grid.setColumnStretch(column, stretch)
        self._head(0, tr("Partial sill"), tr("Range"))
        grid.addWidget(QLabel(tr("Nugget")), 1, 0)
        self._add_value("nugget", tr("Nugget"), 1, 1, editing.with_nugget)
        for number in range(MAX_STRUCTURES):
            self._add_structure(number, 2 + 2 * number)
        row = 2 + 2 * MAX_STRUCTURES
        self._head(row, tr("Angle (°)"), tr("Ratio"))
        grid.addWidget(QLabel(tr("Anisotropy")), row + 1, 0)
        self._add_value("angle", tr("Angle (°)"), row + 1, 1, self._with_angle, step=5)
        self._add_value("ratio", tr("Ratio"), row + 1, 3, self._with_ratio, step=0.05)
        self.values["angle"].setToolTip(tr("Of the major axis, clockwise from north."))
        self.values["ratio"].setToolTip(tr("The minor range over the major. 1 is no anisotropy."))
        self.notation = TextField(tr("Variogram"), "0.05 Nug + 0.59 Sph(900)")
        self.notation.typed.connect(self._parse)
        grid.addWidget(self.notation, row + 2, 0, 1, 6)
        self._add_buttons(row + 3)
        self._draw_locks()

    def present(self) -> None:
        session = self._session
        model, structures = session.model, editing.structures_of(session.model) if session.model else []
        angle, ratio = editing.anisotropy_of(model) if model and structures else (None, None)
        numbers = {"nugget": model.nugget if model else None, "angle": angle, "ratio": ratio}
        for number, (family, remover) in enumerate(zip(self.families, self.removers)):
            term = structures[number] if number < len(structures) else None
            for name in (f"sill {number}", f"range {number}"):
                self.values[name].setVisible(term is not None)
                self.locks[name].setVisible(term is not None)
            family.setVisible(term is not None)
            remover.setVisible(term is not None and len(structures) > 1)
            for widget in (self.values[f"nu {number}"], self._smoothness_labels[number]):
                widget.setVisible(term is not None and term.family == "Mat")
            if term:
                family.present(term.family)
                numbers.update(
                    {f"sill {number}": term.sill, f"range {number}": term.range or None, f"nu {number}": term.nu}
                )
        for name, field in self.values.items():
            field.present_number(numbers.get(name))
            field.setEnabled(numbers.get(name) is not None)
        for name, lock in self.locks.items():
            lock.setChecked(name in session.setup.held)
            lock.setEnabled(numbers.get(name) is not None)
        self.notation.present(str(model or ""))
        self.notation.setToolTip(str(model or ""))
        self.notation.setEnabled(session.scale.current is not None)
        self.add.setEnabled(bool(model and session.lags.result) and len(structures) < MAX_STRUCTURES)
        self.refit.setEnabled(bool(model) and not session.refitted.busy)
        self.automatic.setEnabled(session.setup.model is not None)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._draw_locks()

    def _draw_locks(self) -> None:
        icon = padlock(Theme(self.palette()))
        for lock in self.locks.values():
            lock.setIcon(icon)

    def _head(self, row: int, first: str, second: str) -> None:
        self._grid.addWidget(QLabel(first), row, 1, 1, 2)
        self._grid.addWidget(QLabel(second), row, 3, 1, 2)

    def _add_value(
        self,
        name: str,
        label: str,
        row: int,
        column: int,
        edit: Callable[[Variogram, float], Variogram],
        step: float | None = None,
    ) -> None:
        field = self.values[name] = NumberField(label, step=step)
        field.entered.connect(partial(self._edit, edit))
        field.refused.connect(self.refused)
        self._grid.addWidget(field, row, column)
        if not name.startswith("nu "):
            lock = self.locks[name] = QToolButton()
            lock.setCheckable(True)
            lock.setAutoRaise(True)
            lock.setToolTip(tr("Hold this value when refitting"))
            lock.setAccessibleName(lock.toolTip())
            lock.clicked.connect(lambda: self._session.change(held=self._session.setup.held ^ {name}))
            self._grid.addWidget(lock, row, column + 1)

    def _add_structure(self, number: int, row: int) -> None:
        def setting(attribute: str) -> Callable[[Variogram, float], Variogram]:
            return lambda model, value: editing.with_value(model, number, attribute, value)

        family, remover = Choice(tr("Model family"), family_labels()), QToolButton()
        family.chosen.connect(
            partial(self._edit, lambda model, name: editing.with_family(model, number, name, self._cutoff()))
        )
        remover.setText("✕")
        remover.setAutoRaise(True)
        remover.setToolTip(tr("Remove this structure"))
        remover.clicked.connect(lambda: self._remove(number))
        self.families.append(family)
        self.removers.append(remover)
        self._grid.addWidget(family, row, 0)
        self._add_value(f"sill {number}", tr("Partial sill"), row, 1, setting("sill"))
        self._add_value(f"range {number}", tr("Range"), row, 3, setting("range"))
        self._grid.addWidget(remover, row, 5)
        self.values[f"range {number}"].setToolTip(
            tr("As in the notation and in gstat; for Power, the exponent. The plot shows the practical range.")
        )
        self._smoothness_labels.append(QLabel("   " + tr("Smoothness ν")))
        self._grid.addWidget(self._smoothness_labels[-1], row + 1, 0)
        self._add_value(f"nu {number}", tr("Smoothness ν"), row + 1, 1, setting("nu"), step=0.5)

    def _add_buttons(self, row: int) -> None:
        self.add = button(tr("Add a structure"))
        self.refit = button(tr("Refit"), tr("Fits the values that are not held to the lags, by least squares."))
        self.automatic = button(tr("Automatic"), tr("Returns to the automatic fit."))
        self.add.clicked.connect(lambda: self._edit(editing.with_another_structure, self._cutoff()))
        self.refit.clicked.connect(lambda: self._session.refit())
        self.automatic.clicked.connect(lambda: self._session.change(model=None, held=frozenset()))
        buttons = QHBoxLayout()
        buttons.setSpacing(4)
        for each in (self.add, self.refit, self.automatic):
            buttons.addWidget(each)
        self._grid.addLayout(buttons, row, 0, 1, 6)

    def _cutoff(self) -> float:
        lags, survey = self._session.lags.result, self._session.survey.result
        return lags.cutoff if lags else survey.samples.diagonal if survey else 1.0

    @staticmethod
    def _with_angle(model: Variogram, angle: float) -> Variogram:
        ratio = editing.anisotropy_of(model)[1]
        return editing.with_anisotropy(model, angle, ratio if ratio < 1 else _FIRST_RATIO)

    @staticmethod
    def _with_ratio(model: Variogram, ratio: float) -> Variogram:
        return editing.with_anisotropy(model, editing.anisotropy_of(model)[0], ratio)

    def _remove(self, number: int) -> None:
        model, held = self._session.model, self._session.setup.held
        if model:
            self._session.change(model=editing.with_structure(model, number, None), held=held_without(held, number))

    def _edit(self, edit: Callable[[Variogram, Any], Variogram], value: object) -> None:
        model = self._session.model
        if model:
            self._try(partial(edit, model, value))

    def _parse(self, text: str) -> None:
        self._try(lambda: parse_variogram(text) if text else None, keep_text=text)

    def _try(self, make: Callable[[], Variogram | None], keep_text: str = "") -> None:
        try:
            model = make()
        except SettingsError as error:
            # A notation that does not parse stays in its field, to be corrected.
            self.notation.setModified(bool(keep_text))
            self.refused.emit(str(error))
        else:
            self._session.change(model=model)
