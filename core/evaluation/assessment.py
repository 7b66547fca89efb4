"""What a validation says of a map, in plain words: its error, its gain on the mean, its intervals, and what to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.moments import skewness
from ..data.samples import is_constant
from ..fitting.one_fit import FEW_SAMPLES
from ..support.messages import tr
from .probability import ProbabilityScore
from .validation import Validation

# More gross misses than this are as likely the nature of the data as slips of the hand.
FEW_SUSPECTS = 3
# A model fitted to the same samples gains about this much on pure noise.
_LEAST_GAIN = 0.05
# Coverage counts as off beyond two standard errors of chance, and by at least this much.
_COVERAGE_SLACK = 0.03
# A mean squared z-score below this makes the errors half as large again as they need be.
_CAUTIOUS = 0.45
# Skew matters once it makes the errors among high values this many times those among low ones.
_SKEWED, _UNEVEN_ERRORS = 1.0, 1.6


@dataclass(frozen=True)
class Assessment:
    """`confidence` is that of the validation's intervals. `allows_for_skew` says that the method's errors do.

    `suspects` names the rows that look like typing errors, and `rejected` those that the method left out, which the
    validation must omit too. Where the samples are clustered, `error_in_gaps` is the standard error between the
    clusters, or NaN for a method without one.
    """

    validation: Validation
    field: str
    confidence: float | None = None
    allows_for_skew: bool = False
    suspects: Sequence[str] = ()
    rejected: Sequence[str] = ()
    error_in_gaps: float | None = None

    @cached_property
    def count(self) -> int:
        return int(np.isfinite(self.validation.prediction.value).sum())

    @cached_property
    def gain(self) -> float:
        """The share by which the RMSE is below that of the mean of the other samples."""
        observed = self.validation.observed[np.isfinite(self.validation.prediction.value)]
        if len(observed) < 2 or is_constant(observed):
            return math.nan
        return 1 - self.validation.rmse / (float(observed.std()) * len(observed) / (len(observed) - 1))

    @cached_property
    def intervals(self) -> str | None:
        """One of "honest", "narrow" and "wide"; None for a method without any."""
        coverage, stated = self.validation.coverage, self.confidence
        if stated is None or math.isnan(coverage):
            return None
        slack = max(_COVERAGE_SLACK, 2 * math.sqrt(stated * (1 - stated) / self.count))
        if coverage < stated - slack:
            return "narrow"
        cautious = self.validation.mean_squared_z_score < min(_CAUTIOUS, 1 - 2 * math.sqrt(2 / self.count))
        return "wide" if cautious and coverage > stated else "honest"

    @property
    def sound(self) -> bool:
        """Whether nothing speaks against using the map as it is."""
        doubts = self.suspects or self._uneven or self._unreached or self.error_in_gaps is not None
        return self.gain >= _LEAST_GAIN and self.intervals in ("honest", None) and not doubts

    def __str__(self) -> str:
        if self.count < 2:
            return _unvalidated()
        if math.isnan(self.gain):
            return tr("The values do not vary, so the map is constant. Check the field.")
        return " ".join(filter(None, (self._error(), self._honesty(), self._gaps(), self._caveat(), self._next_step())))

    @property
    def _skewed(self) -> bool:
        return not self.allows_for_skew and abs(skewness(self.validation.observed)) > _SKEWED

    @property
    def _uneven(self) -> bool:
        """Whether skew makes the real errors follow the level, while the stated ones do not."""
        found = self.validation
        if not self._skewed or found.z_score is None or np.isfinite(found.z_score).sum() < 6:
            return False
        known = np.isfinite(found.z_score)
        low, _, high = np.array_split(found.z_score[known][np.argsort(found.prediction.value[known])] ** 2, 3)
        return bool(high.mean() > _UNEVEN_ERRORS**2 * low.mean())

    def _error(self) -> str:
        figures = {"error": self.validation.rmse, "field": self.field, "gain": abs(self.gain)}
        if self.gain < 0.005:
            return tr(
                "The typical error is {error:.3g} in the units of {field} (leave-one-out RMSE), which is no better "
                "than using the mean everywhere.",
                **figures,
            )
        return tr(
            "The typical error is {error:.3g} in the units of {field} (leave-one-out RMSE), which is {gain:.0%} "
            "better than using the mean everywhere.",
            **{**figures, "gain": min(self.gain, 0.99)},
        )

    def _honesty(self) -> str:
        if self.intervals is None:
            return tr("This method gives no intervals.")
        figures = {"coverage": self.validation.coverage, "level": 100 * (self.confidence or 0)}
        if self.intervals == "narrow":
            return tr(
                "The intervals are too narrow: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures
            )
        if self.intervals == "wide":
            return tr(
                "The intervals are too wide: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures
            )
        if 0 < len(self.suspects) <= FEW_SUSPECTS:
            return tr("The intervals cannot be judged while a gross error is among the samples.")
        if self._uneven or self.suspects:
            return tr(
                "The intervals are honest only on average: the {level:.4g}% ones hold {coverage:.0%} of the samples.",
                **figures,
            )
        return tr("The intervals are honest: the {level:.4g}% ones hold {coverage:.0%} of the samples.", **figures)

    @property
    def _unreached(self) -> int:
        return len(self.validation.rows) - self.count

    def _gaps(self) -> str:
        if self._unreached:
            return tr(
                "{count:,} samples have too few neighbours to be scored, so the map may have holes.",
                count=self._unreached,
            )
        if self.error_in_gaps is None:
            return ""
        text = tr("The samples are clustered, so these figures hold only close to them.")
        if math.isnan(self.error_in_gaps):
            return text
        return f"{text} {tr('Between the clusters the standard error is about {error:.3g}.', error=self.error_in_gaps)}"

    def _caveat(self) -> str:
        if self.rejected:
            return tr(
                "These figures omit the samples that were rejected as errors ({count:,}).", count=len(self.rejected)
            )
        return (
            tr("With {count} samples, these figures are rough.", count=self.count) if self.count < FEW_SAMPLES else ""
        )

    def _next_step(self) -> str:
        if len(self.suspects) > FEW_SUSPECTS:
            return tr("Next, look at the samples with the largest misses. If they are errors, use robust kriging.")
        if self.suspects:
            return tr("Next, check {rows} for a typing error, or use robust kriging.", rows=", ".join(self.suspects))
        if self.gain < _LEAST_GAIN:
            if self._skewed:
                return tr("Do not rely on the map's pattern. The values are skewed, so try adaptive kriging next.")
            return tr(
                "Do not rely on the map's pattern. Next, compare methods, add a covariate or sample more densely."
            )
        if self._unreached:
            return tr("Next, widen the search.")
        if self.error_in_gaps is not None:
            return tr("Next, compare methods on spatial blocks, which tests the map away from the samples.")
        if self.intervals is None:
            return tr("If you need them, use adaptive kriging next.")
        if self._uneven:
            return tr(
                "The values are skewed, so the stated error is too large among low values and too small among "
                "high ones. Next, try a transform or adaptive kriging."
            )
        if self.intervals != "honest":
            return tr("Before quoting the errors, adjust the variogram or compare methods.")
        if self.rejected:
            return tr(
                "Next, check that those are errors and not real extremes, starting with {rows}.",
                rows=", ".join(self.rejected[:FEW_SUSPECTS]),
            )
        return tr("The map can be used. Next, look at the standard error to see where it is weak.")


def assess_probabilities(scores: Sequence[ProbabilityScore], labels: Sequence[str]) -> str:
    """The like for indicator kriging, whose `labels` say what each probability is of."""
    known = [(score, label) for score, label in zip(scores, labels) if not math.isnan(score.skill)]
    if not known:
        return _unvalidated()
    brier = float(np.mean([score.brier for score, _ in known]))
    gain = 1 - math.sqrt(brier / np.mean([score.constant_brier for score, _ in known]))
    error = tr(
        "The typical error of a probability is {error:.2g} (leave-one-out RMSE), which is {gain:.0%} better than "
        "using the mean rate everywhere.",
        error=math.sqrt(brier),
        gain=max(gain, 0.0),
    )
    unreliable = "; ".join(label for score, label in known if not score.reliable)
    honesty = (
        tr("The probabilities are not honest for {labels}: see the reliability plot.", labels=unreliable)
        if unreliable
        else tr("The probabilities are honest: events came true about as often as stated.")
    )
    weak = "; ".join(label for score, label in known if score.lacks_skill)
    step = (
        tr("Do not rely on the pattern of {labels}. Next, try a threshold nearer the median.", labels=weak)
        if weak
        else tr("Next, look where the probability is near 0.5: more samples would help most there.")
    )
    return f"{error} {honesty} {step}"


def _unvalidated() -> str:
    return tr("The map could not be validated: too few samples can be predicted from the others. Widen the search.")
