"""Points as waypoints for a GPS receiver. GDAL's writer refuses most fields, and takes some text for markup."""

from __future__ import annotations

import re
from html import escape
from pathlib import Path

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext, QgsWkbTypes

from ...core.geometry.space import longitude_shift
from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..support.crs import Reprojection
from .vectors import Table

_OPENING = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="Isopleth" '
    'xmlns="http://www.topografix.com/GPX/1/1" xmlns:ogr="http://osgeo.org/gdal">'
)


def write_gpx(path: Path, table: Table, name: str, transforms: QgsCoordinateTransformContext) -> None:
    """A waypoint is named by its rank and its sample. The fields go along as extensions, in the form GDAL reads."""
    if not table.crs.isValid() or QgsWkbTypes.flatType(table.wkb_type) != QgsWkbTypes.Type.Point:
        raise SettingsError(
            tr("GPX holds only points with a CRS. Give the input one, or send {parameter} to a .gpkg.", parameter=name)
        )
    rows = [(shape.asPoint(), cells) for shape, cells in table.rows if shape and not shape.isEmpty()]
    to_degrees = Reprojection(table.crs, QgsCoordinateReferenceSystem("EPSG:4326"), transforms)
    lonlat = to_degrees(np.reshape([(point.x(), point.y()) for point, _ in rows], (-1, 2)))
    lonlat[:, 0] += longitude_shift(lonlat[:, 0], towards=0)
    tags, lines = [re.sub(r"\W|^(?=\d)", "_", field, flags=re.ASCII) for field in table.fields.names()], [_OPENING]
    for number, ((_, cells), (lon, lat)) in enumerate(zip(rows, lonlat), start=1):
        texts = {tag: _as_text(cell) for tag, cell in zip(tags, cells) if isinstance(cell, (str, int, float))}
        label = f"{texts.get('rank', str(number)).zfill(3)} {texts.get('sample', '')}".strip()
        fields = "".join(f"<ogr:{tag}>{text}</ogr:{tag}>" for tag, text in texts.items())
        lines.append(
            f'<wpt lat="{lat:.9f}" lon="{lon:.9f}"><name>{label}</name><extensions>{fields}</extensions></wpt>'
        )
    path.write_text("\n".join([*lines, "</gpx>\n"]), encoding="utf-8", errors="replace")


def _as_text(cell: object) -> str:
    return escape(re.sub(r"[\x00-\x1f]", " ", str(cell)))
