"""The three ways to install, each tried outside the checkout from the last commit."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.data import ROOT

pytestmark = pytest.mark.skipif(
    subprocess.run(["git", "-C", ROOT, "rev-parse", "HEAD"], capture_output=True, check=False).returncode != 0,
    reason="not a git checkout",
)


def call(*command, **environment):
    inherited = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, env={**inherited, **environment}, cwd="/", check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def kriges_from(plugins, folder):
    (folder / "points.csv").write_text("x,y,z\n0,0,1\n10,0,3\n")
    program = shutil.which("qgis_process.bin") or "qgis_process"
    profile = {
        "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
        "QGIS_PLUGINPATH": str(plugins),
        "PATH": "/usr/bin:/bin",
    }
    call(program, "plugins", "enable", "isopleth", **profile)
    inputs = [f"INPUT={folder}/points.csv", "VARIOGRAM=1 Exp(5)", f"OUTPUT={folder}/map.tif"]
    results = json.loads(call(program, "run", "isopleth:ordinarykriging", "--json", "--", *inputs, **profile))[
        "results"
    ]
    return results["CV_RMSE"] == pytest.approx(2) and (folder / "map.tif").exists()


def test_zip(tmp_path):
    call(ROOT / "scripts" / "build-zip", tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        archive.extractall(tmp_path / "plugins")
    assert kriges_from(tmp_path / "plugins", tmp_path)


def test_clone(tmp_path):
    call("git", "clone", "-q", ROOT, tmp_path / "plugins" / "isopleth")
    assert kriges_from(tmp_path / "plugins", tmp_path)


def test_pip(tmp_path):
    pytest.importorskip("pip")
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path, f"git+file://{ROOT}")
    code = """
import sys
sys.modules.update(qgis=None, osgeo=None, PyQt5=None)
from isopleth.core import OrdinaryKriging, Samples
print(OrdinaryKriging("1 Exp(5)").fit(Samples([(0, 0), (10, 0)], [1, 3])).predict([(5, 2)]).value[0])
"""
    assert float(call(sys.executable, "-c", code, PYTHONPATH=str(tmp_path))) == pytest.approx(2)
