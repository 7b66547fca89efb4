"""Gaussian simulation: an unconditional field, corrected by kriging its misfit at the samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Callable, NamedTuple

import numpy as np

from ..data.declustering import biased_by_clustering, declustering_weights
from ..data.samples import Samples, drawn_bounds, refuse_known_errors
from ..data.transforms import NormalScore
from ..data.trend import Trend
from ..evaluation.tiles import GRID_TOLERANCE
from ..fitting.censoring import gibbs_draws
from ..fitting.completion import completed
from ..fitting.scores import draw_scores, transformed_samples
from ..geometry.grid import Grid, Tile
from ..geometry.space import diagonal
from ..predictors.kriging.settings import choose_model
from ..search.settings import Search
from ..solver.covariance import SampleCovariance
from ..solver.from_variogram import checked_covariance, ordinary_solver
from ..solver.solver import Solver
from ..support.arrays import Array, batches
from ..support.checks import check_between, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ..support.messages import tr
from ..support.parallel import map_threaded
from ..support.triangular import jittered_cholesky
from ..variogram.covariance import VariogramCovariance
from ..variogram.model import Variogram, rescaled, rounded
from ..variogram.notation import as_variogram
from .spectrum import WaveField

MAX_REALISATIONS = 1000
# A Cholesky factor of this many points takes 50 MB and under a second.
_EXACT_POINTS = 2500
# Realisations that share their waves and one kriging pass. More would be faster, but less independent.
_GROUP = 32


@with_keyword_only_fields
@dataclass(frozen=True)
class Simulation:
    """Gaussian simulation: maps that are as rough as the field, and all equally plausible.

    Parameters
    ----------
    variogram : Variogram, str or None
        A model or its notation; with `normal_score`, that of the scores. None fits one.
    search : Search
        Which samples condition each cell. By default all of small data, and the nearest of large.
    family : str or None
        The family to fit, as in `FitSettings`. None compares several.
    realisations : int
        How many maps to draw, up to 1,000.
    seed : int
        The same seed gives the same maps.
    conditional : bool
        Whether the maps pass through the samples. Otherwise they take only their mean and variogram.
    normal_score : bool
        Simulates normal scores and transforms them back, so that the maps have the samples' histogram.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    decluster : bool
        Weighs each sample by the area around it, for the histogram and for an unconditional mean and variance.

    Examples
    --------
    >>> samples = Samples([(5, 5), (35, 25)], [1, 3])
    >>> maps = Simulation("1 Exp(20)", realisations=2).realise(samples, Grid.covering((0, 0, 40, 30), 10))
    >>> print(maps.shape, maps[2, 0])
    (3, 4, 2) [1. 1.]
    """

    variogram: Variogram | str | None = None
    search: Search = field(default_factory=Search)
    family: str | None = None
    realisations: int = 10
    seed: int = 1
    conditional: bool = True
    normal_score: bool = False
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)
    decluster: bool = field(default=False, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_between("REALISATIONS", self.realisations, 1, MAX_REALISATIONS)
        check_seed(self.seed)

    def realise(self, samples: Samples, grid: Grid, feedback: Feedback = SILENT) -> Array:
        """Draw the maps.

        Parameters
        ----------
        samples : Samples
            The measurements.
        grid : Grid
            The cells, in the samples' coordinates.
        feedback : Feedback
            Told what was chosen and how far the work is, and asked whether to cancel.

        Returns
        -------
        ndarray, shape (rows, columns, realisations)
            The values at the cells' centres, with north at the top.
        """
        result = np.empty((grid.rows, grid.columns, self.realisations))
        for tile, values in Realiser(self, samples, grid, grid.centres, feedback).tiles(feedback):
            result[tile.slices] = values
        return result


class Realiser:
    """`locate` gives a tile's cells in the samples' coordinates, NaN for those to leave empty."""

    def __init__(
        self, settings: Simulation, samples: Samples, grid: Grid, locate: Callable[[Tile], Array], feedback: Feedback
    ) -> None:
        refuse_known_errors(samples)
        samples = completed(samples, feedback.part(0.0, 0.0))
        self.uses_bounds = drawn_bounds(samples) is not None
        self._settings, self._grid, self._locate, self._observed = settings, grid, locate, samples
        weights = _histogram_weights(settings, samples, feedback)
        self._scores = NormalScore(samples.values, weights) if settings.normal_score else None
        given = None if settings.variogram is None else as_variogram(settings.variogram)
        self._samples = transformed_samples(samples, self._scores, feedback, given) if self._scores else samples
        self._mean = 0.0 if self._scores else float(np.average(samples.values, weights=weights))
        self._constant = Trend(samples.space, samples.xy)
        # Realisations vary by the sill itself, where kriging needs only the curve's rise.
        stage, groups = feedback.part(0.0, 0.6), -(-settings.realisations // _GROUP)
        choice = choose_model(settings, self._samples, self._constant, stage, true_sill=True, systems=groups)
        self.variogram, self.search = choice.variogram, choice.search
        if not settings.conditional and not self.variogram.bounded:
            raise SettingsError(
                tr("Unconditional simulation needs a variogram with a sill. Use another family than Pow or Lin.")
            )
        if not settings.conditional and given is None and self.variogram.sill and (self._scores or weights is not None):
            # With no samples to follow, the sill alone decides whether the histogram comes back.
            variance = 1.0 if self._scores else np.average((samples.values - self._mean) ** 2, weights=weights)
            self.variogram = rounded(rescaled(self.variogram, variance=float(variance) / self.variogram.sill))
        if not settings.conditional and settings.search != Search():
            feedback.warn(tr("Unconditional simulation uses no samples, so the search settings are not used."))
        self._conditioning_points = samples.points if settings.conditional else samples.points[:0]
        if settings.conditional:
            self._covariance = checked_covariance(self._samples, self.variogram, self._constant, feedback)
            jitter = ordinary_solver(
                self._samples, self.variogram, self.search, feedback.muted()
            ).system.covariance.jitter
            self._jitter_deviation = np.sqrt(jitter * self._covariance.scale)
        self._exact: dict[Tile, Array] = {}
        self._groups = self._prepare_exact(feedback) or self._prepare_waves(feedback.part(0.6, 1.0))

    def tiles(self, feedback: Feedback) -> Iterator[tuple[Tile, Array]]:
        """Each tile with its (rows, columns, realisations) values."""
        grid, inner, done, lowest = self._grid, feedback.muted(), 0, 0.0
        jobs = ((tile, self._locate(tile)) for tile in grid.tiles())
        for values, tile in zip(
            map_threaded(lambda job: self._realise(job[0], job[1], inner), jobs, feedback), grid.tiles()
        ):
            done += tile.rows * tile.columns
            feedback.step(done, grid.rows * grid.columns)
            lowest = np.fmin.reduce(values, axis=None, initial=lowest)
            yield tile, values.reshape(tile.rows, tile.columns, -1)
        if lowest < 0 <= self._observed.values.min():
            feedback.warn(
                tr(
                    "Some simulated values are negative (down to {lowest:.3g}) although no sample is. If that is "
                    "impossible, switch on NORMAL_SCORE, which keeps to the samples' histogram.",
                    lowest=lowest,
                )
            )

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._settings.seed, spawn_key=key))

    def _cells(self, tile: Tile) -> Array:
        xy = self._locate(tile)
        return self._samples.space.embed(xy[np.isfinite(xy).all(axis=1)])

    def _prepare_exact(self, feedback: Feedback) -> list[_Group] | None:
        """Few enough points are drawn together, from the Cholesky factor of their covariance."""
        if self._grid.rows * self._grid.columns + len(self._conditioning_points) > _EXACT_POINTS:
            return None
        cells = {tile: self._cells(tile) for tile in self._grid.tiles()}
        points = np.vstack([self._conditioning_points, *cells.values()])
        covariance = VariogramCovariance(self.variogram, diagonal(np.vstack([points, self._samples.points])))
        lower = jittered_cholesky(SampleCovariance(covariance, 1e-12).among(points)[None])[0] * np.sqrt(
            covariance.scale
        )
        values = lower @ self._rng(0).standard_normal((self._settings.realisations, len(points))).T
        at_samples, *at_cells = np.split(
            values, np.cumsum([len(self._conditioning_points), *map(len, cells.values())])[:-1]
        )
        self._exact = dict(zip(cells, at_cells))
        return [
            _Group(part, None, self._solver(part.start, at_samples[:, part], feedback))
            for part in batches(self._settings.realisations, _GROUP)
        ]

    def _prepare_waves(self, feedback: Feedback) -> list[_Group]:
        grid, samples = self._grid, self._samples
        # Any tile with cells shows their size on the ground.
        cells = next((points for points in map(self._cells, grid.tiles()) if len(points) > 1), None)
        if cells is None:
            raise DataError(
                tr("No cell got a value. Check the mask and the extent, use smaller pixels, or widen the search.")
            )
        cell = float(np.linalg.norm(np.diff(cells, axis=0), axis=1).min()) or samples.spacing
        diameter = max(samples.diagonal, cell * np.hypot(grid.rows, grid.columns))
        groups = []
        for number, part in enumerate(batches(self._settings.realisations, _GROUP)):
            feedback.step(part.start, self._settings.realisations)
            count = part.stop - part.start
            waves = WaveField(
                self.variogram, cells.shape[1], diameter, min(cell, samples.spacing), count, self._rng(1, number)
            )
            chunks = (self._conditioning_points[rows] for rows in batches(len(self._conditioning_points), 4096))
            pieces = map_threaded(partial(waves, feedback=feedback), chunks, feedback)
            at_samples = np.vstack([np.empty((0, count)), *pieces])
            at_samples += np.sqrt(waves.white) * self._rng(2, number).standard_normal((count, len(at_samples))).T
            groups.append(_Group(part, waves, self._solver(part.start, at_samples, feedback)))
        return groups

    def _solver(self, number: int, at_samples: Array, feedback: Feedback) -> Solver | None:
        if not self._settings.conditional:
            return None
        # The jitter of an ill-conditioned system acts as noise on the samples, so it is simulated too.
        noise = self._jitter_deviation * self._rng(4, number).standard_normal(at_samples.shape[::-1]).T
        # Each realisation follows its own draw of the ties and the bounds, in place of the first column's.
        noise += self._samples.values[:, None] - self._draws(at_samples.shape[1], self._rng(5, number), feedback)
        values = np.column_stack([self._samples.values, at_samples + noise])
        solver = Solver(self._samples, values, self._covariance, self._constant, self.search, feedback.part(0.0, 0.0))
        return solver.approximate(GRID_TOLERANCE)

    def _draws(self, count: int, rng: np.random.Generator, feedback: Feedback) -> Array:
        samples, draws = self._samples, self._samples.values[:, None]
        if self._scores and self._scores.censors:
            draws = draw_scores(self._observed, self._scores, self.variogram, count, rng, feedback)
        if bounds := drawn_bounds(samples):
            start = np.broadcast_to(draws, (len(samples), count))
            draws = gibbs_draws(samples, start, (bounds.low, bounds.high), self.variogram, self._mean, rng, feedback)
        return draws

    def _realise(self, tile: Tile, xy: Array, feedback: Feedback) -> Array:
        result = np.full((len(xy), self._settings.realisations), np.nan)
        known = np.flatnonzero(np.isfinite(xy).all(axis=1))
        if not len(known):
            return result
        points, rng = self._samples.space.embed(xy[known]), self._rng(3, tile.row, tile.column)
        for columns, waves, solver in self._groups:
            if waves is None:
                values = self._exact[tile][:, columns]
            else:
                values = waves(points, feedback)
                values += np.sqrt(waves.white) * rng.standard_normal(values.shape[::-1]).T
            if solver is None:
                values = values + self._mean
            else:
                kriged = solver.at_points(xy[known], False, False, feedback).value
                values = values + kriged[:, :1] - kriged[:, 1:]
            result[known, columns] = self._scores.inverse(values) if self._scores else values
        if self._settings.conditional:
            sample = self._samples.coincident(points)
            hit, bounds = sample < len(self._samples), drawn_bounds(self._observed)
            ends = (bounds.low, bounds.high) if bounds else (self._observed.values,) * 2
            result[known[hit]] = np.fmin(
                np.fmax(result[known[hit]], ends[0][sample[hit], None]), ends[1][sample[hit], None]
            )
        return result


def _histogram_weights(settings: Simulation, samples: Samples, feedback: Feedback) -> Array | None:
    """The declustering weights, if they are asked for and have a use."""
    if settings.conditional and not settings.normal_score:
        if settings.decluster:
            feedback.warn(tr("DECLUSTER is not used: without NORMAL_SCORE, conditioning already allows for clusters."))
        return None
    weights = declustering_weights(samples)
    means = {"plain": samples.values.mean(), "declustered": weights @ samples.values}
    if settings.decluster:
        feedback.info(tr("Declustering moves the mean from {plain:.5g} to {declustered:.5g}.", **means))
        return weights
    # Conditioning already keeps a cluster's values to its own area.
    if not settings.conditional and biased_by_clustering(samples.values, weights):
        feedback.warn(
            tr(
                "The samples are clustered: their mean is {plain:.5g}, but {declustered:.5g} when weighted by area. "
                "The realisations copy that bias unless you switch on DECLUSTER.",
                **means,
            )
        )
    return None


class _Group(NamedTuple):
    """Realisations that share their waves and their kriging system."""

    columns: slice
    waves: WaveField | None
    solver: Solver | None


def summarise(realisations: Array) -> tuple[Array, Array]:
    """The mean and the standard deviation across the last axis."""
    return realisations.mean(axis=-1), realisations.std(axis=-1, ddof=min(1, realisations.shape[-1] - 1))
