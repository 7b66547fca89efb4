"""The sections of adaptive kriging's report: its models, its covariates, its roughness and its calibration."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.geometry.space import unwrapped
from ...core.predictors.adaptive.surface import AdaptiveSurface, WeightedModel
from ...core.support.messages import format_number, tr
from ...core.variogram.model import is_smooth
from ..support.colours import ACCENT, DIVERGING, INK
from .document import Report, plain
from .maps import frame, padded
from .plots import colour_map, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN_COVARIATES = 15
# Chance alone makes the errors differ by about this factor between the smoothest and the roughest tenth of a survey.
_EVEN = 1.4
_LEVELS = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])


def add_models(report: Report, models: Sequence[WeightedModel], unit: str) -> None:
    report.heading(tr("Which models got the weight"))
    by_scale = {model.scale: sum(each.weight for each in models if each.scale == model.scale) for model in models}
    shares = "; ".join(tr("{weight:.0%} on {scale}", weight=share, scale=scale) for scale, share in by_scale.items())
    sentences = [tr("Each model was weighted by how well it predicted held-out samples: {shares}.", shares=shares)]
    if sum(model.weight for model in models if model.transformed) > 0.5:
        sentences.append(tr("A root or a logarithm suits these values, so the errors change with their level."))
    with_covariates = sum(model.weight for model in models if model.uses_covariates)
    if with_covariates:
        sentences.append(tr("Models that use the covariates got {share:.0%}.", share=with_covariates))
    report.paragraph(" ".join(sentences))
    report.table(
        [tr("Weight"), tr("Scale"), tr("In words"), tr("Variogram")],
        [(f"{each.weight:.0%}", each.scale, _in_words(each, unit), str(each.variogram)) for each in models],
    )


def _in_words(model: WeightedModel, unit: str) -> str:
    variogram = model.variogram
    if not variogram.structures:
        return tr("no spatial correlation")
    first, longest = variogram.structures[0], variogram.structures[-1]
    words = [tr("smooth") if is_smooth(first) else tr("rough")]
    words.append(tr("{share:.0%} noise", share=variogram.nugget / variogram.sill))
    words.append(tr("correlated up to {range}", range=f"{format_number(variogram.practical_range, 3)} {unit}"))
    if longest.ratio < 1:
        words.append(
            tr("stretched {times:.2g} times towards {angle:.0f}°", times=1 / longest.ratio, angle=longest.angle)
        )
    if model.uses_covariates:
        words.append(tr("after the covariates"))
    return ", ".join(words)


def add_importance(report: Report, importance: Sequence[tuple[str, float]]) -> None:
    if not importance:
        return
    names, shares = zip(*importance[:_SHOWN_COVARIATES])

    def draw(axes: Axes) -> None:
        axes.barh(range(len(names)), 100 * np.array(shares), color=INK, alpha=0.85)
        axes.set_yticks(range(len(names)))
        axes.set_yticklabels([plain(name[:40]) for name in names])
        axes.invert_yaxis()
        axes.set(xlabel=tr("Share of the covariates' effect (%)"))

    report.heading(tr("Which covariates matter"))
    report.paragraph(
        tr(
            "The most important: {leaders}. Covariates that resemble each other share their importance.",
            leaders=", ".join(f"{name} ({share:.0%})" for name, share in importance[:3]),
        )
    )
    report.figure(
        tr("What each covariate adds that the neighbouring samples could not have told."),
        draw,
        height=1.2 + 0.2 * len(names),
    )


def add_roughness(report: Report, surface: AdaptiveSurface, crs: QgsCoordinateReferenceSystem) -> None:
    (xy,) = thinned(surface.samples.xy)
    factors = surface.roughness(xy, report.log.muted())
    smooth, rough = np.quantile(factors, [0.1, 0.9])
    shown = unwrapped(xy) if crs.isGeographic() else xy

    def draw(axes: Axes) -> None:
        size = float(np.clip(20_000 / len(xy), 5, 60))
        dots = axes.scatter(
            *shown.T,
            size,
            np.log2(factors),
            cmap=colour_map(DIVERGING),
            vmin=-1,
            vmax=1,
            edgecolors="#555",
            linewidths=0.2,
        )
        bar = axes.figure.colorbar(dots, ax=axes, shrink=0.8, ticks=[-1, 0, 1])
        bar.ax.set_yticklabels([tr("Half"), tr("Usual"), tr("Twice")], fontsize=8)
        frame(axes, padded(shown), crs)

    report.heading(tr("Where the field is rough"))
    if rough < _EVEN * smooth:
        report.paragraph(tr("The field is about equally rough everywhere, apart from any effect of its level."))
    else:
        x, y = xy[factors.argmax()]
        report.paragraph(
            tr(
                "The intervals are {times:.2g} times as wide in the rough parts as in the calm ones, apart from any "
                "effect of the level. The roughest part is around ({x:.7g}, {y:.7g}).",
                times=rough / smooth,
                x=x,
                y=y,
            )
        )
    report.figure(tr("The size of the errors around each sample, beside the usual size."), draw, height=4.4)


def add_calibration(report: Report, surface: AdaptiveSurface) -> None:
    covered = surface.coverage(_LEVELS, report.log.muted())

    def draw(axes: Axes) -> None:
        axes.plot([0, 100], [0, 100], color=ACCENT, linewidth=1)
        axes.plot(100 * _LEVELS, 100 * covered, "o-", color=INK, markersize=4)
        axes.set(xlabel=tr("Stated confidence (%)"), ylabel=tr("Samples inside (%)"), aspect=1)

    report.heading(tr("Are the intervals honest?"))
    report.paragraph(
        tr(
            "Of the held-out samples, {half:.0%} fall inside their 50% interval and {most:.0%} inside their 90% one. "
            "No sample had a say in the weights or the roughness that it is predicted with.",
            half=covered[_LEVELS == 0.5][0],
            most=covered[_LEVELS == 0.9][0],
        )
    )
    caption = tr("On the red line, the intervals are as wide as they should be. Above it they are cautious.")
    report.figure(caption, draw, height=3.6)
