"""The empirical variogram, covariogram and correlogram."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array, Indices
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import map_threaded
from .estimators import ROBUST_ESTIMATORS, cressie_hawkins
from .pairs import Block, Pairs
from .settings import LagSettings

MAX_CLASSES = 1000  # more is most likely a lag width in the wrong units
# The defaults are gstat's: 15 classes up to a third of the diagonal, and its tolerance for four directions.
_DEFAULT_CLASSES = 15
_CUTOFFS_IN_DIAGONAL = 3
_SINGLE_TOLERANCE = 22.5
# Beyond these many pairs a subset of the samples is used. The first bounds the time; the second is for the robust
# estimators, which hold and sort every difference.
_PAIR_BUDGET = 60e6
_HELD_PAIR_BUDGET = 3e6
# A robust scale below this share of the typical non-zero difference is zero, but for rounding.
_COLLAPSED = 1e-9


@dataclass(frozen=True)
class Lags:
    """An empirical variogram. Its arrays have one entry for each lag class with enough pairs.

    The classes go direction by direction, and then by distance. `len` gives how many there are.

    Attributes
    ----------
    direction : ndarray
        Degrees clockwise from north; NaN where all directions are pooled.
    distance : ndarray
        The mean distance of the class's pairs, in the units of the coordinates (metres for longitude and latitude).
    pairs : ndarray of int
        How many pairs were used, each counted once.
    semivariance : ndarray
        γ by the chosen estimator, in squared units of the values.
    covariance : ndarray
        The mean product of the pairs' departures from the mean of all samples, whatever the estimator.
    correlation : ndarray
        `covariance` over the samples' variance; NaN if the values are constant.
    cutoff : float
        The greatest distance considered.
    width : float
        The width of a class.
    """

    direction: Array
    distance: Array
    pairs: Indices
    semivariance: Array
    covariance: Array
    correlation: Array
    cutoff: float
    width: float

    def __len__(self) -> int:
        return len(self.distance)


class LagClasses:
    """Numbers the classes: 1 to `count` in each direction, and 0 for what is no pair."""

    def __init__(self, samples: Samples, settings: LagSettings) -> None:
        self.cutoff = settings.cutoff or samples.diagonal / _CUTOFFS_IN_DIAGONAL
        self.width = settings.width or self.cutoff / _DEFAULT_CLASSES
        if self.cutoff / self.width > MAX_CLASSES * (1 + 1e-9):
            raise SettingsError(
                tr(
                    "A lag width of {width:g} up to a cutoff of {cutoff:g} makes more than {limit} classes. "
                    "Try a LAG_WIDTH near {usual:.3g}.",
                    width=self.width,
                    cutoff=self.cutoff,
                    limit=MAX_CLASSES,
                    usual=self.cutoff / _DEFAULT_CLASSES,
                )
            )
        self.count = max(1, int(np.ceil(self.cutoff / self.width - 1e-8)))
        self.directions = settings.directions
        self._points = samples.points

    def of(self, block: Block) -> Iterator[Indices]:
        """For each direction in turn, the class of each entry of a block."""
        # The slack keeps a pair that lies on a boundary in the lower class, whatever the rounding.
        in_widths = block.distance * ((1 - 2e-9) / self.width)
        np.ceil(in_widths, out=in_widths)
        number = np.minimum(in_widths, self.count, out=in_widths).astype(np.intp)
        if not self.directions:
            yield number
            return
        tolerance = 90 / len(self.directions) if len(self.directions) > 1 else _SINGLE_TOLERANCE
        east, north = block.differences(self._points[:, 0]), block.differences(self._points[:, 1])
        bearing = np.degrees(np.arctan2(east, north))
        for direction in self.directions:
            # Likewise a pair on the edge between two directions always goes to the clockwise one.
            within = (bearing + (tolerance - direction + 1e-7)) % 180 < 2 * tolerance
            yield number * within


def empirical_variogram(samples: Samples, settings: LagSettings | None = None, feedback: Feedback = SILENT) -> Lags:
    """Estimate the semivariance, covariance and correlation in classes of distance.

    Beyond 60 million pairs (3 million for a robust estimator), those of a fixed random subset of the samples are used.

    Parameters
    ----------
    samples : Samples
        The values are used as they are: no trend is removed.
    settings : LagSettings, optional
        The estimator, classes and directions. By default Matheron's estimator over all directions, in 15 classes
        up to a third of the diagonal of the samples' bounding box.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Returns
    -------
    Lags
        The classes that have enough pairs.

    Raises
    ------
    SettingsError
        If no class has enough pairs, or there would be more than 1,000 classes.

    Examples
    --------
    >>> transect = Samples([(0, 0), (1, 0), (2, 0), (3, 0)], [0, 2, 4, 6])
    >>> lags = empirical_variogram(transect, LagSettings(cutoff=3, width=1))
    >>> lags.distance.tolist(), lags.pairs.tolist(), lags.semivariance.tolist()
    ([1.0, 2.0, 3.0], [3, 2, 1], [2.0, 8.0, 18.0])
    """
    settings = settings or LagSettings()
    classes = LagClasses(samples, settings)
    centred = samples.values - samples.values.mean()
    # Matheron's estimator needs only sums; the others hold every difference.
    robust = settings.estimator != "matheron"
    pairs = Pairs(samples, classes.cutoff, _HELD_PAIR_BUDGET if robust else _PAIR_BUDGET, feedback)
    if settings.estimator in ("interquartile", "qn"):
        settings = replace(settings, min_pairs=max(2, settings.min_pairs))
    count, distance, squares, products = _sums(pairs, classes, centred, feedback)
    kept = count >= settings.min_pairs
    if not kept.any():
        raise SettingsError(
            tr(
                "No lag class up to the cutoff of {cutoff:g} has {least} or more pairs; samples are about "
                "{spacing:.3g} apart. Raise CUTOFF or LAG_WIDTH, or lower MIN_PAIRS.",
                cutoff=classes.cutoff,
                least=settings.min_pairs,
                spacing=samples.spacing,
            )
        )
    count = count[kept]
    semivariance = squares[kept] / count / 2
    if robust:
        by_class = _differences(pairs, classes, samples, feedback)
        semivariance = _robust([by_class[n] for n in np.flatnonzero(kept)], settings.estimator, feedback) / 2
    covariance = products[kept] / count
    return Lags(
        direction=np.repeat(np.array(classes.directions or [np.nan], dtype=float), kept.sum(axis=1)),
        distance=distance[kept] / count,
        pairs=count.astype(np.int64),
        semivariance=semivariance,
        covariance=covariance,
        correlation=covariance / (np.nan if samples.constant else centred.var()),
        cutoff=classes.cutoff,
        width=classes.width,
    )


def _sums(pairs: Pairs, classes: LagClasses, centred: Array, feedback: Feedback) -> Array:
    """(4, directions, classes) sums of 1, distance, squared difference and product."""

    directions = max(1, len(classes.directions))

    def of_leaf(leaf: int) -> Array:
        sums = np.zeros((4, directions, classes.count + 1))
        for block in pairs.of_leaf(leaf):
            squares = block.differences(centred)
            squares *= squares
            products = centred[block.first][:, None] * centred[block.second]
            for direction, number in enumerate(classes.of(block)):
                for row, weights in enumerate((None, block.distance.ravel(), squares.ravel(), products.ravel())):
                    sums[row, direction] += np.bincount(number.ravel(), weights, classes.count + 1)
        return sums[..., 1:]

    total = np.zeros((4, directions, classes.count))
    for done, sums in enumerate(map_threaded(of_leaf, range(len(pairs.leaves)), feedback)):
        total += sums
        feedback.step(done + 1, len(pairs.leaves))
    return total


def _differences(pairs: Pairs, classes: LagClasses, samples: Samples, feedback: Feedback) -> list[Array]:
    """The differences of each class of each direction, from west to east (or south to north)."""
    numbers, differences = [], []
    for block in pairs:
        feedback.check()
        east, north = (block.differences(samples.points[:, axis]) for axis in (0, 1))
        oriented = block.differences(samples.values) * np.sign(np.where(east == 0, north, east))
        for direction, number in enumerate(classes.of(block)):
            numbers.append((number[number > 0] + (direction * classes.count - 1)).astype(np.int16))
            differences.append(oriented[number > 0])
    number = np.concatenate(numbers)
    counts = np.bincount(number, minlength=classes.count * max(1, len(classes.directions)))
    return np.split(np.concatenate(differences)[np.argsort(number, kind="stable")], np.cumsum(counts)[:-1])


def _robust(by_class: list[Array], estimator: str, feedback: Feedback) -> Array:
    """2γ of each class. Ties can drive a robust scale to zero; Cressie and Hawkins's estimator is immune."""
    estimates = np.array(list(map_threaded(ROBUST_ESTIMATORS[estimator], by_class, feedback)))
    steps = np.array([np.median(np.abs(each[each != 0])) if each.any() else 0.0 for each in by_class])
    collapsed = (np.sqrt(estimates) <= _COLLAPSED * steps) & (steps > 0)
    if not collapsed.any():
        return estimates
    feedback.warn(
        tr(
            "Tied or rounded values drive the robust estimator to zero in {count} lag classes, so it falls back "
            "to Cressie–Hawkins.",
            count=collapsed.sum(),
        )
    )
    return np.array([cressie_hawkins(each) for each in by_class])
