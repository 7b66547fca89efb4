"""The workbench's controls and plots, kept in step with one session."""

from __future__ import annotations

from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QScrollArea, QVBoxLayout, QWidget

from ...algorithms.support.colours import ERRORS, VALUES
from ...core.support.arrays import Flags
from ...core.support.messages import tr
from .fields import button
from .map_view import MapView
from .model_editor import ModelEditor
from .options import Options, option_names
from .selecting import CloudPlot, HistogramPlot, ValidationPlot
from .session import Session
from .variogram_map import VariogramMap
from .variogram_plot import VariogramPlot
from .verdict import Scores, VerdictView

_GAP = 6


class Panel(QWidget):
    """`selected` gives a flag for each sample. A window adds its own buttons to the `footer`."""

    selected = pyqtSignal(object)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.session = session = Session(option_names(), self)
        self.selection: Flags | None = None
        self.if_empty = self._refusal = ""
        self.editor, self.options, self.scores, self.verdict = (
            ModelEditor(session),
            Options(session),
            Scores(),
            VerdictView(),
        )
        self.variogram, self.variogram_map = VariogramPlot(), VariogramMap()
        self.histogram, self.cloud, self.validation = HistogramPlot(), CloudPlot(), ValidationPlot()
        self.prediction = MapView(tr("Prediction"), "value", VALUES)
        self.error = MapView(tr("Standard error"), "std_error", ERRORS)
        self.undo, self.redo = button(tr("Undo")), button(tr("Redo"))
        self.undo.setShortcut(QKeySequence(QKeySequence.StandardKey.Undo))
        self.redo.setShortcut(QKeySequence(QKeySequence.StandardKey.Redo))
        self._working = QProgressBar()
        self._lay_out()
        self._connect()
        self.present()

    def select(self, selection: Flags | None) -> None:
        """Show a selection that was made elsewhere."""
        self.selection = selection
        self.present()

    def inspect(self, place: tuple[float, float] | None) -> None:
        """Show a place's neighbours or, for None, the whole map without any."""
        if place is None:
            self.prediction.zoom_out()
            self.error.zoom_out()
        self.session.inspect(place)

    def refuse(self, message: str) -> None:
        """Show a message until the next change."""
        self._refusal = message
        self.present()

    def present(self) -> None:
        session = self.session
        survey, scale, preview = session.survey.result, session.scale.current, session.preview.result
        if survey is None:
            self.selection = None
        field, unit = (survey.field, survey.unit) if survey else ("", "")
        values = field if session.setup.transform == "none" else tr("transformed {field}", field=field)
        labels = tr("Distance ({unit})", unit=unit), tr("Semivariance, {unit}", unit=f"({values})²")
        self.variogram.present(session.lags.result, session.model, session.automatic.result, labels)
        self.variogram_map.present(session.pairs.result, session.model, unit)
        self.histogram.present(survey, scale, values, self.selection)
        self.cloud.present(session.pairs.result, labels[0], self.selection)
        self.validation.present(survey, preview, self.selection)
        for view in (self.prediction, self.error):
            view.present(survey, session.maps, session.baseline.result, session.probe.result, self.selection)
        self.editor.present()
        self.options.present()
        self.options.setEnabled(survey is not None)
        self.scores.present(session)
        self.verdict.present(session, self._refusal, self.if_empty)
        self.undo.setEnabled(bool(session.history))
        self.redo.setEnabled(bool(session.undone))
        self._working.setVisible(session.busy)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "footer"):
            self.present()

    def _connect(self) -> None:
        session = self.session
        session.changed.connect(self.present)
        session.moved.connect(self._forget_refusal)
        for plot in (self.variogram, self.variogram_map):
            plot.dragged.connect(session.drag)
            plot.released.connect(session.settle)
        self.variogram.abandoned.connect(session.abandon_drag)
        for selecting in (self.histogram, self.cloud, self.validation):
            selecting.selected.connect(self._on_selected)
        for view in (self.prediction, self.error):
            view.inspected.connect(self.inspect)
        self.editor.refused.connect(self.refuse)
        self.options.refused.connect(self.refuse)
        self.undo.clicked.connect(lambda: session.undo())
        self.redo.clicked.connect(lambda: session.redo())

    def _forget_refusal(self) -> None:
        self._refusal = ""
        self.editor.notation.setModified(False)

    def _on_selected(self, chosen: Flags, adding: bool) -> None:
        self.select(chosen | self.selection if adding and self.selection is not None else chosen)
        self.selected.emit(self.selection)

    def _lay_out(self) -> None:
        self._working.setRange(0, 0)
        self._working.setTextVisible(False)
        self._working.setFixedSize(70, 6)
        self.footer = _row()
        for widget in (self.undo, self.redo, self._working):
            self.footer.addWidget(widget)
        self.footer.addStretch()
        views = QVBoxLayout()
        views.setSpacing(_GAP)
        views.addLayout(_row((self.variogram, 14), (self.prediction, 10), (self.error, 10)), 3)
        views.addLayout(_row((self.variogram_map, 9), (self.cloud, 10), (self.histogram, 10), (self.validation, 10)), 2)
        views.addWidget(self.verdict)
        body = _row((self._controls(), 0))
        body.addLayout(views, 1)
        whole = QVBoxLayout(self)
        whole.setContentsMargins(0, 0, 0, 0)
        whole.setSpacing(_GAP)
        whole.addLayout(body, 1)
        whole.addLayout(self.footer)

    def _controls(self) -> QWidget:
        """The scores stay in view while the rest scrolls, as it must on a small screen."""
        settings, scroll, whole = QWidget(), QScrollArea(), QWidget()
        column = QVBoxLayout(settings)
        column.setContentsMargins(0, 0, 2, 0)
        column.addWidget(self.editor)
        column.addSpacing(_GAP)
        column.addWidget(self.options)
        column.addStretch()
        scroll.setWidget(settings)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = QVBoxLayout(whole)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(scroll, 1)
        column.addWidget(self.scores)
        whole.setFixedWidth(
            max(46 * self.fontMetrics().horizontalAdvance("0"), settings.minimumSizeHint().width() + 16)
        )
        return whole


def _row(*stretched: tuple[QWidget, int]) -> QHBoxLayout:
    row = QHBoxLayout()
    row.setSpacing(_GAP)
    for widget, stretch in stretched:
        row.addWidget(widget, stretch)
    return row
