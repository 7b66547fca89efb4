"""The settings other than the model: of the lags, of the values' scale, and of the search."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QFormLayout, QTabWidget, QWidget

from ...algorithms.support.option_labels import (
    clip_labels,
    estimator_labels,
    sector_labels,
    transform_labels,
    trend_labels,
)
from ...core.support.messages import format_number, tr
from ...core.workbench.setup import DIRECTIONS
from .fields import Choice, NumberField
from .session import Session

# Messages about reading may name these, which the window leaves to the algorithm's dialog.
_IN_THE_DIALOG = ("X_FIELD", "Y_FIELD", "DECIMAL_SEPARATOR", "DUPLICATES", "NONDETECTS", "TARGET_CRS", "VARIABLE_FIELD")


def option_names() -> dict[str, str]:
    """The labels, by the ids that core's messages give the settings."""
    return {
        "ESTIMATOR": tr("Estimator"),
        "CUTOFF": tr("Longest lag"),
        "LAG_WIDTH": tr("Lag width"),
        "TRANSFORM": tr("Transform"),
        "TREND": tr("Trend"),
        "LOWER_BOUND": tr("Lower bound"),
        "CLIP": tr("Clip to"),
        "MAX_POINTS": tr("Nearest samples"),
        "MIN_POINTS": tr("Fewest samples"),
        "RADIUS": tr("Radius"),
        "SECTORS": tr("Sectors"),
        "MISSING": tr("No data"),
        "UNITS": tr("Units"),
        "SOURCE_CRS": tr("CRS"),
        "VARIABLE": tr("Variable"),
        "DETECTION_LIMIT": tr("Detection limit"),
        "QUALIFIER_FIELD": tr("Field that marks non-detects"),
        "VARIOGRAM": tr("Variogram"),
        **dict.fromkeys(_IN_THE_DIALOG, tr("More options…")),
    }


class Options(QTabWidget):
    """`controls` go by the names of the setup's fields."""

    refused = pyqtSignal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.controls: dict[str, Choice | NumberField | QCheckBox] = {}
        names, automatic = option_names(), tr("Automatic")
        self._page(tr("Values"))
        self._choice("transform", names["TRANSFORM"], transform_labels())
        self._choice("trend", names["TREND"], trend_labels())
        self._number("lower_bound", names["LOWER_BOUND"], tr("None"))
        robust = QCheckBox(tr("Leave out gross errors (robust kriging)"))
        robust.clicked.connect(partial(self._change, "robust"))
        self._form.addRow(robust)
        self.controls["robust"] = robust
        for name in ("transform", "trend", "robust"):
            self.controls[name].setToolTip(tr("A transform, a trend and robust kriging exclude each other."))
        self._page(tr("Lags"))
        self._choice("estimator", names["ESTIMATOR"], estimator_labels())
        directions = tr("The model's axes"), tr("All together"), "0°, 45°, 90°, 135°"
        self._choice("directions", tr("Directions"), dict(zip(DIRECTIONS, directions)))
        self._number("cutoff", names["CUTOFF"], automatic)
        self._number("width", names["LAG_WIDTH"], automatic)
        self._page(tr("Search"))
        self._number("max_points", names["MAX_POINTS"], automatic, whole=True)
        self._number("min_points", names["MIN_POINTS"], "1", whole=True)
        self._number("radius", names["RADIUS"], tr("No limit"))
        self._choice("sectors", names["SECTORS"], sector_labels())
        self._choice("clip", names["CLIP"], clip_labels())

    def present(self) -> None:
        session = self._session
        for name, control in self.controls.items():
            value = getattr(session.setup, name)
            if isinstance(control, NumberField):
                control.present_number(value)
            elif isinstance(control, Choice):
                control.present(value)
            else:
                control.setChecked(value)
        lags, preview, survey = session.lags.result, session.preview.result, session.survey.result
        unit = f" {survey.unit}" if survey else ""
        self._show_automatic("cutoff", format_number(lags.cutoff, 3) + unit if lags else "")
        self._show_automatic("width", format_number(lags.width, 3) + unit if lags else "")
        self._show_automatic("max_points", str(preview.surface.search.max_points) if preview else "")

    def _show_automatic(self, name: str, value: str) -> None:
        self.controls[name].setPlaceholderText(tr("Automatic") + (f": {value}" if value else ""))

    def _page(self, title: str) -> None:
        page = QWidget()
        self._form = QFormLayout(page)
        self._form.setVerticalSpacing(4)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.addTab(page, title)

    def _choice(self, name: str, label: str, labels: Mapping[Any, str]) -> None:
        control = self.controls[name] = Choice(label, labels)
        control.chosen.connect(partial(self._change, name))
        self._form.addRow(label, control)

    def _number(self, name: str, label: str, if_blank: str, whole: bool = False) -> None:
        control = self.controls[name] = NumberField(label, if_blank, whole)
        control.entered.connect(partial(self._change, name))
        control.refused.connect(self.refused)
        self._form.addRow(label, control)

    def _change(self, name: str, value: Any) -> None:
        control = self.controls[name]
        if isinstance(control, NumberField) and name != "lower_bound" and value is not None and value <= 0:
            label = f"“{control.accessibleName()}”"
            self.refused.emit(tr("{parameter} must be above zero, not {value:g}.", parameter=label, value=value))
        else:
            self._session.change(**{name: value})
