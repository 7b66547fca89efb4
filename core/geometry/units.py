"""Tells when a length on longitude/latitude data was typed in the wrong one of metres and degrees."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array
from .grid import Extent
from .space import unwrapped

_METRES_PER_DEGREE = 111_200
# A map with fewer cells along its longer side shows nothing.
_FEWEST_CELLS = 4


def metres_if_degrees(distance: float, lonlat: Array) -> float | None:
    """The distance in metres, to two digits, if it would suit the data as degrees: up to twice their span."""
    span = float(np.hypot(*np.ptp(unwrapped(lonlat), axis=0)))
    return float(f"{distance * _METRES_PER_DEGREE:.2g}") if 0 < distance <= 2 * span else None


def degrees_if_metres(pixel_size: float, extent: Extent) -> float | None:
    """The pixel size in degrees, to two digits, if as degrees it leaves next to no cells."""
    span = max(extent[2] - extent[0], extent[3] - extent[1])
    too_coarse = pixel_size > span or (pixel_size >= 1 and pixel_size * _FEWEST_CELLS > span)
    return float(f"{pixel_size / _METRES_PER_DEGREE:.2g}") if too_coarse else None
