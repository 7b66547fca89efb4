"""A Poisson process whose log intensity is linear in a trend and covariates."""

from __future__ import annotations

import math

import numpy as np

from ..data.trend import Drift, Trend
from ..geometry.equal_area import quadrature
from ..geometry.space import Space, as_coordinates
from ..support.arrays import Array
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import special
from .pattern import Pattern, require_events

_QUADRATURE_CELLS = 250_000


class IntensityModel:
    """The maximum-likelihood fit, with intensity per `area_unit` square units (or square metres).

    `coefficients` are of 1, then x and y (and x², xy, y²), then the covariates. On longitude/latitude, x and y
    are metres east and north of `centre`. `p_value` tests the model against a constant intensity.
    """

    def __init__(
        self,
        pattern: Pattern,
        trend: int = 0,
        covariates: Drift | None = None,
        *,
        area_unit: float = 1.0,
        feedback: Feedback = SILENT,
    ) -> None:
        events = _covered(pattern, covariates, feedback)
        space = Space(events, pattern.ellipsoid)
        self._trend, self.centre = Trend(space, events, trend, covariates), space.centre
        xy, areas = quadrature(pattern.window, _QUADRATURE_CELLS, pattern.ellipsoid)
        design = self._trend.columns(xy)
        known = np.isfinite(design).all(axis=1)
        if areas[~known].sum() > 0.005 * areas.sum():
            feedback.warn(
                tr(
                    "The covariates lack values in {share:.0%} of the window, which is left out.",
                    share=areas[~known].sum() / areas.sum(),
                )
            )
        design, areas = design[known], areas[known] / area_unit
        self._beta, information, log_likelihood = _maximise(
            self._trend.fitted_columns.sum(axis=0), design, areas, feedback
        )
        to_raw = self._trend.to_raw_coefficients()
        self.coefficients: Array = to_raw @ self._beta
        self.std_errors: Array = np.linalg.norm(np.linalg.solve(np.linalg.cholesky(information), to_raw.T), axis=0)
        self.p_values: Array = 2 * special.ndtr(-np.abs(self.coefficients / self.std_errors))
        self.aic = 2 * len(self._beta) - 2 * log_likelihood
        gain = log_likelihood - len(events) * (math.log(len(events) / areas.sum()) - 1)
        self.p_value = (
            float(special.chdtrc(len(self._beta) - 1, max(0.0, 2 * gain))) if self._trend.varies else math.nan
        )

    def predict(self, xy: Array) -> Array:
        """The intensity at (n, 2) coordinates; NaN where a covariate has no value."""
        xy = as_coordinates(xy)
        known, result = np.isfinite(xy).all(axis=1), np.full(len(xy), np.nan)
        if known.any():
            result[known] = np.exp(np.minimum(self._trend.columns(xy[known]) @ self._beta, 700))
        return result


def _covered(pattern: Pattern, covariates: Drift | None, feedback: Feedback) -> Array:
    require_events(pattern, 2)
    if covariates is None:
        return pattern.xy
    known = np.isfinite(np.reshape(covariates(pattern.xy), (len(pattern), -1))).all(axis=1)
    if not known.any():
        raise DataError(tr("The covariate rasters have no value at any event. Check their extent and CRS."))
    if not known.all():
        feedback.warn(
            tr("{count:,} events lie where a covariate has no value, and are left out.", count=(~known).sum())
        )
    return pattern.xy[known]


def _maximise(totals: Array, design: Array, areas: Array, feedback: Feedback) -> tuple[Array, Array, float]:
    """Newton's method on βᵀ·totals − Σ area·exp(βᵀx), halving any step that overshoots."""

    def evaluate(beta: Array) -> tuple[float, Array]:
        expected = areas * np.exp(np.minimum(design @ beta, 500))
        return float(totals @ beta - expected.sum()), expected

    beta = np.zeros(len(totals))
    beta[0] = math.log(totals[0] / areas.sum())
    value, expected = evaluate(beta)
    for number in range(100):
        feedback.step(number, 100)
        information, gradient = design.T @ (design * expected[:, None]), totals - expected @ design
        if np.linalg.cond(information) > 1e13:
            break
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-12 * totals[0]:
            return beta, information, value
        while evaluate(beta + step)[0] < value and np.abs(step).max() > 1e-12:
            step /= 2
        beta = beta + step
        value, expected = evaluate(beta)
    raise DataError(
        tr(
            "The model does not converge: the events occupy too small a part of the window. Lower TREND or drop a "
            "covariate."
        )
    )
