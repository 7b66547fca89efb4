"""The report on a fitted variogram."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.fitting.candidates import Candidate
from ...core.fitting.one_fit import method_name
from ...core.support.messages import format_number, tr
from ...core.variogram.diagnostics import Cloud
from ...core.variogram.empirical import Lags
from ...core.variogram.model import Variogram
from ..support.colours import ACCENT, INK, VALUES
from .document import Report, TableCell
from .plots import Axes, colour_map, in_units, thinned
from .variogram import Units, model_panel


def describe_model(model: Variogram, unit: str) -> str:
    if not model.structures:
        return tr("The model is {model}: near samples are no more alike than far ones.", model=model)
    if not model.bounded:
        return tr("The model is {model}: values keep growing apart with distance.", model=model)
    return tr(
        "The model is {model}: values are related up to about {range:.2g} {unit}, and {share:.0%} of their variance is "
        "noise or finer than the samples.",
        model=model,
        range=model.practical_range,
        unit=unit,
        share=model.nugget / model.sill,
    )


def add_model_facts(report: Report, model: Variogram, method: str, data_facts: dict[str, str]) -> None:
    facts: dict[str, TableCell] = {
        **data_facts,
        tr("Variogram"): str(model),
        tr("Fitted by"): method_name(method),
        tr("Nugget"): model.nugget,
        tr("Total sill"): model.sill if model.bounded else tr("none: the model is unbounded"),
    }
    if model.bounded:
        facts[tr("Range parameter")] = ", ".join(format_number(term.range, 6) for term in model.structures)
        facts[tr("Practical range")] = model.practical_range
    report.heading(tr("Model"))
    report.facts(facts)


def add_directions_figure(report: Report, lags: Lags, model: Variogram, units: Units) -> None:
    report.figure(
        tr("The lags and the model in the directions that were asked for."), model_panel(lags, model, units), height=4.0
    )


def add_candidates(report: Report, candidates: Sequence[Candidate]) -> None:
    if len(candidates) < 2:
        return
    report.paragraph(
        tr(
            "A candidate's score is its deviance (−2 log likelihood) plus penalties for more parameters, for "
            "smoothness and, in the automatic fit, for an unusual shape. Lower is better, and "
            "differences under 2 mean little."
        )
    )
    rows = [(candidate.name, str(candidate.model), round(candidate.score, 1)) for candidate in candidates]
    report.table([tr("Candidate"), tr("Model"), tr("Score above the best")], rows)


def add_estimator_figure(report: Report, robust: Lags, classical: Lags, name: str, units: Units) -> None:
    def draw(axes: Axes) -> None:
        for lags, label, marker, colour in ((classical, "Matheron", "s", ACCENT), (robust, name, "o", INK)):
            axes.plot(lags.distance, lags.semivariance, marker, color=colour, markersize=4, label=label)
        axes.set(xlabel=units.distance_label, ylabel=units.semivariance_label, xlim=(0, robust.cutoff * 1.02))
        axes.set_ylim(bottom=0)
        axes.legend(fontsize=8, frameon=False)

    report.figure(tr("Where Matheron's lags lie well above the robust ones, outliers or skew inflate them."), draw)


def add_diagnostics(report: Report, cloud: Cloud, width: float, units: Units) -> None:
    def surface(axes: Axes) -> None:
        image = axes.imshow(cloud.map(), extent=(-cloud.cutoff, cloud.cutoff) * 2, cmap=colour_map(VALUES))
        axes.figure.colorbar(image, ax=axes).ax.tick_params(labelsize=8)
        axes.set(
            title=tr("Variogram map"),
            xlabel=in_units(tr("Lag east"), units.distance),
            ylabel=in_units(tr("Lag north"), units.distance),
        )
        axes.locator_params(nbins=5)

    def smoothed(axes: Axes) -> None:
        axes.plot(*cloud.smoothed(width / 2), color=ACCENT)
        axes.set(title=tr("Smoothed curve"), xlabel=units.distance_label, ylabel=units.semivariance_label)
        axes.set_ylim(bottom=0)

    def scatter(axes: Axes) -> None:
        axes.plot(*thinned(cloud.distance, cloud.semivariance), ".", color=INK, alpha=0.3, markersize=2)
        axes.set(title=tr("Variogram cloud"), xlabel=units.distance_label, ylabel=units.semivariance_label)

    def boxes(axes: Axes) -> None:
        # At most 30 boxes fit side by side.
        step = max(width, cloud.cutoff / 30)
        middles, roots = cloud.boxes(step)
        axes.boxplot(roots, positions=middles, widths=0.6 * step, manage_ticks=False, flierprops={"markersize": 2})
        axes.set(
            title=tr("Box plots by lag"), xlabel=units.distance_label, ylabel=tr("Root of the absolute difference")
        )

    report.figure(
        tr("An elongated low in the variogram map shows anisotropy. The smoothed curve needs no lag classes."),
        surface,
        smoothed,
    )
    report.figure(tr("Pairs far above the rest, in the cloud or the box plots, point to outliers."), scatter, boxes)
