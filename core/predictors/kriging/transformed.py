"""Kriging on a transformed scale, carried back without bias."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...data.limits import Limits
from ...data.moments import skewness
from ...data.samples import Samples, reaching_down_to, refuse_known_errors, with_bounds
from ...data.transforms import BACK_TRANSFORMS, Analytic, Logarithm, NormalScore, Transform
from ...data.trend import Trend
from ...fitting.scores import completed_with_transform, draw_scores, transformed_samples
from ...solver.from_variogram import checked_covariance, stand_ins_under
from ...solver.solver import Solver
from ...solver.stand_ins import BoundedSolver
from ...support.checks import check_choice
from ...support.errors import SettingsError
from ...support.feedback import REMARK, SILENT, UNRELIABLE, Feedback
from ...support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ...support.messages import format_number, tr
from ...variogram.notation import as_variogram
from .back_transform import BackTransform, CressieBackTransform
from .disjunctive import disjunctive_surface
from .settings import Kriging, choose_model
from .surface import KrigingSurface, fit_solver

# Of censored scores. Their mean is then off by a sixth of its own uncertainty, which adds 3% to that variance.
_DRAWS = 32
# The customary bound of strong skew. With few samples it must also pass three standard errors, each √(6/n).
_STILL_SKEWED = 1.0
# Lognormal samples imply up to about this multiple of their own mean by chance, at a log deviation of 1.5.
_OVERSTATED_MEAN = 1.5


@with_keyword_only_fields
@dataclass(frozen=True)
class TransformedKriging(Kriging):
    """Kriging on a transformed scale, carried back to the values' own.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation, for the transformed values. None fits one.
    search : Search
        Which samples each prediction uses. By default all of small data, and the nearest of large.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    lower_bound, upper_bound : float or None
        Predictions and their intervals are clipped to these.
    confidence : float
        The probability that the interval holds the true value. It allows for the uncertainty of a fitted model.
    focus : Focus or None
        For large data, the places that the automatic choices should suit. None takes the samples' bounding box.
    transform : str
        "log", "boxcox", "sqrt", "arcsine", "normal-score", "none", or "hermite" for disjunctive kriging.
    power : float or None
        Box–Cox's λ. None takes the likeliest from 0 to 2.
    mean : float or None
        The known mean on the transformed scale. None estimates it, as ordinary kriging does.
    median : bool
        Predicts the median instead of the mean.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    back_transform : str
        "quadrature" gives an unbiased mean, and an error that follows the level. "cressie" gives gstat's answers, which
        are biased on strong skew.
    block_size : float or None
        Predicts the mean over a square of this side around each place. None predicts at points.

    Examples
    --------
    >>> samples = Samples([(0, 0), (100, 0)], [10, 1000])
    >>> print(TransformedKriging("1 Exp(100)", median=True).fit(samples).predict([(50, 0)]).value)
    [100.]
    """

    transform: str = "log"
    power: float | None = None
    mean: float | None = None
    median: bool = False
    back_transform: str = field(default="quadrature", metadata=KEYWORD_ONLY)
    block_size: float | None = field(default=None, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("back_transform", self.back_transform, BACK_TRANSFORMS)

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> KrigingSurface:
        if self.transform != "none" or (samples.bounds and samples.bounds.usable):
            refuse_known_errors(samples)
        samples = reaching_down_to(samples, self.lower_bound)
        # Disjunctive kriging takes polynomials of each score, which a bound does not have.
        plain = with_bounds(samples, None) if self.transform == "hermite" else samples
        filled, transform = completed_with_transform(plain, self.transform, self.power, feedback.part(0.0, 0.0))
        by_cressie = self.back_transform == "cressie"
        if by_cressie and not isinstance(transform, Analytic):
            feedback.record(
                tr("Cressie's formulas do not apply to this transform, so BACK_TRANSFORM is not used."), REMARK
            )
        if self.transform == "hermite":
            if self.mean is not None:
                feedback.record(tr("Disjunctive kriging takes the samples' own mean, so MEAN is not used."), REMARK)
            return disjunctive_surface(self, samples, self.median, feedback)
        constant = Trend(samples.space, samples.xy)
        mean = constant if self.mean is None else self.mean + (transform.offset if transform else 0)
        if transform is None:
            return KrigingSurface(self, samples, *fit_solver(self, filled, mean, feedback))
        given = None if self.variogram is None else as_variogram(self.variogram)
        transformed = transformed_samples(filled, transform, feedback, given)
        check_symmetry(transformed, feedback)
        if isinstance(transform, Analytic) and not self.median:
            _check_mean(transform, filled, feedback)
        # Cressie's lognormal error grows exponentially with the sill, which must therefore be the true one.
        needs_sill = by_cressie and isinstance(transform, Logarithm)
        choice = choose_model(self, transformed, constant, feedback.part(0.0, 0.8), true_sill=needs_sill)
        if needs_sill and not choice.variogram.bounded:
            raise SettingsError(
                tr("Lognormal kriging's error needs a variogram with a sill. Use another family than Pow or Lin.")
            )
        values = transformed.values[:, None]
        if isinstance(transform, NormalScore) and transform.censors:
            values = draw_scores(filled, transform, choice.variogram, _DRAWS, np.random.default_rng(1), feedback)
        covariance = checked_covariance(transformed, choice.variogram, mean, feedback)
        stage = feedback.part(0.8, 1.0)
        if found := stand_ins_under(transformed, choice.variogram, mean, stage):
            values = np.where(found.noise[:, None] > 0, found.values[:, None], values)
            solver: Solver = BoundedSolver(transformed, values, covariance, mean, choice.search, stage, found.noise)
        else:
            solver = Solver(transformed, values, covariance, mean, choice.search, stage)
        facts = {tr("Transform"): str(transform), tr("Statistic"): tr("median") if self.median else tr("mean")}
        if self.mean is not None:
            facts[tr("Known mean")] = format_number(self.mean, 6)
        readout = BackTransform(Limits.of(self), transform, choice, self.median)
        if by_cressie and isinstance(transform, Analytic):
            facts[tr("Back-transform")] = tr("Cressie's formulas")
            readout = CressieBackTransform(Limits.of(self), transform, choice, self.median, solver.mean())
        return KrigingSurface(self, samples, choice, solver, readout=readout, facts=facts)


def check_symmetry(transformed: Samples, feedback: Feedback) -> None:
    skew = skewness(transformed.values)
    if abs(skew) > max(_STILL_SKEWED, 3 * math.sqrt(6 / len(transformed))):
        feedback.warn(
            tr(
                "The transformed values are still skewed (skewness {skew:.2g}), so the standard errors and the means "
                "may mislead. The normal score suits any histogram.",
                skew=skew,
            )
        )


def _check_mean(transform: Transform, samples: Samples, feedback: Feedback) -> None:
    ratio = transform.implied_mean_ratio(samples.values)
    if ratio > _OVERSTATED_MEAN:
        feedback.record(
            tr(
                "This transform does not suit the values: it implies a mean {ratio:.2g} times theirs, so the map will "
                "run far too high. Very small values, such as stand-ins for zero, do this. Use the normal score.",
                ratio=ratio,
            ),
            UNRELIABLE,
        )
