"""The secondary variables of cokriging, from the samples' own layer or another."""

from __future__ import annotations

from dataclasses import replace

from ...core.data.samples import Samples
from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..support.crs import Reprojection, ellipsoid_of
from .points import Points, read_points
from .records import NoPointsHere, PointSettings
from .sources import PointSource


class _Named(Feedback):
    """Says which variable each message is about. Its notes would mostly repeat the primary's."""

    def __init__(self, name: str, whole: Feedback) -> None:
        self._name, self._whole = name, whole

    def warn(self, message: str) -> None:
        self._whole.warn(f"{self._name}: {message}")

    def cancelled(self) -> bool:
        return self._whole.cancelled()


def read_secondary(source: PointSource, settings: PointSettings, feedback: Feedback) -> Points:
    """The coordinate fields of the `settings` are the primary's, which another layer may lack."""
    named = _Named(settings.field or "", feedback)
    try:
        try:
            return read_points(source, settings, True, named)
        except NoPointsHere:
            if not (settings.x_field or settings.y_field):
                raise
            return read_points(source, replace(settings, x_field=None, y_field=None), True, named)
    except DataError as error:
        raise _about(settings.field or "", error) from None


def secondary_samples(
    own: Points, primary: Points, reproject: Reprojection, duplicates: str, feedback: Feedback
) -> Samples:
    try:
        return Samples(
            reproject(own.xy),
            own.values,
            ellipsoid=ellipsoid_of(primary.crs),
            duplicates=duplicates,
            feedback=feedback.muted(),
        )
    except DataError as error:
        raise _about(own.field, error) from None


def _about(name: str, error: DataError) -> DataError:
    return DataError(tr("The secondary variable '{name}' could not be read. {problem}", name=name, problem=error))
