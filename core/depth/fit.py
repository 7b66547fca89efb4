"""Fits a variogram in depth by restricted likelihood, on groups of whole holes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Indices, subset
from ..support.feedback import Feedback
from ..support.scipy_modules import linalg, optimize
from ..variogram.model import Term
from .covariance import HALF, MIDDLE, DepthCovariance
from .model import HOLE, DepthVariogram, Part
from .profiles import Profiles
from .trend import shared_trend

_GROUPS, _GROUP_SAMPLES = 6, 300
# A longer hole gives pairs of samples, spread along it.
_PER_HOLE = 16
# The priors' deviations, for the logarithms of a sill and of a range.
_SILL_DOUBT, _RANGE_DOUBT = 2.5, 1.5
_STEP = 1e-4
# A part with less of the variance is left out.
_NEGLIGIBLE = 1e-3
_IMPOSSIBLE = 1e12


class Fit(NamedTuple):
    model: DepthVariogram
    deviance: float


def fitting_groups(samples: Profiles) -> list[Indices]:
    """Compact groups of holes, which show the short distances; and of large data, a scattered one for the long."""
    order = np.lexsort((samples.spans[:, 0], samples.stations))
    holes = np.split(order, np.cumsum(np.bincount(samples.stations))[:-1])
    most = max(_PER_HOLE, 2 * _GROUP_SAMPLES // len(holes) // 2 * 2)
    for number, members in enumerate(holes):
        if len(members) > most:
            pairs = (np.arange(most // 2) + number * 0.618 % 1) * (len(members) - 1) / (most // 2)
            holes[number] = np.unique(members[pairs.astype(np.intp)[:, None] + [0, 1]])
    sizes, places = np.array(list(map(len, holes))), samples.points[[members[0] for members in holes], :2]
    groups, pending = [], [np.arange(len(holes))]
    while pending:
        group = pending.pop()
        if (count := math.ceil(sizes[group].sum() / _GROUP_SAMPLES)) == 1 or len(group) < 12:
            groups.append(group)
        else:
            group = group[np.argsort(places[group, np.ptp(places[group], axis=0).argmax()], kind="stable")]
            pending += np.split(group, [len(group) * (count // 2) // count])
    if len(groups) > _GROUPS:
        scattered = subset(len(holes), max(round(_GROUP_SAMPLES / sizes.mean()), 2))
        groups = [*(groups[number] for number in subset(len(groups), _GROUPS - 1)), scattered]
    return [np.concatenate([holes[number] for number in group]) for group in groups]


def first_guess(samples: Profiles, values: Array) -> DepthVariogram:
    """It is also the middle of the priors."""
    share, middles = float(values.var()) / 5, samples.located[:, MIDDLE]
    depth = float(np.ptp(np.quantile(middles, [0.02, 0.98]))) or float(np.ptp(samples.spans)) or 1.0
    near, far = (
        Term(1.0, "Exp", reach) for reach in (2 * samples.spacing, max(samples.diagonal / 6, 3 * samples.spacing))
    )
    parts: tuple[Part, ...] = (
        Part(share, far),
        Part(share, None, Term(1.0, "Mat", depth / 3, 1.5)),
        Part(share, near, Term(1.0, "Exp", depth / 4)),
        Part(share, HOLE, Term(1.0, "Exp", depth / 8)),
    )
    if not samples.located[:, HALF].any():
        parts += (Part(share, near, None, depth / 8),)
    return DepthVariogram(share / 2, parts)


class Likelihood:
    """Several groups would each see the trend with depth anew, and poorly. So they have it taken out first."""

    def __init__(self, samples: Profiles, groups: Sequence[Indices], values: Array) -> None:
        self._samples, self._members, self._values = samples, groups, values
        self.guess = first_guess(samples, values)
        residuals = values - values.mean()
        if len(groups) > 1:
            residuals = residuals - shared_trend(samples, groups, values, self.guess)[1]
            self.guess = first_guess(samples, residuals).without_profile()
        self._groups = [(samples.located[group], residuals[group]) for group in groups]

    def completed(self, model: DepthVariogram) -> DepthVariogram:
        """With its trend, to three digits, and without the parts that do nothing."""
        if len(self._groups) > 1:
            trend = shared_trend(self._samples, self._members, self._values, model)[0]
            model = replace(model, parts=(*trend, *model.parts))
        model = _with_numbers(model, [float(f"{number:.3g}") for number in np.exp(_logarithms(model))])
        return replace(model, parts=tuple(part for part in model.parts if part.sill > _NEGLIGIBLE * model.nugget))

    def maximised(self, start: DepthVariogram, steps: int, feedback: Feedback) -> Fit:
        """The `start` has the parts of the guess, in any families."""
        middle, calls = _logarithms(self.guess), iter(range(1000))
        doubt = np.array(
            [_SILL_DOUBT, *(d for part in start.parts for d in (_SILL_DOUBT, *[_RANGE_DOUBT] * len(_ranges(part))))]
        )
        bounds = np.column_stack([middle - 4 * doubt, middle + 3 * doubt])

        def cost(place: Array) -> tuple[float, Array]:
            feedback.step(min(next(calls), steps), steps)
            deviance, slope = self._deviance(_with_logarithms(start, place))
            return deviance + float(np.sum(((place - middle) / doubt) ** 2)), slope + 2 * (place - middle) / doubt**2

        # Shifted by its first value, so that the tolerance is of the deviance itself, whatever the units.
        begin, first = np.clip(_logarithms(start), *bounds.T), list[float]()

        def shifted(place: Array) -> tuple[float, Array]:
            deviance, slope = cost(place)
            first.append(deviance)
            return deviance - first[0] + 1e4, slope

        options = {"maxfun": steps, "ftol": 2e-6, "gtol": 0.1}
        found = optimize.minimize(shifted, begin, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return Fit(_with_logarithms(start, found.x), float(found.fun) - 1e4 + first[0])

    def _deviance(self, model: DepthVariogram) -> tuple[float, Array]:
        """With its slope in the logarithms."""
        field, total, slopes = DepthCovariance(model, self._samples.located), 0.0, []
        for points, values in self._groups:
            factors = [(field.across(part, points, points), field.down(part, points, points)) for part in model.parts]
            terms = [part.sill * across * down for part, (across, down) in zip(model.parts, factors)]
            lower, failed = linalg.lapack.dpotrf(sum(terms) + model.nugget * np.eye(len(points)), lower=1, clean=1)
            if failed:
                return _IMPOSSIBLE, np.zeros(len(_logarithms(model)))
            root = linalg.lapack.dtrtri(lower, lower=1)[0]
            inverse = root.T @ root
            ones = inverse.sum(axis=1)
            inverse -= np.outer(ones, ones / ones.sum())
            duals = inverse @ values
            total += 2 * np.log(lower.diagonal()).sum() + math.log(ones.sum()) + duals @ values
            inverse -= np.outer(duals, duals)
            slope = [model.nugget * inverse.trace()]
            for part, (across, down), term in zip(model.parts, factors, terms):
                slope.append(own := float(np.einsum("ij,ij->", inverse, np.broadcast_to(term, inverse.shape))))
                for moved in _nudged(part):
                    changed = (
                        field.across(moved, points, points) * down
                        if moved.down == part.down
                        else across * field.down(moved, points, points)
                    )
                    slope.append((part.sill * float(np.sum(inverse * changed)) - own) / _STEP)
            slopes.append(slope)
        return total, np.sum(slopes, axis=0)


def with_best_smoothness(likelihood: Likelihood, fit: Fit, feedback: Feedback) -> Fit:
    """Tries fields that are smooth across, and then down, as those of water are."""
    for number, axis in enumerate(("across", "down")):
        parts = []
        for part in fit.model.parts:
            term = getattr(part, axis)
            if term and term.family == "Exp":
                smoother = Term(1.0, "Mat", term.range / 2.2, 1.5)
                part = part._replace(across=smoother) if axis == "across" else part._replace(down=smoother)
                part = part._replace(vertical=part.vertical and part.vertical / 2.2)
            parts.append(part)
        start = replace(fit.model, parts=tuple(parts))
        smooth = likelihood.maximised(start, 15, feedback.part(number / 2, (number + 1) / 2))
        # Smoothness carries slopes on, so it must be clearly better.
        fit = smooth if smooth.deviance < fit.deviance - 4 else fit
    return fit


def _ranges(part: Part) -> list[float]:
    return [*(term.range for term in (part.across, part.down) if term and term != HOLE), *filter(None, [part.vertical])]


def _with_ranges(part: Part, ranges: Sequence[float]) -> Part:
    left = iter(ranges)
    across, down = (replace(term, range=next(left)) if term and term != HOLE else term for term in part[1:3])
    return Part(part.sill, across, down, part.vertical and next(left))


def _nudged(part: Part) -> list[Part]:
    ranges = np.array(_ranges(part))
    return [_with_ranges(part, (ranges * np.exp(step)).tolist()) for step in _STEP * np.eye(len(ranges))]


def _logarithms(model: DepthVariogram) -> Array:
    return np.log([model.nugget, *(number for part in model.parts for number in (part.sill, *_ranges(part)))])


def _with_logarithms(model: DepthVariogram, place: Array) -> DepthVariogram:
    return _with_numbers(model, np.exp(place).tolist())


def _with_numbers(model: DepthVariogram, numbers: Sequence[float]) -> DepthVariogram:
    left, parts = iter(numbers[1:]), []
    for part in model.parts:
        sill, *ranges = (next(left) for _ in range(1 + len(_ranges(part))))
        parts.append(_with_ranges(part, ranges)._replace(sill=sill))
    return DepthVariogram(numbers[0], tuple(parts))
