"""Measurements made ready for any predictor: finite, distinct and in a canonical order."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Callable

import numpy as np

from ..geometry.space import Ellipsoid, Space, as_coordinates, build_tree, diagonal
from ..support.arrays import Array, ArrayLike, Flags, Indices, Selection, subset
from ..support.checks import check_choice
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.messages import tr
from ..support.scipy_modules import KDTree, csgraph, sparse
from .measurement_errors import checked_errors, of_ordinary_error, weighted_by_precision
from .nondetects import DRAWN, NONDETECT_RULES, Bounds, checked_sides, merged_with_bounds, substituted
from .repeats import coincidence, merged, merged_in_words
from .stations import find_stations

DUPLICATE_RULES = ("mean", "median", "refuse")
# As a fraction of the spacing: no survey resolves this, and no solver should have to.
NEARLY_COINCIDENT = 5e-5
# As a fraction of the spacing: a place this close to a sample differs from it only by the rounding of coordinates.
SAME_PLACE = 1e-8
# Values whose range is below this share of their size differ only in the last digits of a double.
_NO_VARIATION = 1e-14
# The spacing is a median, which this many samples settle well enough.
_SPACING_PROBES = 2000


class Samples:
    """Measured values at places, made ready for any predictor.

    Rows with a NaN or an infinity are skipped, and coincident rows are merged. The samples are then sorted by
    place, so that no result depends on the order of the rows. `len` gives how many remain.

    Parameters
    ----------
    xy : array_like of shape (n, 2)
        East and north; or longitude and latitude in degrees, with an `ellipsoid`.
    values : array_like of shape (n,)
        The measurement at each place.
    ellipsoid : Ellipsoid, optional
        Give one, usually `WGS84`, for longitude and latitude. Every distance is then a chord in metres.
        By default distances are Euclidean, in the units of `xy`.
    duplicates : {"mean", "median", "refuse"}, default "mean"
        How to merge rows at one place, or closer than 1/20,000 of the `spacing`. "refuse" raises `DataError`.
    feedback : Feedback, optional
        Hears what was skipped or merged, and is warned if the values do not vary.
    errors : float or array_like of shape (n,), optional
        The standard deviation of each measurement's error, or one for all. Ordinary, simple, universal and robust
        kriging filter that part of the nugget, and other methods refuse it. Duplicates are then merged by their mean,
        weighted by precision.
    censored : array_like of int, shape (n,), optional
        -1 where the true value lies below the one given, as for a non-detect; 1 where it lies above; otherwise 0.
    nondetects : {"auto", "half", "limit", "zero"}, default "auto"
        What replaces a non-detect. With "auto", adaptive, transformed and indicator kriging, simulation and
        `fit_variogram` treat it as a bound, and other methods take half the limit. A lower limit stands for itself.

    Attributes
    ----------
    xy : ndarray of shape (m, 2)
        The distinct places, sorted by x and then y.
    values : ndarray of shape (m,)
        The value at each of them, or what replaces a non-detect.
    rows : ndarray of int, shape (m,)
        Each sample's position in the input; for merged rows, the first.
    points : ndarray of shape (m, 2) or (m, 3)
        The places in the frame where distances are measured: east and north of the data's centre, and also up on
        an ellipsoid.
    errors : ndarray of shape (m,), or None
        The standard deviation of each value's measurement error, if given.
    bounds : named tuple, or None
        If any sample is censored: each one's `side`, as in `censored`, and the `low` and `high` ends of its true value.

    Raises
    ------
    DataError
        If the shapes do not match, or fewer than two distinct places have a value.

    Examples
    --------
    >>> samples = Samples([(5, 5), (0, 0), (0, 0), (9, 1)], [7, 1, 2, np.nan])
    >>> samples.xy.tolist(), samples.values.tolist(), samples.rows.tolist()
    ([[0.0, 0.0], [5.0, 5.0]], [1.5, 7.0], [1, 0])
    """

    def __init__(
        self,
        xy: ArrayLike,
        values: ArrayLike,
        *,
        ellipsoid: Ellipsoid | None = None,
        duplicates: str = "mean",
        feedback: Feedback = SILENT,
        errors: ArrayLike | None = None,
        censored: ArrayLike | None = None,
        nondetects: str = "auto",
    ) -> None:
        xy, values = as_coordinates(xy), np.asarray(values, dtype=float)
        if values.shape != (len(xy),):
            raise DataError(tr("Give one value for each of the {count:,} places.", count=len(xy)))
        check_choice("duplicates", duplicates, DUPLICATE_RULES)
        check_choice("nondetects", nondetects, NONDETECT_RULES)
        rows = np.flatnonzero(np.isfinite(values) & np.isfinite(xy).all(axis=1))
        if len(rows) == 0:
            raise DataError(tr("There are no samples: no row has both a place and a value."))
        if len(rows) < len(xy):
            feedback.info(tr("Skipped {count:,} rows without a place or a value.", count=len(xy) - len(rows)))
        rows = _sorted_by_place(xy, rows)
        self.xy: Array = xy.take(rows, axis=0)
        self.values: Array = values[rows]
        self.rows: Indices = rows
        self.errors: Array | None = None if errors is None else checked_errors(errors, len(xy), rows)
        self.bounds: Bounds | None = None
        self.space = Space(self.xy, ellipsoid)
        self.points: Array = self.space.embed(self.xy)
        sample_of_row = self._merge_coincident(duplicates, feedback)
        if censored is not None and (sides := checked_sides(censored, len(xy))[rows]).any():
            reported, sides = merged_with_bounds(sample_of_row, values[rows], sides, duplicates, nondetects)
            # Repeats that are all measurements may have been weighed by their precision.
            affected = np.bincount(sample_of_row, np.asarray(censored)[rows] != 0) > 0
            reported = np.where(affected, reported, self.values)
            self.values, self.bounds = substituted(reported, sides, nondetects), Bounds.of(reported, sides, nondetects)
        if len(self) == 1:
            raise DataError(
                tr(
                    "All the samples are at one place, ({x:.10g}, {y:.10g}). A map needs samples at several "
                    "places: check the coordinates.",
                    x=self.xy[0, 0],
                    y=self.xy[0, 1],
                )
            )
        if self.constant and self.bounds is None:
            feedback.warn(
                tr("There is no variation: every sample is {value:g}, so the map is constant.", value=self.values[0])
            )

    def __len__(self) -> int:
        return len(self.values)

    @property
    def constant(self) -> bool:
        """Whether all the values are the same, up to rounding."""
        return is_constant(self.values)

    @cached_property
    def tree(self) -> KDTree:
        """A k-d tree of `points`."""
        return build_tree(self.points)

    @cached_property
    def spacing(self) -> float:
        """The typical distance between neighbouring samples: half the median distance to the fourth nearest."""
        # The first of the five is the sample itself. The nearest other would mislead where samples come in pairs.
        nearest, _ = self.tree.query(self.points[subset(len(self), _SPACING_PROBES)], k=[min(5, len(self))])
        return float(np.median(nearest)) / 2

    @cached_property
    def stations(self) -> Indices | None:
        """Where many samples are revisits of a station, a little off its place: each one's station, from 0. Else None.

        Validation leaves a station's visits out together.
        """
        return find_stations(self.points, self.tree)

    @cached_property
    def diagonal(self) -> float:
        """The length of the diagonal of the bounding box of `points`."""
        return diagonal(self.points)

    def take(self, chosen: Selection) -> Samples:
        """Some of the samples, such as a training set.

        Parameters
        ----------
        chosen : ndarray of bool or int, or slice
            A mask over the samples, or ascending positions among them (not `rows`).

        Returns
        -------
        Samples
            They keep their `rows` and their `points`.
        """
        taken = copy.copy(self)
        taken._keep(chosen)
        return taken

    def with_values(self, values: Array) -> Samples:
        """The same places with other values, such as transformed ones.

        Parameters
        ----------
        values : ndarray of shape (m,)
            Finite values, in the order of the `xy` attribute rather than of the input. They are not checked.

        Returns
        -------
        Samples
            A copy that shares the places with this one, and has no `bounds`.
        """
        changed = copy.copy(self)
        changed.values, changed.bounds = values, None
        return changed

    def coincident(self, points: Array) -> Indices:
        """Find the sample that lies at each point, up to the rounding of coordinates.

        Parameters
        ----------
        points : ndarray of shape (n, 2) or (n, 3)
            Places in the frame of the `points` attribute, not of `xy`.

        Returns
        -------
        ndarray of int, shape (n,)
            Positions among the samples; ``len(samples)`` where there is none.
        """
        limit, found = SAME_PLACE * self.spacing, np.full(len(points), len(self))
        possible = np.arange(len(points))
        if self.space.ellipsoid is None and len(self) < 10 * len(points):
            # Being sorted by x rules out most points at a fraction of the tree's cost, but takes a copy of them all.
            x = self.points[:, 0]
            first = np.searchsorted(x, points[:, 0] - limit).clip(max=len(x) - 1)
            possible = np.flatnonzero(np.abs(x[first] - points[:, 0]) <= 2 * limit)
        found[possible] = self.tree.query(points[possible], distance_upper_bound=limit)[1]
        return found

    def _keep(self, chosen: Selection) -> None:
        for derived in ("tree", "spacing", "stations", "diagonal"):
            self.__dict__.pop(derived, None)
        # One at a time, so that each old array can be freed before the next new one is made.
        self.xy = self.xy[chosen]
        self.points = self.points[chosen]
        self.values, self.rows = self.values[chosen], self.rows[chosen]
        self.errors = None if self.errors is None else self.errors[chosen]
        self.bounds = self.bounds and self.bounds.take(chosen)

    def _merge_coincident(self, rule: str, feedback: Feedback) -> Indices:
        """Gives the sample that each row became part of."""
        values, rows, errors = self.values, self.rows, self.errors
        new_place = np.r_[True, (np.diff(self.xy[:, 0]) != 0) | (np.diff(self.xy[:, 1]) != 0)]
        if not new_place.all():
            self._keep(new_place)
        close = self.tree.query_pairs(NEARLY_COINCIDENT * self.spacing, output_type="ndarray")
        place = np.cumsum(new_place) - 1
        if len(self) == len(values) and not len(close):
            return place
        if len(close):
            example, first = self.xy[close[0, 0]].copy(), _first_of_cluster(close, len(self))
            is_first = first == np.arange(len(self))
            place = (np.cumsum(is_first) - 1)[first][place]
            self._keep(is_first)
        counts = np.bincount(place)
        if rule == "refuse":
            raise coincidence(counts.max(), self.xy[counts.argmax()])
        shared, members = np.flatnonzero(counts > 1), np.flatnonzero((counts > 1)[place])
        members, counts = members[np.lexsort((values[members], place[members]))], counts[shared]
        values = values[members]
        self.rows[shared] = np.minimum.reduceat(rows[members], np.cumsum(counts) - counts)
        self.values[shared] = merged(np.arange(len(shared)).repeat(counts), values, rule)
        if errors is not None and self.errors is not None:
            self.values[shared], self.errors[shared] = weighted_by_precision(values, errors[members], counts)
        feedback.info(merged_in_words(counts, rule, errors is not None))
        if len(close):
            x, y = example
            feedback.warn(
                tr(
                    "Some samples nearly coincide, for example at ({x:.10g}, {y:.10g}). They are too close to "
                    "tell apart and were merged as duplicates: check whether they are repeats.",
                    x=x,
                    y=y,
                )
            )
        return place


def with_bounds(samples: Samples, bounds: Bounds | None) -> Samples:
    changed = copy.copy(samples)
    changed.bounds = bounds
    return changed


def reaching_down_to(samples: Samples, lower_bound: float | None) -> Samples:
    """A negative bound says that the values are no amounts, so that a non-detect may lie below zero."""
    if samples.bounds is None or lower_bound is None or lower_bound >= 0:
        return samples
    bounds = samples.bounds
    return with_bounds(samples, bounds._replace(low=np.where(bounds.side < 0, -np.inf, bounds.low)))


def is_measured(samples: Samples) -> Flags | bool:
    return ~samples.bounds.censored if samples.bounds else True


def drawn_bounds(samples: Samples) -> Bounds | None:
    """The bounds, if the samples hold a plausible draw within them rather than a substitute."""
    return samples.bounds if samples.bounds and samples.bounds.rule == DRAWN else None


def on_scale(samples: Samples, increasing: Callable[[Array], Array]) -> Samples:
    """Bounds go along if they are being used as such."""
    changed = samples.with_values(increasing(samples.values))
    changed.bounds = (bounds := drawn_bounds(samples)) and bounds.through(increasing)
    return changed


def merged_rows(samples: Samples, xy: Array) -> tuple[Indices, Indices]:
    """The rows of the input `xy` that share a sample with another, and a number from 0 for each one's sample."""
    absorbed = np.isfinite(xy).all(axis=1)
    absorbed[samples.rows] = False
    shared, group = np.unique(samples.tree.query(samples.space.embed(xy[absorbed]))[1], return_inverse=True)
    rows, group = np.r_[samples.rows[shared], np.flatnonzero(absorbed)], np.r_[np.arange(len(shared)), group]
    order = np.argsort(rows)
    return rows[order], group[order]


