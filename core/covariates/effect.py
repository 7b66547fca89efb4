"""The covariates' effect: a blend of a Gaussian process and a forest, with an honest estimate at each sample."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.classes import ClassCoding, alone_in_a_class, class_columns, drift_names, variance_of_a_new_class
from ..data.samples import Samples
from ..data.stations import station_folds
from ..data.trend import Drift, read_drift
from ..geometry.space import build_tree
from ..support.arrays import Array, Indices, batches, subset, sum_by_index
from ..support.errors import DataError
from ..support.feedback import REMARK, SILENT, Feedback
from ..support.large_stack import inverted
from ..support.messages import tr
from ..support.scipy_modules import distance
from .forest import Forest
from .kernel import KernelEffect, Parameters, fit_parameters, mean_parameters
from .table import Features, Standardiser

# The effect is learnt from at most this many samples, and its parameters from folds of at most the second.
_MOST_SAMPLES, _MOST_FITTED = 1500, 600
# Up to this many covariates have too few parameters to flatter a validation.
_FEW_COVARIATES = 3
# A covariate that more of the samples lack cannot be filled in from their neighbours.
_MOST_LACKING = 0.2
# A place that lacks covariates of more relevance than this gets no prediction.
_MOST_MISSING = 0.25
_PROBED_SAMPLES = 300
# Up to so many covariates were chosen with care, and straight lines may do for them all.
_CHOSEN_COVARIATES = 10
# No sample tests a slope beyond their range, so this share of what it adds there counts as error: for a straight
# effect, and for a curved one.
_UNTESTED_LINE, _UNTESTED_CURVE = 0.1, 0.5


class Covariates(NamedTuple):
    """At the samples, without blanks."""

    columns: Indices  # the usable ones, among those that the drift gives
    names: list[str]
    values: Array
    coding: ClassCoding

    @property
    def few(self) -> bool:
        return 0 < len(self.columns) <= _CHOSEN_COVARIATES

    @property
    def coded(self) -> Array:
        return self.coding(self.values)


def covariates_at(samples: Samples, drift: Drift, feedback: Feedback) -> Covariates:
    values = read_drift(drift, samples.xy)
    names = drift_names(drift, values.shape[1])
    blank = ~np.isfinite(values)
    if blank.all():
        raise DataError(tr("No sample has a value in any covariate. Check that the rasters cover the samples."))
    lacking = blank.mean(axis=0) > _MOST_LACKING
    for column in np.flatnonzero(blank.any(axis=0) & ~lacking):
        rows = blank[:, column]
        values[rows, column] = values[~rows, column][build_tree(samples.points[~rows]).query(samples.points[rows])[1]]
    if blank[:, ~lacking].any():
        feedback.warn(
            tr(
                "{count:,} samples lack a covariate, and take that of their nearest neighbour.",
                count=blank[:, ~lacking].any(axis=1).sum(),
            )
        )
    values[:, lacking] = 0.0
    constant = np.ptp(values, axis=0) <= 1e-9 * np.abs(values).max(axis=0)
    if constant.any():
        feedback.record(
            tr(
                "These covariates are not used, because they are constant at the samples or over a fifth of the "
                "samples lack them: {names}.",
                names=", ".join(names[column] for column in np.flatnonzero(constant)),
            ),
            REMARK,
        )
    usable = np.flatnonzero(~constant)
    names, classes = (
        [names[column] for column in usable],
        np.flatnonzero(np.isin(usable, class_columns(drift))).tolist(),
    )
    return Covariates(usable, names, values[:, usable], ClassCoding(values[:, usable], classes, names))


class Effect:
    """On the samples' values, up to a constant. `held_out` is that at each sample, learnt without its own value.

    It is `straight` unless curves and trees predict clearly better.
    """

    def __init__(self, samples: Samples, covariates: Covariates, feedback: Feedback) -> None:
        self.columns, self.names, self._coding = covariates.columns, covariates.names, covariates.coding
        used, coded = subset(len(samples), _MOST_SAMPLES), covariates.coded
        stations = used if samples.stations is None else samples.stations[used]
        groups = np.unique(stations, return_inverse=True)[1]
        self._standardise = Standardiser(coded, self._coding.of_classes, covariates.few)
        self._unit = float(samples.values.std()) or 1.0
        self._features, values = self._standardise(coded[used]), samples.values[used] / self._unit
        values -= values.mean()
        self._points = samples.points[used] / samples.diagonal
        distances = distance.cdist(self._points, self._points)
        self._kernel, by_kernel = _fit_kernel(distances, self._features, values, groups, feedback.part(0.0, 0.8))
        self._forest = Forest(self._features.ranks, values, groups, feedback)
        inverse = _kriging_inverse(self._kernel.parameters, distances)
        self._forest_share = _share(inverse, values, by_kernel, self._forest.held_out)
        held_out, self.straight = by_kernel + self._forest_share * (self._forest.held_out - by_kernel), False
        if covariates.few:
            lines = KernelEffect(self._kernel.parameters.straight, distances, self._features, values, groups)
            if not _clearly_better(inverse, values - held_out, values - lines.held_out):
                self._kernel, self._forest_share, held_out, self.straight = lines, 0.0, lines.held_out, True
        self.held_out: Array = np.empty(len(samples))
        self.held_out[used] = self._unit * held_out
        # A class's only sample is all that is known of its effect, which kriging its residual would add again.
        alone = np.flatnonzero(alone_in_a_class(covariates.values, list(self._coding.codes)))
        others = np.union1d(np.delete(np.arange(len(samples)), used), alone)
        for part in batches(len(others), 20_000):
            self.held_out[others[part]] = self._at(self._standardise(coded[others[part]]), feedback)

    @property
    def relevance(self) -> Array:
        """Each covariate's share, by the Gaussian process."""
        return sum_by_index(self._coding.source, self._kernel.parameters.relevance)

    def __call__(self, values: Array, feedback: Feedback, hold_slopes: bool = True) -> tuple[Array, Array]:
        """The effect at places with these (n, q) covariates, and a variance for blanks and for what no sample has."""
        effect, variance = self._of_coded(self._coding(values), feedback, hold_slopes)
        for column, codes in self._coding.codes.items():
            if (unseen := self._coding.unseen(values, column)).any():
                tables = (np.where(np.arange(values.shape[1]) == column, code, values[unseen]) for code in codes)
                effects = np.array([self._of_coded(self._coding(each), feedback, hold_slopes)[0] for each in tables])
                effect[unseen] = effects.mean(axis=0)
                variance[unseen] += variance_of_a_new_class(effects)
        return effect, variance

    def _of_coded(self, values: Array, feedback: Feedback, hold_slopes: bool) -> tuple[Array, Array]:
        standardise, kernel, effect = self._standardise, self._kernel, np.full(len(values), np.nan)
        known = np.einsum("nq,q->n", ~np.isfinite(values), kernel.parameters.relevance) <= _MOST_MISSING
        features, variance = standardise(values[known], hold_slopes), effect.copy()
        beyond = standardise(values[known], False).linear if hold_slopes else features.linear
        beyond = self._unit * (beyond - np.clip(beyond, standardise.low, standardise.high))
        followed = self._unit * (features.linear - np.clip(features.linear, standardise.low, standardise.high))
        # Trees cannot follow a slope beyond the samples, so they borrow it.
        effect[known] = self._at(features, feedback) + self._forest_share * np.einsum(
            "nq,q->n", followed, kernel.slopes
        )
        untested = (_UNTESTED_LINE if self.straight else _UNTESTED_CURVE) * np.einsum("nq,q->n", beyond, kernel.slopes)
        variance[known] = untested**2 + np.einsum("nq,q->n", beyond**2, kernel.slope_variances)
        blank = ~np.isfinite(values) & known[:, None]
        if blank.any():
            variance += np.einsum("nq,q->n", blank, np.mean(self._contributions**2, axis=1))
        return effect, variance

    def importance(self, feedback: Feedback) -> Array:
        """Each covariate's share of the effect, counting only what kriging could not have told from the neighbours."""
        feedback.check()
        rows = subset(len(self._points), _PROBED_SAMPLES)
        inverse = _kriging_inverse(self._kernel.parameters, distance.cdist(self._points[rows], self._points[rows]))
        sizes = np.mean((self._contributions @ inverse / inverse.diagonal()) ** 2, axis=1)
        return sum_by_index(self._coding.source, sizes / (sizes.sum() or 1.0))

    @cached_property
    def _contributions(self) -> Array:
        """(q, m): how the effect at some samples changes when one covariate at a time takes its median."""
        features = self._features.take(subset(len(self._points), _PROBED_SAMPLES))
        medians = self._standardise(np.full((1, len(self._coding.source)), np.nan))
        effect, changes = self._at(features, SILENT), []
        for column in range(len(self._coding.source)):
            blanked = Features(*(table.copy() for table in features))
            for table, median in zip(blanked, medians):
                table[:, column] = median[0, column]
            changes.append(effect - self._at(blanked, SILENT))
        return np.array(changes)

    def _at(self, features: Features, feedback: Feedback) -> Array:
        effect = (1 - self._forest_share) * self._kernel(features, feedback)
        if self._forest_share:
            effect += self._forest_share * self._forest(features.ranks, feedback)
        return self._unit * effect


