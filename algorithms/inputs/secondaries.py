"""A second survey or variable, from the samples' own layer or another."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateTransformContext

from ...core.evaluation.nondetects import describe_bounds, nondetect_findings, rule_in_words
from ...core.support.errors import DataError
from ...core.support.feedback import CAUTION, REMARK, Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection
from .points import Origin, Points, read_with_origin
from .records import NoPointsHere, PointSettings
from .samples import SampleLayer, check_merged
from .sources import PointSource


class _Named(Feedback):
    """Says which variable each message is about. Its notes would mostly repeat the primary's."""

    def __init__(self, name: str, whole: Feedback) -> None:
        self._name, self._whole = name, whole

    def warn(self, message: str) -> None:
        self._whole.warn(f"{self._name}: {message}")

    def record(self, message: str, severity: int) -> None:
        self._whole.record(f"{self._name}: {message}", severity)

    def cancelled(self) -> bool:
        return self._whole.cancelled()


def read_other_survey(
    source: PointSource,
    settings: PointSettings,
    primary: Points,
    transforms: QgsCoordinateTransformContext,
    duplicates: str,
    feedback: Feedback,
) -> SampleLayer:
    """Its samples are in the primary's CRS."""
    # The qualifiers are the primary's.
    own, origin = _read(source, replace(settings, qualifier_field=None), _Named(settings.field or "", feedback))
    if own.crs.isGeographic() and not primary.crs.isValid() and (np.abs(primary.xy) > (360, 90)).any():
        raise DataError(tr("It is in longitude and latitude, but the samples have no CRS. Set SOURCE_CRS to theirs."))
    xy = Reprojection(own.crs, primary.crs, transforms)(own.xy)
    samples = own.samples(xy, primary.crs, duplicates, settings.nondetects, feedback.muted())
    check_merged(own, origin, samples, xy, duplicates, feedback)
    return SampleLayer(own, samples)


def record_substitution(layer: SampleLayer, feedback: Feedback) -> None:
    if bounds := layer.samples.bounds:
        severity = max((each.severity for each in nondetect_findings(bounds, False)), default=REMARK)
        text = tr("Non-detects in {field}: {counts}.", field=layer.field, counts=describe_bounds(bounds))
        feedback.record(f"{text} {rule_in_words(bounds, False)}", min(severity, CAUTION))


def _read(source: PointSource, settings: PointSettings, feedback: Feedback) -> tuple[Points, Origin]:
    """The coordinate fields and the variable of the `settings` are the primary's, which another layer may lack."""
    without_fields = replace(settings, x_field=None, y_field=None)
    attempts = [settings, without_fields]
    attempts += [replace(each, variable=None, variable_field=None) for each in attempts]
    *earlier, last = [each for number, each in enumerate(attempts) if each not in attempts[:number]]
    for each in earlier:
        with suppress(NoPointsHere):
            return read_with_origin(source, each, True, feedback)
    return read_with_origin(source, last, True, feedback)
