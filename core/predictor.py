"""The interface of every predictor: `predictor.fit(samples)` gives a surface, which predicts."""

from __future__ import annotations

import functools
import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Callable, NamedTuple

import numpy as np

from .data.edits import Edits
from .data.limits import Limits
from .data.nondetects import Bounds
from .data.samples import Samples
from .data.stations import station_folds
from .data.trend import Drift
from .geometry.space import as_coordinates
from .support.arrays import Array, ArrayLike, Flags, Indices
from .support.feedback import SILENT, Feedback
from .support.keywords import KEYWORD_ONLY, with_keyword_only_fields

# A method without `leave_out` is fitted again at most this many times, which is exact for as many stations.
_MOST_REFITS = 100


@with_keyword_only_fields
@dataclass(frozen=True)
class Prediction:
    """Predicted values with one entry per place, NaN where there is none.

    Parameters
    ----------
    value : ndarray
        The prediction. Indicator kriging adds a last axis, with an entry for each threshold.
    std_error : ndarray or None
        Its standard error. None for a method without one, or where it was not asked for.
    lower, upper : ndarray or None
        The limits of the interval at the predictor's confidence, wherever there is a standard error.
    probability : ndarray or None
        Of exceeding the predictor's threshold, if it has one, wherever there is a standard error.
    """

    value: Array
    std_error: Array | None = None
    lower: Array | None = None
    upper: Array | None = None
    probability: Array | None = field(default=None, metadata=KEYWORD_ONLY)

    def apply(self, change: Callable[[Array], Array]) -> Prediction:
        """Make the same change to each array that is present.

        Parameters
        ----------
        change : callable
            Takes an array and gives its replacement, such as a selection of rows.

        Returns
        -------
        Prediction
            A new one; this one is left as it is.
        """
        return Prediction(**{name: change(array) for name, array in layers_of(self).items()})

    def scatter(self, where: Flags) -> Prediction:
        """Spread the entries over a longer list of places.

        Parameters
        ----------
        where : ndarray of bool
            One flag for each place of the longer list, true at as many as there are entries.

        Returns
        -------
        Prediction
            With NaN at the other places.
        """

        def spread(array: Array) -> Array:
            full = np.full((len(where), *array.shape[1:]), np.nan)
            full[where] = array
            return full

        return self if where.all() else self.apply(spread)

    def put(self, where: Indices | Flags | Sequence[int] | tuple[slice, ...], part: Prediction) -> None:
        """Overwrite some entries in place.

        Parameters
        ----------
        where : index
            The entries, as numpy indexes them.
        part : Prediction
            Their new values. An array that it lacks is filled with NaN.
        """
        new = layers_of(part)
        for name, array in layers_of(self).items():
            array[where] = new.get(name, np.nan)

    @staticmethod
    def join(parts: Sequence[Prediction]) -> Prediction:
        """Put predictions end to end.

        Parameters
        ----------
        parts : sequence of Prediction
            One or more, all with the same arrays present.

        Returns
        -------
        Prediction
            Their entries, in order.
        """
        present = layers_of(parts[0])
        return Prediction(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in present})


def layers_of(prediction: Prediction) -> dict[str, Array]:
    """The arrays that are present, by name."""
    return {name: array for name, array in vars(prediction).items() if array is not None}


def keep_within_bounds(
    prediction: Prediction, places: Indices, bounds: Bounds, samples: Indices, threshold: float | None = None
) -> Indices:
    """Narrows the prediction at `places` that lie on censored `samples`, and gives the places on the others."""
    censored = bounds.side[samples] != 0
    rows, low, high = places[censored], bounds.low[samples[censored]], bounds.high[samples[censored]]
    for array in (prediction.value, prediction.lower, prediction.upper):
        if array is not None:
            array[rows] = np.clip(array[rows], low, high)
    if prediction.std_error is not None:
        prediction.std_error[rows] = np.minimum(prediction.std_error[rows], (high - low) / 2)
    if prediction.probability is not None and threshold is not None:
        prediction.probability[rows] = np.clip(prediction.probability[rows], low >= threshold, high > threshold)
    return places[~censored]