def _fit_kernel(
    distances: Array, features: Features, values: Array, groups: Indices, feedback: Feedback
) -> tuple[KernelEffect, Array]:
    """Hundreds of relevances could fit the noise, so each sample's estimate takes those fitted without its fold."""

    def fit(allowed: Indices) -> Parameters:
        used = np.isin(np.arange(len(values)), allowed[subset(len(allowed), _MOST_FITTED, len(fits))])
        return fit_parameters(distances, features, values, used, feedback)

    fits: list[Parameters] = []
    if features.ranks.shape[1] <= _FEW_COVARIATES:
        kernel = KernelEffect(fit(np.arange(len(values))), distances, features, values, groups)
        return kernel, kernel.held_out
    count = 5 if len(values) < _MOST_FITTED / 2 else 3
    folds, held_out = station_folds(groups, len(groups), count), np.empty(len(values))
    for fold in range(count):
        feedback.step(fold, count)
        fits.append(fit(np.flatnonzero(folds != fold)))
        estimates = KernelEffect(fits[-1], distances, features, values, groups).held_out
        # Each fit gives the mean another share of the constant.
        held_out[folds == fold] = (estimates - estimates.mean())[folds == fold]
    kernel = KernelEffect(mean_parameters(fits), distances, features, values, groups)
    return kernel, held_out + kernel.held_out.mean()


