"""Ordinary cokriging, with a linear model of coregionalisation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.limits import Limits, fitted_freedom
from ...data.outliers import distorts_the_map, score_outliers
from ...data.samples import Samples, refuse_known_errors
from ...data.transforms import Transform, make_transform
from ...data.trend import Trend
from ...data.variables import in_one_frame
from ...evaluation.mapped import Mapped, root_mean_variance
from ...fitting.one_fit import check_count
from ...fitting.pooled_lags import check_against_lags
from ...fitting.secondaries import fit_coregionalisation, of_one_variable, widened
from ...fitting.selection import ModelChoice
from ...fitting.settings import ANISOTROPY_RULES
from ...geometry.space import Space, build_tree, diagonal
from ...predictor import Predictor
from ...search.settings import Search, describe
from ...solver.from_variogram import checked_covariance, ordinary_solver
from ...solver.joint_solver import JointSolver, joint_searches
from ...solver.solver import Solver
from ...support.arrays import Array
from ...support.checks import check_choice
from ...support.errors import DataError, SettingsError
from ...support.feedback import SILENT, Feedback
from ...support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ...support.messages import tr
from ...variogram.coregionalisation import MAX_VARIABLES, Coregionalisation, parse_coregionalisation
from ...variogram.cross_lags import CrossLags, cross_lags
from ...variogram.families import FAMILIES
from .back_transform import BackTransform
from .settings import ModelSettings, choose_model, given_model
from .surface import KrigingSurface
from .transformed import TransformedKriging, check_symmetry

JOINT_TRANSFORMS = ("none", "log", "boxcox", "sqrt")
# A secondary with this many times the primary's samples has few of its nearest beside the primary's.
_DENSER = 8


@with_keyword_only_fields
@dataclass(frozen=True)
class Cokriging(Predictor):
    """Kriging of a variable with the help of others that it follows, which are known at more places.

    Validation leaves out a primary value, and keeps the secondary values at its site.

    Parameters
    ----------
    secondaries : mapping of str to Samples
        One to five variables by name, in the primary's coordinates, at its sites or at others.
    variogram : str or None
        The notation of a coregionalisation, in which each sill is a matrix with the primary first. None fits one, and
        leaves out a secondary that is constant, a copy or unrelated.
    search : Search
        Its `max_points` counts for each variable. By default all of up to 3,000 values; beyond that the nearest, with
        each secondary also taken beside the primary's neighbours.
    family : str or None
        The family to fit, which must have a sill. None compares several.
    anisotropy : str
        Of a fitted model: "auto" keeps it where the data show it, "none" never fits it and "fit" always does.
    transform : str
        Of every variable: "none", "log", "boxcox" or "sqrt". The variogram is that of the transformed values.
    median : bool
        With a transform, predicts the median instead of the mean.
    filter_nugget : bool
        Treats the nugget as measurement error: the map no longer passes through the samples, and its error omits it.
    block_size : float or None
        Predicts the mean over a square of this side around each place. None predicts at points.
    lower_bound, upper_bound : float or None
        Predictions and their intervals are clipped to these.
    confidence : float
        The probability that the interval holds the true value. It allows for the uncertainty of a fitted model.

    Examples
    --------
    >>> costly, cheap = Samples([(0, 0), (90, 0)], [1, 1]), Samples([(0, 0), (50, 0), (90, 0)], [2, 4, 2])
    >>> surface = Cokriging({"cheap": cheap}, variogram="[1 0.9; 0.9 1] Exp(40)").fit(costly)
    >>> print(surface.predict([(50, 0)]).value.round(1))
    [2.8]
    """

    secondaries: Mapping[str, Samples]
    variogram: str | None = field(default=None, metadata=KEYWORD_ONLY)
    search: Search = field(default_factory=Search, metadata=KEYWORD_ONLY)
    family: str | None = field(default=None, metadata=KEYWORD_ONLY)
    anisotropy: str = field(default="auto", metadata=KEYWORD_ONLY)
    transform: str = field(default="none", metadata=KEYWORD_ONLY)
    median: bool = field(default=False, metadata=KEYWORD_ONLY)
    filter_nugget: bool = field(default=False, metadata=KEYWORD_ONLY)
    block_size: float | None = field(default=None, metadata=KEYWORD_ONLY)
    lower_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    upper_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    confidence: float = field(default=0.95, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        check_secondary_count(len(self.secondaries))
        check_choice("family", self.family, (None, *FAMILIES))
        check_choice("anisotropy", self.anisotropy, ANISOTROPY_RULES)
        check_choice("transform", self.transform, JOINT_TRANSFORMS)
        Limits.of(self)
        if self.variogram is not None:
            parse_coregionalisation(self.variogram, 1 + len(self.secondaries))

    def fit(self, samples: Samples, feedback: Feedback = SILENT) -> CokrigingSurface:
        refuse_known_errors(samples, *self.secondaries.values())
        transform, names = make_transform(self.transform, samples.values, None, feedback), list(self.secondaries)
        primary = samples.with_values(transform.forward(samples.values)) if transform else samples
        variables, constant = in_one_frame([primary, *map(self._transformed, names)]), Trend(samples.space, samples.xy)
        joint_searches(variables, self.search)
        shared = {name: value for name, value in vars(self).items() if name not in ("secondaries", "variogram")}
        alone, freedom = TransformedKriging(**shared), math.inf
        if transform:
            check_symmetry(primary, feedback)
        for name, variable in zip(names, variables[1:]):
            _check_secondary(name, self.secondaries[name], feedback)
            if _DENSER * len(primary) < len(variable) > (self.search.max_points or len(variable)):
                feedback.warn(
                    tr(
                        "'{name}' is far denser than the primary, so its nearest samples alone say little. Leave "
                        "MAX_POINTS blank.",
                        name=name,
                    )
                )
        if self.variogram is None:
            check_count(primary, constant, feedback)
            model = fit_coregionalisation(variables, names, self.family, self.anisotropy, feedback.part(0.0, 0.9))
            if model is None:
                model = widened(
                    of_one_variable(choose_model(alone, primary, constant, feedback).variogram), [0], variables
                )
            freedom = fitted_freedom(len(samples) - 1)
        else:
            model = parse_coregionalisation(self.variogram, len(variables))
            alone = replace(alone, variogram=model.direct(0))
            given_model(ModelSettings.of(alone), feedback)
        direct, used = model.direct(0), model.linked_to_primary().tolist()
        checked_covariance(primary, direct, constant, feedback)
        check_against_lags(primary, constant, direct, feedback)
        if len(used) > 1:
            solver: Solver = JointSolver(
                [variables[number] for number in used], model.take(used), self.search, feedback
            )
        else:
            solver = ordinary_solver(primary, direct, self.search, feedback)
        taking_part = {names[number - 1]: variables[number] for number in used[1:]}
        return CokrigingSurface(
            alone, samples, ModelChoice(direct, solver.search, freedom), solver, transform, model, taking_part
        )

    def _transformed(self, name: str) -> Samples:
        variable = self.secondaries[name]
        try:
            transform = None if variable.constant else make_transform(self.transform, variable.values, None, SILENT)
        except DataError:
            raise DataError(
                tr(
                    "TRANSFORM applies to every variable, and cannot take '{name}', which goes down to {low:g}. Add a "
                    "constant to it, or choose another transform.",
                    name=name,
                    low=variable.values.min(),
                )
            ) from None
        return variable.with_values(transform.forward(variable.values)) if transform else variable


def _check_secondary(name: str, variable: Samples, feedback: Feedback) -> None:
    found = score_outliers(variable, feedback)
    if distorts_the_map(variable.values, found, found.suspect):
        worst = np.abs(found.score).argmax()
        feedback.warn(
            tr(
                "In '{name}', the value {value:g} at ({x:.10g}, {y:.10g}) is far from its neighbours', and may be an "
                "error or a real extreme. It can spoil the fit and the whole map. If it is wrong, mend it or list it "
                "in MISSING; otherwise choose a TRANSFORM.",
                name=name,
                value=variable.values[worst],
                x=variable.xy[worst, 0],
                y=variable.xy[worst, 1],
            )
        )


def check_secondary_count(count: int) -> None:
    if not 0 < count < MAX_VARIABLES:
        raise SettingsError(
            tr("Choose from 1 to {most} SECONDARY_FIELDS; there are {count}.", most=MAX_VARIABLES - 1, count=count)
        )


class CokrigingSurface(KrigingSurface):
    """A fitted cokriging model.

    Attributes
    ----------
    samples : Samples
        The primary variable.
    variogram : Variogram
        The primary's own part of the model.
    coregionalisation : str
        The notation of the whole model, which `Cokriging` reads back exactly.
    secondaries : list of str
        The names of those that take part.
    """

    def __init__(
        self,
        alone: TransformedKriging,
        samples: Samples,
        choice: ModelChoice,
        solver: Solver,
        transform: Transform | None,
        model: Coregionalisation,
        secondaries: Mapping[str, Samples],
    ) -> None:
        facts = {
            tr("Secondary variables"): "; ".join(f"{name} ({len(each)})" for name, each in secondaries.items())
            or tr("none")
        }
        if transform:
            facts.update(
                {tr("Transform"): str(transform), tr("Statistic"): tr("median") if alone.median else tr("mean")}
            )
        readout = BackTransform(Limits.of(alone), transform, choice, alone.median) if transform else None
        super().__init__(alone, samples, choice, solver, readout=readout, facts=facts)
        self.coregionalisation, self.secondaries = str(model), list(secondaries)
        self._alone, self._model = alone, model.take(model.linked_to_primary())
        self._variables = [solver.samples, *secondaries.values()]
        self._joint = solver if isinstance(solver, JointSolver) else None

    def describe(self) -> dict[str, str]:
        facts = {**super().describe(), tr("Variogram"): self.coregionalisation}
        if self._joint:
            parts = [
                text
                for search, each in zip(self._joint.searches, self._variables)
                for text in describe(search, len(each)).values()
            ]
            text = "; ".join(parts) if len(set(parts)) > 1 else tr("{search} of each variable", search=parts[0])
            if self._joint.companions:
                text += ". " + tr("Each secondary is also taken beside the primary's neighbours")
            facts[tr("Neighbourhood")] = text
        return facts


def survey_sites(xy: Array, secondaries: Mapping[str, Samples]) -> Array:
    """The primary's places, and the secondaries' within half its diagonal. A wider network is no part of a survey."""
    others = np.vstack([each.xy for each in secondaries.values()])
    space = Space(xy, next(iter(secondaries.values())).space.ellipsoid)
    points = space.embed(xy)
    apart = build_tree(points).query(space.embed(others), distance_upper_bound=diagonal(points) / 2)[0]
    return np.vstack([xy, others[np.isfinite(apart)]])


def kriging_alone(surface: CokrigingSurface, feedback: Feedback) -> KrigingSurface:
    """The primary without help, under its own part of a given model, or else under a fit of its own."""
    return surface._alone.fit(surface.samples, feedback.muted())


def gain_on_the_map(surface: CokrigingSurface, mapped: Mapped, feedback: Feedback) -> float:
    """The share by which the secondaries lower the stated error of what was mapped, under this model."""
    alone = replace(surface._alone, variogram=surface.variogram).fit(surface.samples, feedback.muted())
    joint, single = (root_mean_variance(mapped.predicted_by(each, True, feedback)) for each in (surface, alone))
    return max(0.0, 1 - joint / single) if single > 0 else 0.0


def all_lags(surface: CokrigingSurface, feedback: Feedback) -> Sequence[Sequence[CrossLags]]:
    """A row for each variable that takes part, with its lags against each up to itself."""
    variables = surface._variables
    return [
        [cross_lags(variables, surface._model, b, a, feedback) for b in range(a + 1)] for a in range(len(variables))
    ]
