"""Reads the many ways of saying where an output goes, and shares out the tables of a GeoPackage."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsProviderRegistry,
    QgsVectorFileWriter,
)

from ...core.support.errors import SettingsError
from ...core.support.messages import tr
from ..outputs import files
from ..outputs.databases import is_database
from ..outputs.locations import Location, raster_table, server_table
from ..support.compatibility import is_null
from .declared import output_definition
from .layers import unwrap

# As in "postgres:" or "memory:". One letter would be a Windows drive.
_PROVIDER_PREFIX = re.compile(r"(\w{2,}):(.*)", re.DOTALL)


@dataclass(frozen=True)
class Address:
    """`keeps_others` says that the file's other tables stay. What is not `staged` is left to QGIS to write."""

    location: Location
    raster: bool = False
    keeps_others: bool = False
    staged: bool = True


def destination_text(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], name: str, context: QgsProcessingContext
) -> str:
    """The path or the URI that an output is sent to; empty if it is skipped."""
    output_definition(algorithm, name)
    value = values.get(name)
    text = unwrap(value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value, context)
    return "" if is_null(text) else str(text)


def output_addresses(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
) -> dict[str, Address]:
    """Of the outputs that are neither skipped nor temporary. No two of them overlap."""
    asked = {}
    for definition in algorithm.destinationParameterDefinitions():
        name = definition.name()
        text, value = destination_text(algorithm, values, name, context), values.get(name)
        if text and text != QgsProcessing.TEMPORARY_OUTPUT and not text.startswith("memory:"):
            appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
            asked[name] = (
                _sink_address(definition, text, appends) if definition.type() == "sink" else _address(definition, text)
            )
    addresses = {name: _among(name, asked) for name in asked}
    for first, second in combinations(addresses.values(), 2):
        if first.location.overlaps(second.location) and (first.staged or second.staged):
            where = " ".join(filter(None, (second.location.path, second.location.table)))
            raise SettingsError(tr("Two outputs are both sent to {path}. Give each its own file.", path=where))
    return addresses


def _address(definition: QgsProcessingDestinationParameter, text: str) -> Address:
    raster = definition.type() == "rasterDestination"
    location = (raster_table(text) or _file_and_table(text)) if raster else Location(text)
    return Address(replace(location, path=_with_extension(definition, location.path)), raster, bool(location.table))


def _sink_address(definition: QgsProcessingDestinationParameter, text: str, appends: bool) -> Address:
    match = _PROVIDER_PREFIX.match(text)
    provider, source = (match[1], match[2]) if match else ("ogr", text)
    if provider not in ("ogr", "spatialite"):
        location = server_table("postgres" if provider == "postgis" else provider, source)
        return Address(location, keeps_others=True, staged=False)
    uri = QgsDataSourceUri(source) if match else QgsDataSourceUri()
    location = Location(uri.database(), uri.table()) if uri.database() else _file_and_table(source)
    if appends or provider == "spatialite" or (uri.table() and not is_database(location.path)):
        whole = not (is_database(location.path) or provider == "spatialite")
        return Address(Location(location.path) if whole else location, keeps_others=True, staged=False)
    path = _with_extension(definition, location.path)
    return Address(
        Location(path if location.table else _vector_file(path), location.table), False, bool(location.table)
    )


def _file_and_table(text: str) -> Location:
    if "|" not in text:
        return Location(text)
    parts = QgsProviderRegistry.instance().decodeUri("ogr", text)
    return Location(text.split("|")[0], str(parts.get("layerName") or ""))


def _with_extension(definition: QgsProcessingDestinationParameter, path: str) -> str:
    complete = os.path.splitext(path)[1] or os.path.isdir(path)
    return path if complete else f"{path}.{definition.defaultFileExtension()}"


def _vector_file(path: str) -> str:
    """The name that QGIS will write: it adds the format's own extension to any other, as in x.json.geojson."""
    extension = os.path.splitext(path)[1][1:].lower()
    driver, facts = QgsVectorFileWriter.driverForExtension(extension), QgsVectorFileWriter.MetaData()
    if not driver:
        raise SettingsError(tr("{path} names no vector format that QGIS writes. Use .gpkg.", path=path))
    own = facts.ext.split() if QgsVectorFileWriter.driverMetadata(driver, facts) else []
    return path if not own or extension in (*own, "dbf") else f"{path}.{own[0]}"


def _among(name: str, asked: Mapping[str, Address]) -> Address:
    """An output that names a whole database file gets a table of it, if others go there too."""
    address = asked[name]
    path = address.location.path
    others = [each for key, each in asked.items() if key != name and files.is_same(each.location.path, path)]
    if address.location.table or not (others and address.staged and is_database(path)):
        return address
    stem = os.path.splitext(os.path.basename(path))[0]
    taken = {each.location.table.lower() for each in others}
    # As m for OUTPUT and m_contours for OUTPUT_CONTOURS, so that a table's name does not depend on the others.
    table = stem + name.removeprefix("OUTPUT").lower()
    table = f"{table}_output" if table.lower() in taken else table
    return replace(address, location=Location(path, table), keeps_others=any(each.keeps_others for each in others))
