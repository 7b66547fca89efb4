"""The options that the algorithms and the workbench share: each label by core's value, in the enum's order."""

from __future__ import annotations

from ...core.data.transforms import TRANSFORMS
from ...core.fitting.trend_order import TRENDS
from ...core.geometry.outline import CLIPS
from ...core.search.settings import SECTOR_COUNTS
from ...core.support.messages import tr
from ...core.variogram.families import FAMILIES
from ...core.variogram.settings import ESTIMATORS


def family_labels() -> dict[str, str]:
    labels = tr("Spherical"), tr("Exponential"), tr("Gaussian"), tr("Matérn"), tr("Power"), tr("Sinc"), tr("Linear")
    return dict(zip(FAMILIES, labels))


def estimator_labels() -> dict[str, str]:
    labels = "Matheron", "Cressie–Hawkins", tr("Median"), tr("Interquartile"), "Genton Qn", tr("Huber M-scale")
    return dict(zip(ESTIMATORS, labels))


def transform_labels() -> dict[str, str]:
    labels = (
        tr("None"),
        tr("Logarithm"),
        "Box–Cox",
        tr("Square root"),
        tr("Arcsine"),
        tr("Normal score"),
        tr("Hermite (disjunctive kriging)"),
    )
    return dict(zip(TRANSFORMS, labels))


def trend_labels() -> dict[object, str]:
    return dict(zip(TRENDS, (tr("None"), tr("Linear"), tr("Quadratic"), tr("Automatic"))))


def sector_labels() -> dict[int, str]:
    return dict(zip(SECTOR_COUNTS, (tr("None"), tr("Quadrants"), tr("Octants"))))


def clip_labels() -> dict[str, str]:
    return dict(zip(CLIPS, (tr("None"), tr("Convex hull"), tr("Outline"))))


def period_labels() -> dict[str, str]:
    return {
        "given": tr("Date, as given"),
        "hour": tr("Hour"),
        "day": tr("Day"),
        "month": tr("Month"),
        "year": tr("Year"),
        "campaign": tr("Campaign"),
    }
