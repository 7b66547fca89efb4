"""A fair contest: the same splits for every predictor, each fitted and tuned afresh on every training set."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..predictor import Prediction, Predictor
from ..support.arrays import Array
from ..support.checks import check_between, check_choice, check_seed
from ..support.errors import Cancelled, DataError, IsoplethError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import special
from .tiles import predict_points
from .validation import Validation

SCHEMES = ("k-fold", "hold-out", "blocks")
_BLOCKS_PER_FOLD = 3


@dataclass(frozen=True)
class Splitting:
    """`folds` (5) does not apply to the 70/30 "hold-out". `repeats` is 10 for that scheme and else 1."""

    scheme: str = "k-fold"
    folds: int | None = None
    repeats: int | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        check_choice("scheme", self.scheme, SCHEMES)
        check_between("FOLDS", self.folds, 2, 1000)
        check_between("REPEATS", self.repeats, 1, 1000)
        check_seed(self.seed)


class Contestant(NamedTuple):
    """`p_value` tests whether it predicts as well as the best does; 1 for the best itself."""

    name: str
    validation: Validation
    rmse_by_split: Array
    p_value: float


@dataclass(frozen=True)
class Comparison:
    """`ranking` is by root mean squared error, best first. `failures` gives the reason for each of the rest."""

    ranking: list[Contestant]
    failures: dict[str, str]

    @property
    def leaders(self) -> list[str]:
        """The best, and those that the data cannot tell from it."""
        return [contestant.name for contestant in self.ranking if contestant.p_value > 0.05]


def compare(
    samples: Samples,
    predictors: Mapping[str, Predictor],
    splitting: Splitting | None = None,
    feedback: Feedback = SILENT,
) -> Comparison:
    splits = list(_splits(samples, splitting or Splitting(), feedback))
    tested, groups = (np.concatenate(column) for column in zip(*splits))
    results, failures = {}, {}
    for number, (name, predictor) in enumerate(predictors.items()):
        stage = feedback.part(number / len(predictors), (number + 1) / len(predictors))
        try:
            prediction = _cross_validate(predictor, samples, [held for held, _ in splits], stage)
        except Cancelled:
            raise
        except (IsoplethError, ArithmeticError, np.linalg.LinAlgError) as error:
            failures[name] = str(error)
            feedback.warn(tr("{method} is left out: {reason}", method=name, reason=error))
        else:
            results[name] = Validation(samples.rows[tested], samples.xy[tested], samples.values[tested], prediction)
    if not results:
        raise DataError(tr("Every method failed. The first said: {reason}", reason=next(iter(failures.values()), "")))
    order = sorted(results, key=lambda name: results[name].rmse)
    ends = np.cumsum([len(held) for held, _ in splits])[:-1]
    ranking = []
    for name in order:
        squares = results[name].residual ** 2
        by_split = np.sqrt([part.mean() for part in np.split(squares, ends)])
        ranking.append(
            Contestant(name, results[name], by_split, _paired_p(squares, results[order[0]].residual ** 2, groups))
        )
    return Comparison(ranking, failures)


def _cross_validate(predictor: Predictor, samples: Samples, splits: list[Array], feedback: Feedback) -> Prediction:
    parts: list[Prediction] = []
    for held in splits:
        feedback.step(len(parts), len(splits))
        surface = predictor.fit(samples.take(np.delete(np.arange(len(samples)), held)), feedback.muted())
        parts.append(predict_points(surface, samples.xy[held], feedback.muted()))
    prediction = Prediction.join(parts)
    if not np.isfinite(prediction.value).all():
        raise DataError(tr("It could not predict every held-out sample."))
    return prediction


def _splits(samples: Samples, splitting: Splitting, feedback: Feedback) -> Iterator[tuple[Array, Array]]:
    """The held-out samples of each split, and the unit (sample or block) whose errors go together."""
    count, folds, rng = len(samples), splitting.folds or 5, np.random.default_rng(splitting.seed)
    if count < max(folds, 6):
        raise DataError(
            tr("There are only {count} samples, too few for these splits. Lower FOLDS, or add samples.", count=count)
        )
    if splitting.scheme == "hold-out" and splitting.folds:
        feedback.warn(tr("A hold-out split has no folds, so FOLDS is not used."))
    units = np.arange(count)
    for repeat in range(splitting.repeats or (10 if splitting.scheme == "hold-out" else 1)):
        if splitting.scheme == "hold-out":
            held = [np.sort(rng.permutation(count)[: round(0.3 * count)])]
        elif splitting.scheme == "k-fold":
            held = [np.sort(part) for part in np.array_split(rng.permutation(count), folds)]
        else:
            turn = np.exp(2j * np.pi * rng.uniform()) * (samples.points[:, 0] + 1j * samples.points[:, 1])
            blocks = _blocks(
                np.column_stack([turn.real, turn.imag]), np.arange(count), min(count, _BLOCKS_PER_FOLD * folds)
            )
            # Repeats reuse the same samples, so they add no independent units.
            for number, block in enumerate(blocks if repeat == 0 else ()):
                units[block] = number
            dealt = rng.permutation(len(blocks))
            held = [np.sort(np.concatenate([blocks[n] for n in dealt[fold::folds]])) for fold in range(folds)]
        yield from ((part, units[part]) for part in held)


def _blocks(xy: Array, members: Array, count: int) -> list[Array]:
    """Compact blocks with about equal numbers of samples."""
    if count == 1:
        return [members]
    ordered = members[np.argsort(xy[members, np.ptp(xy[members], axis=0).argmax()], kind="stable")]
    cut = len(members) * (count // 2) // count
    return _blocks(xy, ordered[:cut], count // 2) + _blocks(xy, ordered[cut:], count - count // 2)


def _paired_p(squares: Array, best: Array, groups: Array) -> float:
    """A paired t-test on squared errors, with one value for each unit."""
    unit = np.unique(groups, return_inverse=True)[1]
    gaps = np.bincount(unit, squares - best) / np.bincount(unit)
    if np.abs(gaps).max() <= 1e-9 * best.mean() or len(gaps) < 2:
        return 1.0
    return float(
        2 * special.stdtr(len(gaps) - 1, -abs(gaps.mean()) / (gaps.std(ddof=1) or 1e-300) * math.sqrt(len(gaps)))
    )
