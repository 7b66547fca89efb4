"""A titled plot with axes, painted by Qt: it needs no matplotlib, and is quick enough to follow the mouse."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPaintEvent, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ...core.geometry.grid import Extent
from ...core.support.arrays import Array, ArrayLike
from ...core.support.messages import format_number
from ...core.support.round_numbers import ticks
from .theme import Theme, coloured, faded, pen

PADDING = 8
CENTRED = Qt.AlignmentFlag.AlignCenter
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
# Qt is slow to clip a line that runs far off the widget.
_FARTHEST_PIXEL = 1e4


class Plot(QWidget):
    """A subclass sets `extent`, which is None while there is nothing to show, and gives `draw`."""

    def __init__(self, title: str, hint: str) -> None:
        super().__init__()
        self.title, self.x_label, self.y_label = title, "", ""
        self.extent: Extent | None = None
        self._shown: tuple[object, ...] = ()
        self.setToolTip(hint)
        self.setAccessibleName(title)
        self.setMinimumSize(150, 130)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def draw(self, painter: QPainter, theme: Theme) -> None:
        raise NotImplementedError

    def is_new(self, *things: object) -> bool:
        """Whether these are other objects than last time, in which case the plot is due to be repainted."""
        if len(things) == len(self._shown) and all(new is old for new, old in zip(things, self._shown)):
            return False
        self._shown = things
        self.update()
        return True

    @property
    def small_font(self) -> QFont:
        font = self.font()
        font.setPointSizeF(max(7.0, 0.85 * font.pointSizeF()))
        return font

    @property
    def line_height(self) -> float:
        return float(QFontMetricsF(self.small_font).height())

    def text_width(self, text: str) -> float:
        return float(QFontMetricsF(self.small_font).horizontalAdvance(text))

    def area(self) -> QRectF:
        """Where the data are drawn."""
        line = self.line_height
        widest = max((self.text_width(format_number(tick)) for tick in self._y_ticks()), default=0.0)
        return QRectF(self.rect()).adjusted(
            PADDING + line + widest + 4, 2 * line + 4, -PADDING - 6, -2 * line - PADDING
        )

    def to_pixels(self, xy: ArrayLike) -> Array:
        corner, origin, scale = self._mapping()
        return np.clip((np.asarray(xy, dtype=float) - corner) * scale + origin, -_FARTHEST_PIXEL, _FARTHEST_PIXEL)

    def to_point(self, x: float, y: float) -> QPointF:
        return QPointF(*self.to_pixels((x, y)).tolist())

    def to_data(self, point: QPointF) -> tuple[float, float]:
        corner, origin, scale = self._mapping()
        x, y = ((np.array([point.x(), point.y()]) - origin) / scale + corner).tolist()
        return x, y

    def polygon(self, xy: Array) -> QPolygonF:
        return QPolygonF([QPointF(x, y) for x, y in self.to_pixels(xy[np.isfinite(xy).all(axis=1)]).tolist()])

    def draw_dots(self, painter: QPainter, xy: Array, colour: QColor, size: float) -> None:
        painter.setPen(pen(colour, size))
        painter.drawPoints(self.polygon(xy))

    def draw_selected(self, painter: QPainter, theme: Theme, xy: Array, size: float) -> None:
        self.draw_dots(painter, xy, QColor("#333333"), size + 1.5)
        self.draw_dots(painter, xy, theme.selection, size)

    def draw_text(self, painter: QPainter, box: QRectF, text: str, alignment: Qt.AlignmentFlag = CENTRED) -> None:
        fitted = QFontMetricsF(painter.font()).elidedText(text, Qt.TextElideMode.ElideRight, box.width() + 1)
        painter.drawText(box, alignment, fitted)

    def draw_upwards(self, painter: QPainter, left: float, bottom: float, length: float, text: str) -> None:
        painter.save()
        painter.translate(left, bottom)
        painter.rotate(-90)
        self.draw_text(painter, QRectF(0, 0, length, self.line_height), text)
        painter.restore()

    def draw_ramp(self, painter: QPainter, theme: Theme, low: float, high: float, colours: Sequence[str]) -> None:
        """A legend along the bottom."""
        line, ends = self.line_height, (format_number(low, 4), format_number(high, 4))
        row = QRectF(PADDING, self.height() - PADDING / 2 - line, self.width() - 2 * PADDING, line)
        painter.setPen(theme.muted)
        self.draw_text(painter, row, ends[0], LEFT)
        self.draw_text(painter, row, ends[1], RIGHT)
        bar = row.adjusted(self.text_width(ends[0]) + 6, 3, -self.text_width(ends[1]) - 6, -3)
        painter.drawImage(bar, coloured(np.linspace(0, 1, 64)[None], 0, 1, colours))

    def draw_frame(self, painter: QPainter, theme: Theme) -> None:
        area, line = self.area(), self.line_height
        left, bottom, right, _ = self.extent or (0, 0, 1, 1)
        room = max(self.text_width(format_number(end, 2)) for end in (left, right)) + 8
        for tick in ticks(left, right, min(8, int(area.width() / room))):
            x = self.to_point(tick, bottom).x()
            painter.setPen(theme.grid)
            painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.setPen(theme.muted)
            if x + self.text_width(format_number(tick, 7)) / 2 < self.width() - 2:
                painter.drawText(QRectF(x - 60, area.bottom() + 2, 120, line), CENTRED, format_number(tick, 7))
        for tick in self._y_ticks():
            y = self.to_point(left, tick).y()
            painter.setPen(theme.grid)
            painter.drawLine(QPointF(area.left(), y), QPointF(area.right(), y))
            painter.setPen(theme.muted)
            painter.drawText(QRectF(0, y - line / 2, area.left() - 4, line), RIGHT, format_number(tick))
        self.draw_text(
            painter, QRectF(PADDING, area.bottom() + line + 3, self.width() - 2 * PADDING, line), self.x_label
        )
        self.draw_upwards(painter, PADDING / 2, self.height() - PADDING, self.height() - area.top() - 2, self.y_label)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, theme = QPainter(self), Theme(self.palette())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(faded(theme.text, 0.2))
        painter.setBrush(theme.paper)
        painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 4, 4)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        bold = self.font()
        bold.setBold(True)
        painter.setFont(bold)
        painter.setPen(theme.text if self.extent else theme.muted)
        self.draw_text(
            painter, QRectF(PADDING, 4, self.width() - 2 * PADDING, 1.5 * self.line_height), self.title, LEFT
        )
        painter.setFont(self.small_font)
        if self.extent:
            self.draw_frame(painter, theme)
            self.draw(painter, theme)
        painter.end()

    def _y_ticks(self) -> list[float]:
        return ticks(self.extent[1], self.extent[3], max(2, (self.height() - 60) // 26)) if self.extent else []

    def _mapping(self) -> tuple[Array, Array, Array]:
        """The bottom left corner in data units and in pixels, and the pixels in a unit."""
        area, (left, bottom, right, top) = self.area(), self.extent or (0, 0, 1, 1)
        scale = np.array([area.width() / (right - left), -area.height() / (top - bottom)])
        return np.array([left, bottom]), np.array([area.left(), area.bottom()]), scale


class TrueShapePlot(Plot):
    """A map, with a legend in place of axes. `aspect` is the length of a unit northwards over that of one eastwards."""

    aspect = 1.0

    def area(self) -> QRectF:
        line, (left, bottom, right, top) = self.line_height, self.extent or (0, 0, 1, 1)
        room = QRectF(self.rect()).adjusted(PADDING, 2 * line, -PADDING, -line - PADDING)
        width, height = right - left, (top - bottom) * self.aspect
        scale = min(room.width() / width, room.height() / height)
        area = QRectF(0, 0, width * scale, height * scale)
        area.moveCenter(room.center())
        return area

    def draw_frame(self, painter: QPainter, theme: Theme) -> None:
        """None is needed."""
