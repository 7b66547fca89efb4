"""The samples on a transform's scale, where many may be tied, such as dry gauges, or known only by a limit.

A tied sample says only that its normal score lies in an interval. One score for the whole tie would shrink the variance
and lose mass on the way back, so the scores are drawn.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.hermite import hermite_polynomials
from ..data.samples import Samples, on_scale, with_bounds
from ..data.transforms import NormalScore, Transform, make_transform
from ..data.trend import Trend
from ..support.arrays import Array
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import optimize, special
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled
from .automatic import AutomaticFit
from .censoring import gibbs_draws
from .completion import completed
from .one_fit import MIN_SAMPLES
from .pooled_lags import PooledLags
from .settings import FitSettings

_HERMITE_TERMS = 60


def completed_with_transform(
    samples: Samples, name: str, power: float | None, feedback: Feedback, trend: Trend | None = None
) -> tuple[Samples, Transform | None]:
    """The samples with a plausible value for each bound, and the transform of that name for them."""
    if samples.bounds is None or not samples.bounds.usable:
        return samples, make_transform(name, samples.values, power, feedback)
    # The other transforms are fitted to the histogram, which the draws must complete first.
    is_fixed = name in ("log", "sqrt", "arcsine") or (name == "boxcox" and power is not None)
    scale = make_transform(name, samples.bounds.reported, power, feedback.muted())
    samples = completed(samples, feedback, scale if is_fixed else None, trend)
    return samples, make_transform(name, samples.values, power, feedback)


def transformed_samples(
    samples: Samples, transform: Transform, feedback: Feedback, model: Variogram | None = None
) -> Samples:
    """The samples on the transform's scale. Tied scores are one plausible draw, under the `model` if given."""
    scores = on_scale(samples, transform.forward)
    if isinstance(transform, NormalScore) and transform.censors:
        low, high = transform.bounds(samples.values)
        feedback.info(
            tr(
                "{count:,} samples share a value with many others, so their normal scores are treated as censored.",
                count=(low < high).sum(),
            )
        )
        model = model or _latent_model(scores, transform, feedback.muted())
        drawn = draw_scores(samples, transform, model, 1, np.random.default_rng(0), feedback)
        scores = with_bounds(samples.with_values(drawn[:, 0]), scores.bounds)
    return scores


def draw_scores(
    samples: Samples, transform: NormalScore, model: Variogram, draws: int, rng: np.random.Generator, feedback: Feedback
) -> Array:
    """(n, draws) normal scores, in which each tie is put in a plausible order."""
    low, high = transform.bounds(samples.values)
    start = np.repeat(transform.forward(samples.values)[:, None], draws, axis=1)
    scores = gibbs_draws(samples, start, (low, high), model, 0.0, rng, feedback)
    censored = np.flatnonzero(low < high)
    # The other scores have exactly a normal histogram, so each tie's are given theirs, in the order that was drawn.
    # As drawn, they vary less than that, and with 85% of zeros a tenth of the total would be lost.
    for tie in (censored[low[censored] == each] for each in np.unique(low[censored])):
        first, last = special.ndtr([low[tie[0]], high[tie[0]]])
        ranks = scores[tie].argsort(axis=0).argsort(axis=0)
        scores[tie] = special.ndtri(first + (last - first) * (ranks + 0.5) / len(tie))
    return scores


def _latent_model(tied: Samples, transform: NormalScore, feedback: Feedback) -> Variogram:
    """The variogram behind the ties, from that of the tied scores. It only starts the draws."""
    if len(tied) < MIN_SAMPLES:
        return Variogram((Term(1.0, "Exp", tied.diagonal / 9),))
    constant = Trend(tied.space, tied.xy).fitted_columns
    seen = AutomaticFit(tied, constant, FitSettings("Exp", 1, true_sill=True), feedback).candidates(tied, 1)[0].model
    if not seen.structures:
        return Variogram((Term(1.0, NUGGET),))
    structure = seen.structures[0]
    ranges = np.geomspace(0.05, 2, 20)
    latent = _latent_correlation(1 - seen.semivariance(ranges * structure.range) / seen.sill, transform)
    (share, stretch), _ = optimize.curve_fit(
        lambda u, share, stretch: share * np.exp(-u / stretch), ranges, latent, (0.8, 1.0), bounds=((0, 0.2), (1, 5))
    )
    share, stretch = round(share, 3), round(stretch, 3)
    model = Variogram((Term(1 - share, NUGGET), replace(structure, sill=share, range=structure.range * stretch)))
    # Scores have a variance of 1 within the survey, which is the mean of γ over its pairs, and less than the sill.
    lags = PooledLags(tied.points / tied.diagonal, tied.values)
    dispersion = np.average(lags.expected(rescaled(model, 1 / tied.diagonal)), weights=lags.pairs)
    return rescaled(model, variance=round(1 / float(dispersion), 3))


def _latent_correlation(correlation: Array, transform: NormalScore) -> Array:
    """Inverts ρ ↦ Σ cₖ²ρᵏ / Σ cₖ², with cₖ the Hermite coefficients of the tied score as a function of the true."""
    y = np.linspace(-6, 6, 2401)
    density = np.exp(-(y**2) / 2) / np.exp(-(y**2) / 2).sum()
    tied = transform.forward(transform.inverse(y))
    tied -= density @ tied
    squares = (hermite_polynomials(y, _HERMITE_TERMS)[1:] @ (density * tied)) ** 2
    rho = np.linspace(0, 1, 200)
    return np.interp(correlation, np.polyval([*squares[::-1], 0], rho) / (density @ tied**2), rho)
