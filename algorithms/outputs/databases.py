"""Adds tables to a GeoPackage or an SQLite file in place, since other layers may have it open."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass

from osgeo import gdal, ogr

from ...core.support.errors import IsoplethError
from ...core.support.messages import tr
from ..support.compatibility import gdal_errors
from . import files


@dataclass(frozen=True)
class NewTable:
    """A result that waits in the file `source`, to become the table `name`."""

    source: str
    name: str
    raster: bool


def is_database(path: str) -> bool:
    return path.lower().endswith((".gpkg", ".sqlite", ".db"))


def raster_tables(path: str) -> list[str]:
    dataset = files.try_open(path, gdal.OF_RASTER | gdal.OF_VECTOR)
    if dataset is None or dataset.GetDriver().ShortName != "GPKG":
        return []
    return _names(dataset, "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')")


def table_names(path: str) -> list[str]:
    database = files.try_open(path, gdal.OF_VECTOR | gdal.OF_RASTER)
    return _names(database, "SELECT name FROM sqlite_master") if database else []


def check_unlocked(path: str) -> None:
    with gdal_errors(_failure(path)), _updating(path) as database:
        # Newer GDAL would start its own transaction for a statement that begins with BEGIN, and that takes no lock.
        database.ExecuteSQL("/**/ BEGIN IMMEDIATE")
        with suppress(RuntimeError):
            database.ExecuteSQL("/**/ ROLLBACK")


@contextmanager
def adding_tables(path: str, tables: Sequence[NewTable], backup: str) -> Iterator[None]:
    """Add or replace tables, and undo that if it fails or the block does. `backup` is a path free for use."""
    rasters = [table for table in tables if table.raster]
    vectors = [table for table in tables if not table.raster]
    with ExitStack() as stack:
        # GDAL adds a raster through a connection of its own, which no transaction of ours can cover.
        if rasters and files.exists(path):
            stack.enter_context(_restored_on_failure(path, backup))
        for table in rasters:
            _add_raster(path, table)
        if vectors:
            stack.enter_context(_adding_vectors(path, vectors))
        yield


def create_database(path: str, tables: Sequence[NewTable]) -> None:
    with adding_tables(path, tables, backup=""):
        pass


def _failure(path: str) -> str:
    return tr("Cannot add a table to {path}. Close it wherever it is being edited, or choose another file.", path=path)


@contextmanager
def _updating(path: str) -> Iterator[gdal.Dataset]:
    flags = gdal.OF_RASTER | gdal.OF_VECTOR | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR
    database = gdal.OpenEx(path, flags, allowed_drivers=["GPKG", "SQLite"])
    try:
        yield database
    finally:
        # A traceback would keep the file open. `Close` arrived in GDAL 3.8.
        if database is not None:
            database.Close() if hasattr(database, "Close") else type(database).__swig_destroy__(database)


def _names(database: gdal.Dataset, query: str) -> list[str]:
    rows = database.ExecuteSQL(query)
    try:
        return [row.GetField(0) for row in rows or []]
    finally:
        database.ReleaseResultSet(rows)


def _drop(database: gdal.Dataset, table: str) -> None:
    for name in _names(database, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        if name.lower() == table.lower():
            database.ExecuteSQL(f"DELLAYER:{name}")


def _add_raster(path: str, table: NewTable) -> None:
    options = [f"RASTER_TABLE={table.name}"]
    if files.exists(path):
        options.append("APPEND_SUBDATASET=YES")
        with gdal_errors(_failure(path)), _updating(path) as database:
            _drop(database, table.name)
    with gdal_errors(_failure(path)):
        # The identifier would be copied from the source, and must be unique.
        identifier = [f"IDENTIFIER={table.name}"]
        gdal.Translate(path, table.source, format="GPKG", creationOptions=options, metadataOptions=identifier)


@contextmanager
def _adding_vectors(path: str, tables: Sequence[NewTable]) -> Iterator[None]:
    with ExitStack() as stack:
        with gdal_errors(_failure(path)):
            if not files.exists(path):
                gdal.OpenEx(tables[0].source).GetDriver().Create(path, 0, 0, 0, gdal.GDT_Unknown).FlushCache()
            database = stack.enter_context(_updating(path))
            database.StartTransaction()
        try:
            for table in tables:
                with gdal_errors(_failure(path)):
                    _drop(database, table.name)
                    _copy_features(database, table)
            yield
            with gdal_errors(_failure(path)):
                database.CommitTransaction()
        except BaseException:
            with suppress(IsoplethError), gdal_errors(""):
                database.RollbackTransaction()
            raise


def _copy_features(database: gdal.Dataset, table: NewTable) -> None:
    """Not by `CopyLayer`, which wants transactions of its own."""
    dataset = gdal.OpenEx(table.source, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
    source = dataset.GetLayer(0)
    columns = {"FID": source.GetFIDColumn(), "GEOMETRY_NAME": source.GetGeometryColumn()}
    options = [f"{key}={name}" for key, name in columns.items() if name]
    if database.GetDriver().ShortName == "SQLite":
        options.append("LAUNDER=NO")
        registry = _names(database, "SELECT name FROM sqlite_master WHERE name = 'geometry_columns'")
        if source.GetGeomType() != ogr.wkbNone and not registry:
            raise RuntimeError(tr("it is a plain SQLite database, in which a table would lose its geometry"))
    layer = database.CreateLayer(table.name, source.GetSpatialRef(), source.GetGeomType(), options)
    layer.CreateFields(source.schema)
    for feature in source:
        copy = ogr.Feature(layer.GetLayerDefn())
        copy.SetFrom(feature)
        copy.SetFID(feature.GetFID())
        if layer.CreateFeature(copy) != ogr.OGRERR_NONE:
            raise RuntimeError(gdal.GetLastErrorMsg())
    layer.SyncToDisk()


@contextmanager
def _restored_on_failure(path: str, backup: str) -> Iterator[None]:
    _copy_database(path, backup, path)
    try:
        yield
    except BaseException:
        _copy_database(backup, path, path)
        raise
    finally:
        with suppress(OSError):
            os.remove(backup)


def _copy_database(source: str, target: str, name: str) -> None:
    """Through SQLite, which includes what is still in the write-ahead log and respects other connections."""
    if files.is_virtual(source) or files.is_virtual(target):
        files.copy(source, target)
        return

    def stop_if_locked(status: int, _remaining: int, _total: int) -> None:
        # SQLITE_BUSY and SQLITE_LOCKED, on which Python would try again for ever.
        if status in (5, 6):
            raise sqlite3.OperationalError("database is locked")

    try:
        with closing(sqlite3.connect(source)) as reader, closing(sqlite3.connect(target)) as writer:
            reader.backup(writer, progress=stop_if_locked)
    except sqlite3.Error as error:
        raise IsoplethError(f"{_failure(name)} ({error})") from None
