"""The one gate for text that users read."""

from __future__ import annotations


def tr(text: str, /, **values: object) -> str:
    """Fill a message's {placeholders}. `text` is always a literal, so that messages can be listed."""
    return text.format(**values) if values else text
