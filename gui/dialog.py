"""QGIS's standard dialog, with likely inputs preselected, a button for the variogram and a named report."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingAlgorithm, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ..algorithms.base.algorithm import icon_path
from ..algorithms.parameters.layers import layer_of
from ..algorithms.parameters.title import RunTitle
from ..core.support.messages import tr
from .editor import VariogramEditor
from .preselection import likely_field, likely_samples
from .widgets.fields import button


def standard_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """None, which leaves QGIS to make its own, where Processing's is not the dialog that we know."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None

    class Dialog(AlgorithmDialog):
        def finish(self, *arguments: Any, **options: Any) -> None:
            self.additions.name_report()
            super().finish(*arguments, **options)

    # The dialog owns its algorithm, so it gets a copy.
    dialog = Dialog(algorithm.create(), parent=parent)
    dialog.additions = Additions(dialog)
    return dialog


class Additions:
    def __init__(self, dialog: Any) -> None:
        self._dialog, panel = dialog, dialog.mainWidget()
        self._wrappers, self._context = panel.wrappers, panel.processing_context
        samples = likely_samples()
        if samples is not None:
            self._set("INPUT", samples.id())
        if "FIELD" in self._wrappers:
            self._layer_id = ""
            self._preselect_field()
            self._wrappers["INPUT"].widgetValueHasChanged.connect(self._preselect_field)
        if "TARGETS" in self._wrappers:
            self._wrappers["TARGETS"].widgetValueHasChanged.connect(self._ask_for_targets)
        if "SECONDARY" in self._wrappers:
            self._followed = ""
            self._follow_input()
            self._wrappers["INPUT"].widgetValueHasChanged.connect(self._follow_input)
        # The editor shows one variable on one date.
        elif "VARIOGRAM" in self._wrappers and "DATE_FIELD" not in self._wrappers:
            self._add_editor_button(self._wrappers["VARIOGRAM"].wrappedWidget())

    def name_report(self) -> None:
        """The results viewer lists a report under its output's description."""
        algorithm = self._dialog.algorithm()
        title = RunTitle.of(algorithm, self._inputs(), self._context)
        algorithm.outputDefinition("OUTPUT_REPORT").setDescription(str(title))

    def _get(self, name: str) -> Any:
        return self._wrappers[name].parameterValue()

    def _set(self, name: str, value: object) -> None:
        self._wrappers[name].setParameterValue(value, self._context)

    def _inputs(self) -> dict[str, object]:
        return {name: self._get(name) for name in self._wrappers if not name.startswith("OUTPUT")}

    def _preselect_field(self, *_: object) -> None:
        layer = layer_of(self._get("INPUT"), self._context)
        if layer is not None and layer.id() != self._layer_id:
            self._layer_id = layer.id()
            if not self._get("FIELD"):
                self._set("FIELD", likely_field(layer))

    def _follow_input(self, *_: object) -> None:
        """The secondary fields are listed from SECONDARY, so until the user chooses a layer it shows the input."""
        layer = layer_of(self._get("INPUT"), self._context)
        if layer is not None and (self._get("SECONDARY") or "") in ("", self._followed):
            self._followed = layer.id()
            self._set("SECONDARY", layer.id())

    def _ask_for_targets(self, *_: object) -> None:
        output = self._get("OUTPUT_TARGETS")
        if self._get("TARGETS") and not output:
            self._set(
                "OUTPUT_TARGETS",
                QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance()),
            )
        elif not self._get("TARGETS") and output and output.sink.staticValue() == QgsProcessing.TEMPORARY_OUTPUT:
            self._set("OUTPUT_TARGETS", None)

    def _add_editor_button(self, field: QWidget) -> None:
        self.edit = button(tr("Edit…"), tr("Shows the variogram, to adjust it while the map follows."))
        self.edit.setIcon(QIcon(icon_path("workbench")))
        self.edit.clicked.connect(lambda: self._open_editor())
        holder = QWidget()
        field.parentWidget().layout().replaceWidget(field, holder)
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(field)
        row.addWidget(self.edit)

    def _open_editor(self) -> None:
        self.editor = VariogramEditor(self._dialog.algorithm().create(), self._inputs(), self._dialog)
        self.editor.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.editor.chosen.connect(self._take)
        self.editor.open()

    def _take(self, parameters: dict[str, object]) -> None:
        for name, value in parameters.items():
            self._set(name, value)
