from __future__ import annotations

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...core.data.samples import Samples
from ...core.data.series import Series
from ...core.data.trend import Drift
from ...core.evaluation.tiles import predict_tiles
from ...core.evaluation.validation import leave_one_out
from ...core.series.diagnostics import as_one_list, assess_series, assess_variables, ramp_power
from ...core.series.predictor import SERIES_TRANSFORMS, SeriesKriging
from ...core.series.surface import SeriesSurface
from ...core.support.feedback import SILENT, Feedback
from ...core.support.messages import tr
from ..base.evaluation import predict_targets
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Predicted, PredictorInputs, Verdict, by_output
from ..inputs.grid import MapGrid
from ..inputs.series import SeriesLayer
from ..outputs.contours import Contours
from ..outputs.destinations import Destinations
from ..outputs.maps import write_contours, write_rasters
from ..outputs.raster_formats import needs_double
from ..outputs.rasters import RasterWriter
from ..outputs.series_tables import write_filled, write_series_targets, write_series_validation
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.drift import add_drift, drift_from
from ..parameters.form import POINTS, Form
from ..parameters.kriging import add_block_size, add_limits, add_nugget_filter, kriging_options_from, limits_from
from ..parameters.series import add_dates, series_from
from ..parameters.variogram import add_variogram
from ..report.series import add_series, add_some_dates
from ..report.validation import add_validation_section
from ..support.log import Log
from ..support.option_labels import transform_labels

Inputs = PredictorInputs[SeriesSurface]


@dataclass(frozen=True)
class _OnSeries:
    """As a method of the stations."""

    kriging: SeriesKriging
    series: Series
    confidence: float
    drift: Drift | None

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> SeriesSurface:
        return self.kriging.fit(self.series, feedback)


