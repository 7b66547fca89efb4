"""From a raster and its companions to a `Figure`."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.points import read_points
from ..inputs.records import PointSettings
from ..inputs.regions import read_region
from ..inputs.sources import LayerFeatures, PointSource
from ..support.crs import crs_name, distance_unit
from .layers import contour_layer, outline_layer, raster_layer, sample_layer
from .layout import Figure, Page
from .subject import MapBand


@dataclass(frozen=True)
class FigureParts:
    band: MapBand
    page: Page
    contours: LayerFeatures | None = None
    samples: PointSource | None = None
    outline: LayerFeatures | None = None
    title: str | None = None
    units: str | None = None


def make_figure(parts: FigureParts, feedback: Feedback) -> Figure:
    band, page, keyed = parts.band, parts.page, []
    if parts.samples:
        # A table without a CRS is in that of the map.
        settings = PointSettings(crs=None if parts.samples.crs.isValid() else band.crs, crs_is_anothers=True)
        points = read_points(parts.samples, settings, False, feedback.muted())
        name = tr("Events") if band.quantity == "intensity" else tr("Samples")
        keyed.append(sample_layer(points.xy, points.crs, name, 0.75 * page.width))
    outlines = [outline_layer(read_region(parts.outline), tr("Outline"))] if parts.outline else []
    layers = [*keyed, *outlines, contour_layer(band, parts.contours, 0.8 * page.text, feedback), raster_layer(band)]
    caption = band.caption(parts.units)
    if band.crs.isValid() and not band.crs.isGeographic():
        caption.append(tr("Coordinates in {unit}, {crs}.", unit=distance_unit(band.crs), crs=crs_name(band.crs)))
    return Figure(
        layers, keyed, parts.title or band.title(), band.legend_title(parts.units), " ".join(filter(None, caption))
    )
