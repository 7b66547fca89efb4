"""QGIS's standard dialog, with likely inputs preselected, a button for the variogram and a named report."""

from __future__ import annotations

import importlib
from functools import partial
from typing import Any, cast

from qgis.core import (
    Qgis,
    QgsMessageLog,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMainWindow, QScrollArea, QWidget

from ..algorithms.base.algorithm import icon_path
from ..algorithms.parameters.implied import IMPLIED
from ..algorithms.parameters.layers import is_blank, layer_of
from ..algorithms.parameters.title import RunTitle
from ..core.support.messages import tr
from .editor import VariogramEditor
from .preselection import likely_field, likely_samples
from .widgets.fields import button

# QGIS 4.2 made the dialog a dockable widget, under another name.
_DIALOG_CLASSES = (
    ("processing.gui.algorithm_widget", "AlgorithmWidget"),
    ("processing.gui.AlgorithmDialog", "AlgorithmDialog"),
)
# Without a Python reference a dialog stays on screen, but loses its Python half and so its Run button.
_open: dict[int, QWidget] = {}


def standard_dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """None, which leaves QGIS to make its own, where Processing's is not a dialog that we know."""
    base = _dialog_class()
    if base is None:
        return None

    class Dialog(base):  # type: ignore[misc, valid-type]
        additions: Additions | None = None

        def finish(self, *arguments: Any, **options: Any) -> None:
            if self.additions:
                self.additions.name_report()
            super().finish(*arguments, **options)

    # The dialog owns its algorithm, so it gets a copy. The widget takes no other parent than a main window.
    is_widget = base.__name__ == "AlgorithmWidget"
    dialog = Dialog(algorithm.create(), parent=None if is_widget and not isinstance(parent, QMainWindow) else parent)
    try:
        dialog.additions = Additions(dialog)
    except (AttributeError, KeyError, TypeError) as error:
        _log_plain_dialog(repr(error))
    return _kept(dialog)


def show_dialog(algorithm_id: str, parameters: dict[str, object]) -> QWidget:
    import processing

    dialog = _kept(processing.createAlgorithmDialog(algorithm_id, parameters))
    dialog.show()
    return dialog


def _kept(dialog: QWidget) -> QWidget:
    for key in [key for key, each in _open.items() if sip.isdeleted(each)]:
        del _open[key]
    return _open.setdefault(id(dialog), dialog)


def _dialog_class() -> type | None:
    errors = []
    for module, name in _DIALOG_CLASSES:
        try:
            return cast(type, getattr(importlib.import_module(module), name))
        except (ImportError, AttributeError) as error:
            errors.append(str(error))
    _log_plain_dialog("; ".join(errors))
    return None


def _log_plain_dialog(error: str) -> None:
    message = tr(
        "This QGIS's dialog is not one that Isopleth knows, so nothing is preselected and the variogram has no editor "
        "({error}).",
        error=error,
    )
    QgsMessageLog.logMessage(message, "Isopleth", Qgis.MessageLevel.Warning)


def _fit_to_width(form: QWidget) -> None:
    area = form.findChild(QScrollArea)
    if area is None or (panel := area.widget()) is None:
        return
    # One long label or option would otherwise make the whole form scroll sideways.
    for label in panel.findChildren(QLabel):
        label.setWordWrap(True)
    for choice in panel.findChildren(QComboBox):
        choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    # A check box cannot wrap, so the help beside the form gives way.
    area.setMinimumWidth(panel.minimumSizeHint().width() + 2 * area.verticalScrollBar().sizeHint().width())


class Additions:
    def __init__(self, dialog: Any) -> None:
        self._dialog, panel = dialog, dialog.mainWidget()
        if callable(panel.wrappers):  # after QGIS 4.2
            self._wrappers = {each.parameterDefinition().name(): each for each in panel.wrappers()}
            self._context = panel.processingContext()
        else:
            self._wrappers, self._context = panel.wrappers, panel.processing_context
        _fit_to_width(panel)
        samples = likely_samples()
        # Beside lines, points that the user did not choose would go into the map unnoticed.
        takes_points = dialog.algorithm().parameterDefinition("INPUT").type() == "source"
        if samples is not None and takes_points and "LINES" not in self._wrappers:
            self._set("INPUT", samples.id())
        if "FIELD" in self._wrappers:
            self._layer_id = ""
            self._preselect_field()
            self._wrappers["INPUT"].widgetValueHasChanged.connect(self._preselect_field)
        for name, (output, _) in IMPLIED.items():
            if name in self._wrappers and output in self._wrappers:
                self._wrappers[name].widgetValueHasChanged.connect(partial(self._ask_for, name, output))
        if "SECONDARY" in self._wrappers:
            self._followed = ""
            self._follow_input()
            self._wrappers["INPUT"].widgetValueHasChanged.connect(self._follow_input)
        # The editor shows the map of one variable, on one date and in the plane.
        elif "VARIOGRAM" in self._wrappers and not {"DATE_FIELD", "DEPTH_FIELD", "CANDIDATES"} & set(self._wrappers):
            self._add_editor_button(self._wrappers["VARIOGRAM"].wrappedWidget())

    def name_report(self) -> None:
        """The results viewer lists a report under its output's description."""
        algorithm = self._dialog.algorithm()
        if (report := algorithm.outputDefinition("OUTPUT_REPORT")) is not None:
            report.setDescription(str(RunTitle.of(algorithm, self._inputs(), self._context)))

    def clip_unless_masked(self) -> None:
        """A clip that the user did not choose gives way to a mask. The two together would leave slivers."""
        preset = self._get("CLIP")

        def follow(*_: object) -> None:
            if self._get("CLIP") in (preset, 0):
                self._set("CLIP", 0 if self._get("MASK") else preset)

        self._wrappers["MASK"].widgetValueHasChanged.connect(follow)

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

    def _ask_for(self, name: str, output: str, *_: object) -> None:
        given, chosen = not is_blank(self._get(name)), self._get(output)
        if given and not chosen:
            self._set(output, QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance()))
        elif not given and chosen and chosen.sink.staticValue() == QgsProcessing.TEMPORARY_OUTPUT:
            self._set(output, None)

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
