"""What is believed of a variogram before the samples are seen. Each prior is −2 log density, up to a constant.

Models are in fitting units: distances in diagonals of the data, and semivariances in the samples' variance. The priors
are weak, so they decide only what the samples cannot: with few of them, or with a variance held by a few extremes.
"""

from __future__ import annotations

import math

import numpy as np

from ..variogram.model import Term, Variogram, exponent, term_semivariance
from .form import range_factor
from .likelihood import Deviance

# Surveys are laid out to span a few ranges, which is also why the customary cutoff is a third of the diagonal.
_USUAL_RANGE = 1 / 3
# Deviations of logarithms. Ranges vary by a factor of about e either way, and axes usually differ by less than 2.
_RANGE_DEVIATION, _STRETCH_DEVIATION = 1.0, 0.7
# Added to the nugget's share, so that samples which show no nugget at all can have none.
_NEGLIGIBLE_NUGGET = 0.01
# Shares below this make much the same map, so refitting does not tell them apart.
_SMALL_SHARE = 0.05
# Holds a sill within about 15% of the variance, as 90 independent samples would. It grows with the data beyond
# 150 samples, or their likelihood would outvote it.
_SILL_WEIGHT, _SILL_WEIGHT_SAMPLES = 90, 150


def shape_prior(model: Variogram) -> float:
    """A range near a third of the diagonal, a mild anisotropy, and some nugget but not only nugget."""
    if not model.structures:
        return 0.0
    longest = model.structures[-1]
    total = nugget_prior(model) + _student(math.log(longest.ratio) / _STRETCH_DEVIATION)
    if not exponent(longest):
        mean_range = longest.range * range_factor(longest.family, longest.nu) * math.sqrt(longest.ratio)
        total += _student(math.log(mean_range / _USUAL_RANGE) / _RANGE_DEVIATION)
    return total


def nugget_prior(model: Variogram) -> float:
    """Beta(2, 2) on the nugget's share."""
    share = _nugget_share(model)
    return -2 * math.log((share + _NEGLIGIBLE_NUGGET) * max(1 - share, 1e-12))


def like_nugget(model: Variogram, guide: Variogram) -> float:
    """Odds of nugget to structure within a factor of about e of the guide's."""

    def log_odds(share: float) -> float:
        return math.log((share + _SMALL_SHARE) / (1 - share + _SMALL_SHARE))

    return (log_odds(_nugget_share(model)) - log_odds(_nugget_share(guide))) ** 2


def like_structures(model: Variogram, guide: Variogram) -> float:
    """Ranges, and the structures' shares of the sill, within a factor of about e of the guide's, of the same form."""
    total = 0.0
    for term, other in zip(model.structures, guide.structures):
        total += math.log(term.range / other.range) ** 2 if other.range else 0.0
        total += math.log(term.sill / model.structures[0].sill * guide.structures[0].sill / other.sill) ** 2
    return total


def sill_prior(model: Variogram, count: int) -> tuple[float, Deviance]:
    """The weight and the deviance of a lag at infinity that equals the variance, for a model that has a sill."""
    weight = _SILL_WEIGHT * max(1.0, count / _SILL_WEIGHT_SAMPLES)
    if not model.bounded:
        return 0.0, Deviance(0.0, 0.0, 0.0)
    return weight, Deviance(1.0, 1 / model.sill, math.log(model.sill))


def _nugget_share(model: Variogram) -> float:
    """Of the semivariance at the usual range, which an unbounded model has too."""

    def rise(term: Term) -> float:
        return float(term_semivariance(term, np.array([_USUAL_RANGE / math.sqrt(term.ratio)]))[0])

    return model.nugget / (model.nugget + sum(map(rise, model.structures)))


def _student(deviations: float) -> float:
    """Student's t with 4 degrees of freedom: normal near its centre, but it gives way to strong evidence."""
    return 5 * math.log1p(deviations**2 / 4)
