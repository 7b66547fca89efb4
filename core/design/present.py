"""The map as it is now, which gives a design its model."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.samples import Samples
from ..evaluation.assessment import Verdict, assess
from ..evaluation.mapped import Mapped, root_mean_variance
from ..evaluation.suspects import Subject
from ..evaluation.validation import SCORED_SAMPLES, leave_one_out
from ..fitting.one_fit import MIN_SAMPLES
from ..predictor import Prediction, Predictor
from ..predictors.adaptive.predictor import AdaptiveKriging
from ..predictors.adaptive.surface import AdaptiveSurface
from ..predictors.kriging.ordinary import OrdinaryKriging
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.findings import Log
from ..support.messages import tr
from ..support.scipy_modules import special
from ..variogram.model import Variogram
from .errors import ErrorModel
from .network import predicted


class PresentMap(NamedTuple):
    """Without a `model`, no error can be predicted. The rest need samples with values."""

    model: ErrorModel | None = None
    method: Predictor | None = None
    at_nodes: Prediction | None = None
    verdict: Verdict | None = None

    def describe(self) -> dict[str, str]:
        if self.model is None:
            return {}
        surface = self.model.present
        scale = {tr("Scale"): surface.models[0].scale} if isinstance(surface, AdaptiveSurface) else {}
        return {tr("Variogram"): str(self.model.variogram), **scale}


def present_map(
    samples: Samples | None,
    subject: Subject | None,
    variogram: Variogram | None,
    threshold: float | None,
    nodes: Array,
    log: Log,
) -> PresentMap:
    """The `subject` is None if the samples have no values."""
    if variogram and not any(term.sill for term in variogram.terms):
        raise SettingsError(tr("The variogram's sills are all zero. Give it a sill, or leave it blank."))
    if not samples or not subject or samples.constant or (variogram is None and len(samples) < MIN_SAMPLES):
        if threshold is not None:
            raise SettingsError(tr("THRESHOLD needs 10 samples that vary, or a VARIOGRAM and samples that vary."))
        if samples and variogram is None:
            log.info(tr("No variogram can be fitted to these samples, so the sites fill the gaps between them."))
        return PresentMap(ErrorModel(variogram) if variogram else None)
    method = OrdinaryKriging(variogram) if variogram else AdaptiveKriging(threshold=threshold)
    surface, mapped, quiet = method.fit(samples, log.part(0.05, 0.35)), Mapped(), log.muted()
    at_nodes = predicted(surface, nodes, log.part(0.35, 0.4))
    mapped.add(at_nodes, nodes.__getitem__)
    validation = leave_one_out(surface, at_most=SCORED_SAMPLES, feedback=quiet)
    verdict = assess(surface, method.fit, validation, mapped, subject, log)
    if isinstance(surface, AdaptiveSurface):
        model = ErrorModel.of(surface, float(np.fmax(verdict.map_rmse / root_mean_variance(at_nodes), 1.0)))
    else:
        model = ErrorModel(surface.variogram)
        if threshold is not None:
            deviation = np.maximum(np.asarray(at_nodes.std_error), 1e-300)
            at_nodes = replace(at_nodes, probability=special.ndtr((at_nodes.value - threshold) / deviation))
    present = PresentMap(model, method, at_nodes, verdict)
    log.facts(present.describe())
    return present
