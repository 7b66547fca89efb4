"""Runs the widgets' tests with PyQt6 behind `qgis.PyQt`, as QGIS 4 has it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from support.data import ROOT

PYQT6 = Path(os.environ.get("ISOPLETH_PYQT6") or ROOT / ".venv" / "pyqt6")
APPLICATION = """
import pytest
from PyQt6.QtWidgets import QApplication

application = QApplication([])

@pytest.fixture
def qgis_app():
    return application
"""


@pytest.mark.skipif(not (PYQT6 / "PyQt6").exists(), reason="scripts/check installs PyQt6")
@pytest.mark.slow
def test_the_widgets_run_under_pyqt6(tmp_path):
    (tmp_path / "qgis" / "PyQt").mkdir(parents=True)
    (tmp_path / "qgis" / "__init__.py").touch()
    for module in ("QtCore", "QtGui", "QtWidgets", "QtTest"):
        (tmp_path / "qgis" / "PyQt" / f"{module}.py").write_text(f"from PyQt6.{module} import *")
    (tmp_path / "application.py").write_text(APPLICATION)
    path = os.pathsep.join([str(tmp_path), str(PYQT6), os.environ["PYTHONPATH"]])
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pytest",
            "-p",
            "application",
            "-p",
            "no:cacheprovider",
            Path(__file__).with_name("test_panel.py"),
        ],
        env={**os.environ, "PYTHONPATH": path, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
