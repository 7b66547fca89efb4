"""Places that fill an area evenly, to average errors over and to choose sites from."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid
from ..support.arrays import Array, Indices
from ..support.errors import DataError
from ..support.messages import tr

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_TRIED, _FEWEST = 4_000_000, 100


class Area(NamedTuple):
    polygon: Polygon
    ellipsoid: Ellipsoid | None

    def fill(self, count: int, phase: float = 0.5) -> Array:
        """About so many places, each for the same area. A golden-ratio lattice is out of step with any grid."""
        parts = [Polygon([part]) for part in self.polygon.parts]
        boxes = np.array([part.extent for part in parts])
        areas = np.array([part.area for part in parts])
        if self.ellipsoid:
            heights = boxes[:, 3] - boxes[:, 1]
            boxes[:, 1::2] = np.sin(np.radians(boxes[:, 1::2].clip(-90, 90)))
            areas *= (boxes[:, 3] - boxes[:, 1]) / heights
        sides = boxes[:, 2:] - boxes[:, :2]
        tried = sides.prod(axis=1) * min(count / areas.sum(), _MOST_TRIED / sides.prod(axis=1).sum())
        found = []
        for number, (part, box, side, share) in enumerate(zip(parts, boxes, sides, tried)):
            steps = np.arange((phase + number * _GOLDEN) % 1, share)
            xy = box[:2] + side * np.column_stack([steps / share, (steps + number) * _GOLDEN % 1])
            if self.ellipsoid:
                xy[:, 1] = np.degrees(np.arcsin(xy[:, 1]))
            found.append(xy[part.contains(xy)] if len(xy) else xy)
        if len(places := np.vstack(found)) < min(_FEWEST, count / 2):
            raise DataError(tr("The area is too thin to place sites in. Give a wider MASK."))
        return places


def favouring(priority: Array, count: int) -> Indices:
    """About so many of the places of a lattice, the denser where the priority is higher."""
    if len(priority) <= count:
        return np.arange(len(priority))
    turn = (np.arange(len(priority)) + 0.5) * math.sqrt(2) % 1
    return np.sort(np.argsort(-priority / turn, kind="stable")[:count])
