"""Decides between the cautious automatic fit and the plain one.

A step or a ridge gives heavy-tailed contrasts, as a few high values do, so the cautious fit discounts its anisotropy.
Held-out errors tell the two apart. Anisotropy along a real feature improves many samples and leaves normal errors;
one that lines up two high values improves those two.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..search.settings import USUAL_NEIGHBOURS, Search
from ..solver.from_variogram import ordinary_solver
from ..support.arrays import Array, subset
from ..support.feedback import Feedback
from ..variogram.model import Variogram
from .automatic import AutomaticFit
from .candidates import Candidate
from .likelihood import VECCHIA_TERMS
from .settings import FitSettings
from .tails import tail_discount

# In standard errors. A gain that k samples share equally is about √k of them.
_MARGIN, _MARGIN_OVER_NEIGHBOURS = 3.0, 2.0
# A feature is at least this thin. Milder anisotropy that only the plain fit finds does not pay on real data.
_THIN = 0.2


def automatic_candidates(
    residuals: Samples, trend_columns: Array, settings: FitSettings, feedback: Feedback, most: int | None = None
) -> tuple[Candidate, ...]:
    fit, quiet = AutomaticFit(residuals, trend_columns, settings, feedback.part(0.0, 0.6)), feedback.muted()
    cautious = fit.candidates(residuals, most, feedback.part(0.6, 0.75))
    if not fit.discounted or _thin_model(residuals, trend_columns, settings, feedback.part(0.75, 0.8).quiet()) is None:
        return cautious
    fit = AutomaticFit(residuals, trend_columns, settings, feedback.part(0.8, 0.95).quiet(), plain=True)
    plain = fit.candidates(residuals, most, feedback.part(0.95, 1.0))
    return plain if _predicts_better(residuals, plain[0].model, cautious[0].model, quiet) else cautious


def errors_along_a_feature(samples: Samples, expected: Array, anisotropy: str, feedback: Feedback) -> Array | None:
    """The leave-one-out errors of a thin anisotropy, if it predicts clearly better than what is `expected` all round.

    The samples on a narrow ridge stand out from their nearest neighbours, and yet are no outliers.
    """
    if len(samples) > VECCHIA_TERMS:
        return None
    model = _thin_model(samples, np.ones((len(samples), 1)), FitSettings(anisotropy=anisotropy), feedback)
    if model is None:
        return None
    errors, unit = _held_out(samples, model, feedback)[0], samples.values.std()
    gain = ((samples.values - expected) / unit) ** 2 - errors**2
    return errors * unit if _standard_errors(gain) > _MARGIN_OVER_NEIGHBOURS else None


def _thin_model(samples: Samples, trend_columns: Array, settings: FitSettings, feedback: Feedback) -> Variogram | None:
    """One family is enough to see that there is no such feature, as in most data."""
    if settings.anisotropy == "none":
        return None
    fit = AutomaticFit(samples, trend_columns, replace(settings, family="Exp", structures=1), feedback, plain=True)
    return fit.candidates(samples, 1)[0].model if fit.axis_ratio < _THIN else None


def _standard_errors(gain: Array) -> float:
    return float(gain.mean() / (gain.std() or math.inf) * math.sqrt(len(gain)))


def _predicts_better(samples: Samples, plain: Variogram, cautious: Variogram, feedback: Feedback) -> bool:
    """The margin falls to none where the values, or the plain model's z-scores, have normal tails."""
    (errors, variances), (others, _) = (_held_out(samples, model, feedback) for model in (plain, cautious))
    gain = others**2 - errors**2
    normality = max(tail_discount(samples.values), tail_discount(errors / np.sqrt(np.maximum(variances, 1e-300))))
    return _standard_errors(gain) > _MARGIN * (1 - normality**2)


def _held_out(samples: Samples, model: Variogram, feedback: Feedback) -> tuple[Array, Array]:
    """Leave-one-out errors and their variances, in the values' standard deviation."""
    rows, unit = subset(len(samples), VECCHIA_TERMS), samples.values.std()
    found = ordinary_solver(samples, model, Search(USUAL_NEIGHBOURS), feedback).leave_out(rows, feedback)
    return (samples.values[rows] - found.value[:, 0]) / unit, found.variance / unit**2
