"""Leave-one-out validation and its scores."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..data.edits import Edits
from ..data.samples import Samples
from ..predictor import Prediction, Surface, is_refitted, observed_values, predict_left_out
from ..support.arrays import Array, Flags, Indices, subset
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from .tiles import predict_in_pieces

# With normal errors this many give the RMSE to about 2%, at a cost that does not grow with the data.
SCORED_SAMPLES = 2000


@with_keyword_only_fields
@dataclass(frozen=True)
class Validation:
    """Observations beside the predictions that were made without them.

    The scores pass over samples that could not be predicted, and are NaN if none could.

    Attributes
    ----------
    rows : ndarray of int, shape (n,)
        Each entry's position in the input of `Samples`. They ascend after `leave_one_out`. After `compare` they
        go split by split, and a sample appears once for each time that it was held out.
    xy : ndarray of shape (n, 2)
        The samples' coordinates.
    observed : ndarray
        What each prediction is compared with: the sample's value, or its indicators for indicator kriging.
    prediction : Prediction
        One entry for each of `rows`, NaN where the search found too few samples.
    censored : ndarray of int, or None
        As in `Samples`. Such an entry's `observed` is its limit, and a prediction on the right side has no residual.
    """

    rows: Indices
    xy: Array
    observed: Array
    prediction: Prediction
    censored: Indices | None = field(default=None, metadata=KEYWORD_ONLY)

    @property
    def residual(self) -> Array:
        """Observed minus predicted, for each entry."""
        return nearest_allowed(self, self.prediction.value) - self.prediction.value

    @property
    def z_score(self) -> Array | None:
        """Residuals in standard errors, NaN at a bound or where the error is 0; None for a method without errors."""
        error = self.prediction.std_error
        if error is None:
            return None
        return self.residual / np.where((error > 0) & ~at_bounds(self), error, np.nan)

    @property
    def rmse(self) -> float:
        """The root mean squared residual, in the units of the values."""
        return self._mean(self.residual**2) ** 0.5

    @property
    def mae(self) -> float:
        """The mean absolute residual, in the units of the values."""
        return self._mean(np.abs(self.residual))

    @property
    def bias(self) -> float:
        """The mean residual: positive where the predictions are too low."""
        return self._mean(self.residual)

    @property
    def correlation(self) -> float:
        """Pearson's correlation of the measured values with their predictions; NaN if either is constant."""
        used = np.isfinite(self.residual) & ~at_bounds(self)
        if not used.any():
            return np.nan
        observed, predicted = (each[used] - each[used].mean() for each in (self.observed, self.prediction.value))
        spread = float(np.mean(observed**2) ** 0.5 * np.mean(predicted**2) ** 0.5)
        return float(np.mean(observed * predicted)) / spread if spread > 0 else np.nan

    @property
    def mean_squared_z_score(self) -> float:
        """1 where the standard errors are of the right size; NaN for a method without errors."""
        scores = np.empty(0) if self.z_score is None else self.z_score[np.isfinite(self.z_score)]
        return float(np.mean(scores**2)) if len(scores) else np.nan

    @property
    def coverage(self) -> float:
        """The share of observations inside their interval, from 0 to 1; NaN for a method without intervals."""
        lower, upper = self.prediction.lower, self.prediction.upper
        if lower is None or upper is None:
            return np.nan
        return self._mean((lower <= nearest_allowed(self, lower)) & (nearest_allowed(self, upper) <= upper))

    def _mean(self, terms: Array | Flags) -> float:
        predicted = np.isfinite(self.prediction.value) & np.isfinite(self.observed)
        return float(terms[predicted].mean()) if predicted.any() else np.nan


def at_bounds(validation: Validation) -> Flags:
    return np.zeros(validation.observed.shape, dtype=bool) if validation.censored is None else validation.censored != 0


def nearest_allowed(validation: Validation, values: Array | float) -> Array:
    """The observations, with each bound at the value nearest to `values` that it allows."""
    observed, side = validation.observed, validation.censored
    return observed if side is None else np.where(side * (values - observed) > 0, values, observed)


def validation_at(samples: Samples, chosen: Indices, observed: Array, prediction: Prediction) -> Validation:
    """`observed` is for all the samples. Indicators are no bounds, even where the samples are."""
    bounds = samples.bounds if samples.bounds and samples.bounds.side.shape == observed.shape else None
    observed, side = (bounds.reported[chosen], bounds.side[chosen]) if bounds else (observed[chosen], None)
    return Validation(samples.rows[chosen], samples.xy[chosen], observed, prediction, censored=side)


def validation_of(whole: Validation, kept: Flags | tuple[Indices, Indices]) -> Validation:
    """Some of the entries or, by station and date, of the values of a series."""
    rows, side = kept[0] if isinstance(kept, tuple) else kept, None if whole.censored is None else whole.censored[kept]
    prediction = whole.prediction.apply(lambda array: array[kept])
    return Validation(whole.rows[rows], whole.xy[rows], whole.observed[kept], prediction, censored=side)


def as_one_list(validation: Validation) -> tuple[Validation, Indices]:
    """An entry for each value of a (stations, dates) validation, and the number of its date."""
    station, date = np.nonzero(np.isfinite(validation.observed))
    return validation_of(validation, (station, date)), date


def without_rejected(validation: Validation, edits: Edits | None) -> Validation | None:
    """None where nothing was rejected."""
    if edits is None or not (edits.status == "rejected").any():
        return None
    return validation_of(validation, ~np.isin(validation.rows, edits.rows[edits.status == "rejected"]))


def leave_one_out(surface: Surface, *, at_most: int | None = None, feedback: Feedback = SILENT) -> Validation:
    """Cross-validate a surface by predicting each sample from all the others.

    The variogram and other settings stay as they were fitted to all the samples. `compare` refits them. Repeated
    visits to a station (see `Samples.stations`) are left out together.

    Parameters
    ----------
    surface : Surface
        A fitted predictor.
    at_most : int, optional
        Predict only this many samples, a random choice that is the same in every run. By default all.
    feedback : Feedback, optional
        Receives progress and messages, and can cancel.

    Returns
    -------
    Validation
        The predictions and their scores, in the order of the input's rows.

    Examples
    --------
    >>> samples = Samples([(0, 0), (1, 0), (2, 0)], [1, 2, 6])
    >>> validation = leave_one_out(InverseDistance().fit(samples))
    >>> validation.residual.round(1).tolist()
    [-1.8, -1.5, 4.2]
    >>> round(validation.mae, 2)
    2.5
    """
    samples = surface.samples
    chosen = subset(len(samples), at_most or len(samples))
    inner, size = feedback.muted(), len(chosen) if is_refitted(surface) else 1024
    prediction = predict_in_pieces(
        lambda part: predict_left_out(surface, chosen[part], inner), len(chosen), feedback, size
    )
    order = np.argsort(samples.rows[chosen])
    return validation_at(samples, chosen[order], observed_values(surface), prediction.apply(lambda a: a[order]))
