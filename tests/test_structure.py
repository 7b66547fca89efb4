"""The rules that keep the layers of the code apart."""

import ast
import enum
import re
import subprocess
import sys

import pytest

from support.data import ROOT, source_files


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level:
            yield ".".join(["", *package[: len(package) - node.level + 1], node.module or ""])
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("core", ("qgis", "osgeo", "PyQt", "matplotlib", "processing", "isopleth", ".algorithms", "scipy")),
        ("algorithms", ("scipy", "PyQt", "isopleth", ".gui", "matplotlib.pyplot", "multiprocessing")),
        ("gui", ("scipy", "PyQt", "isopleth", "matplotlib")),
        ("gui/widgets", ("qgis.core", "qgis.gui", "qgis.utils", "processing", "osgeo")),
    ],
)
def test_imports(folder, forbidden):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(forbidden)] == []


# Each part of core may import only those before it.
LAYERS = [
    *("support", "geometry", "data", "predictor", "search", "variogram", "solver", "fitting", "evaluation"),
    *(
        "covariates",
        "predictors",
        "barriers",
        "terrain",
        "depth",
        "series",
        "simulation",
        "totals",
        "design",
        "analysis",
        "patterns",
        "workbench",
    ),
]


def test_the_folders_of_core_import_one_way():
    paths = [path for path in (ROOT / "core").rglob("*.py") if path != ROOT / "core" / "__init__.py"]
    layer_of = {path: path.relative_to(ROOT / "core").with_suffix("").parts[0] for path in paths}
    assert set(layer_of.values()) == set(LAYERS)
    upward = [
        (path.name, name)
        for path, layer in layer_of.items()
        for name in imports(path)
        if name.startswith(".") and name.split(".")[2] not in LAYERS[: LAYERS.index(layer) + 1]
    ]
    assert upward == []


def test_the_wheel_lists_every_folder_of_core():
    folders = {".".join(("isopleth", *path.parent.relative_to(ROOT).parts)) for path in (ROOT / "core").rglob("*.py")}
    assert set(re.findall(r'"(isopleth\.core[\w.]*)"', (ROOT / "pyproject.toml").read_text())) == folders


def test_the_tests_mirror_the_tree():
    folders = {path.parent.relative_to(ROOT / "tests") for path in (ROOT / "tests").rglob("test_*.py")}
    assert [folder for folder in folders if not (ROOT / folder).is_dir()] == []


def test_no_module_uses_the_underscored_members_of_another():
    borrowed = []
    for path in source_files():
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.name for node in nodes if isinstance(node, (ast.FunctionDef, ast.ClassDef))}
        own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        used = {node.attr for node in attributes} | {node.name for node in nodes if isinstance(node, ast.alias)}
        foreign = used - own - {"_replace", "_asdict", "_fields"}
        borrowed += [(path.name, name) for name in foreign if re.fullmatch(r"_[^_].*", name)]
    assert borrowed == []


def test_importing_core_loads_neither_qgis_nor_scipy():
    code = "import sys, isopleth.core; print(sorted({'qgis', 'osgeo', 'scipy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_qt6_spellings():
    """Qt6's bindings drop unscoped enum members, `exec_` and `QRegExp`. `QVariant` types serve QGIS before 3.38."""
    from qgis import core, gui
    from qgis.PyQt import QtCore, QtGui, QtWidgets

    classes, unscoped = {**vars(QtCore), **vars(QtGui), **vars(QtWidgets), **vars(core), **vars(gui)}, set()
    for path in source_files():
        text = path.read_text(encoding="utf-8")
        assert not re.search(r"exec_\b|QRegExp\b|PyQt[56]|\.qrc", text), path
        for owner, name in re.findall(r"\b(Q\w+)\.(\w+)", text):
            member = getattr(classes.get(owner), name, None)
            if isinstance(member, (int, enum.Enum)) and type(member) is not int:
                unscoped.add((path.name, owner))
    assert unscoped == {("compatibility.py", "QVariant")}


def test_the_source_is_python_3_9():
    for path in source_files():
        text = path.read_text(encoding="utf-8")
        tree = ast.parse(text, feature_version=(3, 9))
        annotated = any(isinstance(node, ast.FunctionDef) for node in ast.walk(tree))
        assert not annotated or "from __future__ import annotations" in text, path


def test_lu_factorisations_are_left_to_the_large_stack():
    calls = re.compile(r"linalg\.(inv|solve|det|slogdet|lu\w*)\(")
    assert [path.name for path in source_files() if calls.search(path.read_text(encoding="utf-8"))] == [
        "large_stack.py"
    ]
