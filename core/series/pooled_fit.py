"""One shape of variogram for all dates, by restricted likelihood with a mean and a sill profiled out for each.

Each drift's coefficient is random from date to date, with a variance in a fixed ratio to that date's sill.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..data.series import by_stations_present
from ..data.thinning import thinned_samples
from ..fitting.candidates import USUAL_FORMS, FormSearch
from ..fitting.form import Form
from ..fitting.likelihood import IMPOSSIBLE, Deviance, whitened
from ..fitting.likelihood_fit import LikelihoodFit
from ..fitting.one_fit import MIN_SAMPLES
from ..fitting.priors import shape_prior
from ..fitting.settings import FitSettings
from ..solver.covariance import SampleCovariance
from ..support.arrays import Array, Indices, subset
from ..support.feedback import Feedback
from ..support.large_stack import inverted, log_determinant_of
from ..support.messages import tr
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram, rescaled

# These fix a handful of parameters. More would only cost time.
_MOST_DATES, _MOST_STATIONS, _MOST_SETS, _MOST_PAIRS = 240, 250, 40, 350_000
_FEWEST_STATIONS = 3
# Each drift's ratio starts far above the sill, and reaches its likeliest in a few of MacKay's (1992) steps.
_FIRST_RATIO, _RATIO_STEPS, _LEAST_RATIO = 100.0, 6, 1e-6


class _Set(NamedTuple):
    """Dates with the same stations. The columns of `data` are the constant, the drifts and then the dates."""

    stations: Indices
    data: Array


def tail_weights(centred: Array) -> Array:
    """For each date. As in the automatic fit, a date with heavy tails gets less weight."""
    squares, counts = np.nan_to_num(centred) ** 2, np.isfinite(centred).sum(axis=0)
    shares = squares / np.maximum(squares.sum(axis=0), 1e-300)
    return np.asarray(2 / np.maximum(counts * np.sum(shares**2, axis=0) - 1, 2))


class PooledLikelihood:
    """Of a (stations, dates) table and its (stations, q) drifts. Distances are in diagonals of the stations."""

    def __init__(self, stations: Samples, values: Array, drifts: Array) -> None:
        with np.errstate(invalid="ignore"):
            varies = np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)
        usable = np.flatnonzero(varies & (np.isfinite(values).sum(axis=0) >= _FEWEST_STATIONS))
        values, self._drifts = values[:, usable[subset(len(usable), _MOST_DATES)]], drifts.shape[1]
        self._sets: list[_Set] = []
        pairs, weights, counts = 0, [], []
        for rows, dates in sorted(by_stations_present(values), key=lambda each: -len(each[0]) * len(each[1]))[
            :_MOST_SETS
        ]:
            rows = rows[thinned_samples(stations.take(rows), _MOST_STATIONS)]
            table = values[np.ix_(rows, dates)]
            table = table[:, np.ptp(table, axis=0) > 0]
            table = (table - table.mean(axis=0)) / table.std(axis=0)
            self._sets.append(_Set(rows, np.column_stack([np.ones(len(rows)), drifts[rows], table])))
            weights += list(tail_weights(table))
            counts += [len(rows) - 1] * table.shape[1]
            pairs += len(rows) ** 2
            if pairs > _MOST_PAIRS:
                break
        self._points, self._freedom = stations.points / stations.diagonal, np.array(counts)
        # A station's own effect recurs, so n dates count as √n independent ones.
        self._weights = np.array(weights) / math.sqrt(len(weights) or 1)
        self.count, self.evidence = int(sum(counts)), float(self._weights @ self._freedom)
        self._used = np.unique(np.concatenate([np.empty(0, dtype=np.intp), *(each.stations for each in self._sets)]))

    def deviance(self, model: Variogram) -> tuple[float, Array]:
        """With each drift's likeliest ratio. Raises `np.linalg.LinAlgError` for a singular model."""
        covariance, drifts = SampleCovariance(VariogramCovariance(model, 1.0)), self._drifts
        shared = covariance.among(self._points[self._used]) if len(self._used) ** 2 <= _MOST_PAIRS else None
        parts = []
        for stations, data in self._sets:
            rows = np.searchsorted(self._used, stations)
            among = covariance.among(self._points[stations]) if shared is None else shared.take(rows, 0).take(rows, 1)
            white, deviations = whitened(among, data)
            size = float(white[:, 0] @ white[:, 0])
            white = white[:, 1:] - np.outer(white[:, 0], white[:, 0] @ white[:, 1:] / size)
            of_drifts, of_dates, count = white[:, :drifts], white[:, drifts:], white.shape[1] - drifts
            determinant = np.full(count, 2 * np.log(deviations).sum() + math.log(size))
            gram = np.broadcast_to(of_drifts.T @ of_drifts, (count, drifts, drifts))
            parts.append((determinant, np.sum(of_dates**2, axis=0), of_dates.T @ of_drifts, gram))
        determinants, squares, cross, grams = map(np.concatenate, zip(*parts))
        ratios, left = np.full(drifts, _FIRST_RATIO), squares
        for step in range(_RATIO_STEPS if drifts else 0):
            slope_covariance = inverted(np.asarray(grams + np.diag(1 / ratios), dtype=float))
            slopes = np.einsum("tqr,tr->tq", slope_covariance, cross)
            left = np.maximum(squares - np.sum(slopes * cross, axis=1), 1e-12 * squares)
            if step == _RATIO_STEPS - 1:
                determinants = determinants - log_determinant_of(slope_covariance / ratios)
                break
            determined = self._weights @ (1 - np.einsum("tqq->tq", slope_covariance) / ratios)
            ratios = np.maximum(
                (self._weights * self._freedom / left) @ slopes**2 / np.maximum(determined, 1e-12), _LEAST_RATIO
            )
        return float(self._weights @ (determinants + self._freedom * np.log(left))), ratios