def _kriging_inverse(parameters: Parameters, distances: Array) -> Array:
    """Its product with some values, over its diagonal, gives their leave-one-out errors by place alone."""
    # What the joint term cannot predict acts as more nugget.
    nugget = parameters.nugget + 0.1 * parameters.joint_sill + 1e-4
    return inverted(parameters.spatial(distances) + 1.0 + nugget * np.eye(len(distances)))


def _clearly_better(inverse: Array, residuals: Array, others: Array) -> bool:
    """Whether kriging some residuals errs less than kriging the `others`, by a standard error."""
    gain = ((inverse @ others) ** 2 - (inverse @ residuals) ** 2) / inverse.diagonal() ** 2
    return bool(gain.mean() > gain.std() / np.sqrt(len(gain)))


def _share(inverse: Array, values: Array, by_kernel: Array, by_forest: Array) -> float:
    """The forest's: a half, unless kriging the residuals shows another to be clearly better."""
    miss, change = (inverse @ column / inverse.diagonal() for column in (values - by_kernel, by_forest - by_kernel))
    size = float(change @ change)
    if not size:
        return 0.0
    best = float(miss @ change) / size
    error = float(np.sqrt(np.sum(((miss - best * change) * change) ** 2))) / size
    # Soft thresholding at two standard errors.
    share = float(np.clip(0.5 + np.sign(best - 0.5) * max(abs(best - 0.5) - 2 * error, 0.0), 0.0, 1.0))
    # A slight share is not worth the forest's time and its steps in the map.
    return share if share > 0.2 else 0.0
