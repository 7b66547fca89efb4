"""Reads the samples for the workbench just as an algorithm would, from that algorithm's parameters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext

from ..algorithms.inputs.sources import LayerFeatures
from ..algorithms.kriging.indicator import is_disjunctive
from ..algorithms.parameters.arguments import Arguments
from ..algorithms.parameters.drift import drift_from, local_mean_from
from ..algorithms.parameters.held import HeldLayers
from ..algorithms.parameters.samples import samples_from
from ..algorithms.support.crs import distance_unit
from ..core.predictors.kriging.simple import less_local_mean
from ..core.support.arrays import Indices
from ..core.support.feedback import Feedback
from ..core.support.findings import Log
from ..core.workbench.survey import Survey, middle_indicator


class Reader:
    """Made on the main thread and called on another. It then knows each row's feature id, if rows are features."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, object], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._held = HeldLayers(algorithm, parameters, context)
        self.feature_ids: Indices = np.empty(0, dtype=np.intp)

    def __call__(self, feedback: Feedback) -> Survey:
        log = Log(feedback)
        arguments = Arguments(self._algorithm, self._parameters, self._context, log, self._held)
        try:
            layer = samples_from(arguments, log)
            points, samples, field = layer.points, layer.samples, layer.field
            if isinstance(arguments.points("INPUT"), LayerFeatures):
                self.feature_ids = points.ids
            drift = drift_from(arguments, points, log) if "DRIFT" in arguments.names else None
            known_mean = arguments.optional_number("MEAN") if "MEAN" in arguments.names else None
            if "MEAN_RASTER" in arguments.names and (local_mean := local_mean_from(arguments, points)):
                samples, field, known_mean = (
                    less_local_mean(samples, local_mean),
                    f"{field} − {local_mean.names[0]}",
                    0.0,
                )
            elif "MEAN_RASTER" in arguments.names and known_mean is None:
                known_mean = float(samples.values.mean())
            if "THRESHOLDS" in arguments.names and not is_disjunctive(arguments):
                samples, field = middle_indicator(samples, field, arguments.numbers("THRESHOLDS"))
            return Survey(
                samples,
                field,
                distance_unit(points.crs),
                points.row_name,
                points.xy,
                drift,
                known_mean,
                log.notes,
                log.findings,
                "" if "THRESHOLDS" in arguments.names else layer.units,
            )
        finally:
            self._held.close()
