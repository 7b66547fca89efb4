"""The models of a variable's scales. They are fitted on one scale, and serve the others that they suit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.samples import Samples
from ...data.thinning import at_every_scale
from ...data.trend import Trend
from ...fitting.candidates import Candidate
from ...fitting.form import Form
from ...fitting.likelihood_fit import LikelihoodFit
from ...fitting.one_fit import fit_kept
from ...fitting.settings import FitSettings
from ...fitting.standardised import Standardised
from ...fitting.tails import Contrasts
from ...solver.from_variogram import stand_ins_under
from ...support.feedback import Feedback
from ...variogram.model import is_smooth, rescaled
from .member import Variable

# Lower-ranked candidates repeat the shapes of the first few.
_CANDIDATES = 4
# In deviance, a scale's own model must gain more than chance gives, and so much for each sample: 1% of the error.
_BY_CHANCE, _PER_SAMPLE = 8.0, 0.02
# A smooth model with less nugget than this extrapolates far, and there small differences between the scales grow large.
_NOISELESS = 1e-3
_TERMS = 300  # of the likelihood: enough to see a clear misfit


class Correlations(NamedTuple):
    """`candidates` describe the first of the `variables`, and the others with `sill_ratios` times the sills."""

    variables: list[Variable]
    sill_ratios: list[float]
    candidates: Sequence[Candidate]


def fitted_correlations(variables: Sequence[Variable], anisotropy: str, feedback: Feedback) -> list[Correlations]:
    """The `variables` are the same values on several scales, the most nearly normal first."""
    groups: list[Correlations] = []
    ends = np.linspace(0.7 if len(variables) > 1 else 1.0, 1.0, len(variables))
    for variable, start, end in zip(variables, [0.0, *ends], ends):
        samples, stage = variable.samples, feedback.part(start, end).quiet()
        constant = Trend(samples.space, samples.xy)
        group = _suitable(groups, samples, anisotropy, stage.muted())
        if group is None:
            all_rows, settings = np.ones(len(samples), dtype=bool), FitSettings(anisotropy=anisotropy)
            fit = fit_kept(samples, constant, all_rows, settings, stage, most=_CANDIDATES)
            groups.append(group := Correlations([], [], fit.candidates or [Candidate("", fit.model, 0.0)]))
        lead = group.variables[0].samples.values.var() if group.variables else 0.0
        ratio = float(samples.values.var() / lead) if lead else 1.0
        model = rescaled(group.candidates[0].model, variance=ratio)
        group.variables.append(variable._replace(stand_ins=stand_ins_under(samples, model, constant, stage.muted())))
        group.sill_ratios.append(ratio)
        stage.step(1, 1)
    return groups


def _suitable(
    groups: Sequence[Correlations], samples: Samples, anisotropy: str, feedback: Feedback
) -> Correlations | None:
    """The first group whose model describes the samples about as well as a quick fit of their own.

    None does where a logarithm blows up the noise around a ridge, and so hides the ridge's direction.
    """
    if not groups or not groups[0].candidates[0].model.sill:
        return groups[0] if groups else None
    first = groups[0].candidates[0].model
    smooth = any(map(is_smooth, first.structures))
    if smooth and first.nugget < _NOISELESS * first.sill:
        return None
    samples = samples.take(at_every_scale(samples, np.ones(len(samples), dtype=bool)))
    data = Standardised(samples, np.ones((len(samples), 1)), terms=_TERMS)
    form = replace(Form("Mat", 1.5) if smooth else Form("Exp"), anisotropic=anisotropy != "none")
    own = LikelihoodFit(data.likelihood.deviance, data.spacing, feedback)(form)
    allowed = (_BY_CHANCE + _PER_SAMPLE * data.likelihood.count) / math.sqrt(Contrasts(samples).discount)
    limit = data.likelihood.deviance(own).minimum()[0] + allowed
    for group in groups:
        if data.likelihood.deviance(rescaled(group.candidates[0].model, 1 / data.length)).minimum()[0] < limit:
            return group
    return None
