"""The Grid group for point patterns, where the grid and the study window go together."""

from __future__ import annotations

from ...core.geometry.polygon import Polygon
from ...core.patterns.pattern import Pattern
from ..base.crs import Reprojection
from ..base.run import Run
from .events import make_pattern, read_window
from .grid import output_crs, placed, template_grid
from .points import Points
from .polygons import reprojected_polygon


def read_event_window(run: Run, points: Points) -> tuple[Pattern, Polygon]:
    """The pattern, and its window in the output CRS. A template stands in for the extent."""
    crs = output_crs(run, points.crs)
    if not any(map(run.given, ("MASK", "EXTENT", "TEMPLATE"))):
        pattern = make_pattern(run, points, None, points.crs)
        return pattern, reprojected_polygon(pattern.window, points.crs, crs, run.context)
    xy = placed(Reprojection(points.crs, crs, run.context)(points.xy), crs)
    window = read_window(run, crs, xy) if run.given("MASK") or not run.given("TEMPLATE") else None
    window = window or Polygon.rectangle(template_grid(run).extent)
    return make_pattern(run, points, window, crs), window
