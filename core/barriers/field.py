"""A Matérn field (ν = 1) on a lattice, as the solution of (κ² − Δ)u = noise (Lindgren et al., 2011)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, batches
from ..support.feedback import Feedback
from ..support.large_stack import inverted
from ..support.scipy_modules import sparse
from .dissection import SparseFactor
from .lattice import Lattice, Stencils

RANGE_IN_SCALES = math.sqrt(8)  # κ × range; the correlation there is 0.14
# What the nodes miss of the variance, in (κ × step)². It matches the errors to those of the continuous field.
_UNRESOLVED = 0.1
_STATIONS_AT_ONCE = 32
_FIRST, _SECOND = np.triu_indices(4)


class Model(NamedTuple):
    range: float
    sill: float
    nugget: float


class Field:
    """The prior. Reflection raises its variance near a wall, so each place is scaled back to a variance of 1."""

    def __init__(self, lattice: Lattice, reach: float, feedback: Feedback) -> None:
        self.lattice, kappa, permeability = lattice, RANGE_IN_SCALES / reach, lattice.shapes.permeability
        # A barrier of this resistance lets through the share `permeability`, whatever the step.
        resistance = 2 * (1 - permeability) / (permeability * kappa) if permeability else 0.0
        conductance = lattice.conductance / (1 + lattice.crossed * resistance / lattice.length)
        flow = sparse.csr_matrix((conductance, tuple(lattice.links.T)), (len(lattice.points),) * 2)
        flow += flow.T
        operator = sparse.diags(kappa**2 * lattice.area + np.asarray(flow.sum(axis=1)).ravel()) - flow
        self.precision = operator @ sparse.diags(1 / (4 * math.pi * kappa**2 * lattice.area)) @ operator
        self.unresolved = _UNRESOLVED * (kappa * lattice.axes.step) ** 2
        self._factor = SparseFactor(lattice.plan, self.precision, feedback.part(0.0, 0.5))
        self._covariance = self._factor.inverse_entries(feedback.part(0.5, 1.0))

    def release(self) -> None:
        """Free the factor, after which there is no `correlation`."""
        del self._factor

    def scaled(self, stencils: Stencils) -> tuple[Stencils, Indices]:
        """Stencils of unit variance, and where their pairs of nodes stand in the pattern."""
        entries = self.lattice.plan.entry(stencils.nodes[:, _FIRST], stencils.nodes[:, _SECOND])
        variance = _variance(stencils, self._covariance[entries])
        return Stencils(
            stencils.nodes, stencils.weights / np.sqrt(np.where(variance > 0, variance, 1))[:, None]
        ), entries

    def correlation(self, stencils: Stencils) -> Array:
        return self._factor.quadratic(self.scaled(stencils)[0].matrix(len(self.lattice.points)))


class Posterior:
    """Ordinary kriging in terms of the precision: Q + AᵀA / noise. Variances are in sills, and omit the nugget."""

    def __init__(self, field: Field, stencils: Stencils, values: Array, nugget: float, feedback: Feedback) -> None:
        field.release()
        self._field, self._values, self._noise = field, values, nugget + field.unresolved
        stencils, entries = field.scaled(stencils)
        self._design = design = stencils.matrix(len(field.lattice.points))
        precision = field.precision + design.T @ design / self._noise
        self._factor = SparseFactor(field.lattice.plan, precision, feedback.part(0.0, 0.5))
        self._covariance = self._factor.inverse_entries(feedback.part(0.5, 1.0))
        right = np.column_stack([values - values.mean(), np.ones(len(values))])
        smoothed = self._factor.solve(design.T @ right / self._noise)
        of_values, of_ones = ((right - design @ smoothed) / self._noise).T  # K⁻¹z and K⁻¹1
        self._mean_variance = 1 / of_ones.sum()
        shift = of_values.sum() * self._mean_variance
        self.mean = float(values.mean() + shift)
        self._nodes = np.column_stack([smoothed[:, 0] - shift * smoothed[:, 1], smoothed[:, 1]])
        self._dual, self._of_ones = of_values - shift * of_ones, of_ones
        leverage = _variance(stencils, self._covariance[entries]) / self._noise
        self._precision = (1 - leverage) / self._noise - of_ones**2 * self._mean_variance

    def at(self, stencils: Stencils) -> tuple[Array, Array]:
        """The prediction and its variance. A place without nodes is unrelated to the samples."""
        stencils, entries = self._field.scaled(stencils)
        departure, weight = np.einsum("nk,nkv->vn", stencils.weights, self._nodes[stencils.nodes])
        variance = _variance(stencils, self._covariance[entries]) + ~stencils.weights.any(axis=1)
        return self.mean + departure, variance + self._field.unresolved + (1 - weight) ** 2 * self._mean_variance

    def mean_of(self, stencils: Stencils, shares: Array) -> tuple[float, float]:
        design = self._field.scaled(stencils)[0].matrix(len(self._nodes))
        row = sparse.csr_matrix(shares[None]) @ design
        departure, weight = (row @ self._nodes)[0]
        unrelated = shares[~stencils.weights.any(axis=1)]
        variance = self._factor.quadratic(row)[0, 0] + unrelated @ unrelated
        return self.mean + departure, variance + (1 - weight) ** 2 * self._mean_variance

    def leave_out(self, chosen: Indices) -> tuple[Array, Array]:
        """As Dubrule (1983). This variance includes the nugget."""
        return self._values[chosen] - self._dual[chosen] / self._precision[chosen], 1 / self._precision[chosen]

    def leave_stations_out(self, chosen: Indices, stations: Indices, feedback: Feedback) -> tuple[Array, Array]:
        """As `leave_out`, with the block of the precision that belongs to a sample's station in place of its entry."""
        (value, variance), wanted = np.empty((2, len(stations))), np.unique(stations[chosen])
        for part in batches(len(wanted), _STATIONS_AT_ONCE):
            feedback.check()
            rows = np.flatnonzero(np.isin(stations, wanted[part]))
            precision = (np.eye(len(rows)) - self._factor.quadratic(self._design[rows]) / self._noise) / self._noise
            precision -= np.outer(self._of_ones[rows], self._of_ones[rows]) * self._mean_variance
            errors = inverted(precision * (stations[rows, None] == stations[rows]))
            value[rows], variance[rows] = self._values[rows] - errors @ self._dual[rows], errors.diagonal()
        return value[chosen], variance[chosen]


def _variance(stencils: Stencils, covariances: Array) -> Array:
    products = stencils.weights[:, _FIRST] * stencils.weights[:, _SECOND] * np.where(_FIRST == _SECOND, 1, 2)
    return np.asarray(np.einsum("np,np->n", products, covariances))
