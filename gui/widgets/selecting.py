"""The plots in which samples can be selected: the histogram, the variogram cloud and the validation."""

from __future__ import annotations

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QMouseEvent, QPainter

from ...core.geometry.grid import Extent
from ...core.support.arrays import Array, Flags, subset
from ...core.support.messages import tr
from ...core.support.round_numbers import rounded_outwards
from ...core.workbench.preview import Preview
from ...core.workbench.survey import Histogram, PairViews, Scale, Survey
from .plot import Plot
from .theme import Theme, faded, pen

_CLICK_PIXELS = 5
_MOST_MARKED = 3000


class SelectingPlot(Plot):
    """`selected` gives a flag for each sample, and whether they add to the selection."""

    selected = pyqtSignal(object, bool)

    def __init__(self, title: str) -> None:
        super().__init__(title, tr("Click, or drag a box, to select the samples in QGIS. Shift adds to the selection."))
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.selection: Flags | None = None
        self._corners: tuple[QPointF, QPointF] | None = None

    def samples_in(self, box: Extent) -> Flags:
        raise NotImplementedError

    def draw_data(self, painter: QPainter, theme: Theme) -> None:
        raise NotImplementedError

    def click_box(self, point: QPointF) -> QRectF:
        return QRectF(point, point).adjusted(-_CLICK_PIXELS, -_CLICK_PIXELS, _CLICK_PIXELS, _CLICK_PIXELS)

    def draw(self, painter: QPainter, theme: Theme) -> None:
        self.draw_data(painter, theme)
        if self._corners:
            painter.setPen(pen(theme.selection))
            painter.setBrush(faded(theme.selection, 0.18))
            painter.drawRect(QRectF(*self._corners).normalized())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.extent and event.button() == Qt.MouseButton.LeftButton:
            self._corners = QPointF(event.pos()), QPointF(event.pos())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._corners:
            self._corners = self._corners[0], QPointF(event.pos())
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        corners, self._corners = self._corners, None
        self.update()
        if corners and self.extent:
            box = QRectF(corners[0], QPointF(event.pos())).normalized()
            box = box if max(box.width(), box.height()) > _CLICK_PIXELS else self.click_box(box.center())
            chosen = self.samples_in((*self.to_data(box.bottomLeft()), *self.to_data(box.topRight())))
            self.selected.emit(chosen, bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))


def _within(xy: Array, box: Extent) -> Flags:
    return ((xy >= box[:2]) & (xy <= box[2:])).all(axis=1)


class HistogramPlot(SelectingPlot):
    def __init__(self) -> None:
        super().__init__(tr("Histogram"))
        self.y_label = tr("Samples")

    def present(self, survey: Survey | None, scale: Scale | None, label: str, selection: Flags | None) -> None:
        if not self.is_new(scale, selection):
            return
        self.extent, self.x_label, self.selection = None, label, selection
        if survey and scale:
            self._histogram, bounds = Histogram.of(scale.reported), survey.samples.bounds
            self._counts = self._histogram.counts()
            self._limits = self._histogram.counts(bounds.censored) if bounds else self._counts[:0]
            self.x_label = tr("{label}; pale: limits", label=label) if bounds else label
            self._chosen = self._counts[:0] if selection is None else self._histogram.counts(selection)
            self.extent = self._histogram.edges[0], 0, self._histogram.edges[-1], 1.05 * self._counts.max()

    def click_box(self, point: QPointF) -> QRectF:
        return QRectF(point, point)

    def samples_in(self, box: Extent) -> Flags:
        return self._histogram.in_bars(box[0], box[2])

    def draw_data(self, painter: QPainter, theme: Theme) -> None:
        edges = self._histogram.edges
        pale = faded(self.palette().base().color(), 0.65)
        for counts, colour in (
            (self._counts, faded(theme.ink, 0.8)),
            (self._limits, pale),
            (self._chosen, theme.selection),
        ):
            for bar in np.flatnonzero(counts):
                box = QRectF(self.to_point(edges[bar], counts[bar]), self.to_point(edges[bar + 1], 0))
                # A lone outlier's bar must still be seen.
                box.setTop(min(box.top(), box.bottom() - 2))
                painter.fillRect(box.adjusted(0.4, 0, -0.4, 0), colour)


