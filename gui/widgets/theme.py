"""Colours that suit the palette, light or dark, and the few icons that are drawn with them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QIcon, QImage, QPainter, QPalette, QPen, QPixmap

from ...algorithms.support.colours import ACCENT, INK
from ...core.support.arrays import Array


class Theme:
    def __init__(self, palette: QPalette) -> None:
        self.paper, self.text = palette.color(QPalette.ColorRole.Base), palette.color(QPalette.ColorRole.Text)
        dark = self.paper.lightness() < 128
        if dark == (self.text.lightness() < 128):
            # A style sheet can change one without the other.
            self.text = QColor("#e6e6e6" if dark else "#1d232a")

        def colour(on_light: str, on_dark: str) -> QColor:
            return QColor(on_dark if dark else on_light)

        self.ink, self.accent = colour(INK, "#8fbbe8"), colour(ACCENT, "#ff8f73")
        self.good, self.warning = colour("#2e8b57", "#6fcf97"), colour("#b8760b", "#f2c14e")
        self.selection = colour("#f5a800", "#ffe14d")
        self.series = (self.ink, self.accent, self.good, colour("#7b4ea3", "#c9a2ee"))
        self.muted, self.grid = faded(self.text, 0.68), faded(self.text, 0.11)


def faded(colour: QColor, opacity: float) -> QColor:
    changed = QColor(colour)
    changed.setAlphaF(opacity)
    return changed


def pen(colour: QColor, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    return QPen(colour, width, style, Qt.PenCapStyle.RoundCap, Qt.PenJoinStyle.RoundJoin)


def coloured(values: Array, low: float, high: float, colours: Sequence[str]) -> QImage:
    """A pixel for each value, clear where it is NaN."""
    stops = np.array([QColor(colour).getRgb() for colour in colours])
    positions, known = np.linspace(low, high, len(colours)), np.isfinite(values)
    pixels = np.zeros((*values.shape, 4), dtype=np.uint8)
    for channel in range(4):
        pixels[known, channel] = np.interp(values[known], positions, stops[:, channel])
    rows, columns = values.shape
    data = pixels.tobytes()
    return QImage(data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888).copy()


def padlock(theme: Theme) -> QIcon:
    """Faint and open when off, and shut when on."""
    icon = QIcon()
    for state, colour, shift in ((QIcon.State.Off, faded(theme.text, 0.38), 9), (QIcon.State.On, theme.accent, 0)):
        picture = QPixmap(32, 32)
        picture.fill(Qt.GlobalColor.transparent)
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pen(colour, 3))
        painter.drawArc(QRectF(9 + shift, 4, 12, 18), 0, 180 * 16)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawRoundedRect(QRectF(5, 14.5, 20, 15), 3, 3)
        painter.end()
        icon.addPixmap(picture, QIcon.Mode.Normal, state)
    return icon
