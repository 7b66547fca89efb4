"""Where contour lines stop: between cells that a barrier or a thin strip of land keeps apart."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import QgsGeometry, QgsLineString

from ...core.geometry.polygon import Polygon
from ...core.support.arrays import Array
from ..inputs.grid import MapGrid
from ..support.crs import vertices
from ..support.polygons import as_geometry

_ARC_SEGMENTS = 3
_LONGEST_SIDE = 0.005  # of a shape's extent; sides bend on the way to the map


def contour_breaks(cells: MapGrid, lines: Sequence[Array], land: Polygon | None, water: Polygon | None) -> QgsGeometry:
    """The shapes are in the input's CRS. A contour is drawn within a cell's diagonal of the centres it comes from."""
    reach = math.hypot(cells.grid.cell_width, cells.grid.cell_height)
    walls = [_line(cells, line) for line in lines]
    if land:
        walls.append(_thin(_on_map(cells, land), reach))
    if water:
        shape = _on_map(cells, water)
        closed = shape.buffer(reach, _ARC_SEGMENTS).buffer(-reach, _ARC_SEGMENTS)
        # The slight buffer drops the slivers that rounding leaves along every shore.
        walls.append(closed.difference(shape.buffer(reach * 1e-3, 1)) if closed.area() else QgsGeometry())
    return QgsGeometry.unaryUnion([wall.buffer(reach, _ARC_SEGMENTS) for wall in walls if not wall.isEmpty()])


def narrower_than_cells(cells: MapGrid, water: Polygon) -> bool:
    """Whether a channel of its area and perimeter would be under two cells wide."""
    shape = _on_map(cells, water)
    return bool(shape.area() / shape.length() < max(cells.grid.cell_width, cells.grid.cell_height))


def _line(cells: MapGrid, path: Array) -> QgsGeometry:
    line = QgsGeometry(QgsLineString(*path.T.tolist()))
    if cells.from_input.needed:
        path = vertices(line.densifyByDistance(line.length() * _LONGEST_SIDE).constGet())
    return QgsGeometry(QgsLineString(*cells.to_map(path).T.tolist()))


def _on_map(cells: MapGrid, polygon: Polygon) -> QgsGeometry:
    west, south, east, north = polygon.extent
    return as_geometry(polygon.mapped(cells.to_map, _LONGEST_SIDE * math.hypot(east - west, north - south)))


def _thin(shape: QgsGeometry, reach: float) -> QgsGeometry:
    wide = shape.buffer(-reach, _ARC_SEGMENTS)
    return shape.difference(wide.buffer(2 * reach, _ARC_SEGMENTS)) if wide.area() else shape
