"""What every predictor does: samples in; rasters, contours, targets, validation and a report out."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...core.data.samples import Samples
from ...core.evaluation.tiles import predict_tiles
from ...core.evaluation.validation import Validation
from ...core.predictor import Predictor, Surface
from ...core.predictors.kriging.indicator import IndicatorKriging
from ...core.predictors.kriging.settings import Kriging
from ...core.search.settings import SMALL_DATA
from ...core.support.messages import tr
from ..inputs.grid import MapGrid, add_grid, read_grid
from ..inputs.points import Points
from ..inputs.samples import add_samples, describe_samples, read_samples
from ..inputs.search import add_search
from ..outputs.contours import check_interval
from ..outputs.maps import MAP_OUTPUTS, RasterLook, add_contours, read_interval, write_contours, write_rasters
from ..outputs.rasters import RasterWriter, needs_double
from ..outputs.targets import add_targets, read_targets, targets_focus, write_targets
from ..outputs.validation import add_validation, validate
from ..report.document import Report
from ..report.maps import raster_panel
from ..report.validation import add_validation_section
from .algorithm import Algorithm
from .colours import ERRORS
from .form import Form
from .run import Run

_LAYERS = {"OUTPUT": "value", "OUTPUT_STD_ERROR": "std_error", "OUTPUT_LOWER": "lower", "OUTPUT_UPPER": "upper"}


@dataclass
class Job:
    """What a predictor's run has made so far."""

    run: Run
    points: Points
    samples: Samples
    surface: Any
    cells: MapGrid | None
    rasters: dict[str, RasterWriter] = field(default_factory=dict)
    levels: list[float] = field(default_factory=list)
    lowest: float = math.inf
    highest: float = -math.inf

    def note_range(self, values: Any) -> None:
        self.lowest, self.highest = (
            np.fmin.reduce(values, initial=self.lowest),
            np.fmax.reduce(values, initial=self.highest),
        )


class PredictorAlgorithm(Algorithm):
    """A subclass adds its own parameters in `define_method` and builds its core predictor in `predictor`."""

    SEARCH_IS_THE_METHOD = False

    def define_method(self, form: Form) -> None:
        """Parameters of the method itself."""

    def predictor(self, run: Run, points: Points) -> Predictor:
        raise NotImplementedError

    def define_rasters(self, form: Form) -> None:
        form.raster_output("OUTPUT", tr("Prediction"), tr("The predicted value at each cell's centre."), usual=True)

    def define_outputs(self, form: Form) -> None:
        """Further outputs of the method."""

    def write_outputs(self, job: Job) -> None:
        """Write those further outputs."""

    def report_method(self, report: Report, job: Job) -> None:
        """The method's own sections of the report."""

    def value_fields(self, surface: Surface) -> list[str]:
        return ["prediction"]

    def looks(self, job: Job) -> dict[str, RasterLook]:
        return {"OUTPUT": RasterLook(f"{job.points.field}: {self.displayName()}", [job.points.field])}

    def metadata(self, job: Job) -> dict[str, str]:
        return {
            "FIELD": job.points.field,
            "SETTINGS": "; ".join(f"{k}: {v}" for k, v in job.surface.describe().items()),
        }

    def define(self, form: Form) -> None:
        add_samples(form)
        self.define_method(form)
        add_grid(form)
        add_search(form, self.SEARCH_IS_THE_METHOD)
        self.define_rasters(form)
        add_contours(form)
        self.define_outputs(form)
        add_targets(form)
        add_validation(form)
        form.report_output(tr("What was chosen, the map and its validation, as one HTML page."))

    def execute(self, run: Run) -> None:
        points, samples = read_samples(run)
        predictor, targets = self.predictor(run, points), read_targets(run)
        cells = read_grid(run, points) if run.outputs.wanted(*MAP_OUTPUTS, *_LAYERS) else None
        self.check_interval(run, samples)
        if (
            isinstance(predictor, (Kriging, IndicatorKriging))
            and len(samples) > SMALL_DATA
            and (cells or targets is not None)
        ):
            predictor = replace(predictor, focus=cells.focus() if cells else targets_focus(run, targets, points))
        job = Job(run, points, samples, predictor.fit(samples, run.log.part(0.05, 0.25)), cells)
        run.log.facts(job.surface.describe())
        validation = validate(run, points, job.surface, run.log.part(0.25, 0.3))
        if targets is not None:
            stage = run.log.part(0.3, 0.4 if cells else 0.9)
            values = write_targets(run, targets, points, job.surface, self.value_fields(job.surface), stage)
            job.note_range(values)
        if cells:
            self._write_maps(job, cells)
        self.write_outputs(job)
        if run.outputs.wanted("OUTPUT_REPORT"):
            self._write_report(job, validation)

    def check_interval(self, run: Run, samples: Samples) -> None:
        """Refuse an absurd contour interval before the work rather than after it."""
        # The quartiles, because outliers may never reach the map.
        check_interval(read_interval(run), *np.percentile(samples.values, [25, 75]))

    def _write_maps(self, job: Job, cells: MapGrid) -> None:
        run = job.run
        looks = {name: look for name, look in self.looks(job).items() if name == "OUTPUT" or run.outputs.wanted(name)}
        tiles = predict_tiles(
            job.surface, cells.grid, error=len(looks) > 1, locate=cells.locate, feedback=run.log.part(0.3, 0.9)
        )
        layers = ((tile, {name: getattr(found, _LAYERS[name]) for name in looks}) for tile, found in tiles)
        job.rasters = write_rasters(run, cells, looks, layers, self.metadata(job), needs_double(job.samples.values))
        job.note_range([job.rasters["OUTPUT"].low, job.rasters["OUTPUT"].high])
        job.levels = write_contours(run, cells, job.rasters["OUTPUT"], job.points.field, run.log)

    def _write_report(self, job: Job, validation: Validation) -> None:
        report = Report(job.run, job.points.field)
        report.heading(tr("What was chosen"))
        grid = job.cells.describe() if job.cells else {}
        report.facts({**describe_samples(job.points, job.samples), **job.surface.describe(), **grid})
        if job.cells:
            self._report_maps(report, job, job.cells)
        self.report_method(report, job)
        add_validation_section(report, validation, job.run.number("CONFIDENCE"))
        report.save()

    def _report_maps(self, report: Report, job: Job, cells: MapGrid) -> None:
        geographic, xy, raster = (cells.crs.isGeographic(), cells.place(job.samples.xy[:3001]), job.rasters["OUTPUT"])
        colours = self.looks(job)["OUTPUT"].colours
        panels = [
            raster_panel(raster, name, geographic, colours=colours, levels=job.levels, xy=xy, band=band)
            for band, name in enumerate(raster.bands[:3])
        ]
        if "OUTPUT_STD_ERROR" in job.rasters:
            panels.append(
                raster_panel(job.rasters["OUTPUT_STD_ERROR"], tr("Standard error"), geographic, colours=ERRORS, xy=xy)
            )
        report.heading(tr("Map"))
        report.figure(tr("The map with its contours. Dots are samples."), *panels, height=4.6)
