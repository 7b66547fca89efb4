"""What every predictor does: samples in; rasters, contours, targets, validation and a report out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from qgis.core import QgsGeometry

from ...core.data.samples import Samples
from ...core.data.trend import Drift
from ...core.evaluation.tiles import predict_tiles
from ...core.evaluation.typing_errors import HARMLESS
from ...core.evaluation.validation import Validation
from ...core.geometry.grid import Tile
from ...core.predictor import Prediction, Surface
from ...core.predictors.judgement import assess
from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.messages import format_number, tr
from ..inputs.drift_fields import FieldDrift
from ..inputs.grid import MapGrid
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..inputs.targets import Targets
from ..outputs.contours import Contours
from ..outputs.destinations import Destinations
from ..outputs.maps import MAP_OUTPUTS, RasterLook, write_contours, write_rasters
from ..outputs.raster_formats import needs_double
from ..outputs.targets import write_targets
from ..outputs.validation import write_validation
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.grid import add_clip, add_grid, grid_from
from ..parameters.maps import add_contours, contour_levels_from
from ..parameters.samples import add_samples, samples_from
from ..parameters.search import add_search
from ..parameters.targets import add_targets, targets_from
from ..parameters.validation import add_validation
from ..report.document import Report
from ..report.prediction import PredictionMaps, add_prediction_maps
from ..report.validation import add_validation_section
from ..support.log import Log
from .algorithm import Algorithm
from .evaluation import first_band, predict_targets, validate

SurfaceType = TypeVar("SurfaceType", bound=Surface)
Surface_co = TypeVar("Surface_co", bound=Surface, covariant=True)


class Method(Protocol[Surface_co]):
    """A core `Predictor`, by the type of surface that it fits."""

    def fit(self, samples: Samples, feedback: Feedback = ...) -> Surface_co: ...


@dataclass(frozen=True)
class PredictorInputs(Generic[SurfaceType]):
    layer: SampleLayer
    method: Method[SurfaceType]
    targets: Targets | None
    cells: MapGrid | None  # None if no map is wanted
    contour_levels: ContourLevels
    map_errors: bool
    validate_every_sample: bool
    # Where the method is fitted to drift fields: the rasters that stand for them, and the targets' own values.
    drift_rasters: Drift | None = None
    drift_at_targets: Array | None = None

    @property
    def confidence(self) -> float | None:
        """Of the method's intervals, if it gives any."""
        return getattr(self.method, "confidence", None)


class Verdict(NamedTuple):
    text: str
    has_typing_error: bool = False


@dataclass(frozen=True)
class Predicted(Generic[SurfaceType]):
    surface: SurfaceType
    validation: Validation
    verdict: Verdict
    at_targets: Prediction | None
    tiles: Iterable[tuple[Tile, Prediction]]  # each is computed when it is drawn


