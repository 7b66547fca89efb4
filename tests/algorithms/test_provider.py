import subprocess

import numpy as np
from qgis.core import QgsApplication

from support.data import ROOT, public_path
from support.gis import as_layer, qgis_process, read_raster


def test_the_provider_unloads_and_loads_again(plugin):
    registry = QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.providerById("isopleth") is None
    plugin.initGui()
    plugin.initProcessing()
    assert registry.algorithmById("isopleth:ordinarykriging").displayName() == "Ordinary kriging"


def test_the_readme_example(tmp_path):
    subprocess.run([ROOT / "scripts" / "example", tmp_path], check=True, capture_output=True)
    assert 400 < np.nanmean(read_raster(tmp_path / "rain.tif").values) < 1000
    assert as_layer(tmp_path / "rain_contours.gpkg").featureCount() > 5
    assert "<img" in (tmp_path / "rain.html").read_text()


def test_earthquake_depths_across_the_antimeridian(tmp_path):
    inputs = [f"INPUT={public_path('data/fiji_quakes.csv')}", "FIELD=depth", "PIXEL_SIZE=0.25"]
    done = qgis_process("run", "isopleth:ordinarykriging", "--", *inputs, f"OUTPUT={tmp_path}/depth.tif")
    assert done.returncode == 0, done.stderr
    raster = read_raster(tmp_path / "depth.tif")
    assert 165 < raster.centres[:, 0].min() < raster.centres[:, 0].max() < 189
    deep_zone = np.linalg.norm(raster.centres - (181, -20), axis=1).argmin()
    assert raster.values.ravel()[deep_zone] > 550
