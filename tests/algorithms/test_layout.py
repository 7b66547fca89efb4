"""The rules that keep the folders of algorithms/ apart."""

import ast

from isopleth.algorithms.provider import ALGORITHMS

from support.data import ROOT

# Each may import only from those before it. The toolbox's groups come last, and do not import each other.
SHARED = ["support", "inputs", "outputs", "report", "figure", "parameters", "base"]
GROUPS = {algorithm.GROUP for algorithm in ALGORITHMS}
PATHS = sorted((ROOT / "algorithms").glob("*/*.py"))


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def test_the_folders_import_one_way():
    assert {path.parent.name for path in PATHS} == {*SHARED, *GROUPS}
    upward = []
    for path in PATHS:
        folder = path.parent.name
        allowed = SHARED if folder in GROUPS else SHARED[: SHARED.index(folder)]
        modules = [node.module or "" for node in nodes(path) if isinstance(node, ast.ImportFrom) and node.level == 2]
        upward += [(folder, path.name, module) for module in modules if module.split(".")[0] not in allowed]
    assert upward == []


def test_each_algorithm_lives_in_its_group_and_has_the_three_stages():
    for algorithm in ALGORITHMS:
        assert algorithm.__module__.split(".")[2] == algorithm.GROUP
        methods = ("read", "compute", "write", "processAlgorithm")
        inherited = [name for name in methods if getattr(algorithm, name).__qualname__.startswith("Algorithm.")]
        assert inherited == ["processAlgorithm"]


def test_every_name_given_to_the_arguments_or_the_destinations_is_declared():
    """A run checks the names that it reaches; this covers the branches that no test takes."""
    algorithms = [algorithm().create() for algorithm in ALGORITHMS]
    declared = {each.name() for algorithm in algorithms for each in algorithm.parameterDefinitions()}
    used = {
        argument.value
        for path in PATHS
        for node in nodes(path)
        if isinstance(node, ast.Call) and ast.unparse(node.func).startswith(("arguments.", "destinations."))
        for argument in node.args
        if isinstance(argument, ast.Constant) and isinstance(argument.value, str)
    }
    assert {"FIELD", "OUTPUT_REPORT"} <= used <= declared
