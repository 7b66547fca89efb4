"""The depths or elevations that are mapped. Inside core they are all depths, which grow downwards."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import SettingsError
from ..support.messages import format_number, tr
from ..support.round_numbers import ticks
from ..support.text_numbers import require_number

MOST_LEVELS = 500
_USUAL_LEVELS, _CLASS_SAMPLES = 6, 30


class Vertical(NamedTuple):
    """How the user gives it."""

    is_elevation: bool = False

    @property
    def name(self) -> str:
        return tr("Elevation") if self.is_elevation else tr("Depth")

    def turned(self, values: Array) -> Array:
        """From the user's numbers to depths, or back."""
        return 0.0 - values if self.is_elevation else values

    def in_words(self, span: Array) -> str:
        top, bottom = (format_number(end, 8) for end in self.turned(span).tolist())
        return top if top == bottom else tr("{top} to {bottom}", top=top, bottom=bottom)

    def band_name(self, span: Array) -> str:
        return f"{self.name.lower()} {self.in_words(span)}"

    def levels(self, items: Sequence[str]) -> Array:
        """The (n, 2) tops and bottoms of levels such as "0.5" and layers such as "0:0.3", in their order."""
        items = re.sub(r"\s*:\s*", ":", " ".join(items)).split()
        if len(items) > MOST_LEVELS:
            raise SettingsError(tr("Give at most {limit} LEVELS.", limit=MOST_LEVELS))
        if wrong := [item for item in items if item.count(":") > 1 or "" in item.split(":")]:
            raise SettingsError(
                tr("'{text}' is no level. Write LEVELS such as 0.5; 1, or 0:0.3 for a layer.", text=wrong[0])
            )
        ends = [[require_number("LEVELS", end.strip()) for end in item.split(":")] for item in items]
        return np.sort(self.turned(np.array(list(dict.fromkeys((each[0], each[-1]) for each in ends)))), axis=1)


def depth_classes(depths: Array, most: int) -> Indices:
    """Numbers from 0 for up to so many ranges of depth, with about as many samples in each."""
    count = int(np.clip(len(depths) // _CLASS_SAMPLES, 1, most))
    edges = np.quantile(depths, np.arange(1, count) / count)
    return np.unique(np.searchsorted(edges, depths), return_inverse=True)[1]


def round_levels(spans: Array) -> Array:
    """From the top down, within the depths that most of the samples cover."""
    low, high = np.quantile(spans.mean(axis=1), [0.02, 0.98]).tolist()
    levels = ticks(low, high, _USUAL_LEVELS) if high > low else []
    return np.repeat(levels, 2).reshape(-1, 2) if levels else spans[[np.argmin(np.abs(spans.mean(axis=1) - low))]]
