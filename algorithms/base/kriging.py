"""What the kriging algorithms of one variogram add to a predictor."""

from __future__ import annotations

from typing import TypeVar

from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.messages import tr
from ..inputs.samples import SampleLayer
from ..parameters.form import Form
from ..parameters.kriging import add_block_size, add_limits, add_nugget_filter
from ..parameters.samples import add_measurement_error
from ..parameters.variogram import add_variogram
from ..report.document import Report
from ..report.variogram import Units, add_surface_variogram
from .intervals import IntervalAlgorithm

KrigingSurfaceType = TypeVar("KrigingSurfaceType", bound=KrigingSurface)


class KrigingAlgorithm(IntervalAlgorithm[KrigingSurfaceType]):
    GROUP = "kriging"
    # Whether it kriges the values themselves, whose known errors it can then filter.
    LINEAR = True

    def define_method(self, form: Form) -> None:
        add_variogram(form)
        add_nugget_filter(form)
        if self.LINEAR:
            add_measurement_error(form)
        add_block_size(form)
        add_limits(form)

    def notation(self, surface: KrigingSurfaceType) -> str:
        return str(surface.variogram)

    def report_method(self, report: Report, layer: SampleLayer, surface: KrigingSurfaceType) -> None:
        report.heading(tr("Variogram"))
        add_surface_variogram(report, surface, Units.of(layer, surface.transformed))
