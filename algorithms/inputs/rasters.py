"""A raster layer as QGIS shows it, in a form that outlives the layer."""

from __future__ import annotations

import math

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
)

from ...core.geometry.grid import Extent
from ..support.crs import lasting

_NO_GEOTRANSFORM = (0, 1, 0, 0, 0, 1)


class RasterSource:
    """Make it on the layer's own thread. What concerns values is of band 1."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        provider, box = layer.dataProvider(), layer.extent()
        self.name: str = layer.name()
        self.crs: QgsCoordinateReferenceSystem = lasting(layer.crs())
        self.extent: Extent = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        self.columns: int = layer.width()
        self.rows: int = layer.height()
        self.is_gdal: bool = layer.providerType() == "gdal"
        self.ignores_own_nodata: bool = provider.sourceHasNoDataValue(1) and not provider.useSourceNoDataValue(1)
        # A range may be open at either end.
        self.user_nodata = [
            (-math.inf if math.isnan(span.min()) else span.min(), math.inf if math.isnan(span.max()) else span.max())
            for span in provider.userNoDataValues(1)
        ]
        self.source: str = layer.source()
        renderer = layer.renderer()
        self.colours = renderer.clone() if isinstance(renderer, QgsSingleBandPseudoColorRenderer) else None
        self._name_for_gdal: str = layer.source()
        self._options: list[str] = []
        if self.is_gdal:
            registry = QgsProviderRegistry.instance()
            parts = registry.decodeUri("gdal", layer.source())
            self._options = parts.pop("openOptions", None) or []
            if self._options:
                self._name_for_gdal = registry.encodeUri("gdal", parts)

    def open(self) -> gdal.Dataset:
        """The file itself. Call it within `gdal_errors`."""
        return gdal.OpenEx(self._name_for_gdal, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=self._options)

    def placed(self, dataset: gdal.Dataset) -> tuple[gdal.Dataset, tuple[float, ...]]:
        """The opened file, warped if control points place it; and the geotransform under which QGIS shows that."""
        geotransform = dataset.GetGeoTransform()
        if geotransform != _NO_GEOTRANSFORM:
            return dataset, geotransform
        west, south, east, north = self.extent
        if dataset.GetGCPCount() or dataset.GetMetadata("RPC"):
            dataset = gdal.Warp(
                "",
                dataset,
                format="VRT",
                outputBounds=self.extent,
                width=self.columns,
                height=self.rows,
                outputType=gdal.GDT_Float64,
                srcNodata="None" if self.ignores_own_nodata else None,
                dstNodata=math.nan,
            )
        return dataset, (west, (east - west) / self.columns, 0, north, 0, (south - north) / self.rows)
