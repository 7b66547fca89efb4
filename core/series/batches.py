"""Kriges several dates at once, in units of each date's sill.

Dates with different stations share one system of them all. A missing value is replaced by its own kriged estimate,
which leaves every prediction as it would be without that station. Its error, times its weight, adds to theirs.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.samples import Samples, as_network
from ..data.series import by_stations_present
from ..data.trend import Trend
from ..search.settings import SMALL_DATA, Search, resolve, uses_all
from ..solver.conditioning import conditioned_system
from ..solver.covariance import Covariance
from ..solver.global_system import GlobalSystem
from ..solver.solver import Solver
from ..solver.system import Estimate
from ..support.arrays import Array, Indices, subset
from ..support.feedback import SILENT, Feedback
from ..support.large_stack import inverted
from ..support.products import matrix_product

# Sharing a system pays while no date lacks more than this share of its stations.
_MOST_MISSING = 0.6
# With a local search, a date's sill and slopes come from this many of its stations.
_SLOPE_STATIONS = 500


class Network(NamedTuple):
    """What every date shares. `drifts` are (stations, q), and `ratios` their coefficients' variances over the sill."""

    stations: Samples
    drifts: Array
    ratios: Array
    covariance: Covariance
    search: Search

    def solver(self, rows: Indices, values: Array, feedback: Feedback, grouped: bool = False) -> Solver:
        """Of some stations. Its last columns are the drifts."""
        stations = as_network(self.stations, rows, grouped)
        columns, constant = np.hstack([values, self.drifts[rows]]), Trend(stations.space, stations.xy)
        return Solver(stations, columns, self.covariance, constant, self.search, feedback)


class Estimates(NamedTuple):
    """Each is (places, dates). The variance and the multiplier are shares of that date's sill."""

    value: Array
    variance: Array
    lagrange: Array

    @classmethod
    def empty(cls, places: int, dates: int) -> Estimates:
        return cls(*np.full((3, places, dates), np.nan))

    def put(self, where: tuple[Indices | slice, ...], part: Sequence[Array]) -> None:
        for whole, piece in zip(self, part):
            whole[where] = piece


class _Gaps(NamedTuple):
    """The stations that a set lacks: their columns among the weights, and the errors of kriging them from that set."""

    columns: Indices
    covariance: Array
    lagrange: Array
    drifts: Array


class _Dates(NamedTuple):
    """The dates that have one set of stations: their (q, dates) slopes, and the covariance of those."""

    dates: Indices
    slopes: Array
    slope_covariance: Array
    gaps: _Gaps | None = None


class _System(NamedTuple):
    """Some stations' values, and the `sets` of dates that they serve. It also gives the weights of the `weighed`."""

    rows: Indices
    values: Array
    weighed: Indices
    sets: list[_Dates]
    solver: Solver | None = None

    def solved(self, network: Network) -> Solver:
        if self.solver:
            return self.solver
        # Kriging a column that is 1 at one station alone gives that station's weight.
        ones = np.arange(len(self.rows))[:, None] == self.weighed
        return network.solver(self.rows, np.hstack([self.values, ones]), SILENT)


