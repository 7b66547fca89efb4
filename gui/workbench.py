"""The workbench's window: choose a layer and a field, steer the variogram, and make the map."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import QgsApplication, QgsMapLayerProxyModel, QgsProject, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QShowEvent
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QWidget

from ..algorithms.kriging.ordinary import OrdinaryKrigingAlgorithm
from ..core.support.errors import SettingsError
from ..core.support.messages import tr
from ..core.workbench.setup import Setup
from . import storage
from .bench_window import BenchWindow
from .dialog import show_dialog
from .preselection import likely_field, likely_samples
from .recipe import Recipe, command_line, recipe_for
from .running import Run
from .table_options import TableOptions
from .widgets.fields import TextField, button

# Edits come in bursts, and each would start the work again.
_MILLISECONDS_AFTER_EDIT = 400


class Workbench(BenchWindow):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(tr("Isopleth workbench"), parent)
        self.panel.if_empty = tr("Add a layer of points to the project, or choose Plugins › Isopleth › Example data.")
        self._algorithm = OrdinaryKrigingAlgorithm().create()
        self._run: Run | None = None
        self._report = ""
        self._after_edit = QTimer(self)
        self._after_edit.setSingleShot(True)
        self._after_edit.timeout.connect(self._read)
        self._add_header()
        self._add_footer()
        QgsProject.instance().layersRemoved.connect(self._on_removed)
        self.session.edited.connect(self._save)
        self.session.changed.connect(self._enable_buttons)

    def recipe(self) -> Recipe | None:
        """None until there is a model."""
        setup = self.session.final_setup()
        if setup is None:
            return None
        return recipe_for(setup, self._reading())

    def connections(self, layer: QgsVectorLayer) -> list[tuple[Any, Callable[..., None]]]:
        changes = (
            layer.layerModified,
            layer.editingStopped,
            layer.dataChanged,
            layer.subsetStringChanged,
            layer.crsChanged,
        )
        return [*super().connections(layer), *((signal, self._on_layer_edited) for signal in changes)]

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not event.spontaneous():
            layer = next((each for each in (storage.last_layer(), likely_samples()) if each is not None), None)
            self.layers.blockSignals(True)
            if layer is not None:
                self.layers.setLayer(layer)
            self.layers.blockSignals(False)
            self._on_layer()

    def _add_header(self) -> None:
        self.layers, self.fields = QgsMapLayerComboBox(), QgsFieldComboBox()
        self.layers.setFilters(QgsMapLayerProxyModel.Filter.PointLayer | QgsMapLayerProxyModel.Filter.NoGeometry)
        self.missing = TextField(tr("No data"), tr("such as -9999"))
        self.missing.setMaximumWidth(160)
        header = QHBoxLayout()
        for text, control in (
            (tr("Samples"), self.layers),
            (tr("Value field"), self.fields),
            (tr("No data"), self.missing),
        ):
            header.addWidget(label := QLabel(text))
            label.setBuddy(control)
            control.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            header.addWidget(control, 2)
            header.addSpacing(10)
        self._count = QLabel()
        self._count.setTextFormat(Qt.TextFormat.PlainText)
        header.addWidget(self._count, 3)
        self.table, self.show_table = TableOptions(), button(tr("Table options"))
        self.table.hide()
        self.show_table.setCheckable(True)
        self.show_table.toggled.connect(self.table.setVisible)
        header.addWidget(self.show_table)
        self.body.insertLayout(0, header)
        self.body.insertWidget(1, self.table)
        self.table.changed.connect(self._on_reading)
        self.layers.layerChanged.connect(self._on_layer)
        self.fields.fieldChanged.connect(self._on_field)
        self.missing.typed.connect(self._on_reading)

    def _add_footer(self) -> None:
        self.status = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.open_report = button(tr("Open the report"))
        self.copy = button(tr("Copy the command"), tr("Copies the qgis_process command that makes this map."))
        self.more = button(
            tr("More options…"),
            tr("Opens the algorithm's dialog with these settings, for a mask, a pixel size or files."),
        )
        self.make = button(tr("Make the map"))
        bold = self.make.font()
        bold.setBold(True)
        self.make.setFont(bold)
        for widget in (self.status, self.open_report, self.copy, self.more, self.make):
            self.panel.footer.addWidget(widget)
        self.open_report.hide()
        self.open_report.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self._report)))
        self.copy.clicked.connect(self._copy_command)
        self.more.clicked.connect(self._open_dialog)
        self.make.clicked.connect(self._make_or_cancel)

    def _reading(self) -> dict[str, object]:
        return {"FIELD": self.fields.currentField(), "MISSING": self.missing.text().strip(), **self.table.parameters()}

    def _on_layer(self, *_: object) -> None:
        if not self.isVisible():
            return
        layer = self.layers.currentLayer()
        self.fields.blockSignals(True)
        self.fields.setAllowEmptyFieldName(layer is not None and QgsWkbTypes.hasZ(layer.wkbType()))
        self.fields.setLayer(layer)
        if layer is not None:
            last = storage.last_field(layer)
            self.fields.setField(last if last in layer.fields().names() else likely_field(layer))
        self.fields.blockSignals(False)
        self._on_field()

    def _on_removed(self, *_: object) -> None:
        # The list of layers does not always say that its choice has gone.
        if self.layer is None:
            self.layers.setCurrentIndex(max(self.layers.currentIndex(), 0))
            self._on_layer()

    def _on_field(self, *_: object) -> None:
        layer = self.layers.currentLayer()
        setup, missing = (Setup(), "") if layer is None else storage.load(layer, self.fields.currentField())
        self.missing.setText(missing)
        self.table.present(layer, {} if layer is None else storage.table_options(layer, self.fields.currentField()))
        self.show_table.setChecked(bool(self.table.parameters()))
        self._read(setup)

    def _on_reading(self, *_: object) -> None:
        self._save()
        self._read()

    def _on_layer_edited(self, *_: object) -> None:
        self._after_edit.start(_MILLISECONDS_AFTER_EDIT)

    def _read(self, setup: Setup | None = None) -> None:
        layer = self.layers.currentLayer()
        self._after_edit.stop()
        self.status.clear()
        self.open_report.hide()
        if layer is None or not self.isVisible():
            self.watch(None)
            self.session.load(None, setup)
        else:
            self.read(self._algorithm, {"INPUT": layer.id(), **self._reading()}, setup)

    def _save(self) -> None:
        self.status.clear()
        if self.layer is not None:
            storage.save(
                self.layer,
                self.fields.currentField(),
                self.session.setup,
                self.missing.text().strip(),
                self.table.parameters(),
            )

    def _enable_buttons(self) -> None:
        ready, survey = self.recipe() is not None, self.session.survey.result
        self.copy.setEnabled(ready)
        self.more.setEnabled(self.layer is not None)
        self.make.setEnabled(ready or self._run is not None)
        self.make.setText(tr("Cancel") if self._run else tr("Make the map"))
        self._count.setText(survey.summary() if survey else "")
        if self.session.errors and not survey:
            self.show_table.setChecked(True)

    def _copy_command(self) -> None:
        recipe, layer = self.recipe(), self.layer
        if recipe and layer is not None:
            try:
                QgsApplication.clipboard().setText(command_line(recipe, layer))
                self.status.setText(tr("The command is on the clipboard."))
            except SettingsError as error:
                self.panel.refuse(str(error))

    def _open_dialog(self) -> None:
        # Also where the samples cannot be read yet, since the dialog has every setting for that.
        recipe, layer = self.recipe() or recipe_for(self.session.setup, self._reading()), self.layer
        if layer is not None:
            self.dialog = show_dialog(recipe.algorithm, {"INPUT": layer.id(), "FIELD": "", **recipe.parameters})
            if additions := getattr(self.dialog, "additions", None):
                additions.clip_unless_masked()

    def _make_or_cancel(self) -> None:
        recipe, layer = self.recipe(), self.layer
        if self._run:
            self._run.cancel()
        elif recipe and layer is not None:
            self._save()
            self._run = Run(recipe, layer)
            self._run.feedback.progressChanged.connect(self._on_progress)
            self._run.finished.connect(self._on_finished)
            self._on_progress(0)
            self._run.start()
            self._enable_buttons()

    def _on_progress(self, percent: float) -> None:
        if self._run:
            self.status.setText(tr("Making the map: {done:.0f}%", done=percent))

    def _on_finished(self, results: dict[str, Any], error: str) -> None:
        self._run, self._report = None, results.get("OUTPUT_REPORT", "")
        self.status.setText(tr("The map is in the project.") if results else "")
        self.open_report.setVisible(bool(self._report))
        self.panel.refuse(error)
        self._enable_buttons()
