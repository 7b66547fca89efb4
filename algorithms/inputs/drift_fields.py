"""Drift that the samples and the targets hold in their own fields."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.data.drift import SampleDrift, disagreeing
from ...core.support.arrays import Array
from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from .attributes import read_attributes
from .columns import find_column, listed
from .drift import Covariates
from .points import Points
from .records import PointSettings
from .targets import Targets


class FieldDrift(SampleDrift):
    """The samples' fields. Elsewhere the drift comes from the targets' fields, or from a raster for each."""

    def __init__(self, points: Points, settings: PointSettings, rasters: Covariates | None) -> None:
        super().__init__(points.xy, np.column_stack(list(points.extras.values())), list(points.extras))
        self.rasters, self._settings = rasters, replace(settings, extra_fields=tuple(self.names))
        if rasters and len(rasters.names) != len(self.names):
            raise SettingsError(
                tr(
                    "DRIFT_FIELDS lists {fields} and DRIFT lists {rasters}. Give one raster for each field, in "
                    "the same order, or give only one of the two.",
                    fields=len(self.names),
                    rasters=len(rasters.names),
                )
            )

    def require_rasters(self) -> None:
        if self.rasters is None:
            raise SettingsError(
                tr(
                    "A map needs the drift in every cell: give one raster in DRIFT for each of the DRIFT_FIELDS, in "
                    "the same order. To predict only at TARGETS, skip the raster and contour outputs."
                )
            )

    def at_targets(self, targets: Targets, feedback: Feedback) -> Array | None:
        """A row for each feature; None if they lack the fields, and the rasters must do."""
        names = targets.fields.names()
        lacking = [name for name in self.names if find_column(names, name) is None]
        if not lacking:
            columns = read_attributes(targets.features, names, self._settings, feedback)[1]
            return np.column_stack([column.numbers(self._settings.missing_codes) for column in columns])
        if self.rasters is None:
            raise SettingsError(
                tr(
                    "The targets lack these drift fields: {fields}. Add them under the same names, or give a raster "
                    "in DRIFT for each field.",
                    fields=listed(lacking),
                )
            )
        feedback.info(tr("The targets lack some of the drift fields, so their drift is read from the rasters."))
        return None

    def check_rasters(self, points: Points, feedback: Feedback) -> None:
        """Warn of a raster that does not show its field: one out of order, or in other units."""
        if self.rasters is None:
            return
        for number in disagreeing(self(points.xy), self.rasters(points.xy)):
            feedback.warn(
                tr(
                    "At the samples, the raster '{raster}' differs widely from the field '{field}', so the map may be "
                    "far off. Check the order of DRIFT, and the units.",
                    raster=self.rasters.names[number],
                    field=self.names[number],
                )
            )
