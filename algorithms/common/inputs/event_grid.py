"""The Grid group for point patterns, where the grid and the study window go together."""

from __future__ import annotations

from ....core.grid import bounds
from ....core.patterns.pattern import Pattern, require_area
from ....core.polygon import Polygon
from ..crs import Reprojection
from ..run import Run
from .events import make_pattern, read_window
from .grid import output_crs, placed, template_grid
from .points import Points


def read_event_window(run: Run, points: Points) -> tuple[Pattern, Polygon]:
    """The pattern, and its window in the output CRS. A template stands in for the extent."""
    crs = output_crs(run, points.crs)
    xy = placed(Reprojection(points.crs, crs, run.context)(points.xy), crs)
    window = read_window(run, crs, xy) if run.given("MASK") or not run.given("TEMPLATE") else None
    window = window or Polygon.rectangle(template_grid(run).extent if run.given("TEMPLATE") else bounds(xy))
    require_area(window)
    return make_pattern(run, points, window, crs), window