class PredictorAlgorithm(Algorithm[PredictorInputs[SurfaceType], Predicted[SurfaceType]]):
    """A subclass must give `read_method`. The other methods down to `define` are there to be overridden."""

    HAS_SEARCH = True
    # Whether the mask is part of the method, and not only a limit to the map.
    MASK_CONNECTS = False
    # Whether the search's parameters are shown unfolded, because they are all that the method has.
    SEARCH_IS_THE_METHOD = False
    # The rasters of the standard error and the interval, if the method declares any.
    ERROR_RASTERS: tuple[str, ...] = ()
    # Whether a map that nothing else bounds is clipped to the samples' outline.
    CLIPS_BY_DEFAULT = False
    # Whether a sample with a blank drift field is skipped.
    NEEDS_WHOLE_DRIFT = True
    CONTOURS_BY_DEFAULT = True
    # In deviations of the values: a smaller miss is not taken for a typing error.
    HARMLESS_MISS = HARMLESS

    def define_method(self, form: Form) -> None:
        """Parameters and results of the method itself."""

    def define_rasters(self, form: Form) -> None:
        form.raster_output(
            "OUTPUT", tr("Prediction"), tr("The predicted value at each cell's centre."), by_default=True
        )

    def define_outputs(self, form: Form) -> None:
        """Further outputs of the method."""

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> Method[SurfaceType]:
        """The core predictor, with its settings."""
        raise NotImplementedError

    def least_span(self, samples: Samples) -> tuple[float, float]:
        """Values that the map will surely span, so that an absurd contour interval is refused before the work."""
        # The quartiles, because outliers may never reach the map.
        low, high = np.percentile(samples.values, [25, 75])
        return low, high

    def value_fields(self, surface: SurfaceType) -> list[str]:
        """The targets' field for each band of the prediction."""
        return ["prediction"]

    def looks(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> dict[str, RasterLook]:
        """Of OUTPUT and each of `ERROR_RASTERS`."""
        return {"OUTPUT": RasterLook(f"{inputs.layer.field}: {self.displayName()}", [inputs.layer.field])}

    def for_areas(self, surface: SurfaceType) -> Surface:
        """The surface for cells and polygons, if it is not the one for points."""
        return surface

    def contour_breaks(self, inputs: PredictorInputs[SurfaceType], cells: MapGrid) -> QgsGeometry | None:
        """An area of the map that contour lines do not enter."""
        return None

    def metadata(self, surface: SurfaceType) -> dict[str, str]:
        """The method's own items in the rasters' metadata."""
        return {}

    def results(self, surface: SurfaceType) -> Results:
        """The values of the results that `define_method` declared."""
        return {}

    def check_range(self, inputs: PredictorInputs[SurfaceType], lowest: float, highest: float, log: Log) -> None:
        """Warn if the extremes of the map and the targets are suspect."""

    def write_outputs(self, layer: SampleLayer, surface: SurfaceType, destinations: Destinations) -> None:
        """Write what `define_outputs` declared, other than rasters."""

    def report_method(self, report: Report, layer: SampleLayer, surface: SurfaceType) -> None:
        """The method's own sections of the report."""

    def log_validation(self, log: Log, surface: SurfaceType, validation: Validation) -> None:
        log.facts(
            {
                tr("Leave-one-out RMSE"): format_number(validation.rmse),
                tr("Leave-one-out MAE"): format_number(validation.mae),
            }
        )

    def verdict(
        self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType, scores: Validation, log: Log
    ) -> Verdict:
        layer = inputs.layer
        found = assess(surface, scores, layer.field, inputs.confidence, layer.points.row_name, log, self.HARMLESS_MISS)
        return Verdict(str(found), bool(found.suspects))

    def report_validation(
        self, report: Report, inputs: PredictorInputs[SurfaceType], outcome: Predicted[SurfaceType]
    ) -> None:
        add_validation_section(report, outcome.validation, inputs.confidence, inputs.layer.field)

    def define(self, form: Form) -> None:
        add_samples(form)
        self.define_method(form)
        add_grid(form, self.MASK_CONNECTS)
        add_clip(form, self.CLIPS_BY_DEFAULT)
        if self.HAS_SEARCH:
            add_search(form, self.SEARCH_IS_THE_METHOD)
        self.define_rasters(form)
        add_contours(form, self.CONTOURS_BY_DEFAULT)
        self.define_outputs(form)
        add_targets(form)
        add_validation(form)
        form.report_output(tr("What was chosen, the map and its validation, as one HTML page."))

    def read(self, arguments: Arguments, log: Log) -> PredictorInputs[SurfaceType]:
        layer = samples_from(arguments, log, self.NEEDS_WHOLE_DRIFT)
        return self.read_places(arguments, layer, self.read_method(arguments, layer.points, log), log)

    def read_places(
        self, arguments: Arguments, layer: SampleLayer, method: Method[SurfaceType], log: Log
    ) -> PredictorInputs[SurfaceType]:
        """Where to predict, and with what drift there."""
        targets = targets_from(arguments, layer.points, log)
        map_errors = arguments.wanted(*self.ERROR_RASTERS)
        cells = grid_from(arguments, layer.points, log) if map_errors or arguments.wanted(*MAP_OUTPUTS) else None
        levels = contour_levels_from(arguments, log)
        levels.check(*self.least_span(layer.samples))
        every_sample, drift = arguments.wanted("OUTPUT_VALIDATION"), getattr(method, "drift", None)
        inputs = PredictorInputs(layer, method, targets, cells, levels, map_errors, every_sample)
        if not isinstance(drift, FieldDrift):
            return inputs
        if cells:
            drift.require_rasters()
        at_targets = drift.at_targets(targets, log) if targets else None
        return replace(inputs, drift_rasters=drift.rasters, drift_at_targets=at_targets)

    def compute(self, inputs: PredictorInputs[SurfaceType], log: Log) -> Predicted[SurfaceType]:
        cells, targets = inputs.cells, inputs.targets
        surface = inputs.method.fit(inputs.layer.samples, log.part(0.05, 0.25))
        log.facts(surface.describe())
        validation = validate(surface, inputs.validate_every_sample, log.part(0.25, 0.3))
        self.log_validation(log, surface, validation)
        verdict = self.verdict(inputs, surface, validation, log)
        log.facts({tr("Verdict"): verdict.text})
        mapped = surface.with_drift(inputs.drift_rasters) if inputs.drift_rasters else surface
        areas = mapped if inputs.drift_rasters else self.for_areas(surface)
        asked = areas if targets and isinstance(targets.places, list) else mapped
        stage = log.part(0.3, 0.4 if cells else 0.9)
        at_targets = predict_targets(asked, targets, stage, inputs.drift_at_targets) if targets else None
        tiles: Iterable[tuple[Tile, Prediction]] = ()
        if cells:
            stage = log.part(0.3, 0.9)
            tiles = predict_tiles(areas, cells.grid, error=inputs.map_errors, locate=cells.locate, feedback=stage)
        return Predicted(surface, validation, verdict, at_targets, tiles)

    def write(
        self,
        inputs: PredictorInputs[SurfaceType],
        outcome: Predicted[SurfaceType],
        destinations: Destinations,
        log: Log,
    ) -> Results:
        layer, cells, surface, validation = inputs.layer, inputs.cells, outcome.surface, outcome.validation
        if destinations.wanted("OUTPUT_VALIDATION"):
            write_validation(destinations, validation, layer.points)
        predicted = np.empty(0)
        if inputs.targets and outcome.at_targets:
            write_targets(
                destinations, inputs.targets, outcome.at_targets, self.value_fields(surface), layer.field, log
            )
            predicted = first_band(outcome.at_targets)
        maps = self._write_maps(inputs, outcome, cells, destinations, log) if cells else None
        if maps:
            predicted = np.append(predicted, [maps.prediction.low, maps.prediction.high])
        # A typing error explains an odd range, and advice about bounds would only distract from it.
        if not np.isnan(predicted).all() and not outcome.verdict.has_typing_error:
            self.check_range(inputs, float(np.nanmin(predicted)), float(np.nanmax(predicted)), log)
        self.write_outputs(layer, surface, destinations)
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, outcome.verdict.text) as report:
                report.heading(tr("What was chosen"))
                report.facts({**layer.describe(), **surface.describe(), **(cells.describe() if cells else {})})
                if maps:
                    add_prediction_maps(report, maps, layer.samples)
                self.report_method(report, layer, surface)
                self.report_validation(report, inputs, outcome)
        scores = {"CV_RMSE": validation.rmse, "CV_MAE": validation.mae}
        return {**scores, "VERDICT": outcome.verdict.text, **self.results(surface)}

    def _write_maps(
        self,
        inputs: PredictorInputs[SurfaceType],
        outcome: Predicted[SurfaceType],
        cells: MapGrid,
        destinations: Destinations,
        log: Log,
    ) -> PredictionMaps:
        layer, surface = inputs.layer, outcome.surface
        # The contours are traced on OUTPUT, so it is made even when it is not wanted.
        names = ["OUTPUT", *filter(destinations.wanted, self.ERROR_RASTERS)]
        all_looks = self.looks(inputs, surface)
        looks = {name: all_looks[name] for name in names}
        settings = "; ".join(f"{label}: {value}" for label, value in surface.describe().items())
        metadata = {"METHOD": self.ID, "FIELD": layer.field, "SETTINGS": settings, **self.metadata(surface)}
        tiles = ((tile, by_output(prediction)) for tile, prediction in outcome.tiles)
        rasters = write_rasters(destinations, cells, looks, tiles, metadata, log, needs_double(layer.samples.values))
        contours = Contours(rasters["OUTPUT"], cells, inputs.contour_levels, log)
        contours.breaks = self.contour_breaks(inputs, cells) if destinations.wanted("OUTPUT_CONTOURS") else None
        write_contours(destinations, contours, layer.field, log)
        return PredictionMaps(
            cells, rasters["OUTPUT"], rasters.get("OUTPUT_STD_ERROR"), looks["OUTPUT"].colours, contours.edges
        )


def by_output(prediction: Prediction) -> dict[str, Array]:
    layers = {
        "OUTPUT": prediction.value,
        "OUTPUT_STD_ERROR": prediction.std_error,
        "OUTPUT_LOWER": prediction.lower,
        "OUTPUT_UPPER": prediction.upper,
        "OUTPUT_PROBABILITY": prediction.probability,
    }
    return {name: values for name, values in layers.items() if values is not None}
