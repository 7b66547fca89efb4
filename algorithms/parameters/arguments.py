"""The values that a run was given, by parameter name and type."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Callable, TypeVar, cast

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProperty,
)

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import require_number, split_list
from ..inputs.rasters import RasterSource
from ..inputs.regions import Box
from ..inputs.sources import LayerFeatures, PointSource
from ..support.compatibility import is_null
from .addresses import destination_text
from .declared import parameter_definition
from .held import HeldLayers
from .layers import is_blank

Option = TypeVar("Option")


class Arguments:
    """A blank parameter reads as its default or as None, never as 0. An undeclared one raises `UndeclaredName`."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        values: Mapping[str, object],
        context: QgsProcessingContext,
        feedback: Feedback,
        held: HeldLayers | None = None,
    ) -> None:
        """Off the main thread, give the layers that were `held` on it."""
        self._held = held or HeldLayers(algorithm, values, context)
        self._algorithm, self._values, self._context, self._feedback = algorithm, values, context, feedback
        self.names: list[str] = [definition.name() for definition in algorithm.parameterDefinitions()]
        self.transforms: QgsCoordinateTransformContext = context.transformContext()

    def given(self, name: str) -> bool:
        return self._value(name) is not None

    def wanted(self, *names: str) -> bool:
        """Whether any of these outputs was asked for."""
        asked = [destination_text(self._algorithm, self._values, name, self._context) for name in names]
        return any(asked)

    def text(self, name: str) -> str | None:
        value = self._value(name)
        if isinstance(value, (list, tuple)):
            value = ";".join(map(str, value))
        return None if value is None else str(value).strip() or None

    def items(self, name: str) -> list[str]:
        """The entries of a list that was typed as text."""
        text = self.text(name) or ""
        if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
            self._feedback.warn(
                tr(
                    "{parameter} '{text}' was read as two numbers. For one decimal number, use a point.",
                    parameter=name,
                    text=text,
                )
            )
        return split_list(text)

    def fields(self, name: str) -> tuple[str, ...]:
        """The distinct names in a list of fields, which as text are separated by semicolons."""
        return tuple(dict.fromkeys(filter(None, map(str.strip, (self.text(name) or "").split(";")))))

    def optional_number(self, name: str) -> float | None:
        text = self.text(name)
        return None if text is None else require_number(name, text)

    def number(self, name: str) -> float:
        """Of a parameter that has a default."""
        return require_number(name, self.text(name) or "")

    def numbers(self, name: str) -> list[float]:
        return [require_number(name, item) for item in self.items(name)]

    def optional_integer(self, name: str) -> int | None:
        number = self.optional_number(name)
        return None if number is None else round(number)

    def integer(self, name: str, if_blank: int | None = None) -> int:
        """Of a parameter that has a default, its own or `if_blank`."""
        return if_blank if if_blank is not None and not self.given(name) else round(self.number(name))

    def flag(self, name: str) -> bool:
        return bool(self._convert(self._algorithm.parameterAsBoolean, name))

    def choice(self, name: str, options: Iterable[Option]) -> Option:
        # A dialog gives None for an optional choice that is not selected, and a command line may give empty text.
        blank = is_null(self._values.get(name)) or self._values[name] == ""
        return list(options)[self.integer(name) if blank else self._convert(self._algorithm.parameterAsEnum, name)]

    def choices(self, name: str, options: Sequence[Option]) -> list[Option]:
        positions = self._convert(self._algorithm.parameterAsEnums, name) if self.given(name) else []
        return [options[position] for position in sorted(set(positions))]

    def crs(self, name: str) -> QgsCoordinateReferenceSystem | None:
        return self._held.get(name)

    def extent(self, name: str) -> Box | None:
        return cast("Box | None", self._held.get(name))

    def source(self, name: str) -> LayerFeatures | None:
        return cast("LayerFeatures | None", self._held.get(name))

    def raster(self, name: str) -> RasterSource | None:
        return cast("RasterSource | None", self._held.get(name))

    def rasters(self, name: str) -> list[RasterSource]:
        return self._held.get(name) or []

    def points(self, name: str) -> PointSource:
        """A source that may also be a text table which GDAL cannot open."""
        source: PointSource | None = self._held.get(name)
        if source is None:
            raise DataError(tr("Choose the INPUT layer."))
        return source

    def _value(self, name: str) -> object:
        definition = parameter_definition(self._algorithm, name)
        value = self._values.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self._context.expressionContext())[0]
        if is_blank(value):
            value = definition.defaultValue()
        return None if is_null(value) else value

    def _convert(self, parameter_as: Callable[..., Option], name: str) -> Option:
        """Call one of QGIS's `parameterAs…` methods."""
        parameter_definition(self._algorithm, name)
        return parameter_as(self._values, name, self._context)
