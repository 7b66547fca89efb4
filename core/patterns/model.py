"""A Poisson process whose log intensity is linear in a trend and covariates."""

from __future__ import annotations

import math
import sys

import numpy as np

from ..data.trend import Drift, Trend
from ..geometry.equal_area import quadrature
from ..geometry.space import Space, as_coordinates
from ..support.arrays import Array, ArrayLike
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.large_stack import inverted, solution
from ..support.messages import tr
from ..support.scipy_modules import special
from ..support.significance import LEVEL
from .clustering import cluster_covariance
from .pattern import Pattern, require_events

_QUADRATURE_CELLS = 250_000  # about as fine as the default map
_NOTABLE_GAP = 0.005  # a smaller share of the window without covariates would be reported as 0%
# Newton's method needs few steps on this concave likelihood. Many more, or an information matrix that is singular
# to nearly all its digits, mean that the maximum lies at infinity.
_MOST_STEPS = 100
_SINGULAR = 1e13
# It has converged when a step would gain about this much log-likelihood for each event, which is near rounding.
_CONVERGED = 1e-12


class IntensityModel:
    """A Poisson process whose log intensity is linear in a trend and covariates, fitted by maximum likelihood.

    The fit is made on construction. Most real events cluster beyond what the terms explain, so judge the terms by
    the attributes named ``cluster_…``. The other errors and p-values, and `aic`, assume independent events.

    Parameters
    ----------
    pattern : Pattern
        Two or more events. Their weights are not used.
    trend : {0, 1, 2}, default 0
        The degree of the polynomial in x and y.
    covariates : callable, optional
        Takes (n, 2) coordinates and gives (n,) or (n, q) values, NaN where it has none. Events and parts of the
        window without a value are left out.
    area_unit : float, default 1.0
        The intensity is per this many square units (square metres for longitude and latitude): 1e6 for km².
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Attributes
    ----------
    coefficients : ndarray
        Of the log intensity: for 1, then x and y, then x², xy and y², as far as `trend` goes, then the covariates.
        For longitude and latitude, x and y are metres east and north of `centre`.
    std_errors, p_values : ndarray
        Each coefficient's Poisson standard error, and its two-sided Wald test against zero.
    cluster_std_errors, cluster_p_values : ndarray
        The same, allowing for the clustering that the residuals show. The errors are never below the Poisson ones.
        The p-values also allow for the errors' own uncertainty, so they are not those of a normal law.
    centre : ndarray of shape (2,)
        The middle of the events, in their coordinates.
    aic : float
        Akaike's criterion. Lower is better, among models of the same events, window and `area_unit`.
    p_value : float
        Of the Poisson likelihood-ratio test against a constant intensity; NaN if the model is that constant.
    cluster_p_value : float
        Of that test, allowing for clustering.

    Examples
    --------
    >>> pattern = Pattern([(1, 1), (2, 7), (8, 3), (6, 6)], Polygon.rectangle((0, 0, 10, 10)))
    >>> IntensityModel(pattern).predict([(5, 5)]).round(4).tolist()
    [0.04]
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
        if areas[~known].sum() > _NOTABLE_GAP * areas.sum():
            feedback.warn(
                tr(
                    "The covariates lack values in {share:.0%} of the window, which is left out.",
                    share=areas[~known].sum() / areas.sum(),
                )
            )
        xy, design, areas = xy[known], design[known], areas[known] / area_unit
        self._beta, information, log_likelihood = _maximise(
            self._trend.fitted_columns.sum(axis=0), design, areas, feedback
        )
        to_raw = self._trend.to_raw_coefficients()
        self.coefficients: Array = to_raw @ self._beta
        self.std_errors: Array = np.linalg.norm(solution(np.linalg.cholesky(information), to_raw.T), axis=0)
        self.p_values: Array = 2 * special.ndtr(-np.abs(self.coefficients / self.std_errors))
        self.aic = 2 * len(self._beta) - 2 * log_likelihood
        constant_log_likelihood = len(events) * (math.log(len(events) / areas.sum()) - 1)
        likelihood_ratio = max(0.0, 2 * (log_likelihood - constant_log_likelihood))
        self.p_value = float(special.chdtrc(len(self._beta) - 1, likelihood_ratio)) if self._trend.varies else math.nan

        expected = areas * np.exp(design @ self._beta)
        clustered = cluster_covariance(space, events, xy, expected, design, feedback)
        variances = clustered.variances(to_raw)
        # A geometric mean, since a few unlikely candidates of long range would dominate the arithmetic one.
        self.cluster_std_errors: Array = np.exp(clustered.weights @ np.log(variances) / 2)
        self.cluster_p_values: Array = clustered.p_value(self.coefficients**2 / variances, 1)
        self.cluster_p_value = math.nan
        if self._trend.varies:
            # The likelihood ratio shrinks as Wald's statistic does, so the tests agree where nothing clusters.
            poisson = max(float(_wald(self._beta, inverted(information))), sys.float_info.min)
            adjusted = likelihood_ratio * _wald(self._beta, clustered.candidates) / poisson
            self.cluster_p_value = float(clustered.p_value(adjusted, len(self._beta) - 1))

    def predict(self, xy: ArrayLike) -> Array:
        """The fitted intensity at some places, inside the window or beyond it.

        Parameters
        ----------
        xy : array_like of shape (n, 2)
            In the events' coordinates.

        Returns
        -------
        ndarray of shape (n,)
            Events per `area_unit`; NaN where a coordinate or a covariate is missing.
        """
        xy = as_coordinates(xy)
        known, result = np.isfinite(xy).all(axis=1), np.full(len(xy), np.nan)
        if known.any():
            result[known] = np.exp(np.minimum(self._trend.columns(xy[known]) @ self._beta, 700))
        return result


def fit_intensity_model(
    pattern: Pattern, trend: int | str, covariates: Drift | None, area_unit: float, feedback: Feedback
) -> tuple[IntensityModel, int]:
    """With its degree. "auto" takes the highest whose own terms are significant, allowing for clustering."""
    degree = trend
    if isinstance(degree, str):
        degree = 0
        for higher, terms in ((2, slice(3, 6)), (1, slice(1, 3))):
            try:
                trial = IntensityModel(pattern, higher, covariates, feedback=feedback.muted())
            except DataError:
                feedback.check()
                continue
            p_values = trial.cluster_p_values[terms]
            if p_values.min() * len(p_values) <= LEVEL:  # Bonferroni's correction
                degree = higher
                break
        name = (tr("none"), tr("linear"), tr("quadratic"))[degree]
        feedback.info(tr("The trend was chosen by likelihood: {trend}.", trend=name))
    return IntensityModel(pattern, degree, covariates, area_unit=area_unit, feedback=feedback), degree


def _wald(beta: Array, covariances: Array) -> Array:
    """The statistic against a constant intensity, under each of the (..., p, p) covariances."""
    return inverted(covariances[..., 1:, 1:]) @ beta[1:] @ beta[1:]


def _covered(pattern: Pattern, covariates: Drift | None, feedback: Feedback) -> Array:
    """The events at which every covariate has a value."""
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
    """Newton's method on βᵀ·totals − Σ area·exp(βᵀx), halving any step that overshoots.

    Gives β, the Fisher information and the log-likelihood.
    """

    def evaluate(beta: Array) -> tuple[float, Array]:
        expected = areas * np.exp(np.minimum(design @ beta, 500))
        return float(totals @ beta - expected.sum()), expected

    beta = np.zeros(len(totals))
    beta[0] = math.log(totals[0] / areas.sum())
    value, expected = evaluate(beta)
    for number in range(_MOST_STEPS):
        feedback.step(number, _MOST_STEPS)
        information, gradient = design.T @ (design * expected[:, None]), totals - expected @ design
        if np.linalg.cond(information) > _SINGULAR:
            break
        step = solution(information, gradient)
        if gradient @ step < _CONVERGED * totals[0]:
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
