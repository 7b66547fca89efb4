"""Refits a model to the lags by weighted least squares, leaving alone the values that are held."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fitting.form import range_factor
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import optimize
from ..variogram.axes import AXIS_TOLERANCE, axes_of
from ..variogram.empirical import Lags
from ..variogram.model import Term, Variogram, exponent
from .editing import LEAST_RATIO, anisotropy_of, assembled, cut, structures_of, with_anisotropy
from .setup import Setup
from .survey import Scale

# In cutoffs. Over the lags, a longer range looks the same as this one.
_LONGEST_RANGE = 10.0
_STARTING_RANGES = (0.15, 0.5, 1.5)
# A sill below this share of the highest lag is one that the optimiser could only bring near to zero.
_NIL = 1e-6
_DIGITS = 4


def refit(scale: Scale, setup: Setup, model: Variogram, feedback: Feedback) -> Variogram:
    """To the lags of the `setup`: in four directions for an anisotropic model, and otherwise in all together."""
    lags = scale.lags(replace(setup, directions="four" if axes_of(model) else "all"), None, feedback)
    return fit_to_lags(model, setup.held, lags, feedback)


def fit_to_lags(model: Variogram, held: Collection[str], lags: Lags, feedback: Feedback) -> Variogram:
    """`held` may name "nugget", "angle", "ratio", and "sill 0", "range 0" and so on. The weights are N/h², as gstat's.

    The families stay, and an isotropic model stays so.
    """
    free = {name: value for name, value in _values(model, lags).items() if name not in held}
    if not free:
        raise SettingsError(tr("Every value is held, so there is nothing to refit. Release one."))
    if len(lags) < len(free):
        raise SettingsError(
            tr(
                "There are {count} lags for {free} free values. Hold more of them, narrow LAG_WIDTH or raise CUTOFF.",
                count=len(lags),
                free=len(free),
            )
        )
    weights = np.sqrt(lags.pairs) / lags.distance
    weights /= np.linalg.norm(weights * lags.semivariance) or 1.0
    bearings = (
        np.nan_to_num(lags.direction) + AXIS_TOLERANCE * np.linspace(-0.8, 0.8, 5 if axes_of(model) else 1)[:, None]
    )
    distances = np.broadcast_to(lags.distance, bearings.shape)
    units, low, high = np.array([(value.unit, value.low, value.high) for value in free.values()]).T

    def residuals(scaled: Array) -> Array:
        feedback.check()
        trial = _with_values(model, dict(zip(free, scaled * units)))
        return weights * (trial.semivariance(distances, bearings).mean(axis=0) - lags.semivariance)

    starts = (np.clip(start, low + 1e-9, high - 1e-9) for start in _starts(free))
    found = (optimize.least_squares(residuals, start, bounds=(low, high), max_nfev=60) for start in starts)
    best = min(found, key=lambda result: result.cost).x
    best[(low == 0) & (best < _NIL)] = 0.0
    return _with_values(model, {name: cut(value, _DIGITS) for name, value in zip(free, best * units)})


def held_without(held: Collection[str], removed: int) -> frozenset[str]:
    """The names once a structure has been removed, and the later ones have moved up."""
    split = (name.partition(" ")[::2] for name in held)
    return frozenset(
        f"{kind} {int(number) - (int(number) > removed)}" if number.isdigit() else kind
        for kind, number in split
        if number != str(removed)
    )


class _Value(NamedTuple):
    """The optimiser sees it in `unit`s, as `now` and the limits are."""

    now: float
    unit: float
    low: float = 0.0
    high: float = math.inf


def _values(model: Variogram, lags: Lags) -> dict[str, _Value]:
    top = float(lags.semivariance.max()) or 1.0
    values = {"nugget": _Value(model.nugget / top, top)}
    for number, term in enumerate(structures_of(model)):
        unit = top / lags.cutoff ** exponent(term)
        values[f"sill {number}"] = _Value(term.sill / unit, unit)
        if term.family == "Pow":
            values[f"range {number}"] = _Value(term.range, 1.0, 0.05, 1.95)
        elif term.range:
            unit = lags.cutoff / range_factor(term.family, term.nu)
            shortest = float(lags.distance.min()) / lags.cutoff / 2
            values[f"range {number}"] = _Value(term.range / unit, unit, shortest, _LONGEST_RANGE)
    if axes_of(model):
        angle, ratio = anisotropy_of(model)
        values["angle"] = _Value(angle / 90, 90.0, -math.inf)
        values["ratio"] = _Value(ratio, 1.0, LEAST_RATIO, 0.999)
    return values


def _starts(free: dict[str, _Value]) -> list[Array]:
    """The model as it is, and others far from it, lest the fit stop in a local minimum."""
    now = {name: value.now for name, value in free.items()}
    ranges = sorted((name for name in free if name.startswith("range")), key=now.__getitem__, reverse=True)
    sills = {name: 0.3 for name in free if name.startswith(("sill", "nugget"))}
    starts = [now]
    for turn, longest in enumerate(_STARTING_RANGES, start=1):
        start = {**now, **sills, **{name: longest / 3**rank for rank, name in enumerate(ranges)}}
        starts.append({**start, "angle": now["angle"] + turn / 2} if "angle" in free else start)
    return [np.array([start[name] for name in free]) for start in starts]


def _with_values(model: Variogram, values: dict[str, float]) -> Variogram:
    def changed(number: int, term: Term) -> Term:
        return replace(
            term, sill=values.get(f"sill {number}", term.sill), range=values.get(f"range {number}", term.range)
        )

    new = assembled(values.get("nugget", model.nugget), [changed(*each) for each in enumerate(structures_of(model))])
    if "angle" in values or "ratio" in values:
        angle, ratio = anisotropy_of(model)
        return with_anisotropy(new, values.get("angle", angle), values.get("ratio", ratio))
    return new
