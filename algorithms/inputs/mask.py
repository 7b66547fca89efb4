"""Says which cells of a grid lie in some polygons, a tile at a time."""

from __future__ import annotations

import numpy as np
from osgeo import gdal, ogr

from ...core.geometry.grid import Grid
from ...core.support.arrays import Flags
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors, memory_vectors
from ..support.crs import geotransform
from ..support.polygons import Part, as_wkb


class Mask:
    def __init__(self, parts: list[Part], all_touched: bool, geographic: bool) -> None:
        self._options = ["ALL_TOUCHED=TRUE"] if all_touched else []
        self._dataset = memory_vectors()
        self._layer = self._dataset.CreateLayer("mask", geom_type=ogr.wkbPolygon)
        # Copies a turn to each side serve a grid that runs on past ±180°.
        for shift in (0, -360, 360) if geographic else (0,):
            for part in parts:
                feature = ogr.Feature(self._layer.GetLayerDefn())
                feature.SetGeometry(ogr.CreateGeometryFromWkb(as_wkb([ring + np.array([shift, 0]) for ring in part])))
                self._layer.CreateFeature(feature)

    def inside(self, window: Grid) -> Flags:
        """One flag per cell, row by row."""
        with gdal_errors(tr("The mask could not be applied.")):
            cells = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Byte)
            cells.SetGeoTransform(geotransform(window))
            self._layer.SetSpatialFilterRect(*window.extent)
            gdal.RasterizeLayer(cells, [1], self._layer, burn_values=[1], options=self._options)
            return np.frombuffer(cells.ReadRaster(), dtype=np.uint8) > 0
