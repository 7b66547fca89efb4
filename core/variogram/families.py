"""The model families, each as a function of u = distance / range. They work in place, for speed."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..support.arrays import Array
from ..support.large_stack import solution
from ..support.scipy_modules import special

NUGGET = "Nug"
FAMILIES = ("Sph", "Exp", "Gau", "Mat", "Pow", "Sinc", "Lin")
MAX_SMOOTHNESS = 50.0  # by then a Matérn is all but Gaussian, and its terms come near overflow
# Beyond this u a Matérn correlation is nil, and e⁻ᵘ would soon underflow.
_FARTHEST_MATERN = 600.0
# Bessel functions are slow, so many Matérn correlations are read from polynomials in log u, each over one step.
# They are as accurate as the function. From this ν on, the correlation is 1 to within rounding where they start.
_TABULATED_FROM, _LEAST_TABULATED_NU = 5000, 0.4
_FIRST_LOG, _STEPS_PER_LOG, _DEGREE = -46.0, 32, 6


def correlation(family: str, u: Array, nu: float | None = None) -> Array:
    """1 − γ/sill of a bounded family. `u` is overwritten."""
    if family == "Exp":
        return np.exp(np.negative(u, out=u), out=u)
    if family == "Sph":
        # 1 − 1.5u + 0.5u³ = (1 − u)²(1 + u/2)
        np.minimum(u, 1.0, out=u)
        rest = 1.0 - u
        rest *= rest
        u *= 0.5
        u += 1.0
        return np.multiply(u, rest, out=u)
    if family == "Gau":
        # The cap keeps results clear of the subnormal numbers, on which arithmetic crawls.
        np.minimum(u, 15.0, out=u)
        u *= u
        return np.exp(np.negative(u, out=u), out=u)
    if family == "Mat":
        return _matern(u, nu or 0.5)
    if family == "Sinc":
        np.maximum(u, 1e-20, out=u)
        return np.divide(np.sin(u), u, out=u)
    return np.maximum(1.0 - u, 0.0, out=u)  # Lin with a range


def _matern(u: Array, nu: float) -> Array:
    """2^(1−ν) u^ν K_ν(u) / Γ(ν)."""
    if nu % 1 == 0.5:
        # For a half-integer ν it is e⁻ᵘ times a polynomial, taken here by Horner's rule.
        order = int(nu)
        np.minimum(u, _FARTHEST_MATERN, out=u)
        coefficients = [2**k * math.comb(order, k) / math.perm(2 * order, k) for k in range(order, -1, -1)]
        polynomial: Array | float = coefficients[0]
        for coefficient in coefficients[1:]:
            polynomial = polynomial * u
            polynomial += coefficient
        np.exp(np.negative(u, out=u), out=u)
        return np.multiply(u, polynomial, out=u)
    if u.size >= _TABULATED_FROM and nu >= _LEAST_TABULATED_NU:
        return _tabulated_matern(u, nu)
    return _bessel_matern(u, nu)


def _tabulated_matern(u: Array, nu: float) -> Array:
    position = np.log(np.clip(u, math.exp(_FIRST_LOG), _FARTHEST_MATERN, out=u), out=u)
    position *= _STEPS_PER_LOG
    start = np.floor(position)
    position -= start
    step = start.astype(np.intp)
    step -= round(_FIRST_LOG * _STEPS_PER_LOG)
    highest, *others = _matern_table(nu)
    total: Array = highest.take(step, mode="clip")
    for coefficients in others:
        total *= position
        total += coefficients.take(step, mode="clip", out=start)
    return total


@lru_cache(maxsize=16)
def _matern_table(nu: float) -> Array:
    """A row for each power, from the highest, and a column for each step."""
    nodes = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
    steps = np.arange(_FIRST_LOG * _STEPS_PER_LOG, math.log(_FARTHEST_MATERN) * _STEPS_PER_LOG)
    values = _bessel_matern(np.exp((nodes[:, None] + steps) / _STEPS_PER_LOG), nu)
    table = solution(np.vander(nodes), values - values[0])
    table[-1] = values[0]
    return np.ascontiguousarray(table)


def _bessel_matern(u: Array, nu: float) -> Array:
    # Below this floor K_nu overflows, and the correlation is 1 to within rounding.
    floor = max(2 * math.exp((math.lgamma(nu) - 680) / nu), 1e-300)
    at_origin = u < floor
    np.clip(u, floor, _FARTHEST_MATERN, out=u)
    if nu % 1:
        bessel = special.kv(nu, u)
    else:
        # For a whole ν, the recurrence K_(n+1) = K_(n−1) + (2n/u) K_n is quicker than the general function.
        previous, bessel = special.k0(u) if nu > 1 else 0.0, special.k1(u)
        for order in range(1, int(nu)):
            previous, bessel = bessel, previous + 2 * order / u * bessel
    u **= nu
    u *= bessel
    u *= 2 ** (1 - nu) / math.gamma(nu)
    u[at_origin] = 1.0
    return u


def practical_range_factor(family: str, nu: float | None = None) -> float:
    """The u at which a bounded family first reaches 95% of its sill; 1 for those that end at their range."""
    if family in ("Sph", "Lin"):
        return 1.0
    # By halving, which spares a default run the import of scipy's optimisers.
    u, farthest = 0.0, math.pi if family == "Sinc" else 100.0
    for step in farthest / 2.0 ** np.arange(1, 56):
        u += step * (correlation(family, np.array([u + step]), nu)[0] > 0.05)
    return float(u)
