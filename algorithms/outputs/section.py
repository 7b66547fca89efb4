"""A vertical section as a raster."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...core.depth.section import Section
from ...core.depth.surface import DepthSurface
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.grid import MapGrid
from ..inputs.samples import SampleLayer
from ..support.crs import Reprojection
from .destinations import Destinations
from .maps import RasterLook, write_rasters
from .raster_formats import needs_double
from .rasters import RasterWriter


def write_section(
    destinations: Destinations, section: Section, surface: DepthSurface, layer: SampleLayer, feedback: Feedback
) -> tuple[RasterWriter, RasterWriter]:
    """Gives its value and its standard error, which goes to a working file."""
    no_crs, quiet = QgsCoordinateReferenceSystem(), feedback.muted()
    same = Reprojection(no_crs, no_crs, QgsCoordinateTransformContext())
    look = RasterLook(tr("{subject}: section", subject=layer.field), [layer.field], units=layer.units)
    tiles = (
        (tile, {"OUTPUT_SECTION": found.value, "error": np.asarray(found.std_error)})
        for tile, found in section.tiles(surface, quiet)
    )
    cells, looks = MapGrid(section.grid, no_crs, None, same, same), {"OUTPUT_SECTION": look, "error": look}
    double = needs_double(layer.samples.values)
    rasters = write_rasters(destinations, cells, looks, tiles, {"FIELD": layer.field}, quiet, double, working=["error"])
    return rasters["OUTPUT_SECTION"], rasters["error"]
