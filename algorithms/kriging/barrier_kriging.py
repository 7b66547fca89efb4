from __future__ import annotations

from dataclasses import replace
from typing import cast

from qgis.core import QgsGeometry

from ...core.barriers.predictor import BarrierKriging
from ...core.barriers.shapes import acting_barriers
from ...core.barriers.surface import BarrierSurface, beyond_the_shore
from ...core.predictors.kriging.ordinary import OrdinaryKriging
from ...core.support.feedback import REMARK, Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.evaluation import validate
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Predicted, PredictorInputs
from ..inputs.barriers import polygon_among, read_barriers, wet_parts, without_slivers
from ..inputs.grid import MapGrid
from ..inputs.points import Points
from ..outputs.contour_breaks import contour_breaks, narrower_than_cells
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import LINES, POLYGONS, Form
from ..parameters.grid import add_clip, add_grid, mask_from
from ..parameters.kriging import add_limits, add_nugget_filter, limits_from
from ..report.barriers import add_comparison
from ..report.document import Report

_NAMED_ROWS = 10


class BarrierKrigingAlgorithm(IntervalAlgorithm[BarrierSurface]):
    ID = "barrierkriging"
    GROUP = "kriging"

    def displayName(self) -> str:
        return tr("Kriging with barriers")

    def keywords(self) -> str:
        return tr("shore, coastline, lake, estuary, river, fault, breakline, soap film, SPDE")

    def explanation(self) -> str:
        return tr(
            "Kriging whose values spread only through the water, and not across faults. Use it in a lake, an estuary "
            "or a faulted aquifer, where samples can be close on the map and unrelated.\n"
            "Give the water as the mask, and faults, dams or islands as barriers. The model is a Matérn field, fitted "
            "by likelihood. The report compares its validation with that of ordinary kriging."
        )

    def define_method(self, form: Form) -> None:
        form.source(
            "BARRIERS",
            tr("Barriers"),
            tr("Lines or polygons, in any CRS, that values do not cross. The polygons are left empty."),
            [LINES, POLYGONS],
        )
        advanced = form.advanced
        advanced.number(
            "PERMEABILITY",
            tr("Permeability of the barriers (0 to 1)"),
            tr("About the share of a sample's influence that crosses. Above 0, polygons are mapped too."),
            0.0,
        )
        advanced.distance(
            "RANGE", tr("Range"), tr("The distance at which the correlation in open water is 0.14. Blank: fitted.")
        )
        advanced.size("SILL", tr("Sill (field units squared)"), tr("The variance, without the nugget. Blank: fitted."))
        advanced.size("NUGGET", tr("Nugget (field units squared)"), tr("The uncorrelated variance. Blank: fitted."))
        add_nugget_filter(form)
        add_limits(form, assumed=True)
        form.number_result("RANGE_USED", tr("Range used"))
        form.number_result("SILL_USED", tr("Sill used"))
        form.number_result("NUGGET_USED", tr("Nugget used"))

    def define_area(self, form: Form) -> None:
        add_grid(form, tr("Mask (the water)"), tr("Values connect only within them."))
        add_clip(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> BarrierKriging:
        mask, source, transforms = mask_from(arguments), arguments.source("BARRIERS"), arguments.transforms
        barriers, permeability = None if source is None else read_barriers(source), arguments.number("PERMEABILITY")
        if not barriers and not mask:
            feedback.record(tr("There is no MASK and there are no BARRIERS, so this is ordinary kriging."), REMARK)
        if not barriers and 0 < permeability <= 1:
            feedback.record(
                tr("PERMEABILITY applies to BARRIERS, and there are none. Nothing crosses the mask's edge."), REMARK
            )
        return BarrierKriging(
            without_slivers(polygon_among(mask, points, transforms), points, feedback) if mask else None,
            lines=barriers.lines_in(points.crs, transforms) if barriers else (),
            polygons=polygon_among(barriers.polygons, points, transforms) if barriers and barriers.polygons else None,
            permeability=permeability,
            range=arguments.optional_number("RANGE"),
            sill=arguments.optional_number("SILL"),
            nugget=arguments.optional_number("NUGGET"),
            filter_nugget=arguments.flag("FILTER_NUGGET"),
            **limits_from(arguments),
        )

    def read(self, arguments: Arguments, log: Log) -> PredictorInputs[BarrierSurface]:
        inputs = super().read(arguments, log)
        method, cells = cast(BarrierKriging, inputs.method), inputs.cells
        if cells and method.mask and not arguments.flag("ALL_TOUCHED") and narrower_than_cells(cells, method.mask):
            log.warn(
                tr(
                    "The water is mostly narrower than two pixels, so the map will be broken. Set a smaller "
                    "PIXEL_SIZE, or ALL_TOUCHED."
                )
            )
        _, land = acting_barriers(method.lines, method.polygons, method.permeability)
        return replace(inputs, targets=inputs.targets and wet_parts(inputs.targets, method.mask, land))

    def remarks(
        self, inputs: PredictorInputs[BarrierSurface], outcome: Predicted[BarrierSurface], log: Log
    ) -> list[str]:
        surface = outcome.surface
        if len(surface.left_out):
            names = [inputs.layer.points.row_name(row) for row in surface.left_out[:_NAMED_ROWS]]
            log.warn(
                tr(
                    "Left out {count:,} samples that lie far outside the mask or within a barrier: {rows}. Check their "
                    "coordinates, and the shore.",
                    count=len(surface.left_out),
                    rows=", ".join(names + ["…"] * (len(surface.left_out) > _NAMED_ROWS)),
                )
            )
        return []

    def for_areas(self, surface: BarrierSurface) -> BarrierSurface:
        return beyond_the_shore(surface)

    def contour_breaks(self, inputs: PredictorInputs[BarrierSurface], cells: MapGrid) -> QgsGeometry:
        method = cast(BarrierKriging, inputs.method)
        lines, land = acting_barriers(method.lines, method.polygons, method.permeability)
        return contour_breaks(cells, lines, land, method.mask)

    def results(self, surface: BarrierSurface) -> Results:
        return {"RANGE_USED": surface.range, "SILL_USED": surface.sill, "NUGGET_USED": surface.nugget}

    def report_validation(
        self, report: Report, inputs: PredictorInputs[BarrierSurface], outcome: Predicted[BarrierSurface]
    ) -> None:
        super().report_validation(report, inputs, outcome)
        method = cast(BarrierKriging, inputs.method)
        if not (method.mask or method.polygons or len(method.lines)):
            return
        log, confidence = report.log.muted(), outcome.surface.traits.limits.confidence
        ordinary = OrdinaryKriging(confidence=confidence).fit(outcome.surface.samples, log)
        add_comparison(report, outcome.validation, validate(ordinary, inputs.validate_every_sample, log), confidence)