def moved_to(samples: Samples, space: Space, points: Array) -> Samples:
    """The same samples at `points` of another frame."""
    moved = samples.take(slice(None))
    moved.space, moved.points = space, points
    return moved


def as_network(stations: Samples, chosen: Indices, grouped: bool = False) -> Samples:
    """Some of a series' stations, with the spacing of them all. Those that stand together count as one if `grouped`."""
    taken, groups = stations.take(chosen), stations.stations if grouped else None
    taken.stations, taken.spacing = None if groups is None else groups[chosen], stations.spacing
    return taken


def one_for_each_station(samples: Samples) -> Samples:
    """The first visit to each."""
    stations = samples.stations
    return samples if stations is None else samples.take(np.sort(np.unique(stations, return_index=True)[1]))


def described_by_variogram(samples: Samples) -> Flags:
    """All the samples but those whose known error is far larger than most."""
    errors = samples.errors
    return np.ones(len(samples), dtype=bool) if errors is None else of_ordinary_error(samples.values, errors)


def refuse_known_errors(*variables: Samples) -> None:
    """For a method that would otherwise take a poor measurement for an exact one."""
    if any(samples.errors is not None and samples.errors.any() for samples in variables):
        raise SettingsError(
            tr(
                "This method cannot allow for known measurement errors. Use ordinary, simple, universal or robust "
                "kriging, or give the samples without their errors."
            )
        )


def is_constant(values: Array) -> bool:
    return bool(np.ptp(values) <= _NO_VARIATION * np.abs(values).max())


def _sorted_by_place(xy: Array, rows: Indices) -> Indices:
    """By x, then y, then row. Sorting by x alone is several times quicker, and leaves few ties in scattered data."""
    x = xy[:, 0].take(rows)
    order = np.argsort(x)
    rows, same = rows[order], np.diff(x[order]) == 0
    tied = np.flatnonzero(np.r_[False, same] | np.r_[same, False])
    some = np.sort(rows[tied])
    rows[tied] = some[np.lexsort((xy[some, 1], xy[some, 0]))]
    return rows


def _first_of_cluster(pairs: Indices, count: int) -> Indices:
    """For each of `count` samples, the first that a chain of the `pairs` joins it to."""
    members, ends = np.unique(pairs, return_inverse=True)
    links = sparse.coo_matrix((np.ones(len(pairs)), ends.reshape(-1, 2).T), shape=(len(members),) * 2)
    cluster = csgraph.connected_components(links, directed=False)[1]
    first = np.arange(count)
    first[members] = members[np.unique(cluster, return_index=True)[1]][cluster]
    return first
