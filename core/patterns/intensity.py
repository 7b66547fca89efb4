"""Kernel intensity: events per unit of area."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry.grid import Grid, Tile
from ..geometry.polygon import Polygon
from ..geometry.space import Space
from ..support.arrays import Array
from ..support.checks import check_choice, check_positive
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.round_numbers import round_step
from .bandwidth import SELECTORS, Selection, Sites, adaptive_factors, select_deviation
from .canvas import Canvas
from .kernel_sum import KernelSum
from .kernels import KERNELS
from .pattern import Pattern

EDGE_CORRECTIONS = ("diggle", "uniform", "none")
MAX_CELLS = 25_000_000


@dataclass(frozen=True)
class Intensity:
    """`values` is (rows, columns), per square unit (or square metre), and NaN outside the window.

    `total` is their integral. `curve` is the bandwidths that a selector tried and its criterion, lowest best.
    """

    values: Array
    bandwidth: float
    total: float
    curve: tuple[Array, Array]


@dataclass(frozen=True)
class Projection:
    """For a grid in another CRS than the events: the window in the grid's, and the way back to theirs."""

    window: Polygon
    to_events: Callable[[Array], Array] | None


@dataclass(frozen=True)
class KernelIntensity:
    """`bandwidth` is a compact kernel's radius or the Gaussian's standard deviation; None lets `selector` choose."""

    kernel: str = "quartic"
    bandwidth: float | None = None
    selector: str = "likelihood"
    adaptive: bool = False
    edge_correction: str = "diggle"

    def __post_init__(self) -> None:
        check_choice("kernel", self.kernel, tuple(KERNELS))
        check_choice("selector", self.selector, SELECTORS)
        check_choice("edge_correction", self.edge_correction, EDGE_CORRECTIONS)
        check_positive(bandwidth=self.bandwidth)

    def estimate(self, pattern: Pattern, grid: Grid, feedback: Feedback = SILENT) -> Intensity:
        """On a grid in the events' coordinates."""
        return estimate(self, pattern, grid, Projection(pattern.window, None), None, feedback)


def estimate(
    settings: KernelIntensity,
    pattern: Pattern,
    grid: Grid,
    projection: Projection,
    inside: Callable[[Grid], Array] | None,
    feedback: Feedback,
) -> Intensity:
    """`inside` flags the cells of a grid that belong to the window; by default, those whose centre does."""
    whole, shown = _extended(grid, projection.window)
    valid = (inside(whole) if inside else _cells_in(projection.window, whole)).reshape(whole.rows, whole.columns)
    space = Space(pattern.xy if pattern.ellipsoid else np.reshape(pattern.window.extent, (2, 2)), pattern.ellipsoid)
    canvas = Canvas(whole, valid, space, projection.to_events, feedback)
    if not canvas.valid.any():
        raise DataError(tr("No cell's centre lies inside the study window. Use smaller pixels."))
    kernel = KERNELS[settings.kernel]
    sites = Sites(pattern.flat[0]) if settings.bandwidth is None or settings.adaptive else None
    bandwidth, curve = settings.bandwidth or 0.0, (np.empty(0), np.empty(0))
    if sites and not bandwidth:
        selection = select_deviation(sites, settings.selector, 0.6 * canvas.cell_size, feedback.part(0.0, 0.5))
        bandwidth, curve = _bandwidth(selection, kernel.deviation, canvas, feedback)
    elif bandwidth * kernel.deviation < 0.35 * canvas.cell_size:
        feedback.warn(tr("The bandwidth is small beside the cells, so the map is grainy. Use smaller pixels."))
    bandwidths = np.full(len(pattern), float(bandwidth))
    if sites and settings.adaptive:
        narrowest = min(bandwidth, 0.6 * canvas.cell_size / kernel.deviation)
        bandwidths = np.maximum(bandwidth * adaptive_factors(sites, bandwidth * kernel.deviation), narrowest)
        feedback.info(
            tr("Adaptive bandwidths run from {low:.4g} to {high:.4g}.", low=bandwidths.min(), high=bandwidths.max())
        )
    values = KernelSum(kernel, settings.edge_correction, canvas, feedback)(
        space.embed(pattern.xy), pattern.weights, bandwidths
    )
    total = float(np.sum(values[shown.slices] * canvas.areas[shown.slices]))
    return Intensity(np.where(canvas.valid, values, np.nan)[shown.slices], bandwidth, total, curve)


def _bandwidth(
    selection: Selection, deviation: float, canvas: Canvas, feedback: Feedback
) -> tuple[float, tuple[Array, Array]]:
    if selection.deviation < 0.63 * canvas.cell_size:
        feedback.warn(
            tr("The bandwidth was held at what the cells can show. Smaller pixels would allow a narrower one.")
        )
    elif len(selection.tried) and selection.deviation == selection.tried.max():
        feedback.info(tr("The selector chose the widest bandwidth that it tried: the events are spread evenly."))
    return float(f"{selection.deviation / deviation:.4g}"), (selection.tried / deviation, selection.criterion)


def _extended(grid: Grid, window: Polygon) -> tuple[Grid, Tile]:
    """The grid grown to cover the window, since edges and events count wherever they are; and its old part."""
    (west, south, east, north), old = window.extent, grid.extent
    margins = ((old[0] - west, east - old[2]), (north - old[3], old[1] - south))
    (left, right), (top, bottom) = (
        [max(0, math.ceil(margin / side - 1e-6)) for margin in pair]
        for pair, side in zip(margins, (grid.cell_width, grid.cell_height))
    )
    columns, rows = grid.columns + left + right, grid.rows + top + bottom
    if columns * rows > MAX_CELLS:
        raise SettingsError(
            tr(
                "Covering the study window takes {cells:.3g} cells; kernel intensity's limit is {limit:,}. Set "
                "PIXEL_SIZE to {fine:g} or more, or use a smaller window.",
                cells=columns * rows,
                limit=MAX_CELLS,
                fine=round_step(1.01 * grid.cell_width * math.sqrt(columns * rows / MAX_CELLS)),
            )
        )
    whole = grid.window(Tile(-top, -left, rows, columns))
    return whole, Tile(top, left, grid.rows, grid.columns)


def _cells_in(window: Polygon, grid: Grid) -> Array:
    if not window.is_rectangle:
        return window.contains(grid.centres())
    # A grid that grew to a whole number of cells is filled to its edge.
    west, south, east, north = window.extent
    x = grid.west + np.arange(grid.columns) * grid.cell_width
    y = grid.north - np.arange(grid.rows) * grid.cell_height
    slack = 1e-6 * grid.cell_width
    return np.outer(
        (y > south + slack) & (y - grid.cell_height < north - slack),
        (x < east - slack) & (x + grid.cell_width > west + slack),
    )
