"""Fits a linear model of coregionalisation by restricted likelihood, which needs no shared sites.

Each matrix of sills is LLᵀ, so the model is valid at every step. Distances are in diagonals of the primary's samples,
and each variable in its own standard deviation.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.large_stack import solution
from ..support.messages import tr
from ..support.scipy_modules import linalg, special
from ..variogram.coregionalisation import Coregionalisation
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, rescaled, rounded
from .form import range_factor
from .joint_likelihood import JointLikelihood, JointModel
from .joint_sample import likelihood_groups
from .tails import Contrasts

# The families that are compared, each with its price in deviance. With no lags to hold the sill, a spherical or a
# falsely smooth model peaks in the empty ground beside the highest samples.
_FAMILIES = {("Exp", None): 0.0, ("Mat", 1.5): 4.0}
# With what the prior adds for each further matrix, about AIC's 2. A structure too many does little harm.
_PRICE_OF_A_PARAMETER = 1.5
# A weak Wishart prior on each matrix, which keeps its correlations off ±1 and its sills near the variances.
_DETERMINANT_WEIGHT, _TRACE_WEIGHT = 0.5, 2.0
# The priors' centres and deviations: for the logarithms of the long and the short practical range, and the stretch.
_RANGE_PRIORS, _STRETCH_DEVIATION = ((math.log(1 / 3), 1.0), (math.log(1 / 15), 1.5)), 0.8
# Each variable keeps this much nugget of its own, so that a copy of another leaves the systems solvable.
_LEAST_NUGGET = 1e-6
_MOST_STEPS, _SETTLED = 40, 0.05
_UNRELATED = 0.01  # the p-value above which a secondary is left out


class _Fit(NamedTuple):
    shapes: tuple[Term, ...]
    roots: Array  # the L of each matrix of sills
    geometry: Array
    cost: float = math.inf

    @property
    def model(self) -> JointModel:
        sills = self.roots @ self.roots.transpose(0, 2, 1)
        sills[0] += _LEAST_NUGGET * np.eye(sills.shape[1])
        return JointModel(self.shapes, sills, self.geometry)


class JointFit:
    """Of variables that vary, and are in one frame with the primary first."""

    def __init__(self, variables: Sequence[Samples], feedback: Feedback) -> None:
        self._length, self._feedback = variables[0].diagonal, feedback
        self._deviations = np.array([variable.values.std() for variable in variables])
        values = [(each.values - each.values.mean()) / each.values.std() for each in variables]
        groups = likelihood_groups(variables)
        self._sites = max(sum(len(group[number]) for group in groups) for number in range(len(variables)))
        self._groups = [
            JointLikelihood(
                [each.points[rows] / self._length for each, rows in zip(variables, group)],
                [own[rows] for own, rows in zip(values, group)],
            )
            for group in groups
        ]
        self._discount = min(Contrasts(each).discount for each in variables)
        self._lower = np.tril_indices(len(variables))
        self._first: _Fit | None = None

    def related(self) -> list[int]:
        """The primary and the secondaries that cannot be taken as independent, by a likelihood ratio."""
        model, count = self._exponential().model, len(self._deviations)
        deviance = self._deviance(model)

        def matters(variable: int) -> bool:
            alone = np.arange(count) == variable
            apart = model._replace(sills=model.sills * (alone[:, None] == alone))
            return bool(special.chdtrc(2 * (count - 1), max(self._deviance(apart) - deviance, 0.0)) < _UNRELATED)

        return [0, *filter(matters, range(1, count))] if matters(0) else [0]

    def best(self, family: str | None, anisotropy: str) -> Coregionalisation:
        """A nugget and one or two structures, of that family or of the likeliest."""
        if family in ("Pow", "Lin"):
            raise SettingsError(
                tr("Cokriging fits only families with a sill. Choose another MODEL, or give VARIOGRAM.")
            )
        prices = _FAMILIES if family is None else {(family, 1.5 if family == "Mat" else None): 0.0}

        def score(fit: _Fit) -> float:
            price = _PRICE_OF_A_PARAMETER * len(fit.shapes) * (len(self._lower[0]) + 1)
            stretched = len(fit.geometry) > len(fit.shapes)
            doubtful = prices[fit.shapes[0].family, fit.shapes[0].nu] + 1.5 * math.log(self._sites) * stretched
            # As in the automatic fit, heavy tails weaken the evidence for smoothness and for anisotropy.
            return fit.cost + price + doubtful / self._discount

        single = sorted((self._improved(_as_family(self._exponential(), *each)) for each in prices), key=score)
        self._feedback.progress(0.4)
        # Two exponentials are often the best pair, even where one is not the best single structure.
        nested = [
            self._improved(_nested(each)) for each in single if each is single[0] or each.shapes[0].family == "Exp"
        ]
        self._feedback.progress(0.8)
        found = min(single + nested, key=score)
        if anisotropy != "none":
            stretched = self._improved(found._replace(geometry=np.r_[found.geometry, 0.0, 0.0]))
            found = stretched if anisotropy == "fit" else min(found, stretched, key=score)
        return self._in_data_units(found)

    def with_shapes_of(self, model: Variogram) -> Coregionalisation:
        """Only the sills are fitted."""
        shapes = tuple(replace(term, sill=1.0) for term in rescaled(model, 1 / self._length).structures)
        roots = np.array([np.eye(len(self._deviations))] * (1 + len(shapes))) / math.sqrt(1 + len(shapes))
        return self._in_data_units(self._improved(_Fit(shapes, roots, np.empty(0))))

    def _exponential(self) -> _Fit:
        if self._first is None:
            roots = np.multiply.outer([0.5, 0.85], np.eye(len(self._deviations)))
            starts = [_Fit((Term(1.0, "Exp", 1.0),), roots, np.log([reach])) for reach in (0.02, 0.1)]
            self._first = self._improved(min(starts, key=self._cost))
        return self._first

    def _deviance(self, model: JointModel) -> float:
        self._feedback.check()
        return sum(group.deviance(model) for group in self._groups)

    def _cost(self, fit: _Fit) -> float:
        centres, deviations = _geometry_prior(fit)
        diagonals = np.einsum("kii->ki", fit.roots)
        prior = _TRACE_WEIGHT * np.sum(fit.roots**2) - _DETERMINANT_WEIGHT * np.log(diagonals**2 + 1e-300).sum()
        return float(self._deviance(fit.model) + prior + np.sum(((fit.geometry - centres) / deviations) ** 2))

    def _improved(self, fit: _Fit) -> _Fit:
        """By Newton's steps, damped as Levenberg and Marquardt's are."""
        fit, damping = fit._replace(cost=self._cost(fit)), 1e-2
        for _ in range(_MOST_STEPS if math.isfinite(fit.cost) else 0):
            gradient, curvature = self._derivatives(fit)
            while True:
                step = -solution(curvature + damping * np.diag(curvature.diagonal()), gradient)
                if -gradient @ step < 2 * _SETTLED:
                    return fit
                trial = self._moved(fit, step / max(1.0, np.abs(step).max()))
                if trial.cost < fit.cost:
                    break
                damping = max(10 * damping, 1e-2)
            fit, damping = trial, damping / 5
        return fit

    def _moved(self, fit: _Fit, step: Array) -> _Fit:
        of_roots, of_geometry = np.split(step, [len(fit.roots) * len(self._lower[0])])
        roots = fit.roots.copy()
        roots[(slice(None), *self._lower)] += of_roots.reshape(len(roots), -1)
        moved = _Fit(fit.shapes, roots, fit.geometry + of_geometry)
        return moved._replace(cost=self._cost(moved))

    def _derivatives(self, fit: _Fit) -> tuple[Array, Array]:
        """Of the cost, by the entries of each L and by the geometry."""
        parts = [group.derivatives(fit.model) for group in self._groups]
        slopes, information = (np.sum(each, axis=0) for each in zip(*parts))
        (row, column), (centres, deviations) = self._lower, _geometry_prior(fit)
        chains, bends, pulls = [], [], []
        for root, own in zip(fit.roots, slopes[: len(fit.roots) * len(row)].reshape(len(fit.roots), -1)):
            # ∂B[a, b]/∂L[i, j] = δ(a, i)·L[b, j] + δ(b, i)·L[a, j]
            chains.append(
                (row[:, None] == row) * root[column][:, column] + (column[:, None] == row) * root[row][:, column]
            )
            slope = np.zeros(root.shape)
            slope[row, column] = own
            # B is quadratic in L, which adds curvature. Only its positive part is sure to lead downhill.
            sizes, axes = np.linalg.eigh(slope + slope.T)
            bend = (axes * np.maximum(sizes, 0) @ axes.T)[row][:, row] * (column[:, None] == column)
            inverse = np.where(row == column, 1 / root[row, row], 0.0)
            bends.append(bend + np.diag(2 * _TRACE_WEIGHT + 2 * _DETERMINANT_WEIGHT * inverse**2))
            pulls.append(2 * _TRACE_WEIGHT * root[row, column] - 2 * _DETERMINANT_WEIGHT * inverse)
        count = len(slopes)
        chain = linalg.block_diag(*chains, np.eye(len(centres)))[:count, :count]
        bend = linalg.block_diag(*bends, np.diag(2 / deviations**2))[:count, :count]
        pull = np.concatenate([*pulls, 2 * (fit.geometry - centres) / deviations**2])
        return chain.T @ slopes + pull, chain.T @ information @ chain + bend

    def _in_data_units(self, fit: _Fit) -> Coregionalisation:
        shapes, stretch = fit.shapes, fit.geometry[len(fit.shapes) :]
        if len(fit.geometry):
            ratio = math.exp(-math.asinh(np.linalg.norm(stretch)))
            angle = math.degrees(math.atan2(stretch[1], stretch[0])) / 2 % 180 if len(stretch) else 0.0
            reaches = np.exp(fit.geometry) / math.sqrt(ratio)
            shapes = tuple(replace(each, range=reach, angle=angle, ratio=ratio) for each, reach in zip(shapes, reaches))
        shapes = rounded(rescaled(Variogram((Term(1.0, NUGGET), *shapes)), self._length)).terms
        # The cross-sills give up a little, so that rounding to six digits cannot make a matrix indefinite.
        margin = np.where(np.eye(len(self._deviations), dtype=bool), 1.0, 1 - 5e-5)
        sills = np.vectorize(lambda sill: float(f"{sill:.6g}"))(
            fit.model.sills * margin * np.outer(self._deviations, self._deviations)
        )
        order = np.argsort([shape.range for shape in shapes], kind="stable")
        return Coregionalisation(
            tuple(shapes[each] for each in order), np.minimum(sills, sills.transpose(0, 2, 1))[order]
        )


def _geometry_prior(fit: _Fit) -> tuple[Array, Array]:
    ranges = [
        (centre - math.log(range_factor(each.family, each.nu)), deviation)
        for each, (centre, deviation) in zip(fit.shapes, _RANGE_PRIORS)
    ]
    centres, deviations = np.array([*ranges, *[(0.0, _STRETCH_DEVIATION)] * 2])[: len(fit.geometry)].T
    return centres, deviations


def _as_family(fit: _Fit, family: str, nu: float | None) -> _Fit:
    """From an exponential structure. Smoother ones do as well with a shorter practical range."""
    if family == "Exp":
        return fit
    shift = math.log(0.7 * range_factor("Exp", None) / range_factor(family, nu))
    return _Fit((Term(1.0, family, 1.0, nu),), fit.roots, fit.geometry + shift)


def _nested(fit: _Fit) -> _Fit:
    """A longer and a shorter structure in place of one."""
    nugget, structure = fit.roots
    roots = np.array([0.8 * nugget, 0.75 * structure, 0.7 * structure])
    return _Fit(fit.shapes * 2, roots, fit.geometry + np.array([0.9, -0.9]))
