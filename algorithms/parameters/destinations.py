"""The outputs that a run was asked for. None of them appears until all have been written."""

from __future__ import annotations

import os
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from osgeo import gdal
from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)

from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_dates import Dates
from ..outputs import files
from ..outputs.databases import is_database, raster_tables
from ..outputs.destinations import Destinations
from ..outputs.gpx import write_gpx
from ..outputs.loading import Appearance, LayerStack
from ..outputs.locations import Location
from ..outputs.netcdf import cf_can_name
from ..outputs.raster_formats import raster_driver
from ..outputs.sinks import check_written, fill_sink, restore_crs, without_formulas, write_failure
from ..outputs.staging import Staging, written_file
from ..outputs.vectors import Table
from ..support.compatibility import gdal_errors
from .addresses import Address, destination_text, output_addresses
from .declared import output_definition
from .title import RunTitle


class ProcessingDestinations(Destinations):
    """A context manager: entering checks every destination, and leaving removes what was not committed.

    It touches no layer, so it may run on any thread. `changed` lists what `commit` wrote, for `refresh_layers`.
    """

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: Mapping[str, object],
        context: QgsProcessingContext,
        feedback: Feedback,
        title: RunTitle | None = None,
    ) -> None:
        self._algorithm, self._values, self._context, self._feedback = algorithm, values, context, feedback
        # A context has a temporary folder of its own from QGIS 3.32.
        self._temporary = (context,) if hasattr(context, "temporaryFolder") else ()
        self._staging = Staging(QgsProcessingUtils.tempFolder(*self._temporary))
        self._title = title or RunTitle(algorithm.displayName())
        self._stack = LayerStack(str(self._title), self._title.layer_id, self._title.mask_id)
        self.changed: list[Location] = []
        self._asked: set[str] = set()
        self._addresses: dict[str, Address] = {}
        self._staged: dict[str, Path] = {}
        self._deferred: dict[str, Table] = {}
        self._appearances: dict[str, Appearance] = {}

    def __enter__(self) -> ProcessingDestinations:
        try:
            self._prepare()
        except BaseException:
            self._staging.clean()
            raise
        return self

    def __exit__(self, kind: object, error: BaseException | None, *_: object) -> None:
        # A traceback keeps its frames' data sets open, and Windows cannot remove an open file.
        while error is not None:
            traceback.clear_frames(error.__traceback__)
            error = error.__context__
        self._staging.clean()

    @property
    def dates(self) -> Dates | None:
        """Those of the bands, if a series was written."""
        return next((each.dates for each in self._appearances.values() if each.dates), None)

    def wanted(self, *names: str) -> bool:
        for name in names:
            output_definition(self._algorithm, name)
        return any(name in self._asked for name in names)

    def path(self, name: str) -> Path:
        output_definition(self._algorithm, name)
        return self._staged[name]

    def driver(self, name: str) -> gdal.Driver:
        value = self._values[name]
        has_format = isinstance(value, QgsProcessingOutputLayerDefinition) and hasattr(value, "format")  # from QGIS 4
        return raster_driver(self.path(name), cast(Any, value).format() if has_format else "")

    def scratch(self, file_name: str) -> Path:
        return self._staging.scratch(file_name)

    def omit(self, name: str) -> None:
        self._asked.remove(name)
        del self._addresses[name], self._staged[name]

    def present(self, name: str, appearance: Appearance) -> None:
        output_definition(self._algorithm, name)
        self._appearances[name] = appearance

    def write(self, name: str, table: Table, appearance: Appearance) -> None:
        self.present(name, appearance)
        address = self._addresses.get(name)
        if address and address.location.path.lower().endswith(".nc") and not cf_can_name(table.crs):
            raise SettingsError(
                tr("NetCDF cannot hold features in this CRS. Send {parameter} to a .gpkg.", parameter=name)
            )
        if name not in self._staged:
            # Memory, a server or a layer to append to cannot be staged, so it waits until all else is written.
            self._deferred[name] = table
            return
        if self._staged[name].suffix.lower() == ".gpx":
            write_gpx(self._staged[name], table, name, self._context.transformContext())
            return
        staged = QgsProcessingOutputLayerDefinition(str(self._staged[name]))
        staged.createOptions = getattr(self._values[name], "createOptions", {})
        with gdal_errors(write_failure(name)):
            _, count = self._fill({name: staged}, name, without_formulas(table, written_file(self._staged[name])))
        restore_crs(self._staged[name], table.crs)
        check_written(written_file(self._staged[name]), count)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and give each output's path or layer id."""
        identifiers = {name: self._identifier(name) for name in self._staged}
        for name, table in self._deferred.items():
            identifiers[name], _ = self._fill(self._values, name, table)
        self._staging.commit()
        self._stack.report = identifiers.get("OUTPUT_REPORT", "")
        for name, address in self._addresses.items():
            self.changed.append(address.location if address.keeps_others else Location(address.location.path))
            if address.raster and address.location.table and len(raster_tables(address.location.path)) > 1:
                identifiers[name] = f"GPKG:{address.location.path}:{address.location.table}"
        for name, identifier in identifiers.items():
            if name in self._appearances:
                self._load(name, identifier, self._appearances[name])
        self._feedback.progress(1.0)
        return identifiers

    def _prepare(self) -> None:
        self._addresses = output_addresses(self._algorithm, self._values, self._context)
        for definition in self._algorithm.destinationParameterDefinitions():
            name = definition.name()
            text = destination_text(self._algorithm, self._values, name, self._context)
            if text:
                self._asked.add(name)
            if text == QgsProcessing.TEMPORARY_OUTPUT and definition.type() != "sink":
                path = definition.generateTemporaryDestination(*self._temporary)
                location = Location(self._title.report_beside(path) if name == "OUTPUT_REPORT" else path)
                self._addresses[name] = Address(location, raster=definition.type() == "rasterDestination")
        for name, address in self._addresses.items():
            if address.staged:
                self._staged[name] = self._stage(address)

    def _stage(self, address: Address) -> Path:
        path, table = address.location.path, address.location.table
        if table and not (path.lower().endswith(".gpkg") if address.raster else is_database(path)):
            raise SettingsError(tr("{path} cannot hold named tables. Use .gpkg, or name no table.", path=path))
        if table:
            staged = self._staging.stage_table(path, table, address.raster, address.keeps_others)
        else:
            staged = self._staging.stage(path, address.raster)
        if address.raster:
            raster_driver(staged)  # refuses an unknown format before the work rather than after it
        return staged

    def _identifier(self, name: str) -> str:
        address, staged = self._addresses[name], self._staged[name]
        path, table = address.location.path, address.location.table
        if table:
            return path if address.raster else f"{path}|layername={table}"
        written = written_file(staged)
        if written == staged:
            return path
        return files.beside(files.resolved(path) if os.path.islink(path) else path, written.name)

    def _fill(self, values: Mapping[str, object], name: str, table: Table) -> tuple[str, int]:
        """Write a table, and give its identifier and the number of features."""
        sink, identifier = self._algorithm.parameterAsSink(
            values, name, self._context, table.fields, table.wkb_type, table.crs
        )
        if sink is None:
            raise IsoplethError(write_failure(name))
        in_memory = self._context.temporaryLayerStore().mapLayer(identifier)
        if in_memory is not None and not table.crs.isValid():
            in_memory.setCrs(table.crs)  # QGIS 3.22 would call planar coordinates WGS 84
        try:
            return identifier, fill_sink(sink, table, name, self._feedback)
        finally:
            del sink  # closes the file, as in `fill_sink`

    def _load(self, name: str, identifier: str, appearance: Appearance) -> None:
        value, label = self._values[name], output_definition(self._algorithm, name).description()
        # QGIS saw only the staged path, so it has yet to learn that the final one is to be loaded.
        if (
            name in self._staged
            and isinstance(value, QgsProcessingOutputLayerDefinition)
            and value.destinationProject is not None
        ):
            details = QgsProcessingContext.LayerDetails(value.destinationName or label, value.destinationProject, name)
            # A GeoPackage may hold both kinds.
            hint = QgsProcessingUtils.LayerHint
            details.layerTypeHint = hint.Raster if self._addresses[name].raster else hint.Vector
            self._context.addLayerToLoadOnCompletion(identifier, details)
        if not self._context.willLoadLayerOnCompletion(identifier):
            return
        details = self._context.layerToLoadOnCompletionDetails(identifier)
        # A name that the user or a model chose stays.
        if details.name in ("", label):
            details.name, details.forceName = appearance.title, True
        self._stack.arrange(identifier, self._context, appearance)
