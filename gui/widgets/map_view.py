"""The preview of the prediction or its error, with the samples, and the neighbours of a place that was clicked."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QWheelEvent

from ...core.geometry.grid import Extent
from ...core.support.arrays import Array, Flags, subset
from ...core.support.messages import tr
from ...core.workbench.preview import Preview, Probe, value_range
from ...core.workbench.survey import Survey
from .plot import CENTRED, PADDING, TrueShapePlot
from .theme import Theme, coloured, faded, pen

_MOST_DOTS, _MOST_NEIGHBOURS, _LABELLED_NEIGHBOURS = 3000, 200, 6
_ZOOMED_NEIGHBOURS, _LEAST_PIXELS, _MOST_ZOOM = 12, 36, 200
_POSITIVE, _NEGATIVE = QColor("white"), QColor("#e0301e")
_DARK = QColor(20, 20, 20)


class MapView(TrueShapePlot):
    """`inspected` gives the place that was clicked, or None for a right click."""

    inspected = pyqtSignal(object)

    def __init__(self, title: str, layer: str, colours: Sequence[str]) -> None:
        """`layer` is the attribute of a `Preview` to show."""
        super().__init__(
            title,
            tr(
                "Click a place to see its search ellipse, its neighbours and their weights: red ones are negative. The "
                "wheel zooms, and a right click clears both."
            ),
        )
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self._layer, self._colours = layer, colours
        self.probe: Probe | None = None
        self._whole: Extent | None = None

    def present(
        self,
        survey: Survey | None,
        preview: Preview | None,
        baseline: Preview | None,
        probe: Probe | None,
        selection: Flags | None,
    ) -> None:
        if not self.is_new(preview, baseline, probe, selection):
            return
        moved = probe is not None and (self.probe is None or (probe.place != self.probe.place).any())
        self.probe = probe
        if not (survey and preview):
            self.extent = self._whole = None
            return
        # One legend with the automatic fit's, so that a change of level shows as a change of colour.
        self._limits = value_range(*(getattr(each, self._layer) for each in (preview, baseline or preview)))
        self._image = coloured(getattr(preview, self._layer), *self._limits, self._colours)
        self._xy, self._selection, self.aspect = survey.xy, selection, preview.canvas.aspect
        if self._whole != preview.canvas.grid.extent:
            self.extent = self._whole = preview.canvas.grid.extent
        if probe and moved:
            self._zoom_to(probe)

    def _zoom_to(self, probe: Probe) -> None:
        """Among dense samples, the neighbours would all lie under the cross."""
        shown = probe.neighbours[:_ZOOMED_NEIGHBOURS] if probe.uses_all else probe.outline
        across = float(np.ptp(self.to_pixels(shown), axis=0).max()) if len(shown) > 1 else 0.0
        if 0 < across < _LEAST_PIXELS:
            self._zoom(2.5 * _LEAST_PIXELS / across, probe.place[0], probe.place[1], centred=True)

    def _zoom(self, factor: float, x: float, y: float, centred: bool = False) -> None:
        if self.extent and self._whole:
            corners, whole = np.reshape(self.extent, (2, 2)), np.reshape(self._whole, (2, 2))
            size = np.clip(np.ptp(corners, axis=0) / factor, np.ptp(whole, axis=0) / _MOST_ZOOM, np.ptp(whole, axis=0))
            share = 0.5 if centred else ((x, y) - corners[0]) / np.ptp(corners, axis=0)
            west, south = np.minimum(np.maximum((x, y) - share * size, whole[0]), whole[1] - size)
            self.extent = west, south, west + size[0], south + size[1]
            self.update()

    def draw(self, painter: QPainter, theme: Theme) -> None:
        self.draw_ramp(painter, theme, *self._limits, self._colours)
        whole, (west, south, east, north) = self._whole or (0, 0, 1, 1), self.extent or (0, 0, 1, 1)
        across, down = self._image.width() / (whole[2] - whole[0]), self._image.height() / (whole[3] - whole[1])
        cells = QRectF(
            (west - whole[0]) * across, (whole[3] - north) * down, (east - west) * across, (north - south) * down
        )
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(self.area(), self._image, cells)
        inside = ((self._xy >= (west, south)) & (self._xy <= (east, north))).all(axis=1)
        if inside.sum() <= _MOST_DOTS:
            self.draw_dots(painter, self._xy[inside], faded(_DARK, 0.75), 2.4 if inside.sum() < 400 else 1.4)
        if self._selection is not None:
            chosen = self._xy[inside & self._selection]
            self.draw_selected(painter, theme, chosen[subset(len(chosen), _MOST_DOTS)], 4.5)
        if self.probe:
            painter.setClipRect(
                QRectF(
                    PADDING / 2,
                    2 * self.line_height,
                    self.width() - PADDING,
                    self.height() - 3 * self.line_height - PADDING,
                )
            )
            self._draw_probe(painter, self.probe)

    def _draw_probe(self, painter: QPainter, probe: Probe) -> None:
        style = Qt.PenStyle.DashLine if probe.uses_all else Qt.PenStyle.SolidLine
        for stroke in (pen(faded(_POSITIVE, 0.8), 3), pen(_DARK, 1.2, style)):
            painter.setPen(stroke)
            painter.drawPolyline(self.polygon(probe.outline))
        place, weights = self.to_point(*probe.place), probe.weights[:_MOST_NEIGHBOURS]
        points = [QPointF(*each) for each in self.to_pixels(probe.neighbours[: len(weights)]).tolist()]
        radii: Array = 1.6 + 7 * np.sqrt(np.abs(weights).clip(max=1))
        painter.setPen(pen(_DARK, 0.8))
        for point, weight, radius in list(zip(points, weights, radii))[::-1]:
            if not probe.uses_all or abs(weight) >= 0.002:
                painter.setBrush(_NEGATIVE if weight < 0 else _POSITIVE)
                painter.drawEllipse(point, radius, radius)
        for stroke in (pen(_POSITIVE, 4), pen(_DARK, 1.6)):
            painter.setPen(stroke)
            for arm in (QPointF(5, 0), QPointF(0, 5)):
                painter.drawLine(place - arm, place + arm)
        self._label_weights(painter, place, points[:_LABELLED_NEIGHBOURS], weights)

    def _label_weights(self, painter: QPainter, place: QPointF, points: list[QPointF], weights: Array) -> None:
        taken: list[QRectF] = []
        for point, weight in zip(points, weights):
            text, away = f"{weight:.0%}", point - place
            box = QRectF(0, 0, self.text_width(text) + 4, self.line_height - 1)
            box.moveCenter(point + away * (24 / (away.manhattanLength() or 1)))
            if abs(weight) >= 0.01 and not any(map(box.intersects, taken)):
                taken.append(box)
                painter.fillRect(box, faded(_POSITIVE, 0.88))
                painter.setPen(_DARK)
                painter.drawText(box, CENTRED, text)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point = QPointF(event.pos())
        if event.button() != Qt.MouseButton.LeftButton:
            self.inspected.emit(None)
        elif self.extent and self.area().contains(point):
            self.inspected.emit(self.to_data(point))

    def zoom_out(self) -> None:
        self.extent = self._whole
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._zoom(2 ** (event.angleDelta().y() / 240), *self.to_data(event.position()))
