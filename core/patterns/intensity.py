"""Kernel intensity: events per unit of area."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..geometry.grid import Grid, Tile
from ..geometry.polygon import Polygon
from ..geometry.space import Space
from ..support.arrays import Array, Flags
from ..support.checks import check_choice, check_positive
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.round_numbers import round_step
from .bandwidth import SELECTORS, BandwidthChoice, Sites, adaptive_factors, select_deviation
from .canvas import Canvas
from .kernel_sum import KernelSum
from .kernels import KERNELS
from .pattern import Pattern

EDGE_CORRECTIONS = ("diggle", "uniform", "none")
MAX_CELLS = 25_000_000  # the whole raster is held in memory, at 200 MB a copy
# Standard deviations of a kernel, in cells. Below the first, the cells' centres sample it too coarsely, so no
# selector goes there. A choice within 5% of that was limited by it. Below the last, a given bandwidth gets a warning.
_NARROWEST = 0.6
_NEARLY_NARROWEST = 0.63
_GRAINY = 0.35


@dataclass(frozen=True)
class Intensity:
    """The result of `KernelIntensity.estimate`.

    Attributes
    ----------
    values : ndarray of shape (rows, columns)
        Weighted events per square unit (per square metre for longitude and latitude), with north at the top.
        NaN outside the window.
    bandwidth : float
        The one given or selected. Adaptive bandwidths vary around it.
    total : float
        The integral of `values` over the grid.
    curve : tuple of two ndarray
        The bandwidths that the selector tried, and its criterion at each; lowest is best. Both are empty for a
        given bandwidth and for Scott's rule.
    """

    values: Array
    bandwidth: float
    total: float
    curve: tuple[Array, Array]


@dataclass(frozen=True)
class KernelIntensity:
    """Kernel estimation of the number of events per unit of area.

    Parameters
    ----------
    kernel : {"quartic", "gaussian", "epanechnikov", "triangular", "uniform"}, default "quartic"
        The shape into which each event is spread.
    bandwidth : float, optional
        The kernel's radius, or the Gaussian's standard deviation, in the units of the coordinates (metres for
        longitude and latitude). By default the `selector` chooses it.
    selector : {"likelihood", "berman-diggle", "scott", "cronie-van-lieshout"}, default "likelihood"
        Likelihood cross-validation, the mean squared error of Berman and Diggle (1989), Scott's rule of thumb, or
        the criterion of Cronie and van Lieshout (2018). Unused if there is a `bandwidth`.
    adaptive : bool, default False
        Narrow the kernels where events are dense and widen them where they are sparse (Abramson, 1982), by a
        factor of 5 at most.
    edge_correction : {"diggle", "uniform", "none"}, default "diggle"
        "diggle" (1985) scales each event's kernel to lie wholly in the window, so the map adds up to the events.
        "uniform" divides each cell by the share of a kernel there that lies in the window.

    Examples
    --------
    >>> pattern = Pattern([(10, 10), (15, 20), (70, 60)], Polygon.rectangle((0, 0, 100, 100)))
    >>> intensity = KernelIntensity(bandwidth=25).estimate(pattern, Grid.covering(pattern.window.extent, 2))
    >>> intensity.values.shape, round(intensity.total, 6)
    ((50, 50), 3.0)
    """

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
        """Estimate the intensity at the centre of each cell of a grid.

        Small jobs are summed exactly, and large ones to within 1% of the peak.

        Parameters
        ----------
        pattern : Pattern
            The events, their weights and their window.
        grid : Grid
            In the events' coordinates. It may show only part of the window: events beyond it still count. Grown to
            cover the window, it may have up to 25 million cells.
        feedback : Feedback, optional
            Receives progress and messages, and can cancel.

        Returns
        -------
        Intensity
            The map, and the bandwidth that was used.
        """
        return estimate(self, pattern, grid, pattern.window, to_events=None, inside=None, feedback=feedback)


def estimate(
    settings: KernelIntensity,
    pattern: Pattern,
    grid: Grid,
    window: Polygon,
    to_events: Callable[[Array], Array] | None,
    inside: Callable[[Grid], Flags] | None,
    feedback: Feedback,
) -> Intensity:
    """The `window` is in the grid's CRS. If the events have another, `to_events` moves coordinates to theirs.

    `inside` flags the cells of a grid that belong to the window; by default, those whose centre does.
    """
    whole, shown = _extended(grid, window)
    valid = (inside(whole) if inside else _cells_in(window, whole)).reshape(whole.rows, whole.columns)
    space = Space(pattern.xy if pattern.ellipsoid else np.reshape(pattern.window.extent, (2, 2)), pattern.ellipsoid)
    canvas = Canvas(whole, valid, space, to_events, feedback)
    if not canvas.valid.any():
        raise DataError(tr("No cell's centre lies inside the study window. Use smaller pixels."))
    kernel = KERNELS[settings.kernel]
    sites = Sites(pattern.flat.pattern) if settings.bandwidth is None or settings.adaptive else None
    bandwidth, curve = settings.bandwidth or 0.0, (np.empty(0), np.empty(0))
    if sites and not bandwidth:
        _mention_ties(sites, pattern, feedback)
        choice = select_deviation(sites, settings.selector, _NARROWEST * canvas.cell_size, feedback.part(0.0, 0.5))
        bandwidth, curve = _bandwidth(choice, kernel.deviation, canvas, feedback)
    elif bandwidth * kernel.deviation < _GRAINY * canvas.cell_size:
        feedback.warn(tr("The bandwidth is small beside the cells, so the map is grainy. Use smaller pixels."))
    bandwidths = np.full(len(pattern), float(bandwidth))
    if sites and settings.adaptive:
        narrowest = min(bandwidth, _NARROWEST * canvas.cell_size / kernel.deviation)
        bandwidths = np.maximum(bandwidth * adaptive_factors(sites, bandwidth * kernel.deviation), narrowest)
        feedback.info(
            tr("Adaptive bandwidths run from {low:.4g} to {high:.4g}.", low=bandwidths.min(), high=bandwidths.max())
        )
    kernel_sum = KernelSum(kernel, settings.edge_correction, canvas, feedback)
    values = kernel_sum(space.embed(pattern.xy), pattern.weights, bandwidths)
    total = float(np.sum(values[shown.slices] * canvas.areas[shown.slices]))
    return Intensity(np.where(canvas.valid, values, np.nan)[shown.slices], bandwidth, total, curve)


def _mention_ties(sites: Sites, pattern: Pattern, feedback: Feedback) -> None:
    counts = np.bincount(sites.of_event)
    if counts.max() == 1:
        return
    x, y = pattern.xy[np.argmax(sites.of_event == counts.argmax())]
    ties = tr(
        "{tied:,} events are ties, coincident with another; the most are {most:,} at ({x:.10g}, {y:.10g}).",
        tied=counts[counts > 1].sum(),
        most=counts.max(),
        x=x,
        y=y,
    )
    if sites.dominant() == counts.argmax():
        feedback.warn(ties + " " + tr("Check that it is a real place, and not where unknown addresses were put."))
    else:
        feedback.info(ties)


def _bandwidth(
    choice: BandwidthChoice, deviation: float, canvas: Canvas, feedback: Feedback
) -> tuple[float, tuple[Array, Array]]:
    """The chosen deviation as the kernel's bandwidth, to four digits so that it can be typed back; and the curve."""
    if choice.deviation < _NEARLY_NARROWEST * canvas.cell_size:
        feedback.warn(
            tr("The bandwidth was held at what the cells can show. Smaller pixels would allow a narrower one.")
        )
    elif len(choice.tried) and choice.deviation == choice.tried.max():
        feedback.info(tr("The selector chose the widest bandwidth that it tried: the events are spread evenly."))
    return float(f"{choice.deviation / deviation:.4g}"), (choice.tried / deviation, choice.criterion)


def _extended(grid: Grid, window: Polygon) -> tuple[Grid, Tile]:
    """The grid grown to cover the window, since edges and events count wherever they are; and its old part."""
    west, south, east, north = window.extent
    grid_west, grid_south, grid_east, grid_north = grid.extent

    def cells(margin: float, side: float) -> int:
        return max(0, math.ceil(margin / side - 1e-6))

    left, right = cells(grid_west - west, grid.cell_width), cells(east - grid_east, grid.cell_width)
    top, bottom = cells(north - grid_north, grid.cell_height), cells(grid_south - south, grid.cell_height)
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


def _cells_in(window: Polygon, grid: Grid) -> Flags:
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
