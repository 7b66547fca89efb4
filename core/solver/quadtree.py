"""Kriging from all samples at many places, at a cost for each that hardly depends on the number of samples.

A prediction is linear in the target's covariances c, and its variance quadratic. Over a box of targets, the covariances
of far samples are smooth, and so polynomials in x and y. The box replaces those samples by the polynomials, and
projects both forms onto the shorter list of terms. Its quarters do the same to what is left.

Each box measures the error of its polynomials, and counts fewer samples as far until that is within the tolerance.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..geometry.chebyshev import Box, Polynomials
from ..support.arrays import Array, Flags, Indices, batches
from ..support.feedback import Feedback
from ..support.products import matrix_product
from .global_system import GlobalSystem
from .quadratic_forms import Gram, QuadraticForm, WholeFactor
from .system import Estimate, Targets, target_covariance

# Far samples have next to no weight, so the variance needs a lower degree, unless the model is very smooth.
_ORDER, _VARIANCE_ORDER, _WELL_CONDITIONED = 12, 9, 1e4
# A sample is far beyond this many half-diagonals from the box's centre: the first that meets the tolerance.
_SEPARATIONS = (1.7, 1.85, 2.0, 2.2, 2.4, 2.7, 3.0, 3.5, 4.2, 6.0, 10.0)
# The share of the tolerance that one box may use. A cell lies in several boxes, but seldom where all err most.
_BOX_SHARE = 0.25
# The standard error is checked only at a few places, and can be several times further off between them.
_PROBED_SHARE = 0.2
# A Gram matrix gives the variance to about this multiple of the largest diagonal entry of K⁻¹.
_GRAM_ROUNDING = 1e-14
# A root of it does to this multiple of that entry's square root.
_ROOT_ROUNDING = 1e-16
_SUM_ROUNDING = 3e-16
# With fewer samples the tree gains little, and the map might as well be exact.
_FEW_SAMPLES = 200
# The rest affect only the speed and the memory. Costs are in multiplications of a matrix product.
_COVARIANCE_COST, _BOX_COST = 100, 6e6
_WORTH_PROJECTING = 0.7  # a box that would keep more of its terms than this passes them on as they are
_LARGEST_PROJECTION = 4_000_000  # entries
_CACHE_ENTRIES = 131_072

# Turns (n, 2) coordinates into the (n, m, d) points that a target there is the mean of.
Support = Callable[[Array], Array]


class _Expansion(NamedTuple):
    """The samples as a box sees them. Its terms are the covariances of the `near` ones, then the polynomials."""

    near: Array  # (s, d) points
    box: Box | None  # that of the polynomials, if there are any
    duals: Array  # (terms, v + q), as `GlobalSystem.duals`
    form: QuadraticForm | None  # None if no variance is wanted


class _Basis(NamedTuple):
    polynomials: Polynomials
    residual: Array  # (nodes, nodes)
    variance_terms: int
    probes: Indices  # the nodes at which the variance is checked
    variance_residual: Array  # (nodes, probes)


@cache
def _basis(variance_order: int) -> _Basis:
    polynomials = Polynomials(_ORDER)
    # The polynomials stray most along the rim.
    rim, spaced = np.abs(polynomials.nodes).max(axis=0) == 1, np.arccos(polynomials.nodes) * 4 / np.pi
    probes = np.flatnonzero(rim & (np.abs(spaced - spaced.round()) < 1e-6).all(axis=0))
    count = variance_order * (variance_order + 1) // 2
    return _Basis(
        polynomials, polynomials.residual(polynomials.count), count, probes, polynomials.residual(count)[:, probes]
    )


class Quadtree:
    """Solves a `system` within `tolerance` of the range of the values, in prediction and in standard error."""

    def __init__(self, system: GlobalSystem, tolerance: float) -> None:
        self.system = system
        value_limits = _BOX_SHARE * tolerance * np.ptp(system.values, axis=0)
        self.deviation_limit = float(value_limits[0]) / np.sqrt(system.covariance.field.scale or 1.0)
        # The products with the trend's duals move the standard error by no more than their own length.
        terms = system.duals.shape[1] - len(value_limits)
        self.limits = np.append(value_limits, [self.deviation_limit / 2 / np.sqrt(terms or 1)] * terms)
        # Huge dual weights cancel so closely that another order of adding them up would itself break the tolerance.
        rounding = _SUM_ROUNDING * np.abs(system.duals).sum(axis=0)
        self._usable = (
            len(system.points) > _FEW_SAMPLES and self.deviation_limit > 0 and (rounding <= self.limits).all()
        )
        # Below this variance, a Gram matrix's rounding would show in the standard error. It suits a system whose
        # variances, which are seldom less than 1/conditioning, lie well above that.
        conditioning = float(system.inverse_diagonal.max())
        self._least_variance = (_GRAM_ROUNDING * conditioning / (self.deviation_limit or 1.0)) ** 2
        self.variance_order = _VARIANCE_ORDER if conditioning < _WELL_CONDITIONED else _ORDER
        self._use_gram = self._least_variance * conditioning < 0.01
        if not self._use_gram:
            self._least_variance = conditioning * (_ROOT_ROUNDING / (self.deviation_limit or 1.0)) ** 2

    @cached_property
    def _form(self) -> QuadraticForm:
        inverse = self.system.factor.inverse() if self._use_gram else None
        return (
            WholeFactor(self.system.factor, len(self.system.points), self._use_gram)
            if inverse is None
            else Gram(inverse)
        )

    def solve(
        self, xy: Array, support: Support, targets: Targets, own_variance: float | None, feedback: Feedback
    ) -> Estimate:
        """At `targets`, which are the `support` of some places. Without their `own_variance`, none is computed."""
        system, error, held = self.system, own_variance is not None, len(self.system.points)
        descent = _Descent(self, support, targets, own_variance, feedback)
        if not (self._usable and descent.worth_dividing(len(xy), held, held)):
            return system.solve(targets, error, feedback)
        root = _Expansion(system.points, None, system.duals, self._form if error else None)
        descent.visit(np.arange(len(xy)), np.ascontiguousarray(xy.T), root)
        if own_variance is not None:
            rows = np.flatnonzero(own_variance - descent.explained < self._least_variance)
            descent.products[rows], descent.explained[rows] = system.sums(targets.take(rows), True, feedback)
        return system.estimate(descent.products, descent.explained, targets.trend)


class _Descent:
    """Fills in `products` and `explained`, as `GlobalSystem.sums` gives them."""

    def __init__(
        self, tree: Quadtree, support: Support, targets: Targets, own_variance: float | None, feedback: Feedback
    ) -> None:
        self._system, self._support, self._targets, self._feedback = tree.system, support, targets, feedback
        self._field, self._basis = tree.system.covariance.field, _basis(tree.variance_order)
        self._polynomials = self._basis.polynomials
        self._error, self._own_variance = own_variance is not None, own_variance or 0.0
        self._limits, self._deviation_limit, count = tree.limits, tree.deviation_limit, len(targets.points)
        self.products, self.explained = np.empty((count, tree.system.duals.shape[1])), np.full(count, np.nan)

    def visit(self, rows: Indices, xy: Array, expansion: _Expansion) -> None:
        self._feedback.check()
        box = Box.around(xy)
        if box.half.any():
            expansion, near = self._reduced(box, len(rows), expansion)
            if self.worth_dividing(len(rows), len(expansion.near), near):
                parts = list(box.divide(xy))
                if len(parts) > 1:
                    for part in parts:
                        self.visit(rows[part], xy.take(part, axis=1), expansion)
                    return
        self._evaluate(rows, xy, expansion)

    def _reduced(self, box: Box, count: int, parent: _Expansion) -> tuple[_Expansion, int]:
        """The box's own expansion, or its parent's where that does as well; and how many samples are near."""
        polynomials, held = self._polynomials, len(parent.near)
        nodes = box.from_unit(polynomials.nodes)
        points = self._support(nodes.T)
        clearance = self._field.clearance(points.reshape(-1, points.shape[2]), parent.near)
        far = clearance > _SEPARATIONS[0]
        if not self._worth_projecting(count, parent, held - int(far.sum())):
            return parent, held - int(far.sum())
        terms = self._terms(points, nodes, parent)
        for separation in _SEPARATIONS:
            far = clearance > separation
            kept = np.flatnonzero(~far)
            if not self._worth_projecting(count, parent, len(kept)):
                break
            if self._products_hold(terms, far, parent) and self._variances_hold(terms, far, parent):
                terms[kept] = 0.0
                coefficients = matrix_product(terms, polynomials.fit.T)
                duals = np.vstack([parent.duals[kept], matrix_product(coefficients.T, parent.duals)])
                form = parent.form
                if form is not None:
                    form = form.reduced(kept, coefficients[: form.terms, : self._basis.variance_terms])
                return _Expansion(parent.near[kept], box, duals, form), len(kept)
        return parent, len(kept)

    def _products_hold(self, terms: Array, far: Flags, parent: _Expansion) -> bool:
        """Whether polynomials can stand for the `far` samples, judging by the parent's `terms` at the nodes."""
        products = np.einsum("sv,sn->vn", parent.duals[: len(far)] * far[:, None], terms[: len(far)])
        return bool((np.abs(np.einsum("vn,nm->vm", products, self._basis.residual)).max(axis=1) <= self._limits).all())

    def _variances_hold(self, terms: Array, far: Flags, parent: _Expansion) -> bool:
        if parent.form is None:
            return True
        exact = terms[: parent.form.terms, self._basis.probes]
        # The parent's polynomials carry over exactly.
        fitted = exact.copy()
        fitted[: len(far)] -= matrix_product(terms[: len(far)], self._basis.variance_residual) * far[:, None]
        variances = self._own_variance - parent.form(np.hstack([exact, fitted])).reshape(2, -1)
        change = np.diff(np.sqrt(np.maximum(variances, 0)), axis=0)
        return bool(np.abs(change).max() <= _PROBED_SHARE * self._deviation_limit)

    def _evaluate(self, rows: Indices, xy: Array, expansion: _Expansion) -> None:
        if expansion.box is None:
            self.products[rows], self.explained[rows] = self._system.sums(
                self._targets.take(rows), expansion.form is not None, self._feedback
            )
            return
        for part in batches(len(rows), max(256, _CACHE_ENTRIES / len(expansion.duals))):
            self._feedback.check()
            terms = self._terms(self._targets.points.take(rows[part], axis=0), xy[:, part], expansion)
            self.products[rows[part]] = matrix_product(expansion.duals.T, terms).T
            if expansion.form is not None:
                self.explained[rows[part]] = expansion.form(terms[: expansion.form.terms])

    def _terms(self, points: Array, xy: Array, expansion: _Expansion) -> Array:
        """The (terms, n) covariances and polynomials of targets."""
        terms, weights = np.empty((len(expansion.duals), len(points))), self._targets.weights
        for part in batches(len(expansion.near), _CACHE_ENTRIES / len(points) / len(weights)):
            if len(weights) == 1:
                terms[part] = self._field.between(expansion.near[part], points[:, 0])
            else:
                terms[part] = target_covariance(self._field, points, weights, expansion.near[part]).T
        if expansion.box is not None:
            self._polynomials.at(expansion.box.to_unit(xy), out=terms[len(expansion.near) :])
        return terms

    def _worth_projecting(self, count: int, parent: _Expansion, near: int) -> bool:
        held, terms = len(parent.near), near + self._polynomials.count
        too_large = parent.form is not None and terms * len(parent.duals) > _LARGEST_PROJECTION
        if too_large or near > _WORTH_PROJECTING * held:
            return False
        return self._projection_cost(held) + count * self._cell_cost(near) < count * self._cell_cost(held)

    def worth_dividing(self, count: int, held: int, near: int) -> bool:
        """`held` samples are in the box's expansion, and `near` are near it. A quarter has about a third as many."""
        divided = 4 * (_BOX_COST + self._projection_cost(held)) + count * self._cell_cost(near / 3)
        # Where most samples are still near, the gain comes only further down.
        return divided < count * self._cell_cost(held)

    def _cell_cost(self, near: float) -> float:
        covariances = near * len(self._targets.weights) * _COVARIANCE_COST
        products = (near + self._polynomials.count) * self._system.duals.shape[1]
        return covariances + products + self._error * (near + self._basis.variance_terms) ** 2

    def _projection_cost(self, held: int) -> float:
        polynomials, terms = self._polynomials, held + self._polynomials.count
        at_nodes = held * len(self._targets.weights) * _COVARIANCE_COST + terms * polynomials.count
        return (
            polynomials.nodes.shape[1] * at_nodes
            + 2 * self._error * (held + self._basis.variance_terms) ** 2 * self._basis.variance_terms
        )
