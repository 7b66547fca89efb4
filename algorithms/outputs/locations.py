"""Where data are kept, in a form that can be compared: a file or a database, and perhaps one table of it."""

from __future__ import annotations

import html
import os
import re
from dataclasses import dataclass

from osgeo import gdal, ogr
from qgis.core import QgsDataSourceUri, QgsProviderRegistry

from . import files
from .companions import data_set_files
from .databases import is_database, raster_tables

_RASTER_TABLE = re.compile(r'GPKG:"?(.+?)"?:([^:/\\]+)', re.IGNORECASE)
_MAY_HOLD_POINTS = (ogr.wkbPoint, ogr.wkbMultiPoint, ogr.wkbNone, ogr.wkbUnknown)
_VRT_SOURCE = re.compile(r"<Source(?:Filename|Dataset)\b([^>]*)>([^<]+)<")


@dataclass(frozen=True)
class Location:
    """Without a `table`, all of the file. On a server, `path` only identifies the database and the schema."""

    path: str
    table: str = ""
    on_server: bool = False

    def overlaps(self, other: Location) -> bool:
        if self.on_server or other.on_server:
            return self == other
        # SQLite ignores the case of table names.
        same_table = not (self.table and other.table) or self.table.lower() == other.table.lower()
        return same_table and files.is_same(self.path, other.path)


def raster_table(text: str) -> Location | None:
    """Reads GDAL's `GPKG:file:table`."""
    match = _RASTER_TABLE.fullmatch(text)
    return Location(match[1], match[2]) if match else None


def server_table(provider: str, source: str) -> Location:
    uri = QgsDataSourceUri(source)
    # An address may leave out what is the default.
    port, schema = ("5432", "public") if provider == "postgres" else ("", "")
    parts = (uri.service(), uri.host() or "localhost", uri.port() or port, uri.database(), uri.schema() or schema)
    return Location(" ".join((provider, *parts)), uri.table(), on_server=True)


def source_locations(provider: str, source: str) -> list[Location]:
    """All that a layer with this source reads."""
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path, table = str(parts.get("path") or ""), str(parts.get("layerName") or "")
    if not path:
        return [server_table(provider, source)] if QgsDataSourceUri(source).table() else []
    if provider == "gdal":
        return _gdal_locations(f"GPKG:{path}:{table}" if table and is_database(path) else path, gdal.OF_RASTER, set())
    if provider == "spatialite":
        return [Location(path, table)]
    if provider != "ogr":
        return [Location(path)]
    if not is_database(path):
        return _gdal_locations(path, gdal.OF_VECTOR, set())
    if not table and (dataset := files.try_open(path, gdal.OF_VECTOR)):
        layer = dataset.GetLayer(int(parts.get("layerId") or 0))
        table = layer.GetName() if layer else ""
        if not isinstance(parts.get("layerId"), int):
            # If the first layer lacks the points, they are looked for in the others.
            others = map(dataset.GetLayer, range(1, dataset.GetLayerCount()))
            names = [each.GetName() for each in others if ogr.GT_Flatten(each.GetGeomType()) in _MAY_HOLD_POINTS]
            return [Location(path, name) for name in (table, *names)]
    return [Location(path, table)]


def _gdal_locations(name: str, kind: int, seen: set[str]) -> list[Location]:
    if files.resolved(name) in seen:
        return []
    seen.add(files.resolved(name))
    if table := raster_table(name):
        return [table]
    if is_database(name):
        tables = raster_tables(name) if kind == gdal.OF_RASTER else []
        return [Location(name, each) for each in tables or [""]]
    found = [Location(each) for each in (name, *data_set_files(name, raster=False))]
    dataset = files.try_open(name, kind)
    if dataset is None:
        return found
    listed = dataset.GetFileList() or []
    if dataset.GetDriver().ShortName not in ("VRT", "OGR_VRT"):
        return found + [Location(each) for each in listed]
    # The list lacks the sources that are not plain files, such as a GeoPackage's table.
    for attributes, text in _VRT_SOURCE.findall("".join(dataset.GetMetadata("xml:VRT") or [])):
        source = html.unescape(text)
        relative = 'relativeToVRT="1"' in attributes
        if table := raster_table(source):
            found.append(Location(os.path.join(os.path.dirname(name) if relative else "", table.path), table.table))
        elif not relative:
            listed.append(source)
    return found + [location for each in listed for location in _gdal_locations(each, kind, seen)]
