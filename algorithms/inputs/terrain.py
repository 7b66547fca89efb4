"""Points and lines as one layer of samples."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.data.nondetects import Bounds
from ...core.data.samples import Samples
from ...core.evaluation.suspects import Subject
from ...core.support.arrays import Array, subset
from ...core.terrain.survey import Survey
from ..support.crs import ellipsoid_of
from .lines import Lines
from .points import Points
from .records import Labels, Names
from .samples import SampleLayer

_OUTLINING = 20_000


@dataclass(frozen=True)
class TerrainLayer(SampleLayer):
    """`spots` are the points as they were read, `heights` theirs once merged, and `paths` the lines in their CRS."""

    spots: Points
    heights: Array
    lines: Lines | None
    paths: list[Array]
    bounds: Bounds | None
    are_depths: bool = False

    @property
    def subject(self) -> Subject:
        return super().subject._replace(bounds=self.bounds)

    def with_nodes(self, survey: Survey) -> TerrainLayer:
        """A node is named after its line."""
        spots, line = self.spots, survey.source[len(self.spots.xy) :]
        are_depths = survey.shore is not None and survey.shore.side > 0 and not survey.shore.level
        if self.lines is None:
            return replace(self, points=spots, samples=survey.samples, are_depths=are_depths)
        texts = [*map(self.lines.name, range(len(self.paths)))]
        texts += list(spots.identifiers(np.arange(len(spots.xy)))["sample"]) if len(spots.xy) else []
        names = Names("", Labels(np.r_[len(self.paths) + np.arange(len(spots.xy)), line], texts))
        ids = np.r_[spots.ids, self.lines.ids[line]]
        points = replace(spots, xy=survey.xy, values=survey.heights, ids=ids, names=names, censored=None)
        return replace(self, points=points, samples=survey.samples, are_depths=are_depths)


def in_outline(
    spots: Points, heights: Array, lines: Lines | None, paths: list[Array], bounds: Bounds | None
) -> TerrainLayer:
    """With the lines' vertices as its points, from which a grid can be laid out. The nodes depend on that grid."""
    table = np.vstack([np.column_stack([spots.xy, heights]), *paths])
    points = replace(spots, xy=table[:, :2], values=table[:, 2])
    some = table[subset(len(table), _OUTLINING)]
    samples = Samples(some[:, :2], some[:, 2], ellipsoid=ellipsoid_of(spots.crs))
    return TerrainLayer(points, samples, spots, heights, lines, paths, bounds)
