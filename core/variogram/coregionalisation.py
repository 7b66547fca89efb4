"""A linear model of coregionalisation, and its notation, in which each sill is a matrix."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..support.arrays import Array, Indices
from ..support.errors import SettingsError
from ..support.messages import tr
from .axes import sector_semivariance
from .families import NUGGET
from .model import MAX_TERMS, Term, Variogram, number_text, too_many_terms
from .notation import NUMBER, parse_each, parse_term

MAX_VARIABLES = 6
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Coregionalisation:
    """Each of the `shapes` is a term with a sill of 1, which its matrix of `sills` multiplies."""

    shapes: tuple[Term, ...]
    sills: Array

    def __str__(self) -> str:
        def matrix(sills: Array) -> str:
            return "; ".join(" ".join(map(number_text, row)) for row in sills)

        return " + ".join(
            f"[{matrix(sills)}] {str(shape).partition(' ')[2]}" for shape, sills in zip(self.shapes, self.sills)
        )

    @property
    def variables(self) -> int:
        return self.sills.shape[1]

    def direct(self, variable: int) -> Variogram:
        terms = [
            replace(shape, sill=float(sill)) for shape, sill in zip(self.shapes, self.sills[:, variable, variable])
        ]
        return Variogram(tuple(term for term in terms if term.sill or term.family == NUGGET) or tuple(terms[:1]))

    def mean_semivariance(self, first: int, second: int, distance: Array) -> Array:
        """Of a pair of variables, over all directions."""
        curves = [sector_semivariance(Variogram((shape,)), distance, 0.0, 90.0, steps=19) for shape in self.shapes]
        return self.sills[:, first, second] @ np.array(curves)

    def linked_to_primary(self) -> Indices:
        """The variables that can get any weight: the first, and those that a chain of cross-sills joins to it."""
        linked = (self.sills != 0).any(axis=0) | np.eye(self.variables, dtype=bool)
        return np.flatnonzero(np.linalg.matrix_power(linked, self.variables)[0])

    def take(self, variables: Sequence[int] | Indices) -> Coregionalisation:
        return Coregionalisation(self.shapes, self.sills[:, variables][:, :, variables])


def parse_coregionalisation(text: str, variables: int) -> Coregionalisation:
    terms = parse_each(text, lambda piece: _parse_matrix_term(piece, variables), 6 + 2 * MAX_VARIABLES**2)
    if len(terms) > MAX_TERMS:
        raise too_many_terms()
    return Coregionalisation(tuple(shape for shape, _ in terms), np.array([sills for _, sills in terms]))


def _parse_matrix_term(text: str, variables: int) -> tuple[Term, Array]:
    match = re.fullmatch(r"\[([^][]*)\](.*)", text, re.DOTALL)
    rows = [row.split() for row in re.sub(r",\s", " ", match[1]).split(";")] if match else []
    numeric = all(re.fullmatch(NUMBER, entry, re.IGNORECASE) for row in rows for entry in row)
    if not (match and numeric and [len(row) for row in rows] == [variables] * variables):
        raise SettingsError(
            tr(
                "Each sill must be a {count} × {count} matrix with the primary variable first, and decimal points. For "
                "two variables: [0.5 0.52; 0.52 0.59] Sph(900).",
                count=variables,
            )
        )
    shape, sills = parse_term(f"1 {match[2].strip()}"), np.array(rows, dtype=float)
    if not np.isfinite(sills).all():
        raise SettingsError(tr("Every number must be finite."))
    if (sills != sills.T).any():
        raise SettingsError(tr("The matrix must be symmetric."))
    deviations = np.sqrt(np.abs(sills.diagonal()))
    scaled = sills / np.outer(*[np.where(deviations > 0, deviations, 1.0)] * 2)
    if sills[deviations == 0].any() or np.linalg.eigvalsh(scaled)[0] < -_ROUNDING:
        raise SettingsError(
            tr(
                "The matrix is not positive semi-definite, so it gives negative variances. No sill on its diagonal "
                "may be negative, nor a cross-sill exceed the root of the product of its two. Lower the cross-sills."
            )
        )
    return shape, sills
