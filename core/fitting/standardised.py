"""Samples in the units that fitting works in, which makes it indifferent to those of the data."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from .likelihood import VECCHIA_TERMS, Likelihood

# The most samples for the exact likelihood, whose cost is cubic: a second or two for an automatic fit, and
# about a minute where the user names the method.
EXACT_AUTOMATIC, EXACT_ON_REQUEST = 300, 1500
# A model must beat pure noise by this much deviance, about a 5% test, to count as showing correlation.
_NOISE_MARGIN = 4.0


class Standardised:
    """Coordinates in diagonals of the data, values in their standard deviations, and their likelihood."""

    def __init__(
        self, samples: Samples, trend_columns: Array, exact_up_to: int = EXACT_AUTOMATIC, terms: int = VECCHIA_TERMS
    ) -> None:
        self.length, self.variance = samples.diagonal, float(samples.values.var())
        self.points = _snapped(samples.points / self.length, 28)
        self.values = _snapped((samples.values - np.median(samples.values)) / np.sqrt(self.variance), 22)
        self.spacing = float(f"{samples.spacing / self.length:.2g}")
        self.likelihood = Likelihood(self.points, self.values, _snapped(trend_columns, 28), exact_up_to, terms)

    def in_data_units(self, model: Variogram) -> Variogram:
        return rounded(rescaled(model, self.length, self.variance))

    def report_on(self, best: Variogram, feedback: Feedback) -> None:
        """Say if the likelihood is approximate, and warn if the best model is no better than noise."""
        likelihood = self.likelihood
        if not likelihood.exact:
            feedback.info(tr("The likelihood is Vecchia's approximation, on {count:,} terms.", count=likelihood.count))
        noise = likelihood.deviance(Variogram((Term(1.0, NUGGET),)))
        if noise.minimum()[0] < likelihood.deviance(best).minimum()[0] + _NOISE_MARGIN:
            feedback.warn(
                tr("The values show little or no spatial correlation, so a map says little more than their mean.")
            )


def _snapped(array: Array, bits: int) -> Array:
    """Rounded, so that rescaled or shifted data send the optimiser down exactly the same path."""
    return np.round(np.ldexp(array, bits)) / 2.0**bits
