from __future__ import annotations

from ...core.predictors.kriging.surface import KrigingSurface
from ...core.predictors.kriging.universal import UniversalKriging
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ..base.kriging import KrigingAlgorithm
from ..inputs.points import Points
from ..parameters.arguments import Arguments
from ..parameters.drift import add_drift, drift_from
from ..parameters.form import Form
from ..parameters.kriging import kriging_options_from, limits_from
from ..parameters.variogram import add_trend, trend_degree_from


class UniversalKrigingAlgorithm(KrigingAlgorithm[KrigingSurface]):
    ID = "universalkriging"

    def displayName(self) -> str:
        return tr("Universal kriging (trend and drift)")

    def keywords(self) -> str:
        return tr("kriging, trend, external drift, KED, regression kriging, covariates, elevation, interpolation")

    def explanation(self) -> str:
        return tr(
            "Kriging whose mean follows a trend or rasters. Use it where the values slope across the area, or "
            "follow something known everywhere, as rainfall and temperature follow altitude.\n"
            "The variogram is that of what the trend leaves. Where a drift raster has no data, neither has the map."
        )

    def define_method(self, form: Form) -> None:
        add_trend(form, default=1)
        add_drift(form)
        form.advanced.choice(
            "APPROACH",
            tr("Approach"),
            tr("Residual kriging fits one trend by least squares, and its errors leave out that trend's own."),
            [tr("Universal"), tr("Residual")],
        )
        super().define_method(form)

    def read_method(self, arguments: Arguments, points: Points, feedback: Feedback) -> UniversalKriging:
        return UniversalKriging(
            **kriging_options_from(arguments),
            **limits_from(arguments),
            block_size=arguments.optional_number("BLOCK_SIZE"),
            trend=trend_degree_from(arguments),
            drift=drift_from(arguments, points, feedback),
            residual=arguments.choice("APPROACH", (False, True)),
        )
