"""The outputs that a run was asked for. None of them appears until all have been written."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingOutputLayerDefinition, QgsVectorFileWriter

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.compatibility import gdal_errors, is_null
from ..base.layers import source_path, unwrap
from .loading import Loading
from .rasters import raster_driver
from .staging import Staging
from .styles import Style
from .vectors import Table, check_written, fill_sink, write_failure

_PROVIDER_PREFIX = re.compile(r"\w{2,}:")
_LAYER_TYPES = ("source", "raster", "multilayer")


class Destinations:
    """A context manager: entering checks every destination, and leaving removes what was not committed."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Feedback) -> None:
        self._algorithm, self._parameters, self._context, self._feedback = (algorithm, parameters, context, feedback)
        self.staging, self._loading = Staging(), Loading()
        self._asked: dict[str, str] = {}
        self._staged: dict[str, Path] = {}
        self._deferred: dict[str, Table] = {}
        self._looks: dict[str, tuple[str, Style | None]] = {}

    def __enter__(self) -> Destinations:
        try:
            for definition in self._algorithm.destinationParameterDefinitions():
                self._prepare(definition)
        except BaseException:
            self.staging.clean()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.staging.clean()

    def wanted(self, *names: str) -> bool:
        return any(name in self._asked for name in names)

    def path(self, name: str) -> Path:
        """Where to write a raster or a report."""
        return self._staged[name]

    def present(self, name: str, title: str, style: Style | None = None) -> None:
        """How the layer should look if QGIS loads it."""
        self._looks[name] = title, style

    def write(self, name: str, table: Table) -> None:
        if name not in self._staged:
            # A database cannot be staged, so it is written last of all.
            self._deferred[name] = table
            return
        staged = QgsProcessingOutputLayerDefinition(str(self._staged[name]))
        staged.createOptions = getattr(self._parameters[name], "createOptions", {})
        with gdal_errors(write_failure(name)):
            count = fill_sink(self._algorithm, {name: staged}, name, self._context, table, self._feedback)[1]
        check_written(self._staged[name], count)

    def commit(self) -> dict[str, str]:
        """Put everything in place, and give each output's path or layer id."""
        results = {name: self._asked[name] for name in self._staged}
        for name, table in self._deferred.items():
            results[name] = fill_sink(self._algorithm, self._parameters, name, self._context, table, self._feedback)[0]
        self.staging.commit()
        for name, identifier in results.items():
            self._load(name, identifier)
        self._feedback.progress(1.0)
        return results

    def _prepare(self, definition: Any) -> None:
        name = definition.name()
        value = self._parameters.get(name)
        text = unwrap(value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value, self._context)
        if is_null(text) or text == "":
            return
        text = self._asked[name] = str(text)
        temporary = text == QgsProcessing.TEMPORARY_OUTPUT
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        if definition.type() == "sink" and (temporary or appends or _PROVIDER_PREFIX.match(text) or "|" in text):
            return
        if temporary:
            text = definition.generateTemporaryDestination()
        elif not Path(text).suffix and not os.path.isdir(text):
            text += "." + definition.defaultFileExtension()
        self._check_not_an_input(text)
        self._asked[name], self._staged[name] = text, self.staging.stage(text)
        if definition.type() == "rasterDestination":
            raster_driver(self._staged[name])
        elif definition.type() == "sink" and not QgsVectorFileWriter.driverForExtension(Path(text).suffix[1:]):
            raise SettingsError(tr("{path} names no vector format that QGIS writes. Use .gpkg.", path=text))

    def _check_not_an_input(self, path: str) -> None:
        for definition in self._algorithm.parameterDefinitions():
            value = self._parameters.get(definition.name())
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

    def _load(self, name: str, identifier: str) -> None:
        value, definition = self._parameters[name], self._algorithm.parameterDefinition(name)
        project = getattr(value, "destinationProject", None)
        if name not in self._looks:
            return
        if project is not None and name in self._staged:
            label = value.destinationName or definition.description()
            self._context.addLayerToLoadOnCompletion(
                identifier, QgsProcessingContext.LayerDetails(label, project, name)
            )
        if self._context.willLoadLayerOnCompletion(identifier):
            details = self._context.layerToLoadOnCompletionDetails(identifier)
            title, style = self._looks[name]
            # A name that the user or a model chose stays.
            if details.name in ("", definition.description()):
                details.name, details.forceName = title, True
            if style:
                height = {"OUTPUT_BANDS": 2, "OUTPUT_CONTOURS": 3}.get(name, 4)
                self._loading.arrange(details, style, height if definition.type() == "sink" else int(name == "OUTPUT"))
