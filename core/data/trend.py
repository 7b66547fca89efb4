"""The mean of a field as columns: a constant, a polynomial in east and north, and external drift."""

from __future__ import annotations

import copy
from typing import Callable

import numpy as np

from ..geometry.space import Space
from ..support.arrays import Array, Selection
from ..support.checks import check_choice
from ..support.errors import DataError
from ..support.messages import tr
from .classes import ClassCoding, class_columns, class_name, drift_names
from .drift import SampleDrift

# Gives (n,) or (n, q) values at (n, 2) coordinates, NaN where it has none. Called from several threads. It may have a
# list of `names`, and one of `classes`: the positions of the columns that hold the codes of classes.
Drift = Callable[[Array], Array]
_ALL = slice(None)
# The resistant fit leaves out residuals beyond this many times their upper quartile in size: 4.6 standard
# deviations if they are normal, so that clean data lose almost nothing. It is repeated a fixed few times.
_GROSS_RESIDUAL = 4
_RESISTANT_PASSES = 5
# A column whose spread is below this share of its size is constant, but for rounding.
_CONSTANT = 1e-9
# A column is collinear if the earlier ones explain all but this share of its spread, which is about what a
# single-precision raster resolves.
_COLLINEAR = 1e-6


def read_drift(drift: Drift | None, xy: Array) -> Array:
    """An (n, q) table."""
    return np.empty((len(xy), 0)) if drift is None else np.array(drift(xy), dtype=float).reshape(len(xy), -1)


