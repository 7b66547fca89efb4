"""From a raster and its companions to a `Figure`."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..inputs.points import Points, read_points
from ..inputs.records import PointSettings
from ..inputs.regions import read_region
from ..inputs.sources import LayerFeatures, PointSource
from ..support.crs import crs_name, distance_unit
from .frame import frame_of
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
        points = _measured(parts.samples, band, feedback.muted())
        name = tr("Events") if band.quantity == "intensity" else tr("Samples")
        keyed.append(sample_layer(points.xy, points.crs, name, 0.75 * page.width))
    outlines = [outline_layer(read_region(parts.outline), tr("Outline"))] if parts.outline else []
    layers = [*keyed, *outlines, contour_layer(band, parts.contours, 0.8 * page.text, feedback), raster_layer(band)]
    caption, frame = band.caption(parts.units), frame_of(layers[-1])
    if keyed and 0 < band.sample_count < keyed[0].featureCount():
        caption.append(tr("The map does not use all of the {count:,} places drawn.", count=keyed[0].featureCount()))
    if band.crs.isValid() and not frame.degrees:
        caption.append(tr("Coordinates in {unit}, {crs}.", unit=distance_unit(band.crs), crs=crs_name(band.crs)))
    title = parts.title or band.title(parts.units)
    return Figure(layers, keyed, title, band.legend_title(parts.units), " ".join(filter(None, caption)), frame)


def _measured(samples: PointSource, band: MapBand, feedback: Feedback) -> Points:
    """The rows with a value in the map's field or, if they cannot be told, all the rows."""
    # A table without a CRS is in that of the map.
    settings = PointSettings(crs=None if samples.crs.isValid() else band.crs, crs_is_anothers=True)
    if band.field and band.quantity != "intensity":
        with suppress(DataError, SettingsError):
            valued = replace(settings, field=band.field, nondetects="half", detection_limit=1.0)
            return read_points(samples, valued, True, feedback)
    return read_points(samples, settings, False, feedback)