class Traits(NamedTuple):
    """What validation and the verdict must know of a fitted method."""

    limits: Limits = Limits()
    holds_out_stations: bool = False  # whether `leave_out` also omits the other visits to a sample's station
    allows_for_skew: bool = False  # whether its errors follow the level of the values
    events: Sequence[str] = ()  # what each band is the probability of, if it predicts probabilities
    edits: Edits | None = None  # if it scores the outliers itself
    keeping_all: Predictor | None = None  # the same method without rejecting any, to show what that did
    drifts: Sequence[int] | None = None  # the columns of its drift that matter, if not all
    uses_bounds: bool = False  # whether it treats non-detects as bounds, and not by their substitutes
    on_contours: bool = False  # whether its samples lie along contours, which it checks itself
    known_values: Sequence[float] = ()  # that the map may reach though no sample does, such as a shore's
    in_depth: bool = False  # whether its samples lie down holes, among which it finds the suspects itself


class Surface(ABC):
    """A fitted predictor. It does not change once made, so threads may share it.

    A new kind sets `samples` and defines `describe` and `evaluate`.

    Attributes
    ----------
    samples : Samples
        What it was fitted to.
    """

    samples: Samples
    traits = Traits()
    _fitted_by: Predictor | None = None

    def predict(self, xy: ArrayLike, *, error: bool = True, feedback: Feedback = SILENT) -> Prediction:
        """Predict at some places.

        Parameters
        ----------
        xy : array_like, shape (n, 2)
            Coordinates like the samples'. A row with a NaN gets no prediction.
        error : bool
            False skips the standard error and the interval, which are most of kriging's cost.
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        Prediction
            One entry for each place.
        """
        places = as_coordinates(xy)
        known = np.isfinite(places).all(axis=1)
        if not known.any():
            # One real prediction gives the arrays their shape.
            return self._predict(self.samples.xy[:1], error, feedback).apply(lambda a: a[:0]).scatter(known)
        return self._predict(places if known.all() else places[known], error, feedback).scatter(known)

    def predict_mean(self, xy: ArrayLike, weights: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        """Predict the mean over an area. Linear kriging gives its standard error too.

        Parameters
        ----------
        xy : array_like, shape (m, 2)
            Points that fill the area.
        weights : array_like, shape (m,)
            The share of the area that each stands for, in any unit.
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        Prediction
            With one entry.
        """
        value = self.predict(xy, error=False, feedback=feedback).value
        return Prediction(np.average(value, axis=0, weights=np.asarray(weights, dtype=float))[None])

    def predict_average(self, xy: ArrayLike, feedback: Feedback = SILENT) -> Prediction:
        """Predict the mean of the values at some separate places. Unlike an area's mean, it keeps some nugget.

        Parameters
        ----------
        xy : array_like, shape (m, 2)
            The places, which count equally.
        feedback : Feedback
            Asked whether to cancel.

        Returns
        -------
        Prediction
            With one entry. Linear kriging gives its standard error too.
        """
        places = as_coordinates(xy)
        return self.predict_mean(places, np.full(len(places), 1 / len(places)), feedback)

    def approximate(self, tolerance: float) -> Surface:
        """Trade the last digits for speed, where many places lie close together. Grids are predicted this way.

        Parameters
        ----------
        tolerance : float
            How far a prediction or its standard error may be off, as a share of the range of the values.

        Returns
        -------
        Surface
            This one, if the method has no such shortcut.
        """
        return self

    def with_drift(self, drift: Drift) -> Surface:
        """Predict with the same drift from another source, such as rasters after a fit to measured values.

        Parameters
        ----------
        drift : callable
            Takes (n, 2) coordinates and gives the columns that the fit had, in the same order.

        Returns
        -------
        Surface
            This one, if it was fitted without a drift.
        """
        return self

    @abstractmethod
    def describe(self) -> dict[str, str]:
        """Say what was chosen, for logs and reports.

        Returns
        -------
        dict
            Text by label, both in the user's language.
        """

    def evaluate(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        """The hook behind `predict`, which has checked the coordinates already.

        Parameters
        ----------
        xy : ndarray, shape (n, 2)
            One or more finite coordinates.
        error : bool
            Whether the standard error and the interval are wanted.
        feedback : Feedback
            To be checked for a cancel during long work.

        Returns
        -------
        Prediction
            One entry for each place.
        """
        raise NotImplementedError

    def leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        """The hook behind `leave_one_out`: predict each of some samples from all the others.

        By default the predictor is fitted again without them. Override this where there is a shortcut.

        Parameters
        ----------
        chosen : ndarray of int
            Positions in `samples`.
        feedback : Feedback
            To be checked for a cancel during long work.

        Returns
        -------
        Prediction
            One entry for each chosen sample.
        """
        if (predictor := self._fitted_by) is None:
            raise NotImplementedError
        return by_refitting(self.samples, predictor.fit, chosen, feedback)

    def observed(self) -> Array:
        """What validation compares the predictions with.

        Returns
        -------
        ndarray
            A row for each sample: its value, or its indicators where probabilities are predicted.
        """
        return self.samples.values

    # 0.1.0 documented the hooks under these names. Calls pass through them, so subclasses written then still work.

    def _predict(self, xy: Array, error: bool, feedback: Feedback) -> Prediction:
        return self.evaluate(xy, error, feedback)

    def _leave_out(self, chosen: Indices, feedback: Feedback) -> Prediction:
        return self.leave_out(chosen, feedback)

    def _observed(self) -> Array:
        return type(self).observed(self)


def predict_left_out(surface: Surface, chosen: Indices, feedback: Feedback) -> Prediction:
    """By the surface's own shortcut, unless that would predict a station from its other visits."""
    if surface._fitted_by is not None and surface.samples.stations is not None:
        return Surface.leave_out(surface, chosen, feedback)
    return surface._leave_out(chosen, feedback)


def is_refitted(surface: Surface) -> bool:
    """Whether validation fits it again, which is best done for all the samples at once."""
    return surface._fitted_by is not None


def by_refitting(
    samples: Samples,
    fit: Callable[[Samples], Surface],
    chosen: Indices,
    feedback: Feedback,
    folds: int = _MOST_REFITS,
) -> Prediction:
    """Predicts the chosen samples from fits that lack their fold of whole stations."""
    fold, parts = station_folds(samples.stations, len(samples), folds), []
    for number in np.unique(fold[chosen]):
        feedback.check()
        held = chosen[fold[chosen] == number]
        parts.append(fit(samples.take(fold != number)).predict(samples.xy[held], feedback=feedback))
    position = np.argsort(np.argsort(fold[chosen], kind="stable"))
    return Prediction.join(parts).apply(lambda array: array[position])


def observed_values(surface: Surface) -> Array:
    return surface._observed()


class Predictor(ABC):
    """A method and its settings. Fitting leaves it unchanged, so one can serve many sets of samples.

    Examples
    --------
    >>> samples = Samples([(0, 0), (10, 0)], [1, 3])
    >>> for predictor in (InverseDistance(), OrdinaryKriging("1 Exp(5)")):
    ...     print(isinstance(predictor, Predictor), predictor.fit(samples).predict([(5, 2)]).value)
    True [2.]
    True [2.]
    """

    def __init_subclass__(cls, **options: Any) -> None:
        """Lets a surface that has no shortcut for validation be fitted again."""
        super().__init_subclass__(**options)
        fit = inspect.getattr_static(cls, "fit")
        if inspect.isfunction(fit) and not hasattr(fit, "remembers_predictor"):
            type.__setattr__(cls, "fit", _remembering_predictor(fit))

    @abstractmethod
    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> Surface:
        """Work out every setting left blank, and prepare to predict.

        Parameters
        ----------
        samples : Samples
            The measurements.
        feedback : Feedback
            Told what was chosen and how far the work is, and asked whether to cancel.

        Returns
        -------
        Surface
            The fitted predictor.
        """


def _remembering_predictor(fit: Callable[..., Surface]) -> Callable[..., Surface]:
    @functools.wraps(fit)
    def remembering(self: Predictor, *arguments: Any, **keywords: Any) -> Surface:
        surface = fit(self, *arguments, **keywords)
        if isinstance(surface, Surface) and not getattr(surface.traits, "holds_out_stations", False):
            kind = type(surface)
            has_shortcut = (kind.leave_out, kind._leave_out) != (Surface.leave_out, Surface._leave_out)
            # Only where it is needed, because a surface that is sent to a cluster takes it along.
            if not has_shortcut or surface.samples.stations is not None:
                vars(surface)["_fitted_by"] = self
        return surface

    vars(remembering)["remembers_predictor"] = True
    return remembering
