"""Points as they come out of a layer or a table, before any is skipped."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.support.arrays import Array


@dataclass
class Records:
    xy: Array  # NaN where there is no location
    ids: Array  # feature ids, or line numbers of a text table
    values: Array = None  # NaN where blank
    flagged: Array = False  # where a word listed in MISSING stood
    field: str = ""
    named_lonlat: bool = False


@dataclass(frozen=True)
class Request:
    """What to read. With `needs_values` and no `field`, the values are the Z coordinates."""

    field: str | None
    needs_values: bool
    x_field: str | None
    y_field: str | None
    missing_words: tuple[str, ...]
    decimal: str | None
