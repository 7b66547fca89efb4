"""Semivariance by lag vector, with the model's ellipse to turn and squeeze."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QLineF, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter

from ...algorithms.support.colours import VALUES
from ...core.support.arrays import Array
from ...core.support.messages import format_number, tr
from ...core.variogram.model import Variogram
from ...core.workbench.editing import anisotropy_of, ellipse, structures_of, turned
from ...core.workbench.survey import PairViews
from .plot import TrueShapePlot
from .theme import Theme, coloured, pen
from .variogram_plot import GRIP_PIXELS

# In cutoffs. The ellipse shows the shape alone, so that both of its ends can always be reached.
_MAJOR_RADIUS = 0.8


class VariogramMap(TrueShapePlot):
    dragged = pyqtSignal(object)
    released = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(
            tr("Variogram map"),
            tr(
                "North is up. A pale streak shows the direction in which values change least. Drag the ellipse's round "
                "handle to turn the anisotropy, and its square one to squeeze it."
            ),
        )
        self.setMouseTracking(True)
        self._grip: tuple[Variogram, bool] | None = None  # with whether it is on the minor axis
        self._sides = np.array([(0.0, 1.0), (1.0, 0.0)])  # the direction in which each handle was last seen

    def present(self, pairs: PairViews | None, model: Variogram | None, unit: str) -> None:
        if not self.is_new(pairs, model):
            return
        self.extent, self._model, self._unit = None, model if model and structures_of(model) else None, unit
        if pairs:
            self._reach, self._top = pairs.cloud.cutoff, pairs.map_top or 1.0
            self._image = coloured(pairs.map, 0, self._top, VALUES)
            self.extent = -self._reach, -self._reach, self._reach, self._reach

    def ends(self) -> list[QPointF]:
        """Of the major and the minor axis."""
        if not (self.extent and self._model):
            return []
        # Each axis has two ends, and a circle any number: a handle keeps to the one nearest to where it was.
        ends = self._ring(4)[:2]
        if anisotropy_of(self._model)[1] == 1:
            ends = _MAJOR_RADIUS * self._reach * self._sides / np.linalg.norm(self._sides, axis=1, keepdims=True)
        self._sides = np.where((ends * self._sides).sum(axis=1, keepdims=True) < 0, -ends, ends)
        return [self.to_point(*end) for end in self._sides]

    def draw(self, painter: QPainter, theme: Theme) -> None:
        area = self.area()
        painter.drawImage(area, self._image)
        self.draw_ramp(painter, theme, 0, self._top, VALUES)
        reach = f"±{format_number(self._reach, 2)} {self._unit}"
        self.draw_upwards(painter, area.left() - self.line_height - 1, area.bottom(), area.height(), reach)
        if self._model:
            for stroke in (pen(QColor(0, 0, 0, 150), 3), pen(QColor("white"), 1.4)):
                painter.setPen(stroke)
                painter.drawPolyline(self.polygon(self._ring(72)))
            major, minor = self.ends()
            painter.setPen(pen(QColor("black"), 1.4))
            painter.setBrush(QColor("white"))
            painter.drawEllipse(major, 5, 5)
            painter.drawRect(QRectF(minor, minor).adjusted(-4, -4, 4, 4))

    def _ring(self, steps: int) -> Array:
        angle, ratio = anisotropy_of(self._model) if self._model else (0.0, 1.0)
        return ellipse(angle, _MAJOR_RADIUS * self._reach, ratio, steps)

    def _end_at(self, event: QMouseEvent) -> int | None:
        near = (n for n, end in enumerate(self.ends()) if QLineF(end, QPointF(event.pos())).length() <= GRIP_PIXELS)
        return next(near, None)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        end = self._end_at(event)
        if end is not None and self._model and event.button() == Qt.MouseButton.LeftButton:
            self._grip = self._model, end == 1

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._grip and self.extent:
            east, north = self.to_data(QPointF(event.pos()))
            if east or north:
                self._sides[int(self._grip[1])] = east, north
            self.dragged.emit(turned(self._grip[0], east, north, _MAJOR_RADIUS * self._reach, self._grip[1]))
        elif self._end_at(event) is None:
            self.unsetCursor()
        else:
            self.setCursor(Qt.CursorShape.SizeAllCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._grip:
            self._grip = None
            self.released.emit()