class CloudPlot(SelectingPlot):
    def __init__(self) -> None:
        super().__init__(tr("Variogram cloud"))
        self.y_label = tr("Semivariance")
        self._boxed: tuple[Flags, Flags] | None = None  # the samples last selected here, and their pairs

    def present(self, pairs: PairViews | None, distance_label: str, selection: Flags | None) -> None:
        if not self.is_new(pairs, selection):
            return
        self.extent, self.x_label, self._marked = None, distance_label, np.empty((0, 2))
        if pairs is None or not len(pairs.drawn):
            return
        self._pairs, self._xy = pairs, np.column_stack([pairs.cloud.distance, pairs.cloud.semivariance])
        self.extent = 0, 0, pairs.cloud.cutoff, 1.05 * pairs.cloud.semivariance.max() or 1.0
        if selection is not None:
            boxed = self._boxed and len(self._boxed[1]) == len(self._xy) and np.array_equal(self._boxed[0], selection)
            marked = self._xy[self._boxed[1] if self._boxed and boxed else pairs.touching(selection)]
            self._marked = marked[subset(len(marked), _MOST_MARKED)]

    def samples_in(self, box: Extent) -> Flags:
        pairs = _within(self._xy, box)
        self._boxed = self._pairs.ends_of(pairs), pairs
        return self._boxed[0]

    def draw_data(self, painter: QPainter, theme: Theme) -> None:
        self.draw_dots(painter, self._xy[self._pairs.drawn], faded(theme.ink, 0.4), 2.2)
        self.draw_dots(painter, self._marked, theme.selection, 3)


class ValidationPlot(SelectingPlot):
    def __init__(self) -> None:
        super().__init__(tr("Cross-validation"))

    def present(self, survey: Survey | None, preview: Preview | None, selection: Flags | None) -> None:
        if not self.is_new(preview, selection):
            return
        self.extent, self.selection = None, selection
        if survey and preview:
            self.x_label, self.y_label = f"{tr('Prediction')} ({survey.field})", tr("Observed")
            self._xy = np.column_stack([preview.validation.prediction.value, preview.validation.observed])
            self._samples, self._count = preview.validated, len(survey.samples)
            censored = preview.validation.censored
            self._sides = np.zeros(len(self._xy), dtype=int) if censored is None else censored
            low, high = rounded_outwards(float(np.nanmin(self._xy)), float(np.nanmax(self._xy)))
            self.extent = low, low, high, high

    def samples_in(self, box: Extent) -> Flags:
        chosen = np.zeros(self._count, dtype=bool)
        chosen[self._samples[_within(self._xy, box)]] = True
        return chosen

    def draw_data(self, painter: QPainter, theme: Theme) -> None:
        painter.setPen(pen(theme.accent))
        painter.drawLine(self.area().bottomLeft(), self.area().topRight())
        size = 4 if len(self._xy) < 400 else 2.6
        self.draw_dots(painter, self._xy[self._sides == 0], faded(theme.ink, 0.6), size)
        # A bound is an arrowhead at its limit, pointing to where the value lies.
        painter.setPen(pen(faded(theme.warning, 0.8)))
        bounded = (self._sides != 0) & np.isfinite(self._xy[:, 0])
        for (x, y), side in zip(self.to_pixels(self._xy[bounded]).tolist(), self._sides[bounded].tolist()):
            for arm in (-size, size):
                painter.drawLine(QPointF(x + 0.8 * arm, y), QPointF(x, y - side * size))
        if self.selection is not None:
            self.draw_selected(painter, theme, self._xy[self.selection[self._samples]], size + 1)
