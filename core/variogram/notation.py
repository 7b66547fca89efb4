"""Reads a model from one line of text, such as `0.05 Nug + 0.59 Sph(900, angle=40, ratio=0.5)`."""

from __future__ import annotations

import re
from typing import Callable, TypeVar

from ..support.errors import SettingsError
from ..support.messages import tr
from .families import FAMILIES, NUGGET
from .model import MAX_TERMS, Term, Variogram, too_many_terms

Parsed = TypeVar("Parsed")

NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_TERM = re.compile(rf"({NUMBER})\s*(?:\*\s*)?([a-z]+)\s*(?:\(([^()]*)\))?", re.IGNORECASE)
_ARGUMENT = re.compile(rf"(?:([a-z]+)\s*=\s*)?({NUMBER})", re.IGNORECASE)
# A plus separates terms unless it is in an exponent or between brackets.
_SEPARATOR = re.compile(r"(?<![0-9.]e)\+(?![^(]*\)|[^\[]*\])", re.IGNORECASE)
_NAMES = {name.lower(): name for name in (NUGGET, *FAMILIES)}
_OPTIONS = ("nu", "angle", "ratio")


def parse_variogram(text: str) -> Variogram:
    """Read a variogram model from one line of text.

    Parameters
    ----------
    text : str
        Terms joined by "+". Each is a partial sill, a family (Nug, Sph, Exp, Gau, Mat, Pow, Sinc or Lin) and, in
        brackets, its range (for Pow, its exponent), then any of ``nu=``, ``angle=`` and ``ratio=``; see `Term`.
        Case and spacing are free. Numbers take a decimal point. There may be up to 100 terms.

    Returns
    -------
    Variogram
        The sum of the terms.

    Raises
    ------
    SettingsError
        If the text is not a valid model. The message names the term at fault.

    Examples
    --------
    >>> model = parse_variogram("0.05 nug + 0.59 sph(900, angle=40, ratio=0.5)")
    >>> [(term.family, term.sill) for term in model.terms]
    [('Nug', 0.05), ('Sph', 0.59)]
    """
    return Variogram(tuple(parse_each(text, parse_term)))


def parse_each(text: str, parse: Callable[[str], Parsed], pluses_in_a_term: int = 6) -> list[Parsed]:
    """A plain term has one plus before it and at most five in its exponents."""
    if text.count("+") > pluses_in_a_term * MAX_TERMS:
        raise too_many_terms()
    terms = []
    for position, piece in enumerate(_SEPARATOR.split(text), start=1):
        try:
            terms.append(parse(piece.strip()))
        except SettingsError as error:
            raise SettingsError(
                tr(
                    "Term {position} of the variogram, '{term}', is not valid. {problem}",
                    position=position,
                    term=piece.strip(),
                    problem=error,
                )
            ) from None
    return terms


def as_variogram(model: Variogram | str) -> Variogram:
    return parse_variogram(model) if isinstance(model, str) else model


def parse_term(text: str) -> Term:
    if text.startswith("["):
        raise SettingsError(tr("A matrix of sills is for cokriging. Here a sill is one number."))
    match = _TERM.fullmatch(text)
    if not match:
        raise SettingsError(
            tr("Write a sill, a family and its range, with decimal points, as in 0.05 Nug + 0.59 Sph(900).")
        )
    sill, name, inside = match.groups()
    if name.lower() not in _NAMES:
        raise SettingsError(
            tr("There is no family '{name}'. Use one of {families}.", name=name, families=", ".join(_NAMES.values()))
        )
    arguments: dict[str, float] = {}
    for position, argument in enumerate(inside.split(",") if inside and inside.strip() else []):
        found = _ARGUMENT.fullmatch(argument.strip())
        key = (found[1] or "").lower() if found else ""
        is_range = not key and position == 0
        if not found or key in arguments or not (is_range or key in _OPTIONS):
            raise SettingsError(
                tr(
                    "'{argument}' is not understood. After the range, give nu=, angle= or ratio= once each, "
                    "with decimal points.",
                    argument=argument.strip(),
                )
            )
        arguments[key or "range"] = float(found[2])
    return Term(float(sill), _NAMES[name.lower()], **arguments)
