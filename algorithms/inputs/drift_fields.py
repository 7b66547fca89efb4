"""Drift that the samples and the targets hold in their own fields."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.data.drift import RecodedDrift, SampleDrift, disagreeing
from ...core.data.trend import Drift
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

    def __init__(self, points: Points, settings: PointSettings, rasters: Covariates | None, classes: list[int]) -> None:
        super().__init__(points.xy, np.column_stack(list(points.extras.values())), list(points.extras), classes)
        worded, fields = points.class_names or {}, tuple(self.names)
        self.class_names = {code: word for words in worded.values() for code, word in words.items()}
        self.rasters, self._settings = rasters, replace(settings, extra_fields=fields, may_be_classes=tuple(worded))
        self.from_rasters: Drift | None = rasters
        if rasters and worded:
            self.from_rasters = RecodedDrift(rasters, points.xy, self(points.xy), [*map(fields.index, worded)])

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
            for column in columns:
                self.class_names = {**(column.class_names or {}), **self.class_names}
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
        if self.rasters is None or self.from_rasters is None:
            return
        for number in disagreeing(self(points.xy), self.from_rasters(points.xy), self.classes):
            feedback.warn(
                tr(
                    "At the samples, the raster '{raster}' differs widely from the field '{field}', so the map may be "
                    "far off. Check the order of DRIFT, and the units.",
                    raster=self.rasters.names[number],
                    field=self.names[number],
                )
            )
