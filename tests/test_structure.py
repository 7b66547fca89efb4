"""The rules that keep the layers of the code apart."""

import ast
import subprocess
import sys

import pytest

from support.data import ROOT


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
        ("algorithms", ("scipy", "PyQt", "isopleth", "matplotlib.pyplot", "multiprocessing")),
    ],
)
def test_imports(folder, forbidden):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    assert [(path.name, name) for path in paths for name in imports(path) if name.startswith(forbidden)] == []


def test_importing_core_loads_neither_qgis_nor_scipy():
    code = "import sys, isopleth.core; print(sorted({'qgis', 'osgeo', 'scipy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
