"""What every predictor does: samples in; rasters, contours, targets, validation and a report out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, Callable, Generic, Protocol, TypeVar

import numpy as np
from qgis.core import QgsGeometry

from ...core.data.samples import Samples
from ...core.data.trend import Drift, read_drift
from ...core.evaluation.assessment import Verdict, assess
from ...core.evaluation.drift_range import drift_findings
from ...core.evaluation.mapped import Mapped, MappedTargets
from ...core.evaluation.nondetects import treatment
from ...core.evaluation.validation import Validation, without_rejected
from ...core.geometry.grid import Tile
from ...core.predictor import Prediction, Surface, observed_values
from ...core.support.arrays import Array
from ...core.support.contour_levels import ContourLevels
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import format_number, tr, with_units
from ..inputs.drift_fields import FieldDrift
from ..inputs.grid import MapGrid
from ..inputs.points import Points
from ..inputs.regions import Box
from ..inputs.samples import SampleLayer
from ..inputs.targets import Targets
from ..outputs.contours import Contours
from ..outputs.destinations import Destinations
from ..outputs.edits import write_edits
from ..outputs.layers import by_output, map_layers
from ..outputs.maps import MAP_OUTPUTS, RasterLook, write_contours, write_rasters
from ..outputs.raster_formats import needs_double
from ..outputs.targets import write_targets
from ..outputs.validation import write_validation
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import Form
from ..parameters.grid import add_clip, add_grid, grid_from
from ..parameters.maps import add_contours, add_layers, contour_levels_from
from ..parameters.samples import add_samples, samples_from
from ..parameters.search import add_search
from ..parameters.targets import add_targets, targets_from
from ..parameters.validation import add_validation
from ..report.document import Report
from ..report.edits import add_kept_scores, log_kept_scores
from ..report.methods import add_methods_paragraph, fitted_by_likelihood, settings_in_words
from ..report.prediction import PredictionMaps, add_prediction_maps
from ..report.validation import add_validation_section
from ..support.crs import distance_unit
from .algorithm import Algorithm
from .evaluation import predict_map, predict_targets, target_places, validate

_DRIFT_PROBES = 50_000

SurfaceType = TypeVar("SurfaceType", bound=Surface)
Surface_co = TypeVar("Surface_co", bound=Surface, covariant=True)


class Method(Protocol[Surface_co]):
    """A core `Predictor`, by the type of surface that it fits."""

    def fit(self, data: Any, feedback: Feedback = ..., /) -> Surface_co: ...


@dataclass(frozen=True)
class PredictorInputs(Generic[SurfaceType]):
    layer: SampleLayer
    method: Method[SurfaceType]
    targets: Targets | None
    cells: MapGrid | None  # None if no map is wanted
    contour_levels: ContourLevels
    error_rasters: Sequence[str]  # those that are wanted
    validate_every_sample: bool
    # Where the method is fitted to drift fields: the rasters that stand for them, and the targets' own values.
    drift_rasters: Drift | None = None
    drift_at_targets: Array | None = None


@dataclass(frozen=True)
class Predicted(Generic[SurfaceType]):
    surface: SurfaceType
    validation: Validation
    at_targets: Prediction | None
    tiles: Iterable[tuple[Tile, Prediction]]  # each is computed when it is drawn
    mapped: Mapped  # complete after the last tile


class PredictorAlgorithm(Algorithm[PredictorInputs[SurfaceType], Predicted[SurfaceType]]):
    """A subclass must give `read_method`. The other methods down to `define` are there to be overridden."""

    def define_samples(self, form: Form) -> None:
        add_samples(form)

    def define_method(self, form: Form) -> None:
        """Parameters and results of the method itself."""

    def define_area(self, form: Form) -> None:
        """The grid and the search."""
        add_grid(form)
        add_clip(form)
        add_search(form)

    def define_rasters(self, form: Form) -> None:
        add_layers(form, "value")
        add_contours(form)

    def define_outputs(self, form: Form) -> None:
        """Further outputs of the method."""

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> Method[SurfaceType]:
        """The core predictor, with its settings."""
        raise NotImplementedError

    def read_samples(self, arguments: Arguments, log: Log) -> SampleLayer:
        return samples_from(arguments, log)

    def fit(self, inputs: PredictorInputs[SurfaceType], feedback: Feedback) -> SurfaceType:
        return inputs.method.fit(inputs.layer.samples, feedback)

    def least_span(self, samples: Samples) -> tuple[float, float]:
        """Values that the map will surely span, so that an absurd contour interval is refused before the work."""
        # The quartiles, because outliers may never reach the map.
        low, high = np.percentile(samples.values, [25, 75])
        return low, high

    def sites(self, method: Method[SurfaceType], points: Points) -> Points:
        """The places that the default extent and the clip follow."""
        return points

    def default_extent(self, method: Method[SurfaceType], points: Points) -> Box | None:
        """Of the map, if it is not that of the sites."""
        return None

    def band_count(self, method: Method[SurfaceType], layer: SampleLayer) -> int:
        return len(layer.subject.bands) or 1

    def value_fields(self, surface: SurfaceType) -> list[str]:
        """The targets' field for each band of the prediction."""
        return ["prediction"]

    def looks(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> dict[str, RasterLook]:
        """Of each raster that the method declares."""
        field, units = inputs.layer.field, inputs.layer.units
        return {
            "OUTPUT": RasterLook(
                f"{field}: {self.displayName().partition(' (')[0]}", [field], units=units, legend=field
            )
        }

    def for_areas(self, surface: SurfaceType) -> SurfaceType:
        """The surface for cells and polygons, if it is not the one for points."""
        return surface

    def contour_breaks(self, inputs: PredictorInputs[SurfaceType], cells: MapGrid) -> QgsGeometry | None:
        """An area of the map where values jump: contour lines do not enter it, and filled ones follow the cells."""
        return None

    def notation(self, surface: SurfaceType) -> str | None:
        """The method's variogram, for VARIOGRAM_USED and the rasters' metadata."""
        return None

    def results(self, surface: SurfaceType) -> Results:
        """The values of the results that `define_method` declared."""
        notation = self.notation(surface)
        return {} if notation is None else {"VARIOGRAM_USED": notation}

    def remarks(self, inputs: PredictorInputs[SurfaceType], outcome: Predicted[SurfaceType], log: Log) -> list[str]:
        """Record the method's own findings, and give any sentences that it adds to the verdict."""
        return []

    def write_tables(
        self,
        inputs: PredictorInputs[SurfaceType],
        outcome: Predicted[SurfaceType],
        destinations: Destinations,
        log: Log,
    ) -> None:
        """The validation, the targets, and whatever `define_outputs` declared other than rasters."""
        layer, surface = inputs.layer, outcome.surface
        if destinations.wanted("OUTPUT_VALIDATION"):
            write_validation(
                destinations, outcome.validation, layer.points, layer.position_columns(outcome.validation.rows)
            )
        if inputs.targets and outcome.at_targets:
            fields = self.value_fields(surface)
            write_targets(
                destinations,
                inputs.targets,
                outcome.at_targets,
                fields,
                layer.field,
                log,
                "" if surface.traits.events else layer.units,
            )
        if surface.traits.edits:
            write_edits(destinations, surface.traits.edits, layer)

    def report_pictures(
        self, report: Report, inputs: PredictorInputs[SurfaceType], surface: SurfaceType, maps: PredictionMaps | None
    ) -> None:
        """Those that follow the verdict."""
        if maps:
            self.report_maps(report, inputs.layer, maps)

    def report_maps(self, report: Report, layer: SampleLayer, maps: PredictionMaps) -> None:
        add_prediction_maps(report, maps, layer)

    def report_facts(self, surface: SurfaceType) -> dict[str, str]:
        """What was chosen, less any that the method's own sections give."""
        return surface.describe()

    def method_details(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> list[str]:
        """Sentences for the methods paragraph."""
        if (notation := self.notation(surface)) is None:
            return [settings_in_words(self.report_facts(surface))]
        facts = {label: text for label, text in self.report_facts(surface).items() if notation not in text}
        unit, given = distance_unit(inputs.layer.points.crs), getattr(inputs.method, "variogram", None) is not None
        model = tr("The variogram was {model}, with distances in {unit}.", model=notation, unit=unit)
        return ["" if given else fitted_by_likelihood(), model, settings_in_words(facts)]

    def variant(self, surface: SurfaceType) -> str:
        """The name of the method that was used, where it is not the one that the algorithm is named after."""
        return ""

    def report_method(self, report: Report, layer: SampleLayer, surface: SurfaceType) -> None:
        """The method's own sections of the report."""

    def log_validation(self, log: Log, surface: SurfaceType, validation: Validation) -> None:
        if kept := without_rejected(validation, surface.traits.edits):
            log_kept_scores(log, kept)
        log.facts(
            {
                tr("Leave-one-out RMSE"): format_number(validation.rmse),
                tr("Leave-one-out MAE"): format_number(validation.mae),
            }
        )

    def report_validation(
        self, report: Report, inputs: PredictorInputs[SurfaceType], outcome: Predicted[SurfaceType]
    ) -> None:
        traits = outcome.surface.traits
        if kept := without_rejected(outcome.validation, traits.edits):
            add_kept_scores(report, kept, traits.limits.confidence)
        add_validation_section(report, outcome.validation, traits.limits.confidence, inputs.layer.scale)

    def define(self, form: Form) -> None:
        self.define_samples(form)
        self.define_method(form)
        self.define_area(form)
        self.define_rasters(form)
        self.define_outputs(form)
        add_targets(form)
        add_validation(form)
        form.report_output(tr("What was chosen, the map and its validation, as one HTML page."))

    def read(self, arguments: Arguments, log: Log) -> PredictorInputs[SurfaceType]:
        layer = self.read_samples(arguments, log)
        method = self.read_method(arguments, layer.points, log)
        targets = targets_from(arguments, layer.points, log)
        declared = {output.name() for output in self.destinationParameterDefinitions()} - {"OUTPUT"}
        errors = [
            each.output for each in map_layers().values() if each.output in declared and arguments.wanted(each.output)
        ]
        mapping = errors or arguments.wanted(*MAP_OUTPUTS)
        sites, extent = self.sites(method, layer.points), self.default_extent(method, layer.points)
        cells = grid_from(arguments, sites, log, self.band_count(method, layer), extent) if mapping else None
        levels = contour_levels_from(arguments, log)
        levels.check(*self.least_span(layer.samples))
        # A series' report names single stations, and its fit has validated them all.
        every_sample = arguments.wanted("OUTPUT_VALIDATION") or bool(layer.subject.bands)
        drift = getattr(method, "drift", None)
        inputs = PredictorInputs(layer, method, targets, cells, levels, errors, every_sample)
        if not isinstance(drift, FieldDrift):
            return inputs
        if cells:
            drift.require_rasters()
        at_targets = drift.at_targets(targets, log) if targets else None
        return replace(inputs, drift_rasters=drift.from_rasters, drift_at_targets=at_targets)

    def compute(self, inputs: PredictorInputs[SurfaceType], log: Log) -> Predicted[SurfaceType]:
        cells, targets = inputs.cells, inputs.targets
        surface = self.fit(inputs, log.part(0.05, 0.45))
        log.facts(surface.describe())
        validation = validate(surface, inputs.validate_every_sample, log.part(0.45, 0.5))
        self.log_validation(log, surface, validation)
        stage = log.part(0.5, 0.55 if cells else 0.9)
        at_targets = self.at_targets(inputs, targets, stage, surface) if targets else None
        tiles: Iterable[tuple[Tile, Prediction]] = ()
        if cells:
            mapped = Mapped(cells.grid.rows * cells.grid.columns, partial(self._for_cells, inputs))
            mapped.widen(at_targets.value if at_targets else np.empty(0))
            stage = log.part(0.55, 0.9)
            tiles = predict_map(self._for_cells(inputs, surface), cells, bool(inputs.error_rasters), mapped, stage)
        elif targets and at_targets:
            again = partial(self.at_targets, inputs, targets, log.muted())
            mapped = MappedTargets(surface, at_targets, target_places(targets, surface.samples), again)
        else:
            mapped = Mapped.among(surface.samples)
        return Predicted(surface, validation, at_targets, tiles, mapped)

    def _for_cells(self, inputs: PredictorInputs[SurfaceType], surface: SurfaceType) -> Surface:
        return surface.with_drift(inputs.drift_rasters) if inputs.drift_rasters else self.for_areas(surface)

    def at_targets(
        self, inputs: PredictorInputs[SurfaceType], targets: Targets, feedback: Feedback, surface: SurfaceType
    ) -> Prediction:
        as_cells = inputs.drift_rasters or isinstance(targets.places, list)
        asked = self._for_cells(inputs, surface) if as_cells else surface
        return predict_targets(asked, targets, feedback, inputs.drift_at_targets)

    def write(
        self,
        inputs: PredictorInputs[SurfaceType],
        outcome: Predicted[SurfaceType],
        destinations: Destinations,
        log: Log,
    ) -> Results:
        layer, cells, surface, validation = inputs.layer, inputs.cells, outcome.surface, outcome.validation
        self.write_tables(inputs, outcome, destinations, log)

        # The rasters ask for it after their last tile, to record it.
        @cache
        def judged() -> Verdict:
            self._check_drift(inputs, outcome, log)
            remarks = self.remarks(inputs, outcome, log)
            return assess(surface, inputs.method.fit, validation, outcome.mapped, layer.subject, log, remarks)

        maps = self._write_maps(inputs, outcome, cells, destinations, log, judged) if cells else None
        verdict = judged()
        log.facts({tr("Expected RMSE of the map"): format_number(verdict.map_rmse), tr("Verdict"): verdict.text})
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, verdict.text) as report:
                self.report_pictures(report, inputs, surface, maps)
                details = [*self.method_details(inputs, surface), *_outcome_in_words(layer, outcome, verdict)]
                add_methods_paragraph(
                    report,
                    self.variant(surface) or self.ID,
                    with_units(layer.field, layer.units),
                    len(layer.samples),
                    details,
                )
                report.heading(tr("What was chosen"))
                report.facts({**layer.describe(), **self.report_facts(surface), **(cells.describe() if cells else {})})
                self.report_method(report, layer, surface)
                self.report_validation(report, inputs, outcome)
        scores = {"MAP_RMSE": verdict.map_rmse, "CV_RMSE": validation.rmse, "CV_MAE": validation.mae}
        return {**scores, "VERDICT": verdict.text, "VERDICT_LEVEL": verdict.level, **self.results(surface)}

    def _check_drift(self, inputs: PredictorInputs[SurfaceType], outcome: Predicted[SurfaceType], log: Log) -> None:
        drift, places, surface = (
            getattr(inputs.method, "drift", None),
            outcome.mapped.probes(_DRIFT_PROBES),
            outcome.surface,
        )
        if drift is None:
            return
        tables = [] if inputs.drift_at_targets is None else [inputs.drift_at_targets]
        if len(places) and (inputs.cells or (inputs.targets and not tables)):
            tables.append(read_drift(inputs.drift_rasters or drift, places))
        if tables:
            for finding in drift_findings(drift, surface.samples.xy, np.vstack(tables), surface.traits.drifts):
                log.add(finding)

    def _metadata(self, layer: SampleLayer, surface: SurfaceType) -> dict[str, str]:
        limits = surface.traits.limits
        facts = {
            "METHOD": self.ID,
            "VARIANT": self.variant(surface),
            "FIELD": layer.field,
            "FIELD_UNITS": layer.units,
            "SETTINGS": "; ".join(f"{label}: {value}" for label, value in surface.describe().items()),
            "SAMPLES": str(len(layer.samples)),
            "VARIOGRAM": self.notation(surface),
            "DISTANCE_UNIT": distance_unit(layer.points.crs),
            "BLOCK_SIZE": format_number(limits.block_size, 6) if limits.block_size else "",
            "CONFIDENCE": f"{limits.confidence:g}",
        }
        return {name: text for name, text in facts.items() if text}

    def _write_maps(
        self,
        inputs: PredictorInputs[SurfaceType],
        outcome: Predicted[SurfaceType],
        cells: MapGrid,
        destinations: Destinations,
        log: Log,
        judged: Callable[[], Verdict],
    ) -> PredictionMaps:
        layer, surface, all_looks = inputs.layer, outcome.surface, self.looks(inputs, outcome.surface)
        # The contours are traced on OUTPUT, so it is made even when it is not wanted.
        looks = {name: all_looks[name] for name in ("OUTPUT", *inputs.error_rasters)}
        metadata = self._metadata(layer, surface)
        tiles = ((tile, by_output(prediction)) for tile, prediction in outcome.tiles)
        observed = observed_values(surface) if looks["OUTPUT"].dates else layer.samples.values

        def conclusion() -> dict[str, str]:
            return {"MAP_RMSE": f"{judged().map_rmse:.6g}", "VERDICT_LEVEL": str(judged().level)}

        double = needs_double(observed[np.isfinite(observed)])
        rasters = write_rasters(destinations, cells, looks, tiles, metadata, log, double, conclusion)
        contours = Contours(rasters["OUTPUT"], inputs.contour_levels, log, looks["OUTPUT"].dates)
        traced = destinations.wanted("OUTPUT_CONTOURS", "OUTPUT_BANDS")
        contours.breaks = self.contour_breaks(inputs, cells) if traced else None
        write_contours(destinations, contours, layer.field, log, looks["OUTPUT"].units)
        return PredictionMaps(cells, rasters["OUTPUT"], rasters.get("OUTPUT_STD_ERROR"), looks["OUTPUT"], contours)


def _outcome_in_words(layer: SampleLayer, outcome: Predicted[Any], verdict: Verdict) -> list[str]:
    bounds, traits = layer.subject.bounds or layer.samples.bounds, outcome.surface.traits
    sentences = [treatment(bounds, traits.uses_bounds)] if bounds else []
    errors = outcome.validation.rmse, verdict.map_rmse
    if np.isfinite(errors).all():
        left_out, mapped = (
            f"{format_number(each, 3)} {'' if traits.events else layer.units}".strip() for each in errors
        )
        sentences.append(
            tr(
                "The root mean squared error was {left_out} in leave-one-out cross-validation, and is expected to be "
                "{mapped} {scope}.",
                left_out=left_out,
                mapped=mapped,
                scope=outcome.mapped.scope,
            )
        )
    return sentences