class SeriesKrigingAlgorithm(IntervalAlgorithm[SeriesSurface]):
    ID = "serieskriging"
    GROUP = "automatic"
    CLIPS_BY_DEFAULT = True
    CONTOURS_BY_DEFAULT = False

    def displayName(self) -> str:
        return tr("Series kriging (a map for every date)")

    def keywords(self) -> str:
        return tr("kriging, time series, dates, daily, stations, gauges, gap filling, NetCDF, temporal, basin rainfall")

    def explanation(self) -> str:
        return tr(
            "Makes a map for every date from stations that report again and again. Use it for rain gauges, wells or "
            "air monitors, in a table with a row for each station and date, or a column for each date.\n"
            "One variogram is fitted to all the dates, and each date has its own mean and spread. The raster has a "
            "band for each date; as NetCDF (.nc) it has a time axis. Targets get a series each, and the stations' own "
            "gaps can be filled."
        )

    def define_method(self, form: Form) -> None:
        add_dates(form)
        add_drift(form)
        labels = [transform_labels()[name] for name in SERIES_TRANSFORMS]
        form.advanced.choice(
            "TRANSFORM", tr("Transform"), tr("One for all the dates. The maps are in the field's own units."), labels
        )
        add_variogram(
            form.advanced, tr("A model such as 0.05 Nug + 0.59 Sph(900), which then holds as it stands on every date.")
        )
        add_nugget_filter(form)
        add_block_size(form)
        add_limits(form, tr("Blank: 0 if no sample is negative. Give a lower one for values that can be."))

    def define_outputs(self, form: Form) -> None:
        super().define_outputs(form)
        help_text = tr("Every station and date, with value, std_error, and filled: 1 where the value is an estimate.")
        form.vector_output("OUTPUT_FILLED", tr("Filled records"), help_text, POINTS)

    def read(self, arguments: Arguments, log: Log) -> Inputs:
        layer = series_from(arguments, log)
        kriging = SeriesKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            drift=drift_from(arguments, layer.points, log),
            transform=arguments.choice("TRANSFORM", SERIES_TRANSFORMS),
            block_size=arguments.optional_number("BLOCK_SIZE"),
        )
        return self.read_places(
            arguments, layer, _OnSeries(kriging, layer.series, kriging.confidence, kriging.drift), log
        )

    def compute(self, inputs: Inputs, log: Log) -> Predicted[SeriesSurface]:
        layer, cells, targets = cast(SeriesLayer, inputs.layer), inputs.cells, inputs.targets
        surface = inputs.method.fit(layer.samples, log.part(0.05, 0.25))
        log.facts(surface.describe())
        validation = leave_one_out(surface, feedback=log.muted())
        self.log_validation(log, surface, validation)
        variables = assess_variables(validation, layer.dates.names) if layer.wide and not layer.dates.times else None
        verdict = variables or assess_series(
            surface, validation, layer.field, layer.dates.names, layer.points.row_name, log
        )
        log.facts({tr("Verdict"): verdict})
        mapped = surface.with_drift(inputs.drift_rasters) if inputs.drift_rasters else surface
        at_targets = predict_targets(mapped, targets, log.part(0.25, 0.3), inputs.drift_at_targets) if targets else None
        periods, stage = list(mapped.periods()) if cells else [], log.part(0.3, 0.9)
        tiles = (
            tile
            for number, period in enumerate(periods)
            for tile in predict_tiles(
                period,
                cast(MapGrid, cells).grid,
                error=inputs.map_errors,
                locate=cast(MapGrid, cells).locate,
                feedback=stage.part(number / len(periods), (number + 1) / len(periods)),
            )
        )
        return Predicted(surface, validation, Verdict(verdict), at_targets, tiles)

    def write(self, inputs: Inputs, outcome: Predicted[SeriesSurface], destinations: Destinations, log: Log) -> Results:
        layer, cells, surface, validation = (
            cast(SeriesLayer, inputs.layer),
            inputs.cells,
            outcome.surface,
            outcome.validation,
        )
        if destinations.wanted("OUTPUT_VALIDATION"):
            write_series_validation(destinations, validation, layer)
        if destinations.wanted("OUTPUT_FILLED"):
            write_filled(destinations, surface.filled(log.muted()), layer)
        if inputs.targets and outcome.at_targets:
            write_series_targets(destinations, inputs.targets, outcome.at_targets, layer, log)
        raster = self._write_bands(inputs, outcome, cells, destinations, log) if cells else None
        at_zero = (raster and raster.low == 0) or (outcome.at_targets and (outcome.at_targets.value == 0).any())
        if (
            at_zero
            and cast(_OnSeries, inputs.method).kriging.lower_bound is None
            and np.nanmin(layer.series.values) > 0
        ):
            log.warn(
                tr(
                    "Some predictions were raised to 0, because no sample is negative. If the values can be, as "
                    "temperatures can, give a LOWER_BOUND below any of them."
                )
            )
        if destinations.wanted("OUTPUT_REPORT"):
            with self.report(destinations, layer.field, log, outcome.verdict.text) as report:
                report.heading(tr("What was chosen"))
                report.facts({**layer.describe(), **surface.describe(), **(cells.describe() if cells else {})})
                if cells and raster:
                    add_some_dates(report, raster, cells, layer)
                add_series(report, layer, surface, validation)
                add_validation_section(report, as_one_list(validation)[0], inputs.confidence, layer.field)
        scores = {"CV_RMSE": validation.rmse, "CV_MAE": validation.mae}
        return {**scores, "VERDICT": outcome.verdict.text, "VARIOGRAM_USED": str(surface.variogram)}

    def _write_bands(
        self, inputs: Inputs, outcome: Predicted[SeriesSurface], cells: MapGrid, destinations: Destinations, log: Log
    ) -> RasterWriter:
        layer, all_looks = cast(SeriesLayer, inputs.layer), self.looks(inputs, outcome.surface)
        names = ["OUTPUT", *filter(destinations.wanted, self.ERROR_RASTERS)]
        values = layer.series.values[np.isfinite(layer.series.values)]
        bend = ramp_power(values)
        looks = {
            name: replace(all_looks[name], bands=layer.dates.names, dates=layer.dates, power=bend) for name in names
        }
        metadata = {"METHOD": self.ID, "FIELD": layer.field, "VARIOGRAM": str(outcome.surface.variogram)}
        tiles = ((tile, by_output(prediction)) for tile, prediction in outcome.tiles)
        raster = write_rasters(
            destinations,
            cells,
            looks,
            tiles,
            metadata,
            log,
            needs_double(values),
        )["OUTPUT"]
        write_contours(destinations, Contours(raster, cells, inputs.contour_levels, log, layer.dates), layer.field, log)
        return raster
