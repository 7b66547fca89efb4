from __future__ import annotations

from ...core.predictors.kriging.universal import UniversalKriging
from ...core.support.messages import tr
from ..base.form import Form
from ..base.kriging import KrigingAlgorithm
from ..base.run import Run
from ..inputs.drift import add_drift, read_rasters
from ..inputs.points import Points
from ..inputs.variogram import add_trend, read_kriging


class UniversalKrigingAlgorithm(KrigingAlgorithm):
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

    def predictor(self, run: Run, points: Points) -> UniversalKriging:
        return UniversalKriging(
            **read_kriging(run),
            trend=run.choice("TREND", (0, 1, 2)),
            drift=read_rasters(run, "DRIFT", points.crs),
            residual=run.choice("APPROACH", (False, True)),
        )