class Trend:
    """Columns centred and scaled on some places, which keeps a quadratic accurate on any coordinates."""

    def __init__(self, space: Space, xy: Array, degree: int = 0, drift: Drift | None = None) -> None:
        check_choice("trend", degree, (0, 1, 2))
        self.degree, self._space, self._drift = degree, space, drift
        table = read_drift(drift, xy)
        outside = np.flatnonzero(~np.isfinite(table).all(axis=1))
        if len(outside):
            raise DataError(
                tr(
                    "{count:,} of the points have no value in the drift or covariate rasters, for example "
                    "({x:.10g}, {y:.10g}): they lie outside them or on nodata. Use rasters that cover the "
                    "points, or leave those points out.",
                    count=len(outside),
                    x=xy[outside[0], 0],
                    y=xy[outside[0], 1],
                )
            )
        self.coding = ClassCoding(table, class_columns(drift), drift_names(drift, table.shape[1]))
        raw = self._raw(xy, table)
        self.centre, self.spread = raw.mean(axis=0), raw.std(axis=0)
        self._check_estimable(raw, xy)
        self.fitted_columns = self._scaled(raw)

    @property
    def polynomial_terms(self) -> int:
        return (0, 2, 5)[self.degree]

    @property
    def varies(self) -> bool:
        return len(self.centre) > 0

    @property
    def drift_labels(self) -> list[str]:
        """For each column of the drift, as coded: its name and, for a class, which two it compares."""
        drift, labels = self._drift, []
        names = getattr(drift, "names", None)
        for column in np.unique(self.coding.source).tolist():
            label, codes = names[column] if names else "", self.coding.codes.get(column)
            if codes is None:
                labels.append(label)
                continue
            first, *others = (class_name(drift, code) for code in codes)
            labels += [
                tr("{name} {code} against {first}", name=label, code=code, first=first).strip() for code in others
            ]
        return labels

    def with_drift(self, drift: Drift) -> Trend:
        """The same columns, read from another source of the same drift."""
        changed = copy.copy(self)
        changed._drift = drift
        return changed

    def take(self, chosen: Selection) -> Trend:
        """The same columns, at some of the places that they were made on."""
        changed = copy.copy(self)
        changed.fitted_columns = self.fitted_columns[chosen]
        return changed

    def columns(self, xy: Array) -> Array:
        """(n, q) columns at (n, 2) coordinates; the first is the constant."""
        return self._scaled(self._raw(xy, read_drift(self._drift, xy)))

    def averaged(self, xy: Array, weights: Array) -> Array:
        """(n, q) weighted means of the columns over (n, m, 2) coordinates."""
        if not self.varies:
            return np.ones((len(xy), 1))
        return np.einsum("nmq,m->nq", self.columns(xy.reshape(-1, 2)).reshape(*xy.shape[:2], -1), weights)

    def unseen_variance(self, xy: Array, weights: Array, coefficients: Array) -> Array:
        """(n, v): what classes without samples add to means over (n, m, 2) places, under (q, v) coefficients."""
        slopes = (coefficients[1:] / self.spread[:, None])[self.polynomial_terms :]
        return self.coding.unseen_variance(read_drift(self._drift, xy.reshape(-1, 2)), weights, slopes)

    def describe(self) -> dict[str, str]:
        facts = {tr("Trend"): (tr("none"), tr("linear"), tr("quadratic"))[self.degree]}
        if self._drift is not None:
            facts[tr("Drift variables")] = str(len(np.unique(self.coding.source)))
        return facts

    def coefficients(self, values: Array, kept: Selection = _ALL) -> Array:
        """The least-squares fit to values at the places that the trend was made on, or some of them."""
        return np.linalg.lstsq(self.fitted_columns[kept], values[kept], rcond=None)[0]

    def residuals(self, values: Array, kept: Selection = _ALL) -> Array:
        """The values less the trend fitted to the `kept` ones; less their median if the trend is a constant."""
        if not self.varies:
            return values - np.median(values[kept])
        return values - self.fitted_columns @ self.coefficients(values, kept)

    def resistant_residuals(self, values: Array) -> Array:
        """Residuals from a fit that leaves out gross outliers, which would otherwise tilt it."""
        residuals = values - np.median(values)
        if not self.varies:
            return residuals
        for _ in range(_RESISTANT_PASSES):
            size = np.abs(residuals)
            residuals = self.residuals(values, size <= _GROSS_RESIDUAL * np.quantile(size, 0.75))
        return residuals

    def to_raw_coefficients(self) -> Array:
        """The matrix that turns coefficients of the columns into those of 1, x, y, x², xy, y² and the drift."""
        unscale = np.diag(np.r_[1.0, 1 / self.spread])
        unscale[0, 1:] = -self.centre / self.spread
        a, b = (0.0, 0.0) if self._space.ellipsoid else -self._space.centre
        # With east = x + a and north = y + b, each column below expands one term in powers of x and y.
        expansion = np.eye(6)
        expansion[:3, 1:] = [[a, b, a * a, a * b, b * b], [1, 0, 2 * a, b, 0], [0, 1, 0, a, 2 * b]]
        uncentre, size = np.eye(len(unscale)), self.polynomial_terms + 1
        uncentre[:size, :size] = expansion[:size, :size]
        return uncentre @ unscale

    def _scaled(self, raw: Array) -> Array:
        return np.column_stack([np.ones(len(raw)), (raw - self.centre) / self.spread])

    def _raw(self, xy: Array, table: Array) -> Array:
        columns = []
        if self.degree:
            east, north = self._space.embed(xy).T[:2]
            columns += [east, north, east * east, east * north, north * north][: self.polynomial_terms]
        return np.column_stack([*columns, self.coding(table)])

    def _check_estimable(self, raw: Array, xy: Array) -> None:
        count, terms = raw.shape
        # One for the constant, and two more so that a residual is left when validation leaves a sample out.
        if terms and count < terms + 3:
            raise DataError(
                tr(
                    "A trend of {terms} terms needs at least {needed} points, and there are {count}. Lower TREND "
                    "or use fewer rasters.",
                    terms=terms + 1,
                    needed=terms + 3,
                    count=count,
                )
            )
        if not terms:
            return
        flat = self.spread <= _CONSTANT * np.abs(raw).max(axis=0)
        if self.degree:
            # On the ellipsoid a straight line of degrees is slightly bent, which must not pass for an area.
            flat[:2] |= np.ptp(xy, axis=0) == 0
        scaled = (raw - self.centre) / np.where(flat, np.inf, self.spread)
        # The diagonal of R in a QR factorisation is what each column adds to those before it.
        unexplained = np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) / np.sqrt(count)
        collinear = np.flatnonzero(unexplained < _COLLINEAR)
        if len(collinear):
            first = int(collinear[0])
            raise DataError(self._collinearity_message(first, bool(flat[first])))

    def _collinearity_message(self, column: int, flat: bool) -> str:
        if column < self.polynomial_terms:
            return tr(
                "The {kind} trend cannot be estimated: the points lie along a line or a simple curve. Lower TREND.",
                kind=tr("linear") if self.degree == 1 else tr("quadratic"),
            )
        number = int(self.coding.source[column - self.polynomial_terms]) + 1
        if isinstance(self._drift, SampleDrift):
            return tr(
                "The drift field '{name}' is constant, or adds nothing to the trend and the fields before it. Remove "
                "it or lower TREND; adaptive kriging takes such fields as they are.",
                name=self._drift.names[number - 1],
            )
        if flat:
            return tr("Drift or covariate raster {number} is constant at the points. Remove it.", number=number)
        return tr(
            "Drift or covariate raster {number} is collinear with the trend or the rasters before it: it adds "
            "nothing that they lack. Remove it, or lower TREND.",
            number=number,
        )
