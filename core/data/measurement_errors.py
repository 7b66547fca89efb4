"""Known errors of measurement, as standard deviations."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Array, ArrayLike, Flags, Indices
from ..support.errors import DataError
from ..support.messages import tr

# An error is ordinary up to this multiple of the most precise samples', or to this share of their deviation.
_ORDINARY_MULTIPLE, _ORDINARY_SHARE = 2.5, 0.5
_ENOUGH_TO_FIT = 30
_NORMAL_QUARTILE_RANGE = 1.349


def checked_errors(errors: ArrayLike, count: int, rows: Indices) -> Array:
    """Those of the `rows` in use, out of `count`."""
    given = np.asarray(errors, dtype=float)
    if given.shape not in ((), (count,)):
        raise DataError(tr("Give one value for each of the {count:,} places.", count=count))
    used = np.broadcast_to(given, (count,))[rows]
    wrong = used[~((used >= 0) & np.isfinite(used))]
    if len(wrong):
        raise DataError(
            tr("A measurement error is a standard deviation, so it must be 0 or more, not {value:g}.", value=wrong[0])
        )
    return np.minimum(used, 1e100)  # so that its square is finite


def weighted_by_precision(values: Array, errors: Array, counts: Indices) -> tuple[Array, Array]:
    """The mean and its error for each run of so many measurements."""
    starts = np.cumsum(counts) - counts
    least = np.minimum.reduceat(errors, starts)
    weights = np.divide(least.repeat(counts), errors, out=np.ones(len(errors)), where=errors > 0) ** 2
    totals = np.add.reduceat(weights, starts)
    return np.add.reduceat(weights * values, starts) / totals, least / np.sqrt(totals)


def of_ordinary_error(values: Array, errors: Array) -> Flags:
    """The samples that a variogram describes: the most precise, and all that are not much worse."""
    count = len(errors)
    precise = np.argsort(errors, kind="stable")[: max(min((count + 1) // 2, _ENOUGH_TO_FIT), count // 10)]
    deviation = np.subtract(*np.percentile(values[errors <= errors[precise[-1]]], [75, 25])) / _NORMAL_QUARTILE_RANGE
    return errors <= max(_ORDINARY_MULTIPLE * errors[precise[-1]], _ORDINARY_SHARE * deviation)
