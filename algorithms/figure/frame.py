"""The projection and the extent that a figure's map is drawn in."""

from __future__ import annotations

import math
from typing import NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsRasterLayer, QgsRectangle

from ...core.geometry.grid import bounds, outline
from ..support.crs import Reprojection, area_scale, lasting

# Beyond this logarithm of the areal scale, a scale bar would be more than 2% off.
_TRUE_TO_SCALE = 0.04
_SLIMMEST = 1 / 3  # a slimmer frame has no room for its coordinates and its scale bar


class Frame(NamedTuple):
    """With `degrees`, the map's box in longitude and latitude, it is labelled in those."""

    crs: QgsCoordinateReferenceSystem
    box: QgsRectangle
    degrees: QgsRectangle | None = None
    has_scale: bool = True

    @property
    def extent(self) -> QgsRectangle:
        """The `box` with a margin."""
        sides = self.box.width(), self.box.height()
        least = _SLIMMEST * max(sides) if self.has_scale else 0.0
        return QgsRectangle.fromCenterAndSize(
            self.box.center(), *(max(side, least) + max(sides) / 30 for side in sides)
        )


def frame_of(raster: QgsRasterLayer) -> Frame:
    """Degrees and Web Mercator are drawn on an equal-area projection around the map, on which a scale bar holds."""
    crs, box, transforms = lasting(raster.crs()), raster.extent(), QgsCoordinateTransformContext()
    west, south, east, north = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    if crs.isGeographic():
        rim, degrees = outline((west, max(south, -90), east, min(north, 90))), box
    else:
        rim = outline((west, south, east, north))
        if abs(math.log(area_scale(crs, rim, transforms))) < _TRUE_TO_SCALE:
            return Frame(crs, box)
        degrees = QgsRectangle(*bounds(Reprojection(crs, QgsCoordinateReferenceSystem("EPSG:4326"), transforms)(rim)))
    if not degrees.width() < 180:
        return Frame(crs, box, degrees, has_scale=False)
    centre = f"+lat_0={degrees.center().y():.3f} +lon_0={(degrees.center().x() + 180) % 360 - 180:.3f}"
    local = QgsCoordinateReferenceSystem.fromProj(f"+proj=laea {centre} +datum=WGS84 +units=m +no_defs")
    return Frame(local, QgsRectangle(*bounds(Reprojection(crs, local, transforms)(rim))), degrees)
