"""The ground that a sampling design is for: any samples, the area and any candidate sites."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...core.design.places import Area
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection, ellipsoid_of
from ..support.polygons import polygon_parts
from .barriers import polygon_among
from .checks import require_degrees
from .points import Points, read_points
from .records import PointSettings
from .regions import Region
from .sources import PointSource
from .zones import read_zones


@dataclass(frozen=True)
class Ground:
    """All in one CRS: the samples', or else the mask's, or else the candidates'."""

    outline: Points  # from which a grid can be laid out
    region: Region
    area: Area
    candidates: Points | None


def read_ground(
    sampled: Points | None,
    mask: Region | None,
    source: PointSource | None,
    transforms: QgsCoordinateTransformContext,
    feedback: Feedback,
) -> Ground:
    """Without a `mask`, the area is the outline of the samples and of the candidates in `source`."""
    outline, candidates = sampled or (mask and _corners(mask, transforms)), None
    if source is not None:
        borrowed = None if source.crs.isValid() or outline is None else outline.crs
        settings = PointSettings(id_field="", crs=borrowed, crs_is_anothers=True)
        candidates = read_points(source, settings, False, feedback.quiet())
        if outline:
            xy = Reprojection(candidates.crs, outline.crs, transforms)(candidates.xy)
            candidates = replace(candidates, xy=xy, crs=outline.crs)
    if (outline := outline or candidates) is None:
        raise DataError(tr("Give samples as INPUT, or the area as MASK."))
    if mask:
        polygon = polygon_among(mask, outline, transforms)
    else:
        xy = np.unique(np.vstack([outline.xy, *([candidates.xy] if candidates else [])]), axis=0)
        outline = replace(outline, xy=xy[np.isfinite(xy).all(axis=1)])
        zones = read_zones(None, outline, transforms, feedback.muted())
        mask, polygon = zones.region, zones.zones.polygons[-1]
    return Ground(outline, mask, Area(polygon, ellipsoid_of(outline.crs)), candidates)


def _corners(mask: Region, transforms: QgsCoordinateTransformContext) -> Points:
    parts = polygon_parts(mask.geometry, Reprojection(mask.crs, mask.crs, transforms))
    xy = max((part[0] for part in parts), key=lambda ring: np.ptp(ring, axis=0).prod())
    if ellipsoid_of(mask.crs):
        require_degrees(xy, lambda _: "MASK")
    return Points(xy, np.ones(len(xy)), np.arange(len(xy)), mask.crs, "", "", {})
