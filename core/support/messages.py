"""The one gate for text that users read, and its translation."""

from __future__ import annotations

import json
import string
from pathlib import Path

_catalogue: dict[str, str] = {}


def use_language(locale: str) -> None:
    """Translate into a locale's language, such as that of "es_AR". Without a catalogue it stays English."""
    path = Path(__file__).parents[2] / "i18n" / f"{locale[:2].lower()}.json"
    _catalogue.clear()
    if path.is_file():
        _catalogue.update(json.loads(path.read_text(encoding="utf-8")))


def format_value(value: object, specification: str) -> str:
    """As `format`. Outside English a comma reads as a decimal mark, so thousands are grouped by a space."""
    text = format(value, specification)
    return text.replace(",", "\u00a0") if _catalogue and "," in specification else text


class _Formatter(string.Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        return format_value(value, format_spec)


def tr(text: str, /, **values: object) -> str:
    """Translate a message and fill its {placeholders}. `text` is always a literal, so that all can be listed."""
    text = _catalogue.get(text, text)
    return _Formatter().vformat(text, (), values) if values else text
