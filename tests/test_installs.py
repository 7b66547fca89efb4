"""The three ways to install, each tried outside the checkout from the last commit."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.data import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        subprocess.run(["git", "-C", ROOT, "rev-parse", "HEAD"], capture_output=True, check=False).returncode != 0,
        reason="not a git checkout",
    ),
]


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


def test_the_zip_meets_the_plugin_repositorys_rules(tmp_path):
    call(ROOT / "scripts" / "build-zip", tmp_path / "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        names = archive.namelist()
        archive.extractall(tmp_path)
    assert (tmp_path / "plugin.zip").stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"isopleth"}
    assert {"isopleth/LICENSE", "isopleth/__init__.py", "isopleth/i18n/es.json"} <= set(names)
    assert [name for name in names if "/." in name or name.endswith((".pyc", ".so", ".dll", ".exe"))] == []
    metadata = configparser.ConfigParser()
    metadata.read(tmp_path / "isopleth" / "metadata.txt", encoding="utf-8")
    general = dict(metadata["general"])  # a bare % would raise here
    assert {"name", "description", "about", "author", "email", "homepage", "repository", "tracker"} <= set(general)
    assert (general["qgisminimumversion"], general["qgismaximumversion"]) == ("3.22", "4.99")
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()
    assert (tmp_path / "isopleth" / general["icon"]).exists()
    pytest.importorskip("bandit")
    call(sys.executable, "-m", "bandit", "-q", "-r", tmp_path / "isopleth")
