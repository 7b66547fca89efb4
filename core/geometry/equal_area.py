"""True areas on longitude/latitude, and an equal-area plane for the methods that need a flat one."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..support.arrays import Array
from .polygon import Polygon
from .space import Ellipsoid

# Degrees. Straight sides bend when latitude is stretched to area, so they are first cut into pieces this short.
_LONGEST_SIDE = 0.1
# The most cells in the lattice over one part's bounding box, to bound the memory for thin, slanting parts.
_MOST_LATTICE_CELLS = 4e6
# The azimuthal projection tears at the antipode. It serves up to this cosine of the angle from its centre (102°),
# and not for a belt across the equator that spans more than this many degrees of longitude.
_LEAST_COSINE = -0.2
_WIDEST_BELT = 300


def zone_area(ellipsoid: Ellipsoid, latitude: Array | float) -> Array:
    """Square metres between the equator and a latitude, for each degree of longitude."""
    sin = np.sin(np.radians(np.clip(latitude, -90, 90)))
    # The eccentricity, kept above 0 because it is a divisor.
    e = max(np.sqrt(1 - (ellipsoid.minor / ellipsoid.major) ** 2), 1e-9)
    return np.radians(ellipsoid.minor**2 / 2 * (sin / (1 - (e * sin) ** 2) + np.arctanh(e * sin) / e))


def cell_areas(polygon: Polygon, x_edges: Array, y_edges: Array, ellipsoid: Ellipsoid | None) -> Array:
    """`Polygon.cell_areas`, in square metres where the coordinates are degrees."""
    if ellipsoid is None:
        return polygon.cell_areas(x_edges, y_edges)
    stretched = polygon.mapped(lambda xy: np.column_stack([xy[:, 0], zone_area(ellipsoid, xy[:, 1])]), _LONGEST_SIDE)
    return stretched.cell_areas(x_edges, zone_area(ellipsoid, y_edges))


def quadrature(polygon: Polygon, cells: int, ellipsoid: Ellipsoid | None) -> tuple[Array, Array]:
    """About `cells` points that fill a polygon, and the area that each stands for.

    Each part has a lattice of its own, so that small parts far apart are resolved.
    """
    points, areas = [], []
    for part in (Polygon([rings]) for rings in polygon.parts):
        low, high = np.reshape(part.extent, (2, 2))
        counts = (high - low) / np.sqrt(polygon.area / cells)
        counts = np.maximum(1, np.round(counts / max(1, np.sqrt(counts.prod() / _MOST_LATTICE_CELLS)))).astype(int)
        x, y = np.linspace(low[0], high[0], counts[0] + 1), np.linspace(low[1], high[1], counts[1] + 1)
        inside = cell_areas(part, x, y, ellipsoid)
        row, column = np.nonzero(inside)
        points.append(np.column_stack([(x[column] + x[column + 1]) / 2, (y[row] + y[row + 1]) / 2]))
        areas.append(inside[row, column])
    return np.vstack(points), np.concatenate(areas)


def equal_area_projection(window: Polygon, ellipsoid: Ellipsoid) -> tuple[Callable[[Array], Array], float]:
    """An equal-area map of a window into metres, and the largest share by which it changes a distance.

    It is Lambert's azimuthal projection, or the sinusoidal one for windows beyond a hemisphere.
    """
    west, south, east, north = window.extent
    pole = zone_area(ellipsoid, 90)
    radius = np.sqrt(np.degrees(pole))

    def on_sphere(xy: Array) -> tuple[Array, Array, Array]:
        """Longitude from the window's middle, and the sine and cosine of the authalic (equal-area) latitude."""
        sin_lat = np.clip(zone_area(ellipsoid, xy[:, 1]) / pole, -1, 1)
        return np.radians(xy[:, 0] - (west + east) / 2), sin_lat, np.sqrt(1 - sin_lat**2)

    xy, areas = quadrature(window, 400, ellipsoid)
    lon, sin_lat, cos_lat = on_sphere(xy)
    centre_lat = np.arctan2(areas @ sin_lat, max(0.0, areas @ (cos_lat * np.cos(lon))))
    least_cosine = np.min(np.sin(centre_lat) * sin_lat + np.cos(centre_lat) * cos_lat * np.cos(lon))

    def azimuthal(xy: Array) -> Array:
        lon, sin_lat, cos_lat = on_sphere(xy)
        scale = radius * np.sqrt(2 / (1 + np.sin(centre_lat) * sin_lat + np.cos(centre_lat) * cos_lat * np.cos(lon)))
        northward = np.cos(centre_lat) * sin_lat - np.sin(centre_lat) * cos_lat * np.cos(lon)
        return np.column_stack([scale * cos_lat * np.sin(lon), scale * northward])

    def sinusoidal(xy: Array) -> Array:
        lon, sin_lat, cos_lat = on_sphere(xy)
        return radius * np.column_stack([lon * cos_lat, np.arcsin(sin_lat)])

    if least_cosine < _LEAST_COSINE or (east - west > _WIDEST_BELT and south < 0 < north):
        return sinusoidal, 1.0
    return azimuthal, float(np.sqrt(2 / (1 + least_cosine)) - 1)
