"""The outputs that a run was asked for. None of them appears until all have been written."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingDestinationParameter,
    QgsProcessingOutputLayerDefinition,
    QgsVectorFileWriter,
)

from ...core.support.errors import IsoplethError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..outputs.destinations import Destinations
from ..outputs.loading import Appearance, LayerStack
from ..outputs.raster_formats import raster_driver
from ..outputs.sinks import check_written, fill_sink, write_failure
from ..outputs.staging import Staging
from ..outputs.vectors import Table
from ..support.compatibility import gdal_errors, is_null
from .declared import output_definition
from .layers import source_path, unwrap

# As in "postgres:" or "memory:". One letter would be a Windows drive.
_PROVIDER_PREFIX = re.compile(r"\w{2,}:")

_LAYER_TYPES = ("source", "raster", "multilayer")


def destination_text(
    algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], name: str, context: QgsProcessingContext
) -> str:
    """The path or the URI that an output is sent to; empty if it is skipped."""
    output_definition(algorithm, name)
    value = values.get(name)
    text = unwrap(value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value, context)
    return "" if is_null(text) else str(text)


class ProcessingDestinations(Destinations):
    """A context manager: entering checks every destination, and leaving removes what was not committed."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: Mapping[str, object],
        context: QgsProcessingContext,
        feedback: Feedback,
    ) -> None:
        self._algorithm, self._values, self._context, self._feedback = algorithm, values, context, feedback
        self._staging, self._stack = Staging(), LayerStack()
        self._asked: dict[str, str] = {}
        self._staged: dict[str, Path] = {}
        self._deferred: dict[str, Table] = {}
        self._appearances: dict[str, Appearance] = {}

    def __enter__(self) -> ProcessingDestinations:
        try:
            for definition in self._algorithm.destinationParameterDefinitions():
                self._prepare(definition)
        except BaseException:
            self._staging.clean()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._staging.clean()

    def wanted(self, *names: str) -> bool:
        for name in names:
            output_definition(self._algorithm, name)
        return any(name in self._asked for name in names)

    def path(self, name: str) -> Path:
        output_definition(self._algorithm, name)
        return self._staged[name]

    def scratch(self, file_name: str) -> Path:
        return self._staging.scratch(file_name)

    def present(self, name: str, appearance: Appearance) -> None:
        output_definition(self._algorithm, name)
        self._appearances[name] = appearance

    def write(self, name: str, table: Table, appearance: Appearance) -> None:
        self.present(name, appearance)
        if name not in self._staged:
            # A database cannot be staged, so it is written last of all.
            self._deferred[name] = table
            return
        staged = QgsProcessingOutputLayerDefinition(str(self._staged[name]))
        staged.createOptions = getattr(self._values[name], "createOptions", {})
        with gdal_errors(write_failure(name)):
            _, count = self._fill({name: staged}, name, table)
        check_written(self._staged[name], count)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and give each output's path or layer id."""
        identifiers = {name: self._asked[name] for name in self._staged}
        for name, table in self._deferred.items():
            identifiers[name], _ = self._fill(self._values, name, table)
        self._staging.commit()
        for name, identifier in identifiers.items():
            if name in self._appearances:
                self._load(name, identifier, self._appearances[name])
        self._feedback.progress(1.0)
        return identifiers

    def _prepare(self, definition: QgsProcessingDestinationParameter) -> None:
        name = definition.name()
        text = destination_text(self._algorithm, self._values, name, self._context)
        if not text:
            return
        self._asked[name] = text
        if definition.type() == "sink" and not _is_whole_file(self._values[name], text):
            return
        if text == QgsProcessing.TEMPORARY_OUTPUT:
            text = definition.generateTemporaryDestination()
        elif not Path(text).suffix and not os.path.isdir(text):
            text += "." + definition.defaultFileExtension()
        self._check_not_an_input(text)
        self._asked[name], self._staged[name] = text, self._staging.stage(text)
        # Refuse an unknown format before the work rather than after it.
        if definition.type() == "rasterDestination":
            raster_driver(self._staged[name])
        elif definition.type() == "sink" and not QgsVectorFileWriter.driverForExtension(Path(text).suffix[1:]):
            raise SettingsError(tr("{path} names no vector format that QGIS writes. Use .gpkg.", path=text))

    def _check_not_an_input(self, path: str) -> None:
        for definition in self._algorithm.parameterDefinitions():
            value = self._values.get(definition.name())
            if definition.type() not in _LAYER_TYPES or is_null(value):
                continue
            for layer in value if isinstance(value, list) else [value]:
                if os.path.realpath(source_path(layer, self._context)) == os.path.realpath(path):
                    raise SettingsError(
                        tr(
                            "Writing {path} would destroy the input {name}. Choose another file.",
                            path=path,
                            name=definition.name(),
                        )
                    )

    def _fill(self, values: Mapping[str, object], name: str, table: Table) -> tuple[str, int]:
        """Write a table, and give its identifier and the number of features."""
        sink, identifier = self._algorithm.parameterAsSink(
            values, name, self._context, table.fields, table.wkb_type, table.crs
        )
        if sink is None:
            raise IsoplethError(write_failure(name))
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
            self._context.addLayerToLoadOnCompletion(identifier, details)
        if not self._context.willLoadLayerOnCompletion(identifier):
            return
        details = self._context.layerToLoadOnCompletionDetails(identifier)
        # A name that the user or a model chose stays.
        if details.name in ("", label):
            details.name, details.forceName = appearance.title, True
        if appearance.style:
            self._stack.arrange(identifier, self._context, appearance.style, appearance.z_order)


def _is_whole_file(value: object, text: str) -> bool:
    """Whether a sink is a file of its own, rather than memory, a database or a layer to append to."""
    appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
    return not (text == QgsProcessing.TEMPORARY_OUTPUT or appends or _PROVIDER_PREFIX.match(text) or "|" in text)