def fit_pooled(
    stations: Samples, values: Array, drifts: Array, given: Variogram | None, settings: FitSettings, feedback: Feedback
) -> tuple[Variogram, Array]:
    """The model, with a variance of 1 unless it is `given`; and each drift's ratio to that."""
    likelihood = PooledLikelihood(stations, values, drifts)
    if given is not None or likelihood.count < MIN_SAMPLES - 1:
        if given is None and likelihood.count:
            feedback.warn(
                tr(
                    "There are too few values to fit a variogram, so its shape is assumed: exponential, with a range "
                    "of a third of the network. Give VARIOGRAM if you know better."
                )
            )
        model = given or Variogram(tuple(Form("Exp").terms(np.log([stations.diagonal / 3]))))
        try:
            if likelihood.count and drifts.shape[1]:
                return model, likelihood.deviance(rescaled(model, 1 / stations.diagonal))[1]
        except np.linalg.LinAlgError:
            pass  # the solver will add jitter to this model, and warn of it
        return model, np.full(drifts.shape[1], _FIRST_RATIO)

    def criterion(model: Variogram) -> Deviance:
        try:
            deviance = likelihood.deviance(model)[0] + shape_prior(model)
        except np.linalg.LinAlgError:
            return IMPOSSIBLE
        # No overall scale is likelier than another, so this makes the fit return a variance of 1.
        scale, weight = VariogramCovariance(model, 1.0).scale, likelihood.evidence
        return Deviance(weight, weight / scale, deviance + weight * math.log(scale))

    def score(form: Form, model: Variogram) -> float:
        return criterion(model).minimum()[0] + form.parameter_count * math.log(max(likelihood.evidence, MIN_SAMPLES))

    search = FormSearch(LikelihoodFit(criterion, stations.spacing / stations.diagonal, feedback), score, False)
    model = search.models[search.run(settings, round(likelihood.evidence), USUAL_FORMS, feedback)[0]]
    return rescaled(model, stations.diagonal), likelihood.deviance(model)[1]
