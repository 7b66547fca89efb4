"""What to read from a layer or a table, and the rows that come out before any is skipped."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.data.mistakes import equal_to_code
from ...core.support.arrays import Array, Flags, Indices, Selection
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.text_numbers import TextColumn, as_number


class NoPointsHere(DataError):
    """The table lacks the points or the field altogether, so another sheet or layer of its file may have them."""


def empty_input() -> NoPointsHere:
    return NoPointsHere(tr("The input is empty: it has no features. Check its filter and selection."))


def feature_name(number: int) -> str:
    return tr("feature {number}", number=number)


def line_name(number: int) -> str:
    return tr("line {number}", number=number)


@dataclass(frozen=True)
class PointSettings:
    """Coordinate fields that are None are found by their usual names, in a source without geometry."""

    field: str | None = None
    x_field: str | None = None
    y_field: str | None = None
    missing: tuple[str, ...] = ()  # numbers and words that mean no data
    decimal_separator: str | None = None
    crs: QgsCoordinateReferenceSystem | None = None  # replaces the source's own
    extra_fields: tuple[str, ...] = ()
    may_be_classes: tuple[str, ...] = ()  # those of them that may hold words
    needs_extras: bool = True  # whether a row with a blank in one of those is skipped
    error_field: str | None = None
    variable: str | None = None  # only the rows that hold this text are read
    variable_field: str | None = None  # where it stands; None: wherever it does
    crs_is_anothers: bool = False  # then it yields to columns that are named as longitude and latitude
    id_field: str | None = None  # names the rows; if empty, a likely column does
    polygons: bool = False  # whether polygons are taken too, each at a point inside it
    nondetects: str | None = None  # the rule for limits among the values; None where they make no sense
    qualifier_field: str | None = None
    detection_limit: float | None = None
    units: str | None = None  # None: as the table says

    def text_column(self, name: str, where: Callable[[int], str], holds_values: bool) -> TextColumn:
        marked = holds_values and self.nondetects is not None
        return TextColumn(name, where, self.missing_words, self.decimal_separator, marked)

    @property
    def projected(self) -> bool:
        return self.crs is not None and self.crs.isValid() and not self.crs.isGeographic()

    @property
    def missing_words(self) -> list[str]:
        return [item.lower() for item in self.missing if as_number(item) is None]

    @property
    def missing_codes(self) -> list[float]:
        return [code for code in map(as_number, self.missing) if code is not None]


@dataclass(frozen=True)
class ValueColumn:
    name: str
    values: Array  # NaN where blank
    has_missing_word: Flags
    marks: Indices  # those of `text_bounds`
    class_names: dict[float, str] | None = None  # if it held words, which the values are codes of

    @classmethod
    def of(cls, name: str, text: TextColumn, may_be_classes: bool, hint: str | None, feedback: Feedback) -> ValueColumn:
        values, names = (may_be_classes and text.as_classes()) or (text.values(hint, feedback), None)
        return cls(name, values, text.flagged, text.marks, names)

    def numbers(self, codes: list[float]) -> Array:
        """The values, with NaN for all that is not one."""
        return np.where(np.isfinite(self.values) & ~equal_to_code(self.values, codes), self.values, np.nan)

    def take(self, rows: Indices) -> ValueColumn:
        return ValueColumn(
            self.name, self.values[rows], self.has_missing_word[rows], self.marks[rows], self.class_names
        )


class Labels(NamedTuple):
    """Each row's position among the `texts`."""

    numbers: Indices
    texts: list[str]

    def take(self, rows: Selection) -> Labels:
        return self._replace(numbers=self.numbers[rows])

    def present(self) -> list[str]:
        """The texts that some row has, without blanks."""
        return [text for text, count in zip(self.texts, np.bincount(self.numbers.ravel())) if text and count]


class Names(NamedTuple):
    field: str
    labels: Labels

    def take(self, rows: Selection) -> Names:
        return self._replace(labels=self.labels.take(rows))

    def of(self, row: int) -> str:
        """For a sentence: "gauge 7", or "'Alto 3'". Empty where the cell is."""
        text = self.labels.texts[self.labels.numbers[row]]
        return f"{self.field} {text}" if as_number(text) is not None else text and f"'{text}'"


@dataclass(frozen=True)
class Records:
    xy: Array  # NaN where there is no location
    ids: Indices  # feature ids, or line numbers of a text table
    column: ValueColumn | None
    named_lonlat: bool = False  # whether the fields' names or their notation say longitude and latitude
    row_name: Callable[[int], str] = feature_name  # by id, for messages
    labelled_as_summary: tuple[int, ...] = ()  # the positions of the rows that are called "Total" or the like
    extras: tuple[ValueColumn, ...] = ()
    names: tuple[Names, ...] = ()  # the columns that may name the rows
    value_position: int | None = None  # among the columns of its table
    units: str = ""  # from a row of them under the header
    z: Array | None = None  # if the geometries have it, and it is not the value
