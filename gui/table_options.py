"""The workbench's settings for reading a table, which most layers do not need."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsVectorLayer
from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from ..core.support.messages import tr
from ..core.support.text_numbers import as_number
from .widgets.fields import TextField
from .widgets.options import option_names


class TableOptions(QWidget):
    """`texts` and the `qualifier` go by the names of the algorithms' parameters."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        names, row = option_names(), QHBoxLayout(self)
        hints = {
            "UNITS": tr("such as mm"),
            "SOURCE_CRS": "EPSG:4326",
            "VARIABLE": tr("such as benzene"),
            "DETECTION_LIMIT": tr("for a bare ND"),
        }
        self.texts = {name: TextField(names[name], hint) for name, hint in hints.items()}
        self.qualifier = QgsFieldComboBox()
        self.qualifier.setAllowEmptyFieldName(True)
        row.setContentsMargins(0, 0, 0, 0)
        for name, control in {**self.texts, "QUALIFIER_FIELD": self.qualifier}.items():
            row.addWidget(label := QLabel(names[name]))
            label.setBuddy(control)
            control.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            row.addWidget(control, 1)
            row.addSpacing(10)
        for signal in (self.qualifier.fieldChanged, *(field.typed for field in self.texts.values())):
            signal.connect(lambda *_: self.changed.emit())

    def parameters(self) -> dict[str, object]:
        """Those that are set."""
        values: dict[str, object] = {name: field.text().strip() for name, field in self.texts.items()}
        values["DETECTION_LIMIT"] = as_number(str(values["DETECTION_LIMIT"])) or values["DETECTION_LIMIT"]
        return {
            name: value for name, value in {**values, "QUALIFIER_FIELD": self.qualifier.currentField()}.items() if value
        }

    def present(self, layer: QgsVectorLayer | None, parameters: Mapping[str, object]) -> None:
        self.blockSignals(True)
        self.qualifier.setLayer(layer)
        self.qualifier.setField(str(parameters.get("QUALIFIER_FIELD", "")))
        for name, field in self.texts.items():
            field.setText(str(parameters.get(name, "")))
        self.blockSignals(False)
