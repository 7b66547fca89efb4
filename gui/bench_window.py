"""What the workbench and the dialogs' editor share: a panel that is tied to a layer's selection."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QHideEvent, QIcon, QKeyEvent
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ..algorithms.base.algorithm import icon_path
from ..algorithms.parameters.layers import layer_of
from ..algorithms.support.manual import help_url
from ..core.support.arrays import Flags
from ..core.support.messages import tr
from ..core.workbench.setup import Setup
from ..core.workbench.survey import Survey
from .reading import Reader
from .widgets.fields import button
from .widgets.panel import Panel

_USUAL_SIZE = 1340, 760


class BenchWindow(QDialog):
    """It keeps the layer's id and never the layer, which the user may remove at any time."""

    def __init__(self, title: str, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setWindowIcon(QIcon(icon_path("workbench")))
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.setWindowFlag(Qt.WindowType.WindowContextHelpButtonHint, False)
        self.panel = Panel()
        self.session = self.panel.session
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(8, 8, 8, 8)
        self.body.addWidget(self.panel, 1)
        self.help = button(tr("Help"))
        self.help.clicked.connect(lambda: QDesktopServices.openUrl(QUrl(help_url("workbench"))))
        self.panel.footer.insertWidget(0, self.help)
        self.panel.selected.connect(self._select_features)
        self.session.changed.connect(self._on_change)
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())
        self._layer_id = ""
        self._reader: Reader | None = None
        self._survey: Survey | None = None
        room = self.screen().availableGeometry()
        self.resize(min(_USUAL_SIZE[0], room.width() - 20), min(_USUAL_SIZE[1], room.height() - 70))

    @property
    def layer(self) -> QgsVectorLayer | None:
        return QgsProject.instance().mapLayer(self._layer_id)

    def read(self, algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, object], setup: Setup | None) -> None:
        """Without a `setup`, the present one stays."""
        self.watch(layer_of(parameters.get("INPUT"), self.context))
        self._reader = Reader(algorithm, parameters, self.context)
        self.session.load(self._reader, setup)

    def watch(self, layer: QgsVectorLayer | None) -> None:
        if self.layer is not None:
            for signal, slot in self.connections(self.layer):
                signal.disconnect(slot)
        self._layer_id = "" if layer is None else layer.id()
        if self.layer is not None:
            for signal, slot in self.connections(self.layer):
                signal.connect(slot)

    def connections(self, layer: QgsVectorLayer) -> list[tuple[Any, Callable[..., None]]]:
        return [(layer.selectionChanged, self._show_selection)]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.panel.inspect(None)  # rather than closing, as a dialog would
        else:
            super().keyPressEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        # Minimising hides it too, but spontaneously.
        if not event.spontaneous():
            self.watch(None)
            self.session.stop()
        super().hideEvent(event)

    def _on_change(self) -> None:
        if self.session.survey.result is not self._survey:
            self._survey = self.session.survey.result
            self._show_selection()

    def _select_features(self, samples: Flags) -> None:
        layer, survey = self.layer, self._survey
        if layer is not None and survey and self._reader and len(self._reader.feature_ids):
            layer.selectByIds(np.unique(self._reader.feature_ids[samples[survey.sample_of_row]]).tolist())

    def _show_selection(self, *_: object) -> None:
        layer, survey = self.layer, self._survey
        if layer is not None and survey and self._reader and len(self._reader.feature_ids):
            chosen = np.zeros(len(survey.samples), dtype=bool)
            chosen[survey.sample_of_row[np.isin(self._reader.feature_ids, layer.selectedFeatureIds())]] = True
            self.panel.select(chosen if chosen.any() else None)
