"""Series kriging's settings, and the order of its fit: the transform, the pooled model, then each date's sill."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field

import numpy as np

from ..data.limits import Limits
from ..data.moments import SKEWED, skewness
from ..data.series import Series
from ..data.ties import Floor
from ..data.transforms import TRANSFORMS, make_transform
from ..data.trend import Drift
from ..fitting.selection import ModelChoice
from ..fitting.settings import FitSettings
from ..predictors.kriging.back_transform import BackTransform
from ..predictors.kriging.readout import Readout
from ..predictors.kriging.settings import ModelSettings, given_model
from ..search.settings import Search
from ..solver.from_variogram import checked_covariance
from ..solver.solver import check_size
from ..support.arrays import Array, batches
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ..support.messages import tr
from ..support.scipy_modules import special
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram, rescaled, rounded
from .batches import Batch, Estimates, Network
from .pooled_fit import fit_pooled
from .showers import unseen_shower_variance
from .station_levels import station_levels
from .surface import DATES_AT_ONCE, Pooled, SeriesSurface
from .terms import DriftTerms

SERIES_TRANSFORMS = TRANSFORMS[: TRANSFORMS.index("hermite")]
# A date with fewer degrees of freedom than this borrows half of those that it lacks from the mean sill.
LEAST_FREEDOM = 5
# A solver is many times the size of its dates' values, so those of later dates are built when they are needed.
_DATES_HELD = 366
_NEGLIGIBLE = 0.1  # of the mean squared error of the maps


@with_keyword_only_fields
@dataclass(frozen=True)
class SeriesKriging:
    """Kriging of every date of a series, under one variogram that is fitted to them all.

    Each date has its own mean and sill, and its own slopes on each drift and on its square root, which shrink
    towards zero unless the dates support them.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation, which then holds as it stands on every date. None fits one.
    search : Search
        Which stations each prediction uses. By default all of up to 1,000 on a date, and otherwise the nearest.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    drift : callable or None
        As in `UniversalKriging`. It is the same on every date.
    transform : str
        "none", "log", "boxcox", "sqrt", "arcsine" or "normal-score": one for all the dates.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    block_size : float or None
        Predicts the mean over a square of this side around each place. None predicts at points.
    lower_bound, upper_bound : float or None
        Predictions and their intervals stay within these. A blank one is 0 for values of one sign, and 1 or 100
        for shares that stop there.
    confidence : float
        The probability that the interval holds the true value.

    Examples
    --------
    >>> series = Series([(0, 0), (10, 0), (0, 0), (10, 0)], [0, 0, 2, 6], dates=[0, 0, 1, 1])
    >>> print(SeriesKriging(variogram="1 Exp(5)").fit(series).predict([(5, 0)]).value.round(6))
    [[0. 4.]]
    """

    variogram: Variogram | str | None = field(default=None, metadata=KEYWORD_ONLY)
    search: Search = field(default_factory=Search, metadata=KEYWORD_ONLY)
    family: str | None = field(default=None, metadata=KEYWORD_ONLY)
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)
    drift: Drift | None = field(default=None, metadata=KEYWORD_ONLY)
    transform: str = field(default="none", metadata=KEYWORD_ONLY)
    filter_nugget: bool = field(default=False, metadata=KEYWORD_ONLY)
    block_size: float | None = field(default=None, metadata=KEYWORD_ONLY)
    lower_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    upper_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    confidence: float = field(default=0.95, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_choice("transform", self.transform, SERIES_TRANSFORMS)
        ModelSettings.of(self)
        Limits.of(self)

    def fit(self, series: Series, feedback: Feedback = SILENT) -> SeriesSurface:
        """Work out every setting left blank, and prepare to predict.

        Parameters
        ----------
        series : Series
            The measurements.
        feedback : Feedback
            Told what was chosen and how far the work is, and asked whether to cancel.

        Returns
        -------
        SeriesSurface
            It predicts a column for each date.
        """
        return self._fit(series, feedback, by_levels=True)

    def _fit(self, series: Series, feedback: Feedback, by_levels: bool) -> SeriesSurface:
        stations, settings, values = series.stations, ModelSettings.of(self), series.values.copy()
        known = np.isfinite(values)
        linear = self.drift is not None and self.transform == "none" and abs(skewness(values[known])) < SKEWED
        limits = Limits.of(self).suited_to(values, linear)
        check_size(
            self.search,
            stations.take(known[:, known.sum(axis=0).argmax()]) if known.sum(axis=0).max() > 1 else stations,
        )
        if transform := make_transform(self.transform, values[known], None, feedback):
            values[known] = transform.forward(values[known])
        terms, given = DriftTerms(stations, self.drift), given_model(settings, feedback)
        drifts, wanted = terms.at_stations, FitSettings(self.family, anisotropy=self.anisotropy)
        if given is not None:
            checked_covariance(stations, given, terms.trend, feedback)
        model, ratios = fit_pooled(
            stations, values, drifts, given if given and given.sill else None, wanted, feedback.part(0.0, 0.7)
        )
        network = Network(stations, drifts, ratios, VariogramCovariance(model, stations.diagonal), self.search)
        parts = _in_batches(network, values, feedback.part(0.7, 1.0))
        counts = known.sum(axis=0)
        _announce(counts, self.search.min_points, feedback)
        sills, freedom = np.full(len(counts), network.covariance.scale), math.inf
        held_out_sills = None
        if given is None or not given.sill:
            squares, own = (np.concatenate([getattr(part, name) for part in parts]) for name in ("squares", "freedom"))
            sills, mean_sill, freedom = _sills(squares, own, self.confidence)
            if not own.any():
                raise DataError(
                    tr(
                        "No two stations share a date, so there is nothing to map. Set a PERIOD, such as days or "
                        "campaigns, or use a field that names the survey."
                    )
                )
            model = rounded(rescaled(model, variance=mean_sill / network.covariance.scale)) if mean_sill else model
            if (floor := Floor.of(values[known])).weight:
                unseen = unseen_shower_variance(values, floor)
                held_out_sills = _without_own_error(sills, own, values, _validated(parts), floor.weight) + unseen
                sills = sills + unseen
        choice = ModelChoice(model, self.search, freedom)
        readout = BackTransform(limits, transform, choice, False) if transform else Readout(limits, freedom)
        gaps = self._by_levels(series, values, parts, feedback) if by_levels else None
        if gaps and given is None:
            parts = _with_filled_values(network, values, gaps, parts, feedback)
        pooled = Pooled(settings, model, transform, values, sills, readout, gaps, held_out_sills)
        return SeriesSurface(series, pooled, parts, terms)

    def _by_levels(self, series: Series, values: Array, parts: list[Batch], feedback: Feedback) -> Estimates | None:
        """The gaps, as each station's level plus its kriged departure."""
        levels = station_levels(values, _left_out(parts))
        if levels is None:
            return None
        departures = copy.copy(series)
        departures.values = values - levels[:, None]
        plain = SeriesKriging(search=self.search, lower_bound=-math.inf, upper_bound=math.inf)
        found = plain._fit(departures, feedback.muted(), by_levels=False).filled(feedback.muted())
        return Estimates(
            found.value + levels[:, None], np.square(np.asarray(found.std_error, dtype=float)), np.zeros(values.shape)
        )


