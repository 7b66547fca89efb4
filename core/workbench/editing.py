"""Edits of a model: by typing its values, and by dragging handles on its curve and on the variogram map."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..fitting.form import range_factor
from ..support.arrays import Array
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram, exponent, term_semivariance

# In cutoffs: the handle of a longer structure rides on the curve here, where it can still be reached.
_FARTHEST_HANDLE = 0.97
_SHORTEST_RANGE = 0.002
_FIRST_RATIO = 0.7
LEAST_RATIO = 0.05
_DRAGGED_DIGITS = 3
_USUAL_NU = 1.5


def structures_of(model: Variogram) -> list[Term]:
    """Unlike `Variogram.structures`, those that have been dragged down to a sill of 0 stay."""
    return [term for term in model.terms if term.family != NUGGET]


def assembled(nugget: float, structures: Sequence[Term]) -> Variogram:
    return Variogram((Term(nugget, NUGGET), *structures))


def practical_range(term: Term) -> float:
    return math.inf if exponent(term) else term.range * range_factor(term.family, term.nu)


def anisotropy_of(model: Variogram) -> tuple[float, float]:
    """The angle and the ratio of the most anisotropic structure."""
    term = min(structures_of(model) or model.terms, key=lambda term: term.ratio)
    return term.angle, term.ratio


def with_nugget(model: Variogram, nugget: float) -> Variogram:
    return assembled(nugget, structures_of(model))


def with_anisotropy(model: Variogram, angle: float, ratio: float) -> Variogram:
    angle = round(angle % 180, 6) if ratio < 1 else 0.0
    return assembled(model.nugget, [replace(term, angle=angle, ratio=ratio) for term in structures_of(model)])


def with_structure(model: Variogram, number: int, term: Term | None) -> Variogram:
    """With that structure replaced or, by None, removed."""
    structures = structures_of(model)
    structures[number : number + 1] = [term] if term else []
    return assembled(model.nugget, structures)


def with_value(model: Variogram, number: int, attribute: str, value: Any) -> Variogram:
    return with_structure(model, number, replace(structures_of(model)[number], **{attribute: value}))


def with_family(model: Variogram, number: int, family: str, cutoff: float) -> Variogram:
    """The structure keeps its height and its practical range, as far as the new family has them."""
    term = structures_of(model)[number]
    reach = cutoff if exponent(term) else practical_range(term)
    height = float(term_semivariance(term, np.array([cutoff]))[0]) if exponent(term) else term.sill
    if family in ("Pow", "Lin"):
        sill, parameter, nu = height / max(reach, cutoff / 2), float(family == "Pow"), None
    else:
        nu = _USUAL_NU if family == "Mat" else None
        sill, parameter = height, reach / range_factor(family, nu)
    return with_structure(model, number, Term(cut(sill, 4), family, cut(parameter, 4), nu, term.angle, term.ratio))


def with_another_structure(model: Variogram, cutoff: float) -> Variogram:
    """A shorter one, which takes a third of the sill so that the curve stays about where it is."""
    structures = structures_of(model)
    if not structures:
        return assembled(cut(model.nugget / 2, 4), [Term(cut(model.nugget / 2, 4), "Sph", cut(cutoff / 2, 3))])
    largest = max(structures, key=lambda term: float(term_semivariance(term, np.array([cutoff]))[0]))
    height = float(term_semivariance(largest, np.array([cutoff]))[0]) if exponent(largest) else largest.sill
    reach = min(cutoff, *map(practical_range, structures)) / 3
    added = Term(cut(height / 3, 4), "Sph", cut(reach, 3), None, largest.angle, largest.ratio)
    kept = [replace(term, sill=cut(2 * term.sill / 3, 4)) if term is largest else term for term in structures]
    return assembled(model.nugget, [*kept, added])


class Handle(NamedTuple):
    """Of the nugget, whose `structure` is None, or of a structure: at its practical range and the sill so far."""

    structure: int | None
    distance: float
    height: float
    base: float = 0.0  # the height of the handle below
    rise: float = 1.0  # above the base, for each unit of the structure's sill
    at_sill: bool = True  # False where the structure is still rising at the edge of the plot


def handles(model: Variogram, cutoff: float) -> list[Handle]:
    """The nugget's, then the structures' from the shortest."""
    found = [Handle(None, 0.0, model.nugget)]
    for number, term in sorted(enumerate(structures_of(model)), key=lambda each: practical_range(each[1])):
        # Where the major axis runs off the plot, the minor may still reach the sill on it.
        axis = 1.0 if practical_range(term) <= _FARTHEST_HANDLE * cutoff else term.ratio
        distance = min(axis * practical_range(term), _FARTHEST_HANDLE * cutoff)
        at_sill = distance == axis * practical_range(term)
        rise = 1.0 if at_sill else float(term_semivariance(replace(term, sill=1.0), np.array([distance / axis]))[0])
        found.append(Handle(number, distance, found[-1].height + term.sill * rise, found[-1].height, rise, at_sill))
    return found


def dragged(model: Variogram, handle: Handle, distance: float, height: float, cutoff: float) -> Variogram:
    """The model whose handle lies there instead. Raising the nugget lowers the sills, so that the total stays."""
    structures = structures_of(model)
    if handle.structure is None:
        nugget, partial = cut(max(height, 0.0)), sum(term.sill for term in structures)
        if model.bounded and partial > 0:
            share = max(0.0, 1 - (nugget - model.nugget) / partial)
            structures = [replace(term, sill=cut(share * term.sill, 4)) for term in structures]
        return assembled(nugget, structures)
    term = structures[handle.structure]
    if height != handle.height:
        term = replace(term, sill=cut(max(height - handle.base, 0.0) / max(handle.rise, 1e-12)))
    if distance != handle.distance and not exponent(term):
        term = replace(term, range=cut(term.range * max(distance, _SHORTEST_RANGE * cutoff) / handle.distance))
    return with_structure(model, handle.structure, term)


def ellipse(angle: float, major: float, ratio: float, steps: int = 72) -> Array:
    """A closed ring of (east, north) offsets. It starts on the major axis, and is on the minor a quarter of the way."""
    turn, bearing = np.linspace(0, 2 * np.pi, steps + 1), math.radians(angle)
    axes = np.array([[math.sin(bearing), math.cos(bearing)], [math.cos(bearing), -math.sin(bearing)]])
    return major * np.column_stack([np.cos(turn), ratio * np.sin(turn)]) @ axes


def turned(model: Variogram, east: float, north: float, major: float, by_minor_axis: bool) -> Variogram:
    """After dragging an end of the ellipse whose `major` radius is given. The minor end sets the ratio too."""
    bearing, ratio = round(math.degrees(math.atan2(east, north))), anisotropy_of(model)[1]
    if by_minor_axis:
        return with_anisotropy(model, bearing - 90, round(min(max(math.hypot(east, north) / major, LEAST_RATIO), 1), 2))
    # A circle has no direction to turn, so it is first squeezed.
    return with_anisotropy(model, bearing, ratio if ratio < 1 else _FIRST_RATIO)


def cut(number: float, digits: int = _DRAGGED_DIGITS) -> float:
    return float(f"{number:.{digits}g}")
