"""Makes a solver from a variogram, once that is known to suit the samples."""

from __future__ import annotations

import numpy as np

from ..data.measurement_errors import of_ordinary_error
from ..data.samples import Samples, drawn_bounds
from ..data.trend import Trend
from ..search.settings import Search
from ..support.arrays import Array
from ..support.errors import SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..variogram.covariance import VariogramCovariance
from ..variogram.families import NUGGET
from ..variogram.model import Term, Variogram
from .solver import Solver
from .stand_ins import BoundedSolver, StandIns, stand_ins_for


def variogram_solver(
    samples: Samples,
    model: Variogram,
    mean: Trend | float,
    search: Search,
    feedback: Feedback,
    errors: Array | None = None,
) -> Solver:
    model, noise = split_nugget(model, samples.values, errors, feedback)
    covariance = checked_covariance(samples, model, mean, feedback)
    if found := stand_ins_under(samples, model, mean, feedback):
        return BoundedSolver(samples, found.values[:, None], covariance, mean, search, feedback, found.noise)
    return Solver(samples, samples.values[:, None], covariance, mean, search, feedback, noise)


def stand_ins_under(samples: Samples, model: Variogram, mean: Trend | float, feedback: Feedback) -> StandIns | None:
    """For samples whose bounds were filled with a draw, which is no measurement to krige."""
    if (bounds := drawn_bounds(samples)) is None or not model.sill:
        return None
    return stand_ins_for(samples, bounds, VariogramCovariance(model, samples.diagonal), mean, feedback)


def split_nugget(
    model: Variogram, values: Array, errors: Array | None, feedback: Feedback
) -> tuple[Variogram, Array | None]:
    """The model of the true values, whose nugget is what known `errors` leave of it; and those errors' variances."""
    if errors is None or not errors.any() or not model.sill:
        return model, None
    usual = float(np.mean(errors[of_ordinary_error(values, errors)] ** 2))
    # Some variance must be left, to measure the errors against.
    rest = max(model.nugget - usual, 0.0 if model.structures else 1e-9 * model.nugget)
    figures = {"usual": usual, "nugget": model.nugget, "rest": rest}
    if usual <= model.nugget:
        feedback.info(
            tr(
                "Measurement error makes up {usual:.4g} of the nugget, and is filtered out. {rest:.4g} stays.",
                **figures,
            )
        )
    else:
        feedback.info(
            tr(
                "The variance of measurement error, {usual:.4g}, exceeds the nugget of {nugget:.4g}, and replaces it.",
                **figures,
            )
        )
    return Variogram((Term(rest, NUGGET), *model.structures)), errors**2


def ordinary_solver(
    samples: Samples, model: Variogram, search: Search, feedback: Feedback, stand_ins: StandIns | None = None
) -> Solver:
    """Of the values as they are, or of the `stand_ins`."""
    constant = Trend(samples.space, samples.xy)
    covariance, (values, noise) = (
        checked_covariance(samples, model, constant, feedback),
        stand_ins or (samples.values, None),
    )
    kind = BoundedSolver if stand_ins else Solver
    return kind(samples, values[:, None], covariance, constant, search, feedback, noise)


def checked_covariance(
    samples: Samples, model: Variogram, mean: Trend | float, feedback: Feedback
) -> VariogramCovariance:
    # Looser than `Samples.constant`, because these values may be residuals, with the rounding of a fitted trend.
    varies = np.ptp(samples.values) > 1e-9 * np.abs(samples.values).max()
    if model.sill == 0 and varies and not (isinstance(mean, Trend) and mean.varies):
        raise SettingsError(
            tr("The variogram's sills are all zero, but the values vary. Give it a sill, or leave it blank.")
        )
    if not isinstance(mean, Trend) and not model.bounded:
        raise SettingsError(
            tr(
                "A known mean needs a variogram with a sill, and Pow and Lin have none. Use another family, or "
                "ordinary kriging."
            )
        )
    if any(term.family == "Lin" and term.range for term in model.structures):
        feedback.warn(tr("Lin with a range is valid only along a line. On a map, Sph is its safe counterpart."))
    return VariogramCovariance(model, samples.diagonal)
