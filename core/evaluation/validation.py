"""Leave-one-out validation and its scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.edits import Edits
from ..predictor import Prediction, Surface, is_refitted, observed_values, predict_left_out
from ..support.arrays import Array, Flags, Indices, subset
from ..support.feedback import SILENT, Feedback
from .tiles import predict_in_pieces

# With normal errors this many give the RMSE to about 2%, at a cost that does not grow with the data.
SCORED_SAMPLES = 2000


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
    """

    rows: Indices
    xy: Array
    observed: Array
    prediction: Prediction

    @property
    def residual(self) -> Array:
        """Observed minus predicted, for each entry."""
        return self.observed - self.prediction.value

    @property
    def z_score(self) -> Array | None:
        """Residuals in standard errors, NaN where the error is 0; None for a method without errors."""
        error = self.prediction.std_error
        if error is None:
            return None
        return self.residual / np.where(error > 0, error, np.nan)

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
        """Pearson's correlation of observed with predicted; NaN if either is constant."""
        observed = self.observed - self._mean(self.observed)
        predicted = self.prediction.value - self._mean(self.prediction.value)
        spread = self._mean(observed**2) ** 0.5 * self._mean(predicted**2) ** 0.5
        return self._mean(observed * predicted) / spread if spread > 0 else np.nan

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
        return self._mean((lower <= self.observed) & (self.observed <= upper))

    def _mean(self, terms: Array | Flags) -> float:
        predicted = np.isfinite(self.prediction.value)
        return float(terms[predicted].mean()) if predicted.any() else np.nan


def validation_of(whole: Validation, kept: Flags) -> Validation:
    return Validation(whole.rows[kept], whole.xy[kept], whole.observed[kept], whole.prediction.apply(lambda a: a[kept]))


def as_one_list(validation: Validation) -> tuple[Validation, Indices]:
    """An entry for each value of a (stations, dates) validation, and the number of its date."""
    station, date = np.nonzero(np.isfinite(validation.observed))
    prediction = validation.prediction.apply(lambda array: array[station, date])
    observed = validation.observed[station, date]
    return Validation(validation.rows[station], validation.xy[station], observed, prediction), date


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
    chosen = chosen[order]
    observed = observed_values(surface)[chosen]
    return Validation(samples.rows[chosen], samples.xy[chosen], observed, prediction.apply(lambda a: a[order]))
