"""The variogram's plots and tables in a report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.fitting.fit import Candidate
from ...core.predictors.kriging.surface import KrigingSurface
from ...core.support.errors import SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import format_value, tr
from ...core.variogram.diagnostics import Cloud
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram
from ..base.colours import ACCENT, INK, VALUES
from .document import Report
from .maps import Panel, colour_map, thinned

_SERIES = (INK, ACCENT, "#2e8b57", "#b8860b", "#7b4ea3", "#555555")


def _series(lags: Lags) -> list[tuple[float | None, Any, str]]:
    """Each direction (None for all), its rows and its colour."""
    if np.isnan(lags.direction).all():
        return [(None, np.ones(len(lags), dtype=bool), INK)]
    directions = dict.fromkeys(lags.direction.tolist())
    return [(d, lags.direction == d, _SERIES[i % len(_SERIES)]) for i, d in enumerate(directions)]


def model_panel(lags: Lags, model: Variogram) -> Panel:
    def draw(axes: Any) -> None:
        distance = np.linspace(0, lags.cutoff, 300)[1:]
        series = _series(lags)
        for direction, rows, colour in series:
            label = tr("Lags") if direction is None else f"{direction:g}°"
            axes.plot(lags.distance[rows], lags.semivariance[rows], "o", color=colour, markersize=4, label=label)
            if direction is not None:
                axes.plot(distance, model.semivariance(distance, direction), color=colour, linewidth=1.2)
        if series[0][0] is None:
            stretched = min(model.terms, key=lambda term: term.ratio)
            if stretched.ratio == 1:
                axes.plot(distance, model.semivariance(distance), color=ACCENT, label=tr("Model"))
            for angle, line in ((stretched.angle, "-"), ((stretched.angle + 90) % 180, "--"))[
                : 2 * (stretched.ratio < 1)
            ]:
                label = tr("Model at {angle:.0f}°", angle=angle)
                axes.plot(distance, model.semivariance(distance, angle), line, color=ACCENT, label=label)
        if len(lags) <= 32:
            for x, y, pairs in zip(lags.distance, lags.semivariance, lags.pairs):
                axes.annotate(
                    format_value(pairs, ","),
                    (x, y),
                    xytext=(0, 5),
                    textcoords="offset points",
                    ha="center",
                    fontsize=6.5,
                )
        axes.set(xlabel=tr("Distance"), ylabel=tr("Semivariance"), xlim=(0, lags.cutoff * 1.02))
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8, frameon=False)

    return draw


def add_model_figure(report: Report, lags: Lags, model: Variogram) -> None:
    caption = tr(
        "The lags, with their pair counts, and the model {model}. Short distances decide the map, so a model "
        "fitted by likelihood follows those, and may leave the lags farther out.",
        model=model,
    )
    report.figure(caption, model_panel(lags, model), height=4.0)


def add_surface_variogram(report: Report, surface: KrigingSurface, feedback: Feedback) -> None:
    try:
        add_model_figure(report, surface.lags(feedback.muted()), surface.variogram)
    except SettingsError:
        report.paragraph(tr("The samples are too few to show an empirical variogram."))


def add_estimator_figure(report: Report, robust: Lags, classical: Lags, name: str) -> None:
    def draw(axes: Any) -> None:
        for lags, label, marker, colour in ((classical, "Matheron", "s", ACCENT), (robust, name, "o", INK)):
            axes.plot(lags.distance, lags.semivariance, marker, color=colour, markersize=4, label=label)
        axes.set(xlabel=tr("Distance"), ylabel=tr("Semivariance"), xlim=(0, robust.cutoff * 1.02))
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8, frameon=False)

    report.figure(tr("Where Matheron's lags lie well above the robust ones, outliers or skew inflate them."), draw)


def add_candidates(report: Report, candidates: Sequence[Candidate]) -> None:
    if len(candidates) < 2:
        return
    report.paragraph(
        tr(
            "Candidates are ranked by how well they predict the samples: their likelihood, less a penalty for "
            "each parameter (BIC). The best need not pass closest to the lags. Differences under 2 mean little."
        )
    )
    rows = [(candidate.name, str(candidate.model), round(candidate.score, 1)) for candidate in candidates]
    report.table([tr("Candidate"), tr("Model"), tr("BIC above the best")], rows)


def add_lag_table(report: Report, lags: Lags) -> None:
    def panel(values: Any, label: str) -> Panel:
        def draw(axes: Any) -> None:
            for _, rows, colour in _series(lags):
                axes.plot(lags.distance[rows], values[rows], "o-", color=colour, markersize=3, linewidth=0.8)
            axes.axhline(0, color="#999999", linewidth=0.6)
            axes.set(xlabel=tr("Distance"), ylabel=label)

        return draw

    panels = panel(lags.covariance, tr("Covariance")), panel(lags.correlation, tr("Correlation"))
    report.figure(tr("The covariogram and the correlogram."), *panels, height=3.0)
    directions = [tr("all") if np.isnan(direction) else f"{direction:g}°" for direction in lags.direction]
    report.table(
        [tr("Direction"), tr("Distance"), tr("Pairs"), tr("Semivariance"), tr("Covariance"), tr("Correlation")],
        zip(directions, lags.distance, lags.pairs, lags.semivariance, lags.covariance, lags.correlation),
    )


def add_diagnostics(report: Report, cloud: Cloud, width: float) -> None:
    def surface(axes: Any) -> None:
        image = axes.imshow(cloud.map(), extent=(-cloud.cutoff, cloud.cutoff) * 2, cmap=colour_map(VALUES))
        axes.figure.colorbar(image, ax=axes).ax.tick_params(labelsize=8)
        axes.set(title=tr("Variogram map"), xlabel=tr("Lag east"), ylabel=tr("Lag north"))
        axes.locator_params(nbins=5)

    def smoothed(axes: Any) -> None:
        axes.plot(*cloud.smoothed(width / 2), color=ACCENT)
        axes.set(title=tr("Smoothed curve"), xlabel=tr("Distance"), ylabel=tr("Semivariance"))
        axes.set_ylim(bottom=0)

    def scatter(axes: Any) -> None:
        axes.plot(*thinned(cloud.distance, cloud.semivariance), ".", color=INK, alpha=0.3, markersize=2)
        axes.set(title=tr("Variogram cloud"), xlabel=tr("Distance"), ylabel=tr("Half the squared difference"))

    def boxes(axes: Any) -> None:
        step = max(width, cloud.cutoff / 30)
        middles, roots = cloud.boxes(step)
        axes.boxplot(roots, positions=middles, widths=0.6 * step, manage_ticks=False, flierprops={"markersize": 2})
        axes.set(title=tr("Box plots by lag"), xlabel=tr("Distance"), ylabel=tr("Root of the absolute difference"))

    report.figure(
        tr("An elongated low in the variogram map shows anisotropy. The smoothed curve needs no lag classes."),
        surface,
        smoothed,
    )
    report.figure(tr("Pairs far above the rest, in the cloud or the box plots, point to outliers."), scatter, boxes)
