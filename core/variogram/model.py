"""A variogram model: a sum of terms, each with its own family, range and anisotropy."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.space import transform
from ..support.arrays import Array, ArrayLike
from ..support.checks import check_choice
from ..support.errors import SettingsError
from ..support.messages import tr
from ..support.scipy_modules import optimize
from .families import FAMILIES, MAX_SMOOTHNESS, NUGGET, correlation, practical_range_factor

# Every term costs a pass over all the covariances, and no data can support this many.
MAX_TERMS = 100


def too_many_terms() -> SettingsError:
    return SettingsError(
        tr(
            "The variogram is too long: the limit is {limit} terms. A nugget and one or two others usually do.",
            limit=MAX_TERMS,
        )
    )


@dataclass(frozen=True)
class Term:
    """One structure of a variogram, with gstat's meanings.

    Parameters
    ----------
    sill : float
        The partial sill; for "Pow" and an unbounded "Lin", the factor on the power of distance.
    family : str
        "Nug", "Sph", "Exp", "Gau", "Mat", "Sinc", "Pow" or "Lin".
    range : float
        The range parameter along the major axis. It is the exponent of "Pow", and 0 for "Nug" and an unbounded "Lin".
    nu : float or None
        The smoothness of "Mat", 0.5 if not given.
    angle : float
        The major axis, in degrees clockwise from north.
    ratio : float
        The minor range over the major: above 0 and at most 1.
    """

    sill: float
    family: str
    range: float = 0.0
    nu: float | None = None
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        check_choice("family", self.family, (NUGGET, *FAMILIES))
        if self.family == "Mat" and self.nu is None:
            object.__setattr__(self, "nu", 0.5)
        problem = self._problem()
        if problem:
            raise SettingsError(problem)

    def _problem(self) -> str | None:
        if not all(map(math.isfinite, (self.sill, self.range, self.nu or 0, self.angle, self.ratio))):
            return tr("Every number must be finite.")
        if self.sill < 0:
            return tr("The nugget cannot be negative.") if self.family == NUGGET else tr("The sill cannot be negative.")
        if self.family == NUGGET and (self.range or self.angle or self.ratio != 1):
            return tr("A nugget has no range or direction.")
        if self.family == "Pow" and not 0 < self.range < 2:
            return tr("The exponent of Pow must lie between 0 and 2.")
        if self.range < 0 or (self.range == 0 and self.family not in (NUGGET, "Lin")):
            return tr("The range must be above zero, as in Sph(900).")
        if self.nu is not None and self.family != "Mat":
            return tr("Only Mat takes nu.")
        if self.nu is not None and not 0 < self.nu <= MAX_SMOOTHNESS:
            return tr("nu must be above 0 and at most {limit:g}; beyond that, use Gau.", limit=MAX_SMOOTHNESS)
        if not 0 < self.ratio <= 1:
            return tr("The ratio is the minor range over the major, so above 0 and at most 1.")
        return None

    def __str__(self) -> str:
        arguments = [number_text(self.range)]
        if self.nu is not None:
            arguments.append(f"nu={number_text(self.nu)}")
        if self.angle or self.ratio != 1:
            arguments += [f"angle={number_text(self.angle)}", f"ratio={number_text(self.ratio)}"]
        brackets = "" if self.family == NUGGET else f"({', '.join(arguments)})"
        return f"{number_text(self.sill)} {self.family}{brackets}"


@dataclass(frozen=True)
class Variogram:
    """A variogram model. `str` gives its notation, which `parse_variogram` reads back exactly.

    Parameters
    ----------
    terms : sequence of Term
        One or more, whose semivariances add up.

    Examples
    --------
    >>> model = Variogram([Term(0.1, "Nug"), Term(0.9, "Sph", 200)])
    >>> print(model, model.semivariance([100, 300]))
    0.1 Nug + 0.9 Sph(200) [0.71875 1.     ]
    """

    terms: tuple[Term, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "terms", tuple(self.terms))
        if not self.terms:
            raise SettingsError(tr("A variogram needs at least one term, as in 0.05 Nug + 0.59 Sph(900)."))
        if len(self.terms) > MAX_TERMS:
            raise too_many_terms()

    def __str__(self) -> str:
        return " + ".join(map(str, self.terms))

    @property
    def structures(self) -> tuple[Term, ...]:
        """The terms that vary with distance."""
        return tuple(term for term in self.terms if term.family != NUGGET and term.sill > 0)

    @property
    def nugget(self) -> float:
        """The jump at the origin."""
        return float(sum(term.sill for term in self.terms if term.family == NUGGET))

    @property
    def bounded(self) -> bool:
        """Whether the model levels off at a sill."""
        return not any(exponent(term) for term in self.structures)

    @property
    def sill(self) -> float:
        """The total sill, nugget included; infinite for an unbounded model."""
        return float(sum(term.sill for term in self.terms)) if self.bounded else math.inf

    @property
    def practical_range(self) -> float:
        """The distance, along the major axes, at which the structures level off.

        That is 95% of their sill, or the range itself for a single spherical structure.
        """
        if not self.bounded:
            return math.inf
        ranges = [term.range * practical_range_factor(term.family, term.nu) for term in self.structures]
        if len(ranges) < 2:
            return float(sum(ranges))
        goal = 0.95 * (self.sill - self.nugget)

        def shortfall(distance: Array) -> Array:
            return np.sum([term_semivariance(term, distance) for term in self.structures], axis=0) - goal

        # A hole effect crosses the goal several times, so the first crossing is bracketed on a fine scan.
        steps = np.linspace(0, 20 * max(ranges), 4000)
        first = int(np.argmax(shortfall(steps) >= 0))
        return float(optimize.brentq(lambda h: shortfall(np.array([h]))[0], steps[first - 1], steps[first]))

    def semivariance(self, distance: ArrayLike, direction: ArrayLike | None = None) -> Array:
        """Evaluate γ.

        Parameters
        ----------
        distance : array_like
            The lengths of the lags.
        direction : array_like or None
            Their bearings, in degrees clockwise from north. None follows each term's major axis.

        Returns
        -------
        ndarray
            The semivariance at each distance.
        """
        lengths = np.atleast_1d(np.asarray(distance, dtype=float))
        if direction is None:
            return np.sum([term_semivariance(term, lengths) for term in self.terms], axis=0)
        bearing = np.radians(direction)
        return at_lags(self, np.stack([lengths * np.sin(bearing), lengths * np.cos(bearing)], axis=-1))


def exponent(term: Term) -> float:
    """The power of distance in a term without a sill; 0 for a bounded term."""
    if term.family == "Pow":
        return term.range
    return 1.0 if term.family == "Lin" and term.range == 0 else 0.0


def is_smooth(term: Term) -> bool:
    """Whether γ leaves the origin flat, so that kriging carries slopes on beyond the samples."""
    return term.family in ("Gau", "Sinc") or (term.nu or 0) > 0.5 or exponent(term) > 1


def anisotropy_matrix(term: Term, dimensions: int) -> Array:
    """The matrix that makes a term isotropic, keeping lengths along the major axis."""
    matrix = np.eye(dimensions)
    if term.ratio != 1:
        sin, cos = math.sin(math.radians(term.angle)), math.cos(math.radians(term.angle))
        matrix[:2, :2] = [[cos / term.ratio, sin], [-sin / term.ratio, cos]]
    return matrix


def term_semivariance(term: Term, distance: Array) -> Array:
    """γ at distances along the term's major axis."""
    if term.family == NUGGET:
        return np.where(distance > 0, float(term.sill), 0.0)
    if exponent(term):
        return term.sill * distance ** exponent(term)
    return term.sill * (1.0 - correlation(term.family, distance / term.range, term.nu))


