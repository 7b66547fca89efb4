"""The lags and the model's curve, with handles to drag."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent, QMouseEvent, QPainter

from ...core.support.messages import tr
from ...core.variogram.axes import axes_of
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram, exponent
from ...core.workbench.editing import Handle, dragged, handles, structures_of
from ...core.workbench.survey import model_curve
from .plot import LEFT, PADDING, RIGHT, Plot
from .theme import Theme, faded, pen

GRIP_PIXELS = 10
_CURVE_POINTS = 90
_KEY_STEPS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_KEY_PIXELS = 4


class _Grip(NamedTuple):
    """A handle moves both ways, and its dashed lines one way each."""

    model: Variogram
    handle: Handle
    across: bool
    up: bool
    offset: QPointF


class VariogramPlot(Plot):
    """`dragged` gives each step's model, until the drag is `released` or `abandoned`."""

    dragged = pyqtSignal(object)
    released = pyqtSignal()
    abandoned = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(
            tr("Variogram"),
            tr(
                "Drag the handles or their dashed lines, or click one and use the arrow keys. Larger dots have more "
                "pairs, and the dotted curve is the automatic fit."
            ),
        )
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._model: Variogram | None = None
        self._grip: _Grip | None = None
        self._active: int | None = 0

    def present(
        self, lags: Lags | None, model: Variogram | None, automatic: Variogram | None, labels: tuple[str, str]
    ) -> None:
        if not self.is_new(lags, model, automatic):
            return
        self._model, self._automatic, (self.x_label, self.y_label) = model, automatic, labels
        if lags is None:
            self.extent = self._grip = None
            return
        self._lags = lags
        # The axes stay put under the mouse.
        if not self._grip:
            top = max([float(lags.semivariance.max()), *(handle.height for handle in self.handles())])
            self.extent = 0, 0, lags.cutoff, 1.18 * top or 1.0

    def handles(self) -> list[Handle]:
        return handles(self._model, self._lags.cutoff) if self._model else []

    def draw(self, painter: QPainter, theme: Theme) -> None:
        lags, area = self._lags, self.area()
        distance = lags.cutoff * np.linspace(1e-4, 1, _CURVE_POINTS) ** 1.5
        directions = [np.nan] if np.isnan(lags.direction).all() else list(dict.fromkeys(lags.direction.tolist()))
        sizes = 1.8 + 2.6 * np.sqrt(lags.pairs / lags.pairs.max())
        painter.setClipRect(area.adjusted(-6, -6, 6, 6))
        for direction, colour in zip(directions, theme.series):
            curves = [(self._model, pen(theme.accent if np.isnan(direction) else colour, 2))]
            if self._automatic != self._model:
                curves.insert(0, (self._automatic, pen(theme.muted, 1.2, Qt.PenStyle.DotLine)))
            for model, stroke in curves:
                if model:
                    painter.setPen(stroke)
                    painter.drawPolyline(
                        self.polygon(np.column_stack([distance, model_curve(model, distance, direction)]))
                    )
            painter.setPen(pen(theme.paper, 0.8))
            painter.setBrush(colour)
            for row in np.flatnonzero(np.isnan(lags.direction) | (lags.direction == direction)):
                painter.drawEllipse(self.to_point(lags.distance[row], lags.semivariance[row]), sizes[row], sizes[row])
        painter.setClipping(False)
        self._draw_legend(painter, theme, directions)
        if self._model and self._model.bounded:
            self._draw_summary(painter, theme, self._model)
        for handle in self.handles():
            self._draw_handle(painter, theme, handle)

    def _draw_legend(self, painter: QPainter, theme: Theme, directions: list[float]) -> None:
        names = dict(zip(axes_of(self._model), (tr("major axis"), tr("minor axis")))) if self._model else {}
        row = QRectF(self.area().left() + 6, self.area().top(), 200, self.line_height)
        for direction, colour in zip(directions, theme.series):
            if not np.isnan(direction):
                painter.setPen(colour)
                painter.drawText(row, LEFT, f"━ {direction:.0f}° {names.get(direction, '')}")
                row.translate(0, self.line_height)

    def _draw_handle(self, painter: QPainter, theme: Theme, handle: Handle) -> None:
        point, area = self.to_point(handle.distance, handle.height), self.area()
        if handle.structure is not None and handle.at_sill:
            painter.setPen(pen(faded(theme.text, 0.45), 1, Qt.PenStyle.DashLine))
            painter.drawLine(point, QPointF(point.x(), area.bottom()))
            painter.drawLine(point, QPointF(area.left(), point.y()))
        painter.setPen(pen(theme.text, 1.6))
        painter.setBrush(theme.selection if self.hasFocus() and handle.structure == self._active else theme.paper)
        painter.drawRect(QRectF(point, point).adjusted(-4.5, -4.5, 4.5, 4.5))
        if handle.structure is None and area.bottom() - point.y() > self.line_height:
            painter.drawText(QRectF(point.x() + 9, point.y(), 200, self.line_height), LEFT, tr("nugget"))

    def _draw_summary(self, painter: QPainter, theme: Theme, model: Variogram) -> None:
        text = tr("sill {sill:.3g}, practical range {range:.3g}", sill=model.sill, range=model.practical_range)
        box = QRectF(self.width() / 3, 4, 2 * self.width() / 3 - PADDING, 1.5 * self.line_height)
        painter.setPen(theme.muted)
        self.draw_text(painter, box, text, RIGHT)

    def _grip_at(self, point: QPointF) -> _Grip | None:
        if not (self.extent and self._model):
            return None
        placed = [(handle, self.to_point(handle.distance, handle.height)) for handle in self.handles()]
        handle, centre = min(placed, key=lambda each: QLineF(each[1], point).length())
        if QLineF(centre, point).length() <= GRIP_PIXELS:
            ranged = handle.structure is not None and not exponent(structures_of(self._model)[handle.structure])
            return _Grip(self._model, handle, ranged, True, centre - point)
        for handle, centre in placed[1:]:
            gap = centre - point
            on_range, on_sill = abs(gap.x()) <= 4 and gap.y() < 0, abs(gap.y()) <= 4 and gap.x() > 0
            if handle.at_sill and (on_range or on_sill) and self.area().contains(point):
                return _Grip(self._model, handle, on_range, on_sill, gap)
        return None

    def _move(self, grip: _Grip, point: QPointF) -> None:
        distance, height = self.to_data(point + grip.offset)
        distance, height = distance if grip.across else grip.handle.distance, height if grip.up else grip.handle.height
        self.dragged.emit(dragged(grip.model, grip.handle, distance, height, self._lags.cutoff))

    def _let_go(self) -> None:
        self._grip = None
        self.is_new()  # so that the axes are fitted to the model again

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._grip = self._grip_at(QPointF(event.pos()))
            self._active = self._grip.handle.structure if self._grip else self._active
            self.update()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip:
            self._move(self._grip, QPointF(event.pos()))
        elif grip := self._grip_at(QPointF(event.pos())):
            one_way = Qt.CursorShape.SizeHorCursor if grip.across else Qt.CursorShape.SizeVerCursor
            self.setCursor(Qt.CursorShape.SizeAllCursor if grip.across and grip.up else one_way)
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grip:
            self._let_go()
            self.released.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = next((step for key, step in _KEY_STEPS.items() if event.key() == key), None)
        handle = (
            next((each for each in self.handles() if each.structure == self._active), None) if self.extent else None
        )
        if self._grip and event.key() == Qt.Key.Key_Escape:
            self._let_go()
            self.abandoned.emit()
        elif step and handle and self._model and not self._grip:
            grip = _Grip(self._model, handle, bool(step[0]), bool(step[1]), QPointF(*step) * _KEY_PIXELS)
            self._move(grip, self.to_point(handle.distance, handle.height))
            self.released.emit()
        else:
            super().keyPressEvent(event)
