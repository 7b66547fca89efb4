"""Scores for predicted probabilities: the Brier score, its skill, and reliability."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices
from ..support.scipy_modules import special
from .validation import Validation

# Classes of a fifth leave enough samples in each for a survey of a hundred or two. Large ones get tenths.
_FEWEST_CLASSES, _MOST_CLASSES, _SAMPLES_PER_CLASS = 5, 10, 50
_INTERVAL_LEVEL = 0.95
_TOLERATED_MISS = 0.1


class Reliability(NamedTuple):
    """For each class of predicted probability that has samples: what was predicted, and how often it came true."""

    samples: Indices
    predicted: Array
    observed: Array
    lower: Array  # with `upper`, Wilson's 95% interval for `observed`
    upper: Array


@dataclass(frozen=True)
class ProbabilityScore:
    """One event's outcomes, 0 or 1, beside the probabilities predicted without them. Undefined scores are NaN."""

    outcome: Array
    probability: Array

    @property
    def count(self) -> int:
        return len(self.outcome)

    @property
    def base_rate(self) -> float:
        return float(self.outcome.mean()) if self.count else math.nan

    @property
    def brier(self) -> float:
        return float(np.mean((self.outcome - self.probability) ** 2)) if self.count else math.nan

    @property
    def constant_brier(self) -> float:
        """The Brier score of giving the base rate everywhere."""
        return self.base_rate * (1 - self.base_rate)

    @property
    def skill(self) -> float:
        """1 for certain and right predictions, and 0 for ones no better than the base rate."""
        return 1 - self.brier / self.constant_brier if self.constant_brier > 0 else math.nan

    @property
    def lacks_skill(self) -> bool:
        """Whether the gain on the base rate is within its own standard error.

        A variogram fitted to the same samples wins a little even on noise, so a gain above 0 is not enough.
        """
        if math.isnan(self.skill):
            return False
        gains = (self.outcome - self.base_rate) ** 2 - (self.outcome - self.probability) ** 2
        return bool(gains.mean() <= gains.std(ddof=1) / math.sqrt(self.count))

    @property
    def reliable(self) -> bool:
        """Whether each class of probability came true as often as stated, within chance or a tenth."""
        groups = self.reliability()
        chance = np.sqrt(groups.predicted * (1 - groups.predicted) / groups.samples)
        return bool((np.abs(groups.observed - groups.predicted) <= np.maximum(3 * chance, _TOLERATED_MISS)).all())

    def reliability(self) -> Reliability:
        classes = min(max(self.count // _SAMPLES_PER_CLASS, _FEWEST_CLASSES), _MOST_CLASSES)
        position = np.minimum((self.probability * classes).astype(np.intp), classes - 1)
        _, member, sizes = np.unique(position, return_inverse=True, return_counts=True)
        predicted, observed = (np.bincount(member, values) / sizes for values in (self.probability, self.outcome))
        pull = special.ndtri(0.5 + _INTERVAL_LEVEL / 2) ** 2 / sizes
        middle = (observed + pull / 2) / (1 + pull)
        reach = np.sqrt(pull * observed * (1 - observed) + pull**2 / 4) / (1 + pull)
        return Reliability(sizes, predicted, observed, middle - reach, middle + reach)


def probability_scores(validation: Validation) -> list[ProbabilityScore]:
    """One for each threshold of indicator kriging, over the samples that could be predicted."""
    scores = []
    for outcome, probability in zip(validation.observed.T, validation.prediction.value.T):
        known = np.isfinite(probability + outcome)
        scores.append(ProbabilityScore(outcome[known], probability[known]))
    return scores
