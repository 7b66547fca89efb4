"""What `isopleth.core` exports explains itself, in numpydoc form."""

import dataclasses
import doctest
import inspect
import re
import sys

import numpy as np
import pytest

from isopleth import core

from support.reference import public_members

CLASSES = [getattr(core, name) for name in core.__all__ if inspect.isclass(getattr(core, name))]
CALLABLES = {label: member for label, member in public_members().items() if callable(member)}
WITH_EXAMPLES = [
    *("Samples", "Grid", "Variogram", "parse_variogram", "empirical_variogram", "fit_variogram", "Predictor"),
    *("OrdinaryKriging", "SimpleKriging", "UniversalKriging", "TransformedKriging", "IndicatorKriging"),
    *("RobustKriging", "Simulation", "InverseDistance", "leave_one_out", "predict_grid", "compare"),
    *("autocorrelation", "Pattern", "Polygon", "KernelIntensity", "quadrat_analysis", "distance_analysis"),
]


def section(member, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", inspect.getdoc(member) or "", re.M | re.S)
    return found[1] if found else ""


def described(member, title):
    """The names in a section that have a type and an indented description."""
    entries = re.findall(r"^([\w, ]+) : .+\n    \S", section(member, title), re.M)
    return [name for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("label", CALLABLES)
def test_every_argument_and_result_is_documented(label):
    member = CALLABLES[label]
    assert inspect.getdoc(member)
    signature = inspect.signature(member)
    assert described(member, "Parameters") == [name for name in signature.parameters if name != "self"]
    if not inspect.isclass(member) and signature.return_annotation != "None":
        assert section(member, "Returns") or section(member, "Yields")


@pytest.mark.parametrize("kind", CLASSES, ids=lambda kind: kind.__name__)
def test_every_field_and_property_is_documented(kind):
    assert kind.__doc__
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    fields += getattr(kind, "_fields", ())
    assert set(fields) <= {*described(kind, "Parameters"), *described(kind, "Attributes")}
    properties = inspect.getmembers(kind, lambda member: isinstance(member, property))
    assert [name for name, member in properties if name[0] != "_" and not inspect.getdoc(member)] == []


def test_every_type_that_a_public_name_returns_is_exported():
    ours = {
        name
        for module in list(sys.modules.values())
        if getattr(module, "__name__", "").startswith("isopleth.core.")
        for name, member in vars(module).items()
        if inspect.isclass(member) and member.__module__ == module.__name__
    }
    returned = [str(inspect.signature(member).return_annotation) for member in CALLABLES.values()]
    returned += [str(hint) for kind in CLASSES for hint in vars(kind).get("__annotations__", {}).values()]
    assert set(re.findall(r"\w+", " ".join(returned))) & ours <= set(core.__all__)


@pytest.mark.parametrize("name", core.__all__)
@pytest.mark.slow
def test_the_examples_run(name):
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    names = {"np": np, **{public: getattr(core, public) for public in core.__all__}}
    for test in doctest.DocTestFinder().find(getattr(core, name), name, globs=names):
        runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 0 or name not in WITH_EXAMPLES


def test_a_surface_written_with_the_underscored_hooks_of_0_1_0_still_works():
    from isopleth.core.predictor import Predictor

    class Hooks:
        def __init__(self, samples):
            self.samples, self.observed = samples, samples.values

        def evaluate(self):
            return "a method of its own"

        def describe(self):
            return {}

        def _predict(self, xy, error, feedback):
            return core.Prediction(np.full(len(xy), self.samples.values.mean()))

        def _leave_out(self, chosen, feedback):
            return core.Prediction(self.samples.values.sum() - self.samples.values[chosen])

    class Level(Hooks, core.Surface):
        def _observed(self):
            return super()._observed()

    class OverallMean(Predictor):
        def fit(self, samples, feedback=None):
            return Level(samples)

    surface = OverallMean().fit(core.Samples([(0, 0), (1, 1)], [1, 3]))
    assert (surface.predict([(5, 5)]).value[0], core.leave_one_out(surface).rmse) == (2, 2)
