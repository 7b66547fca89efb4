"""One execution of an algorithm: its parameter values, its log and its outputs."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any, TypeVar

from qgis.core import QgsProperty

from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import as_number, split_list
from ..outputs.destinations import Destinations
from .compatibility import is_null

Option = TypeVar("Option")


class Log(Feedback):
    """Passes core's feedback to Processing, and keeps what was said for the report."""

    def __init__(self, feedback: Any) -> None:
        self._feedback = feedback
        self._percent = 0
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._feedback.pushWarning(message)

    def facts(self, facts: dict[str, str]) -> None:
        """Lines for the log alone: reports show them as tables."""
        for label, value in facts.items():
            self._feedback.pushInfo(f"{label}: {value}")

    def progress(self, fraction: float) -> None:
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self._feedback.setProgress(self._percent)

    def cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())


class Run:
    """Readers give None for a parameter left blank, never 0."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.log = Log(feedback)
        self.outputs = Destinations(algorithm, parameters, context, self.log)
        self.results: dict[str, Any] = {}

    def result(self, name: str, value: float | str) -> None:
        """Results are plain values that JSON can hold: what is undefined or infinite is null."""
        if not isinstance(value, str):
            self.results[name] = float(value) if math.isfinite(value) else None
        else:
            self.results[name] = value

    def _value(self, name: str) -> Any:
        definition = self.algorithm.parameterDefinition(name)
        if definition is None:
            return None
        value = self.parameters.get(name)
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        if is_null(value) or (isinstance(value, (str, list)) and not value):
            value = definition.defaultValue()
        return None if is_null(value) else value

    def given(self, name: str) -> bool:
        return self._value(name) is not None

    def text(self, name: str) -> str | None:
        value = self._value(name)
        if isinstance(value, (list, tuple)):
            value = ";".join(map(str, value))
        return None if value is None else str(value).strip() or None

    def number(self, name: str) -> float | None:
        text = self.text(name)
        return None if text is None else self._parse(name, text)

    def items(self, name: str) -> list[str]:
        text = self.text(name) or ""
        if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
            self.log.warn(
                tr(
                    "{name} '{text}' was read as two numbers. For one decimal number, use a point.",
                    name=name,
                    text=text,
                )
            )
        return split_list(text)

    def numbers(self, name: str) -> list[float]:
        return [self._parse(name, item) for item in self.items(name)]

    def integer(self, name: str) -> int | None:
        number = self.number(name)
        return None if number is None else round(number)

    def settings(self, *names: str) -> dict[str, Any]:
        """The numbers that are set among these, as keyword arguments named in lower case."""
        whole = {n for n in names if self.given(n) and self._is_integer(self.algorithm.parameterDefinition(n))}
        return {n.lower(): self.integer(n) if n in whole else self.number(n) for n in names if self.given(n)}

    @staticmethod
    def _is_integer(definition: Any) -> bool:
        return bool(definition.dataType() == definition.Type.Integer)

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def choice(self, name: str, options: Sequence[Option]) -> Option:
        return options[self.algorithm.parameterAsEnum(self.parameters, name, self.context)]

    def choices(self, name: str, options: Sequence[Option]) -> list[Option]:
        positions = self.algorithm.parameterAsEnums(self.parameters, name, self.context) if self.given(name) else []
        return [options[position] for position in sorted(set(positions))]

    def crs(self, name: str) -> Any:
        crs = self.algorithm.parameterAsCrs(self.parameters, name, self.context) if self.given(name) else None
        if crs is not None and not crs.isValid() and isinstance(self._value(name), str):
            raise SettingsError(tr("{name} is not a CRS that QGIS knows. Give one such as EPSG:4326.", name=name))
        return crs if crs is not None and crs.isValid() else None

    def source(self, name: str) -> Any:
        return self._layer(name, self.algorithm.parameterAsSource)

    def raster(self, name: str) -> Any:
        return self._layer(name, self.algorithm.parameterAsRasterLayer)

    def rasters(self, name: str) -> list[Any]:
        return self._layer(name, self.algorithm.parameterAsLayerList) or []

    def _layer(self, name: str, read: Any) -> Any:
        if not self.given(name):
            return None
        layer = read(self.parameters, name, self.context)
        if layer is None or (isinstance(layer, list) and not layer):
            raise SettingsError(tr("The layer given as {name} could not be opened. Check its path.", name=name))
        return layer

    @staticmethod
    def _parse(name: str, text: str) -> float:
        number = as_number(text)
        if number is None or not math.isfinite(number):
            raise SettingsError(tr("{name} takes numbers, and '{text}' is not one.", name=name, text=text))
        return number
