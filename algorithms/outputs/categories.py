"""The classes of samples, as both layer styles and reports draw them."""

from __future__ import annotations

from ...core.analysis.exploration import BOX_CLASSES
from ...core.support.messages import tr
from ..support.colours import ACCENT
from .styles import Category


def cluster_categories() -> list[Category]:
    """Of local Moran's I."""
    return [
        Category("not significant", tr("Not significant"), "#d9dde2", 1.6),
        Category("no neighbours", tr("No neighbours"), "#555555", 1.6),
        Category("high-high", tr("High among high"), "#b02a30", 2.8),
        Category("low-low", tr("Low among low"), "#2a5ea8", 2.8),
        Category("high-low", tr("High among low"), "#f0a17c", 2.8),
        Category("low-high", tr("Low among high"), "#8dbbdc", 2.8),
    ]


def box_map_categories() -> list[Category]:
    labels = [tr("Lower outlier"), *BOX_CLASSES[1:-1], tr("Upper outlier")]
    colours = ("#1b3f7a", "#5b93c8", "#c3dbec", "#f7d3bd", "#e07b5c", "#8e1520")
    sizes = (3.4, 2.4, 2.4, 2.4, 2.4, 3.4)
    return list(map(Category, BOX_CLASSES, labels, colours, sizes))


def edit_categories() -> list[Category]:
    """Of robust and adaptive kriging."""
    return [
        Category("kept", tr("Kept"), "#b9c2cc", 1.4),
        Category("winsorised", tr("Winsorised"), "#f0a732", 2.8),
        Category("suspect", tr("Suspect, kept"), "#7a3fa0", 3.8),
        Category("rejected", tr("Rejected"), ACCENT, 3.8),
    ]
