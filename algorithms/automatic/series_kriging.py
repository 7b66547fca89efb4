from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...core.evaluation.validation import as_one_list
from ...core.series.diagnostics import ramp_power
from ...core.series.predictor import SERIES_TRANSFORMS, SeriesKriging
from ...core.series.surface import SeriesSurface
from ...core.support.feedback import Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.intervals import IntervalAlgorithm
from ..base.predictor import Predicted, PredictorInputs
from ..inputs.points import Points
from ..inputs.samples import SampleLayer
from ..inputs.series import SeriesLayer
from ..outputs.destinations import Destinations
from ..outputs.maps import RasterLook
from ..outputs.series_tables import write_filled, write_series_targets, write_series_validation
from ..parameters.arguments import Arguments
from ..parameters.drift import add_drift, drift_from
from ..parameters.form import POINTS, Form
from ..parameters.grid import add_clip, add_grid
from ..parameters.kriging import add_block_size, add_limits, add_nugget_filter, kriging_options_from, limits_from
from ..parameters.maps import add_contours, add_layers
from ..parameters.search import add_search
from ..parameters.series import add_dates, add_periods, series_from
from ..parameters.variogram import add_variogram
from ..report.document import Report
from ..report.prediction import PredictionMaps
from ..report.series import add_polygon_series, add_series, add_some_dates
from ..support.option_labels import transform_labels

Inputs = PredictorInputs[SeriesSurface]
Outcome = Predicted[SeriesSurface]


class SeriesKrigingAlgorithm(IntervalAlgorithm[SeriesSurface]):
    ID = "serieskriging"
    GROUP = "automatic"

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
        add_periods(form)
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
        add_limits(form.advanced, assumed=True)

    def define_area(self, form: Form) -> None:
        add_grid(form)
        add_clip(form, by_default=True)
        add_search(form)

    def define_rasters(self, form: Form) -> None:
        add_layers(form, "value", "std_error")
        add_contours(form, by_default=False)

    def define_outputs(self, form: Form) -> None:
        super().define_outputs(form)
        help_text = tr("Every station and date, with value, std_error, and filled: 1 where the value is an estimate.")
        form.vector_output("OUTPUT_FILLED", tr("Filled records"), help_text, POINTS)

    def read_samples(self, arguments: Arguments, log: Log) -> SeriesLayer:
        return series_from(arguments, log)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> SeriesKriging:
        return SeriesKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            drift=drift_from(arguments, points, feedback),
            transform=arguments.choice("TRANSFORM", SERIES_TRANSFORMS),
            block_size=arguments.optional_number("BLOCK_SIZE"),
        )

    def fit(self, inputs: Inputs, feedback: Feedback) -> SeriesSurface:
        return inputs.method.fit(cast(SeriesLayer, inputs.layer).series, feedback)

    def looks(self, inputs: Inputs, surface: SeriesSurface) -> dict[str, RasterLook]:
        dates, values = cast(SeriesLayer, inputs.layer).dates, surface.observed()
        power, plain = ramp_power(values[np.isfinite(values)]), super().looks(inputs, surface)
        return {name: replace(look, bands=dates.names, dates=dates, power=power) for name, look in plain.items()}

    def notation(self, surface: SeriesSurface) -> str:
        return str(surface.variogram)

    def remarks(self, inputs: Inputs, outcome: Outcome, log: Log) -> list[str]:
        return [tr("The mean here is that of each date.")]

    def write_tables(self, inputs: Inputs, outcome: Outcome, destinations: Destinations, log: Log) -> None:
        layer = cast(SeriesLayer, inputs.layer)
        if destinations.wanted("OUTPUT_VALIDATION"):
            write_series_validation(destinations, outcome.validation, layer)
        if destinations.wanted("OUTPUT_FILLED"):
            write_filled(destinations, outcome.surface.filled(log.muted()), layer)
        if inputs.targets and outcome.at_targets:
            write_series_targets(destinations, inputs.targets, outcome.at_targets, layer, log)

    def report_maps(self, report: Report, layer: SampleLayer, maps: PredictionMaps) -> None:
        add_some_dates(report, maps.prediction, maps.cells, cast(SeriesLayer, layer))

    def report_validation(self, report: Report, inputs: Inputs, outcome: Outcome) -> None:
        layer, targets = cast(SeriesLayer, inputs.layer), inputs.targets
        if targets and outcome.at_targets and isinstance(targets.places, list):
            add_polygon_series(report, layer, targets, outcome.at_targets, outcome.surface.traits.limits.confidence)
        add_series(report, layer, outcome.surface, outcome.validation)
        super().report_validation(report, inputs, replace(outcome, validation=as_one_list(outcome.validation)[0]))