class Batch:
    """Some dates' (stations, dates) `values`.

    `left_out` holds each value's estimate from the other stations, and `squares` each date's residual sum of squares,
    with its degrees of `freedom`. `validated` also leaves out the stations that stand together with it.
    """

    def __init__(self, network: Network, values: Array, feedback: Feedback) -> None:
        self._network, self.dates = network, values.shape[1]
        self.left_out = Estimates.empty(*values.shape)
        self.validated = self.left_out if network.stations.stations is None else Estimates.empty(*values.shape)
        self.squares, self.freedom = np.zeros((2, self.dates))
        self.slopes = np.full((network.drifts.shape[1], self.dates), np.nan)
        sets = [each for each in by_stations_present(values) if len(each[0]) >= network.search.min_points]
        self._systems: list[_System] = []
        everyone = np.flatnonzero(np.isfinite(values).any(axis=1))
        can_share = (
            len(everyone) <= SMALL_DATA
            and len(sets) > 1
            and uses_all(resolve(network.search, len(everyone)), len(everyone))
        )
        filled, sharing = np.zeros((len(everyone), self.dates)), []
        for rows, dates in sets:
            feedback.check()
            own = values[np.ix_(rows, dates)]
            solver = network.solver(rows, own, feedback)
            system = _System(rows, own, rows[:0], [self._fitted(solver, rows, dates, own, feedback)], solver)
            if can_share and len(rows) >= (1 - _MOST_MISSING) * len(everyone) and not solver.system.covariance.jitter:
                filled[np.ix_(np.searchsorted(everyone, rows), dates)] = own
                sharing.append(system)
            else:
                self._systems.append(system)
        if sharing:
            self._systems += self._shared(everyone, filled, sharing, feedback)

    def holding(self, solvers: bool) -> Batch:
        """A copy with its solvers at hand, or one that is far smaller and builds them for each request."""
        changed = copy.copy(self)
        changed._systems = [
            each._replace(solver=each.solved(self._network) if solvers else None) for each in self._systems
        ]
        return changed

    def krige(self, solve: Callable[[Solver], Estimate], drifts: Array, error: bool) -> Estimates:
        """`solve` puts one request to each system, for places with these (n, q) drifts."""
        found, count = Estimates.empty(len(drifts), self.dates), drifts.shape[1]
        for system in self._systems:
            solver = system.solved(self._network)
            estimate, scale = solve(solver), solver.covariance.scale
            unexplained = drifts - estimate.value[:, estimate.value.shape[1] - count :]
            for dates, slopes, slope_covariance, gaps in system.sets:
                value = estimate.value[:, : len(dates)] if gaps is None else estimate.value[:, dates]
                variance, lagrange, drift_residual = estimate.variance / scale, estimate.lagrange / scale, unexplained
                if gaps is not None and len(gaps.columns):
                    weights = estimate.value[:, gaps.columns]
                    drift_residual = drift_residual + matrix_product(weights, gaps.drifts) if count else drift_residual
                    if error:
                        variance = variance + np.einsum("nm,nm->n", matrix_product(weights, gaps.covariance), weights)
                        lagrange = lagrange + np.einsum("nm,m->n", weights, gaps.lagrange)
                if count:
                    value, variance = (
                        value + matrix_product(drift_residual, slopes),
                        variance + np.einsum("nq,qr,nr->n", drift_residual, slope_covariance, drift_residual),
                    )
                found.put((slice(None), dates), (value, variance[:, None], lagrange[:, None]))
        return found

    def _fitted(self, solver: Solver, rows: Indices, dates: Indices, values: Array, feedback: Feedback) -> _Dates:
        network, count, system = self._network, len(dates), solver.system
        if not isinstance(system, GlobalSystem):
            some = subset(len(rows), _SLOPE_STATIONS)
            data = np.hstack([values, network.drifts[rows]])[some]
            system = conditioned_system(
                system.covariance,
                solver.samples.points[some],
                data - data[0],
                np.ones((len(some), 1)),
                feedback.muted(),
            )
        products = system.values.T @ system.duals[:, : system.values.shape[1]]
        slope_covariance = inverted(products[count:, count:] + np.diag(1 / network.ratios))
        self.slopes[:, dates] = slopes = slope_covariance @ products[count:, :count]
        self.squares[dates] = np.maximum(
            products.diagonal()[:count] - np.sum(slopes * products[count:, :count], axis=0), 0
        )
        self.freedom[dates] = len(system.points) - 1
        fitted = _Dates(dates, slopes, slope_covariance)
        if len(rows) > 1:
            self.left_out.put(np.ix_(rows, dates), self._leave_out(solver, rows, values, fitted, feedback))
        if len(rows) > 1 and self.validated is not self.left_out:
            grouped = network.solver(rows, values, feedback.muted(), grouped=True)
            self.validated.put(np.ix_(rows, dates), self._leave_out(grouped, rows, values, fitted, feedback))
        return fitted

    def _leave_out(self, solver: Solver, rows: Indices, values: Array, fitted: _Dates, feedback: Feedback) -> Estimates:
        kriged, scale, count = (
            solver.leave_out(np.arange(len(rows)), feedback),
            solver.covariance.scale,
            len(fitted.dates),
        )
        drift_residual, variance = (
            self._network.drifts[rows] - kriged.value[:, count:],
            np.maximum(kriged.variance / scale, 1e-300),
        )
        # The station's own leverage on the slopes is taken out, as in any regression.
        one_minus_leverage = np.maximum(
            1 - np.einsum("nq,qr,nr->n", drift_residual, fitted.slope_covariance, drift_residual) / variance, 1e-6
        )[:, None]
        residuals = (values - kriged.value[:, :count] - drift_residual @ fitted.slopes) / one_minus_leverage
        return Estimates(values - residuals, variance[:, None] / one_minus_leverage, kriged.lagrange[:, None] / scale)

    def _shared(
        self, everyone: Indices, filled: Array, sharing: Sequence[_System], feedback: Feedback
    ) -> list[_System]:
        network, sets = self._network, []
        absent = [np.flatnonzero(~np.isin(everyone, each.rows)) for each in sharing]
        ever_absent, scale = np.unique(np.concatenate(absent)), network.covariance.scale
        for system, missing in zip(sharing, absent):
            solver, own = system.solved(network), system.sets[0]
            xy, count = network.stations.xy[everyone[missing]], len(own.dates)
            kriged = solver.at_points(xy, False, True, feedback)
            filled[np.ix_(missing, own.dates)] = kriged.value[:, :count]
            covariance = next(solver.error_covariances(xy, feedback))[1] / scale + network.covariance.nugget * np.eye(
                len(xy)
            )
            columns, drifts = self.dates + np.searchsorted(ever_absent, missing), network.drifts[everyone[missing]]
            sets.append(
                own._replace(gaps=_Gaps(columns, covariance, kriged.lagrange / scale, drifts - kriged.value[:, count:]))
            )
        shared = _System(everyone, filled, ever_absent, sets)
        solver = shared.solved(network)
        return list(sharing) if solver.system.covariance.jitter else [shared._replace(solver=solver)]
