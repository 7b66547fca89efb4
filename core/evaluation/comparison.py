"""Compares predictors on the same splits, each fitted and tuned afresh on every training set."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..data.outliers import distorts_the_map, score_outliers
from ..data.samples import Samples, is_measured
from ..fitting.remembering import fits_remembered
from ..predictor import Prediction, Predictor
from ..support.arrays import Array, Indices
from ..support.checks import check_between, check_choice, check_seed
from ..support.errors import Cancelled, DataError, IsoplethError
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ..support.messages import tr
from ..support.scipy_modules import special
from ..support.significance import LEVEL
from .tiles import predict_points
from .validation import Validation, validation_at

SCHEMES = ("k-fold", "hold-out", "blocks")
SCORES = ("auto", "rmse", "mae")
# Five folds and a 70/30 split are conventions. One such split tests few samples, so it is repeated.
_USUAL_FOLDS = 5
_HELD_OUT_SHARE = 0.3
_HOLD_OUT_REPEATS = 10
# Several blocks to a fold spread it over the map, and give the paired test more units.
_BLOCKS_PER_FOLD = 3
# With fewer samples, a split leaves next to nothing to fit or to test.
_LEAST_SAMPLES = 6
# Losses that differ by less than this share of their mean differ by rounding alone.
_SAME_ERRORS = 1e-9
# Suspects dominate the RMSE once they hold this share of the squares, as one of six deviations does in 100 samples.
_DOMINANT_SHARE = 0.25


@dataclass(frozen=True)
class Splitting:
    """How `compare` divides the samples into training and test sets.

    Parameters
    ----------
    scheme : {"k-fold", "hold-out", "blocks"}, default "k-fold"
        "k-fold" deals the samples at random into folds, and "hold-out" tests on a random 30% of them. "blocks"
        makes each fold of three compact blocks, which tests prediction far from any sample.
    folds : int, optional
        From 2 to 1,000; by default 5. "hold-out" does not use it.
    repeats : int, optional
        How many times to split afresh, from 1 to 1,000. By default 10 for "hold-out", and otherwise 1.
    seed : int, default 1
        The same seed gives the same splits of the same samples.
    """

    scheme: str = "k-fold"
    folds: int | None = None
    repeats: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        check_choice("scheme", self.scheme, SCHEMES)
        check_between("FOLDS", self.folds, 2, 1000)
        check_between("REPEATS", self.repeats, 1, 1000)
        check_seed(self.seed)


class MethodScore(NamedTuple):
    """One predictor's results in a `Comparison`.

    Attributes
    ----------
    name : str
        Its key in the mapping given to `compare`.
    validation : Validation
        Its predictions of the held-out samples, pooled over all the splits.
    rmse_by_split : ndarray
        The root mean squared error in each split.
    p_value : float
        Of a two-sided paired t-test against the best predictor, by sample or by block: of squared errors if the
        score is "rmse", and of absolute ones if it is "mae". A small one says that it is really worse. It is 1 for
        the best itself.
    """

    name: str
    validation: Validation
    rmse_by_split: Array
    p_value: float


@with_keyword_only_fields
@dataclass(frozen=True)
class Comparison:
    """The result of `compare`.

    Attributes
    ----------
    ranking : list of MethodScore
        The predictors that ran, by `score`, best first.
    failures : dict of str to str
        For each of the others, by name, why it could not be fitted or could not predict.
    score : {"rmse", "mae"}
        What the ranking and its p-values go by.
    score_by_split : dict of str to ndarray
        For each predictor that ran, by name, that score in each split.
    outliers : tuple of int
        The positions, in the input of `Samples`, of values far from their neighbours, if they sway the RMSE.
    """

    ranking: list[MethodScore]
    failures: dict[str, str]
    score: str = field(default="rmse", metadata=KEYWORD_ONLY)
    score_by_split: dict[str, Array] = field(default_factory=dict, metadata=KEYWORD_ONLY)
    outliers: tuple[int, ...] = field(default=(), metadata=KEYWORD_ONLY)

    @property
    def leaders(self) -> list[str]:
        """The names of the best predictor and of those that the data cannot tell from it (p > 0.05)."""
        return [method.name for method in self.ranking if method.p_value > LEVEL]


class _Split(NamedTuple):
    held_out: Indices
    units: Indices  # for each held-out sample, the sample or block that counts as one observation in the paired test


@fits_remembered()
def compare(
    samples: Samples,
    predictors: Mapping[str, Predictor],
    splitting: Splitting | None = None,
    feedback: Feedback = SILENT,
    *,
    score: str = "auto",
) -> Comparison:
    """Rank predictors by cross-validation on the same splits.

    Each is fitted and tuned afresh on every training set, so no held-out value informs its own prediction.

    Parameters
    ----------
    samples : Samples
        At least six, and no fewer than the folds.
    predictors : mapping of str to Predictor
        The methods, not yet fitted, under names of your choice. Each must predict one value at a place.
    splitting : Splitting, optional
        How to hold samples out. By default, five random folds.
    feedback : Feedback, optional
        Receives progress and a warning for each method that fails, and can cancel.
    score : {"auto", "rmse", "mae"}, default "auto"
        What to rank by: the root mean squared error, or the mean absolute error. "auto" takes the first, unless
        gross errors in the values would decide it.

    Returns
    -------
    Comparison
        The ranking, and the reasons why any methods are missing from it.

    Raises
    ------
    DataError
        If there are too few samples, or every method fails.

    Examples
    --------
    >>> xy = np.random.default_rng(0).uniform(0, 100, (80, 2))
    >>> samples = Samples(xy, np.sin(xy[:, 0] / 15))
    >>> result = compare(samples, {"average": MovingAverage(), "kriging": OrdinaryKriging("1 Sph(60)")})
    >>> [method.name for method in result.ranking], result.leaders
    (['kriging', 'average'], ['kriging'])
    """
    check_choice("score", score, SCORES)
    splits = list(_splits(samples, splitting or Splitting(), feedback))
    held_out = [split.held_out for split in splits]
    tested, units = np.concatenate(held_out), np.concatenate([split.units for split in splits])
    results, failures = {}, {}
    for number, (name, predictor) in enumerate(predictors.items()):
        stage = feedback.part(number / len(predictors), (number + 1) / len(predictors))
        try:
            prediction = _cross_validate(predictor, samples, held_out, stage)
        except Cancelled:
            raise
        except (IsoplethError, ArithmeticError, np.linalg.LinAlgError) as error:
            failures[name] = str(error)
            feedback.warn(tr("{method} is left out: {reason}", method=name, reason=error))
        else:
            results[name] = validation_at(samples, tested, samples.values, prediction)
    if not results:
        raise DataError(tr("Every method failed. The first said: {reason}", reason=next(iter(failures.values()), "")))
    outliers = _dominant_suspects(samples, min(results.values(), key=lambda result: result.mae), feedback)
    if score == "auto":
        score = "mae" if outliers else "rmse"
    power = 2 if score == "rmse" else 1
    losses = {name: np.power(np.abs(result.residual), power) for name, result in results.items()}
    order = sorted(results, key=lambda name: losses[name].mean())
    ends = np.cumsum([len(held) for held in held_out])[:-1]

    def by_split(name: str, power: int) -> Array:
        parts = np.split(np.abs(results[name].residual) ** power, ends)
        return np.array([part.mean() for part in parts]) ** (1 / power)

    ranking = [
        MethodScore(name, results[name], by_split(name, 2), _paired_p(losses[name], losses[order[0]], units))
        for name in order
    ]
    spread = {name: by_split(name, power) for name in order}
    return Comparison(ranking, failures, score=score, score_by_split=spread, outliers=outliers)


def _dominant_suspects(samples: Samples, best: Validation, feedback: Feedback) -> tuple[int, ...]:
    found, squares = score_outliers(samples, feedback), best.residual**2
    rows = np.sort(samples.rows[found.suspect & is_measured(samples)])
    dominant = squares[np.isin(best.rows, rows)].sum() > _DOMINANT_SHARE * squares.sum()
    return tuple(rows.tolist()) if dominant and distorts_the_map(samples.values, found, found.suspect) else ()


def _cross_validate(predictor: Predictor, samples: Samples, splits: list[Indices], feedback: Feedback) -> Prediction:
    parts: list[Prediction] = []
    for held in splits:
        feedback.step(len(parts), len(splits))
        surface = predictor.fit(samples.take(np.delete(np.arange(len(samples)), held)), feedback.muted())
        parts.append(predict_points(surface, samples.xy[held], feedback.muted()))
    prediction = Prediction.join(parts)
    if not np.isfinite(prediction.value).all():
        raise DataError(tr("It could not predict every held-out sample."))
    return prediction


def _splits(samples: Samples, splitting: Splitting, feedback: Feedback) -> Iterator[_Split]:
    """All the visits to a station fall on the same side of a split."""
    stations = samples.stations
    if stations is None:
        yield from _splits_of_places(samples.points, splitting, feedback)
        return
    places = samples.points[np.unique(stations, return_index=True)[1]]
    for split in _splits_of_places(places, splitting, feedback):
        visits = np.flatnonzero(np.isin(stations, split.held_out))
        yield _Split(visits, split.units[np.searchsorted(split.held_out, stations[visits])])


def _splits_of_places(points: Array, splitting: Splitting, feedback: Feedback) -> Iterator[_Split]:
    count, folds, rng = len(points), splitting.folds or _USUAL_FOLDS, np.random.default_rng(splitting.seed)
    if count < max(folds, _LEAST_SAMPLES):
        raise DataError(
            tr("There are only {count} samples, too few for these splits. Lower FOLDS, or add samples.", count=count)
        )
    if splitting.scheme == "hold-out" and splitting.folds:
        feedback.warn(tr("A hold-out split has no folds, so FOLDS is not used."))
    units = np.arange(count)
    for repeat in range(splitting.repeats or (_HOLD_OUT_REPEATS if splitting.scheme == "hold-out" else 1)):
        if splitting.scheme == "hold-out":
            held = [np.sort(rng.permutation(count)[: round(_HELD_OUT_SHARE * count)])]
        elif splitting.scheme == "k-fold":
            held = [np.sort(part) for part in np.array_split(rng.permutation(count), folds)]
        else:
            rotated = _rotated(points, turns=rng.uniform())
            blocks = _blocks(rotated, np.arange(count), min(count, _BLOCKS_PER_FOLD * folds))
            # Repeats reuse the same samples, so they add no independent units.
            if repeat == 0:
                for number, block in enumerate(blocks):
                    units[block] = number
            dealt = rng.permutation(len(blocks))
            held = [np.sort(np.concatenate([blocks[n] for n in dealt[fold::folds]])) for fold in range(folds)]
        yield from (_Split(part, units[part]) for part in held)


def _rotated(points: Array, turns: float) -> Array:
    """East and north, rotated about the origin by a share of a full turn."""
    rotated = np.exp(2j * np.pi * turns) * (points[:, 0] + 1j * points[:, 1])
    return np.column_stack([rotated.real, rotated.imag])


def _blocks(xy: Array, members: Indices, count: int) -> list[Indices]:
    """Compact blocks with about equal numbers of samples."""
    if count == 1:
        return [members]
    longer_axis = np.ptp(xy[members], axis=0).argmax()
    ordered = members[np.argsort(xy[members, longer_axis], kind="stable")]
    cut = len(members) * (count // 2) // count
    return _blocks(xy, ordered[:cut], count // 2) + _blocks(xy, ordered[cut:], count - count // 2)


def _paired_p(losses: Array, best: Array, units: Indices) -> float:
    """A two-sided paired t-test on squared or absolute errors, averaged within each unit."""
    unit = np.unique(units, return_inverse=True)[1]
    differences = np.bincount(unit, losses - best) / np.bincount(unit)
    count = len(differences)
    if np.abs(differences).max() <= _SAME_ERRORS * best.mean() or count < 2:
        return 1.0
    deviation = differences.std(ddof=1) or 1e-300
    t = abs(differences.mean()) / deviation * math.sqrt(count)
    return float(2 * special.stdtr(count - 1, -t))
