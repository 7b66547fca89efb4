"""Helpers for any plot."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ...core.support.arrays import Array, Indices, subset
from .document import plain

# matplotlib may be missing, so only the type checker sees its classes.
if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.colors import Colormap
else:
    Axes = Any


def colour_map(colours: Sequence[str]) -> Colormap:
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("isopleth", list(colours))


def horizontal_boxes(axes: Axes, data: Sequence[Array]) -> None:
    # matplotlib 3.10 renamed the option.
    renamed = "orientation" in inspect.signature(axes.boxplot).parameters
    sideways: dict[str, Any] = {"orientation": "horizontal"} if renamed else {"vert": False}
    axes.boxplot(data, showfliers=False, **sideways)


def thinned(*columns: Array, most: int = 5000) -> list[Array]:
    """As many rows as a scatter plot can show."""
    chosen = subset(len(columns[0]), most)
    return [column[chosen] for column in columns]


def in_units(quantity: str, unit: str) -> str:
    """An axis label. The unit of a field's values is unknown, so its name stands for it."""
    return f"{quantity} ({plain(unit)})" if unit else quantity


def plot_samples(axes: Axes, x: Array, y: Array, side: Array | Indices, markersize: float, **style: Any) -> None:
    """Dots, and for bounds hollow triangles that point to the `side` on which the value lies."""
    axes.plot(x[side == 0], y[side == 0], ".", markersize=markersize, **style)
    for marker, chosen in (("v", side < 0), ("^", side > 0)):
        if chosen.any():
            axes.plot(
                x[chosen],
                y[chosen],
                marker,
                markersize=1.3 * markersize,
                fillstyle="none",
                markeredgewidth=0.5,
                **style,
            )
