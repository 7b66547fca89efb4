"""The one gate for text that users read: its translation, its numbers and its names for parameters."""

from __future__ import annotations

import json
import re
import string
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import SupportsFloat, cast

_catalogue: dict[str, str] = {}
_labels: ContextVar[Mapping[str, str] | None] = ContextVar("labels", default=None)
_PARAMETER = re.compile(r"\b[A-Z][A-Z_]+\b")
_SIGNIFICANT = re.compile(r"(?:\.([0-9]+))?g")
# Between these sizes a number is written out. Beyond them its zeros would be too many to count.
_SMALLEST_IN_FULL, _LARGEST_IN_FULL = 1e-5, 1e15
_SMALLEST_P = 0.001


def use_language(locale: str) -> None:
    """Translate into a locale's language, such as that of "es_AR". Without a catalogue it stays English."""
    path = Path(__file__).parents[2] / "i18n" / f"{locale[:2].lower()}.json"
    _catalogue.clear()
    if path.is_file():
        _catalogue.update(json.loads(path.read_text(encoding="utf-8")))


@contextmanager
def parameter_labels(labels: Mapping[str, str]) -> Iterator[None]:
    """Meanwhile, this thread's messages give a parameter's label with its id."""
    token = _labels.set(labels)
    try:
        yield
    finally:
        _labels.reset(token)


def format_number(value: float, digits: int = 5) -> str:
    """A measured value: no exponent at usual sizes, and no grouping. From five `digits`, the whole part is kept."""
    text = f"{value + 0.0:.{digits}g}"
    if "e" not in text or not _SMALLEST_IN_FULL <= abs(value) < _LARGEST_IN_FULL:
        return text
    if abs(value) < 1:
        return f"{float(text):.{digits + 5}f}".rstrip("0")
    return f"{value if digits >= 5 else float(text):.0f}"


def with_units(name: str, units: str) -> str:
    """Such as "rain (mm)", unless the name gives them already."""
    return f"{name} ({units})" if units and not name.rstrip(")] ").endswith((f"({units}", f"[{units}")) else name


def format_p(p_value: float) -> str:
    """A p-value in a table. No test is exact enough to tell tiny ones apart, and none is 0."""
    return f"< {_SMALLEST_P}" if p_value < _SMALLEST_P else format_number(p_value, 2)


def state_p(p_value: float) -> str:
    """A p-value in a sentence."""
    return f"p {format_p(p_value)}" if p_value < _SMALLEST_P else f"p = {format_p(p_value)}"


def format_value(value: object, specification: str) -> str:
    """As `format`, with "g" as `format_number`. Outside English a comma is a decimal mark, so spaces group counts."""
    significant = _SIGNIFICANT.fullmatch(specification)
    if significant:
        return format_number(float(cast(SupportsFloat, value)), int(significant[1] or 6))
    text = format(value, specification)
    return text.replace(",", "\u00a0") if _catalogue and "," in specification else text


class _Formatter(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        return format_value(value, format_spec)


def tr(text: str, /, **values: object) -> str:
    """Translate a message and fill its {placeholders}. `text` is always a literal, so that all can be listed.

    Parameters' ids get their labels in the text and in {parameter}, but not in other values, which may be the user's.
    """
    text = _catalogue.get(text, text)
    if "parameter" in values:
        values["parameter"] = _labelled(str(values["parameter"]))
    return _Formatter().vformat(_labelled(text), (), values) if values else _labelled(text)


def _labelled(text: str) -> str:
    labels = _labels.get()
    if not labels:
        return text
    return _PARAMETER.sub(lambda id_: f"“{labels[id_[0]]}” ({id_[0]})" if id_[0] in labels else id_[0], text)
