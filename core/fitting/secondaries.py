"""Decides which secondary variables take part, and fits the model of all of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.samples import Samples
from ..data.variables import shared_sites
from ..support.feedback import REMARK, Feedback
from ..support.messages import tr
from ..variogram.coregionalisation import Coregionalisation
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram
from .joint_fit import JointFit
from .one_fit import MIN_SAMPLES

# At shared sites, a correlation beyond this is that of a copy in other units, but for its rounding.
_COPY = 0.99999


def fit_coregionalisation(
    variables: Sequence[Samples], names: Sequence[str], family: str | None, anisotropy: str, feedback: Feedback
) -> Coregionalisation | None:
    """`names` are the secondaries'. One that is left out gets a nugget alone, and None means that all are."""
    used = [0]
    for number in range(1, 1 if variables[0].constant else len(variables)):
        used += [number] * _is_usable(variables, number, used, names, feedback)
    if len(used) == 1:
        return None
    fit = JointFit([variables[number] for number in used], feedback)
    related = [used[position] for position in fit.related()]
    for number in sorted(set(used) - set(related)):
        feedback.record(
            tr(
                "'{name}' shows no relation to the primary variable that chance could not explain, so it is left out.",
                name=names[number - 1],
            ),
            REMARK,
        )
    if len(related) == 1:
        return None
    if related != used:
        fit = JointFit([variables[number] for number in related], feedback)
    return widened(fit.best(family, anisotropy), related, variables)


def widened(model: Coregionalisation, used: Sequence[int], variables: Sequence[Samples]) -> Coregionalisation:
    """A model of the `used` variables, which starts with its nugget, as one of them all."""
    sills = np.zeros((len(model.shapes), len(variables), len(variables)))
    sills[0] = np.diag([0.0 if each.constant else float(f"{each.values.var():.6g}") for each in variables])
    sills[np.ix_(range(len(sills)), used, used)] = model.sills
    return Coregionalisation(model.shapes, sills)


def of_one_variable(model: Variogram) -> Coregionalisation:
    terms = (Term(model.nugget, NUGGET), *model.structures)
    return Coregionalisation(
        tuple(replace(each, sill=1.0) for each in terms), np.array([[[each.sill]] for each in terms])
    )


def _is_usable(
    variables: Sequence[Samples], number: int, used: list[int], names: Sequence[str], feedback: Feedback
) -> bool:
    own, name = variables[number], names[number - 1]
    if own.constant:
        feedback.record(tr("'{name}' is constant, so it is left out.", name=name), REMARK)
        return False
    if len(own) < MIN_SAMPLES:
        feedback.record(tr("'{name}' has only {count} samples, so it is left out.", name=name, count=len(own)), REMARK)
        return False
    for earlier in used:
        here, there = shared_sites(own, variables[earlier])
        pair = np.array([own.values[here], variables[earlier].values[there]])
        if len(here) < MIN_SAMPLES or not np.ptp(pair, axis=1).all() or abs(np.corrcoef(pair)[0, 1]) < _COPY:
            continue
        other = f"'{names[earlier - 1]}'" if earlier else tr("the primary variable")
        if len(here) == len(own):
            feedback.record(tr("'{name}' is a copy of {other}, so it is left out.", name=name, other=other), REMARK)
            return False
        if not earlier:
            feedback.warn(
                tr(
                    "'{name}' is a copy of the primary variable where both are known, so the validation is far too "
                    "good. Merge the two into one field, and krige that.",
                    name=name,
                )
            )
    return True