def at_lags(model: Variogram, lags: Array) -> Array:
    """γ at (..., d) lag vectors."""
    total = np.zeros(lags.shape[:-1])
    for term in model.terms:
        stretched = lags if term.ratio == 1 else transform(lags, anisotropy_matrix(term, lags.shape[-1]))
        total += term_semivariance(term, np.sqrt(np.einsum("...d,...d->...", stretched, stretched)))
    return total


def rescaled(model: Variogram, length: float = 1.0, variance: float = 1.0) -> Variogram:
    """The same model after distances are multiplied by `length` and semivariances by `variance`."""

    def change(term: Term) -> Term:
        if exponent(term):
            return replace(term, sill=term.sill * variance / length ** exponent(term))
        return replace(term, sill=term.sill * variance, range=term.range * length)

    return Variogram(tuple(map(change, model.terms)))


def rounded(model: Variogram) -> Variogram:
    """A fitted model cut to six digits, so that what is printed is short and is what is used."""

    def cut(number: float) -> float:
        return float(f"{number:.6g}")

    terms = (
        replace(t, sill=cut(t.sill), range=cut(t.range), angle=round(t.angle, 2) % 180, ratio=round(t.ratio, 4))
        for t in model.terms
        if t.sill > 0 or t.family == NUGGET
    )
    return Variogram(tuple(terms))


def number_text(value: float) -> str:
    text = repr(float(value) + 0.0)
    return text[:-2] if text.endswith(".0") else text