class _FirstWarning(Feedback):
    """Every date would repeat it, with another figure."""

    def __init__(self, whole: Feedback) -> None:
        self._whole, self._warned = whole, False

    def warn(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            self._whole.warn(message)

    def cancelled(self) -> bool:
        return self._whole.cancelled()


def _in_batches(network: Network, values: Array, feedback: Feedback) -> list[Batch]:
    parts, warnings = [], _FirstWarning(feedback)
    for dates in batches(values.shape[1], DATES_AT_ONCE):
        feedback.step(dates.start, values.shape[1])
        parts.append(Batch(network, values[:, dates], warnings).holding(dates.start < _DATES_HELD))
    return parts


def _left_out(parts: list[Batch]) -> Array:
    return np.hstack([part.left_out.value for part in parts])


def _validated(parts: list[Batch]) -> Estimates:
    return Estimates(*map(np.hstack, zip(*(part.validated for part in parts))))


def _without_own_error(sills: Array, freedom: Array, values: Array, held_out: Estimates, weight: float) -> Array:
    """(stations, dates). One shower can be all of its date's sill, and must not widen its own interval."""
    own = np.nan_to_num((values - held_out.value) ** 2 / held_out.variance)
    others = np.maximum(freedom * sills - own, 0) / np.maximum(freedom - 1, 1)
    return np.asarray(sills + weight * (freedom > LEAST_FREEDOM) * (others - sills))


def _with_filled_values(
    network: Network, values: Array, gaps: Estimates, parts: list[Batch], feedback: Feedback
) -> list[Batch]:
    """Maps take a filled value for a reading where its error is negligible. Validation keeps to the real ones."""
    negligible = gaps.variance < _NEGLIGIBLE * np.nanmean((values - _left_out(parts)) ** 2)
    used = np.isnan(values) & negligible & (np.isfinite(values).sum(axis=0) > LEAST_FREEDOM)
    if not used.any():
        return parts
    feedback.info(
        tr(
            "The stations keep their levels from date to date, so the maps use {count:,} filled values, and do not "
            "jump where a reading is missing.",
            count=used.sum(),
        )
    )
    completed = np.where(used, gaps.value, values)
    refitted = _in_batches(network, completed, feedback.muted())
    for new, old in zip(refitted, parts):
        new.left_out, new.validated = old.left_out, old.validated
    return refitted


def _sills(squares: Array, freedom: Array, confidence: float) -> tuple[Array, float, float]:
    """Each date's sill, their mean, and the usual degrees of freedom. A date with fewer has its sill raised to suit."""
    mean = float(squares.sum() / (freedom.sum() or 1.0))
    prior_freedom = np.maximum(LEAST_FREEDOM - freedom, 0) / 2
    usual, level = max(float(np.median(freedom + prior_freedom)), 2.0), 0.5 + confidence / 2
    widening = np.maximum(special.stdtrit(freedom + prior_freedom, level) / special.stdtrit(usual, level), 1.0)
    return (squares + prior_freedom * mean) / (freedom + prior_freedom) * widening**2, mean, usual


def _announce(counts: Array, least: int, feedback: Feedback) -> None:
    empty, thin = int((counts < least).sum()), int(((counts >= least) & (counts <= LEAST_FREEDOM)).sum())
    if empty:
        feedback.warn(tr("Dates with too few stations for a map, which get no data: {count:,}.", count=empty))
    if thin:
        feedback.warn(
            tr(
                "Dates with {most} stations or fewer, which get a wide error: {count:,}.",
                most=LEAST_FREEDOM,
                count=thin,
            )
        )
