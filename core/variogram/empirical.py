"""The empirical variogram, covariogram and correlogram."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.parallel import map_threaded
from .estimators import ROBUST_ESTIMATORS, cressie_hawkins
from .pairs import Block, Pairs
from .settings import LagSettings

MAX_CLASSES = 1000
_DEFAULT_CLASSES = 15
_PAIR_BUDGET, _HELD_PAIR_BUDGET = 60e6, 3e6


@dataclass(frozen=True)
class Lags:
    """One entry per lag class, by direction (NaN for all directions) and then by mean distance."""

    direction: Array
    distance: Array
    pairs: Array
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
        self.cutoff = settings.cutoff or samples.diagonal / 3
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

    def of(self, block: Block) -> Iterator[Array]:
        """For each direction in turn, the class of each entry of a block."""
        # The slack keeps a pair that lies on a boundary in the lower class, whatever the rounding.
        number = block.distance * ((1 - 2e-9) / self.width)
        number = np.minimum(np.ceil(number, out=number), self.count, out=number).astype(np.intp)
        if not self.directions:
            yield number
            return
        tolerance = 90 / len(self.directions) if len(self.directions) > 1 else 22.5
        bearing = np.degrees(np.arctan2(*(block.differences(self._points[:, axis]) for axis in (0, 1))))
        for direction in self.directions:
            yield number * ((bearing + (tolerance - direction + 1e-7)) % 180 < 2 * tolerance)


def empirical_variogram(samples: Samples, settings: LagSettings | None = None, feedback: Feedback = SILENT) -> Lags:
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

    def of_leaf(leaf: int) -> Array:
        sums = np.zeros((4, max(1, len(classes.directions)), classes.count + 1))
        for block in pairs.of_leaf(leaf):
            squares = block.differences(centred)
            squares *= squares
            products = centred[block.first][:, None] * centred[block.second]
            for direction, number in enumerate(classes.of(block)):
                for row, weights in enumerate((None, block.distance.ravel(), squares.ravel(), products.ravel())):
                    sums[row, direction] += np.bincount(number.ravel(), weights, classes.count + 1)
        return sums[..., 1:]

    total: Array = 0.0
    for done, sums in enumerate(map_threaded(of_leaf, range(len(pairs.leaves)), feedback)):
        total = total + sums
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
    collapsed = (np.sqrt(estimates) <= 1e-9 * steps) & (steps > 0)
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
