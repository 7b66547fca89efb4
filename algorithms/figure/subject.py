"""What a raster shows, from the metadata that our algorithms write, and the words for it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from osgeo import gdal
from qgis.core import QgsApplication

from ...core.geometry.grid import Grid
from ...core.predictors.kriging.indicator import indicator_method_names
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import CAUTION, UNRELIABLE
from ...core.support.messages import format_number, tr, with_units
from ...core.support.text_numbers import as_number
from ..inputs.rasters import RasterSource
from ..outputs.layers import map_layers
from ..support.compatibility import gdal_errors

_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_MOST_CELLS_ALONG = 2000  # to find the range of the values


class MapBand:
    """One band of any raster. It is a `FinishedRaster`, so it can be contoured."""

    def __init__(self, raster: RasterSource, band: int | None) -> None:
        if not raster.is_gdal:
            raise SettingsError(tr("A figure needs a raster file. Export this layer as a GeoTIFF first."))
        with gdal_errors(tr("The raster could not be read.")):
            dataset = raster.open()
            self.number = band or (raster.colours.band() if raster.colours else 1)
            if not 1 <= self.number <= dataset.RasterCount:
                raise SettingsError(tr("BAND must be from 1 to {count}.", count=dataset.RasterCount))
            own, size = dataset.GetRasterBand(self.number), (raster.columns, raster.rows)
            # NetCDF files give their own attributes a prefix.
            self._facts = {
                name.rpartition("#")[2].removeprefix("GDAL_"): text for name, text in dataset.GetMetadata().items()
            }
            self._band_name, self._several, self._own_units = (
                _band_name(dataset, own),
                dataset.RasterCount > 1,
                own.GetUnitType(),
            )
            read = own.ReadRaster(0, 0, *size, *(min(side, _MOST_CELLS_ALONG) for side in size), gdal.GDT_Float64)
            values, nodata = np.frombuffer(read), own.GetNoDataValue()
            values = values[np.isfinite(values) & ~np.isclose(values, math.nan if nodata is None else nodata, atol=0)]
            values = values * (own.GetScale() or 1.0) + (own.GetOffset() or 0.0)
        if not len(values):
            raise DataError(tr("Band {number} has no values. Choose another BAND.", number=self.number))
        west, south, east, north = raster.extent
        self.grid = Grid(west, north, (east - west) / size[0], (north - south) / size[1], *size)
        self.source, self.path, self.crs = raster, dataset.GetDescription(), raster.crs
        self.low, self.high = float(values.min()), float(values.max())
        self.bands: Sequence[str] = [self._band_name]
        self.quantity = self._facts.get("QUANTITY", "value")
        self._in_depth = self._facts.get("METHOD") == "depthkriging"
        self.field, self.sample_count = (
            self._facts.get("FIELD", ""),
            int(as_number(self._facts.get("SAMPLES", "")) or 0),
        )

    def has_values(self, band: int) -> bool:
        return True

    def title(self, units: str | None) -> str:
        name, band = self.field or self.source.name, self._band_name if self._several or self._in_depth else ""
        if self.quantity == "probability":
            event = f"{self._facts.get('LEGEND')}, {band}" if self._in_depth else self._band_name
            return f"{with_units(name, units or self._facts.get('FIELD_UNITS', ''))}: {event}"
        if label := self._quantity_label():
            name = f"{name}: {label.lower()}"
        return f"{name}, {band}" if band else name

    def legend_title(self, units: str | None) -> str:
        if self.quantity == "intensity":
            unit = self._facts.get("AREA_UNIT")
            return units or (tr("events per {unit}", unit=unit) if unit else self._facts["LEGEND"])
        if self.quantity == "probability":
            return self._quantity_label()
        return with_units(self._quantity_label() or self.field, self._units(units)).strip()

    def _quantity_label(self) -> str:
        """In today's language, which need not be the one that the raster was made in."""
        labels = {name: layer.label for name, layer in map_layers().items() if name != "value"}
        return {**labels, "std_dev": tr("Standard deviation")}.get(self.quantity, "")

    def _method_name(self) -> str:
        method = QgsApplication.processingRegistry().algorithmById(f"isopleth:{self._facts.get('METHOD')}")
        variants = {**indicator_method_names(), "unconditional": tr("Unconditional Gaussian simulation")}
        return variants.get(self._facts.get("VARIANT", "")) or (
            method.displayName().partition(" (")[0] if method else ""
        )

    def caption(self, units: str | None) -> list[str]:
        """The method and the map's error, as far as the raster records them."""
        facts, sentences, count = self._facts, [], self.sample_count
        unit = facts.get("DISTANCE_UNIT", "")
        if name := self._method_name():
            if self.quantity == "intensity" and count:
                sentences.append(tr("{method}, from {count:,} events.", method=name, count=count))
            elif self._in_depth:
                sentences.append(tr("{method}, from {count:,} samples.", method=name, count=count))
            else:
                sentences.append(
                    tr("{method}, from {count:,} sites.", method=name, count=count) if count else f"{name}."
                )
        if weight := facts.get("WEIGHT_FIELD"):
            sentences.append(tr("Each counts as many times as its {field}.", field=weight))
        if side := facts.get("BLOCK_SIZE"):
            sentences.append(tr("Values are means over squares of {side} {unit}.", side=side, unit=unit))
        if self.quantity in ("lower", "upper") and (confidence := as_number(facts.get("CONFIDENCE", ""))):
            sentences.append(tr("The limit is that of the {level:.4g}% interval.", level=100 * confidence))
        if bandwidth := as_number(facts.get("BANDWIDTH", "")):
            width, unit = (bandwidth / 1000, "km") if unit == "m" and bandwidth >= 10_000 else (bandwidth, unit)
            sentences.append(tr("Bandwidth: {width:.3g} {unit}.", width=width, unit=unit))
        error = as_number(facts.get("MAP_RMSE", ""))
        if error is not None and math.isfinite(error) and self.quantity != "probability":
            text = f"{format_number(error, 3)} {self._units(units)}".strip()
            if self._several:
                sentences.append(tr("Expected root mean squared error, over all the maps: {error}.", error=text))
            else:
                sentences.append(tr("Expected root mean squared error of the map: {error}.", error=text))
        doubts = {CAUTION: tr("Use the map with caution."), UNRELIABLE: tr("Do not rely on the map.")}
        return [*sentences, doubts.get(int(as_number(facts.get("VERDICT_LEVEL", "")) or 0), "")]

    def _units(self, given: str | None) -> str:
        return given or self._facts.get("UNITS") or self._own_units


def _band_name(dataset: gdal.Dataset, band: gdal.Band) -> str:
    """A NetCDF band has none but its time."""
    since, time = dataset.GetMetadataItem("time#units") or "", as_number(band.GetMetadataItem("NETCDF_DIM_time") or "")
    step, _, start = since.partition(" since ")
    if time is None or step not in _SECONDS or band.GetDescription():
        return band.GetDescription() or tr("band {number}", number=band.GetBand())
    try:
        instant = np.datetime64(start.strip().removesuffix("Z").replace(" ", "T"), "s") + round(time * _SECONDS[step])
    except ValueError:
        return f"{time:g} {since}"
    return str(np.datetime_as_string(instant, "auto"))
