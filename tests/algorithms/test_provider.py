import json
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingParameterDefinition, QgsSettings

from isopleth.core.support.messages import use_language

from support import reference
from support.data import ROOT, public_path
from support.gis import MEMORY, Log, as_layer, qgis_process, rain, rain_layer, read_raster, run


def test_the_provider_unloads_and_loads_again(plugin):
    registry = QgsApplication.processingRegistry()
    plugin.unload()
    assert registry.providerById("isopleth") is None
    plugin.initGui()
    plugin.initProcessing()
    assert registry.algorithmById("isopleth:ordinarykriging").displayName() == "Ordinary kriging"


@pytest.mark.slow
def test_the_readme_example(tmp_path):
    subprocess.run([ROOT / "scripts" / "example", tmp_path], check=True, capture_output=True)
    assert 400 < np.nanmean(read_raster(tmp_path / "rain.tif").values) < 1000
    assert as_layer(tmp_path / "rain_contours.gpkg").featureCount() > 5
    assert "<img" in (tmp_path / "rain.html").read_text()


@pytest.mark.slow
def test_earthquake_depths_across_the_antimeridian(tmp_path):
    inputs = [f"INPUT={public_path('data/fiji_quakes.csv')}", "FIELD=depth", "PIXEL_SIZE=0.25"]
    done = qgis_process("run", "isopleth:ordinarykriging", "--", *inputs, f"OUTPUT={tmp_path}/depth.tif")
    assert done.returncode == 0, done.stderr
    raster = read_raster(tmp_path / "depth.tif")
    assert 165 < raster.centres[:, 0].min() < raster.centres[:, 0].max() < 189
    deep_zone = np.linalg.norm(raster.centres - (181, -20), axis=1).argmin()
    assert raster.values.ravel()[deep_zone] > 550


@pytest.mark.slow
def test_json_results_are_plain_and_failures_exit_non_zero(tmp_path):
    xy, values = rain()
    np.savetxt(tmp_path / "t.csv", np.column_stack([xy, values]), delimiter=",", header="x,y,z", comments="")
    done = qgis_process("run", "isopleth:fitvariogram", "--json", "--", f"INPUT={tmp_path}/t.csv", "MODEL=5")
    results = json.loads(done.stdout)["results"]
    assert {name: type(value) for name, value in results.items() if name != "NUGGET"} == {
        "VARIOGRAM": str,
        "VERDICT": str,
        "VERDICT_LEVEL": int,
        "SILL": type(None),
        "RANGE": type(None),
    }
    failed = qgis_process("run", "isopleth:idw", "--", f"INPUT={tmp_path}/t.csv", "FIELD=snow")
    assert failed.returncode != 0
    assert "no field 'snow'" in failed.stderr
    assert "Traceback" not in failed.stderr


@pytest.mark.parametrize("algorithm", reference.algorithms(), ids=lambda algorithm: algorithm.name())
def test_every_algorithm_explains_itself(algorithm):
    assert not algorithm.icon().pixmap(16, 16).isNull()
    assert len(algorithm.tags()) >= 4
    assert "Use it" in algorithm.shortHelpString()
    parameters = algorithm.parameterDefinitions()
    assert all(parameter.help() for parameter in parameters)
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    assert sum(not (p.isDestination() or p.flags() & advanced) for p in parameters) <= 12


@pytest.mark.parametrize("algorithm", reference.algorithms(), ids=lambda algorithm: algorithm.name())
@pytest.mark.slow
def test_every_algorithm_runs_in_spanish_from_a_layer_and_a_field_and_can_be_cancelled(algorithm, tmp_path):
    outputs = {p.name(): MEMORY for p in algorithm.destinationParameterDefinitions() if p.name() != "OUTPUT_TARGETS"}
    parameters = {
        "INPUT": rain_layer(40),
        "FIELD": "rain",
        "PIXEL_SIZE": 25,
        "FOLDS": 2,
        "DEPTH_FIELD": "rain",
        "FIELDS": "rain",
        "SECONDARY_FIELDS": "rain",
        **outputs,
        "OUTPUT_REPORT": tmp_path / "r.html",
    }
    if algorithm.name() == "mapfigure":
        pytest.skip("It starts from a raster, and has tests of its own.")
    log = Log()
    log.progressChanged.connect(lambda _: log.cancel())
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run(algorithm.name(), log, **parameters)
    assert not list(tmp_path.iterdir())
    use_language("es_AR")
    try:
        results = run(algorithm.name(), **parameters)
    finally:
        use_language("en")
    assert set(results) == {output.name() for output in algorithm.outputDefinitions()} - {"OUTPUT_TARGETS"}
    assert "Capa: points" in results.log
    assert "<th>Capa</th>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_one_algorithm_is_to_be_used_first():
    assert [each.name() for each in reference.algorithms() if "Use it first" in each.explanation()] == [
        "adaptivekriging"
    ]


def test_labels_follow_the_language_of_qgis(plugin):
    settings = QgsSettings()
    settings.setValue("locale/overrideFlag", True)
    try:
        for locale, name in (("es_ES", "Kriging ordinario"), ("fi", "Ordinary kriging")):
            settings.setValue("locale/userLocale", locale)
            plugin.unload()
            plugin.initGui()
            assert QgsApplication.processingRegistry().algorithmById("isopleth:ordinarykriging").displayName() == name
    finally:
        settings.remove("locale")


def test_without_matplotlib_reports_keep_their_tables(tmp_path, monkeypatch):
    for name in ("matplotlib", *(name for name in sys.modules if name.startswith("matplotlib."))):
        monkeypatch.setitem(sys.modules, name, None)
    for algorithm in ("ordinarykriging", "quadratanalysis", "exploredata"):
        run(
            algorithm, INPUT=rain_layer(), FIELD="rain", PIXEL_SIZE=50, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html"
        )
        page = (tmp_path / "r.html").read_text(encoding="utf-8")
        assert ("<table>" in page, "<img" in page, "matplotlib" in page) == (True, False, True)


@pytest.mark.slow
def test_without_scipy_the_plugin_loads_and_says_how_to_get_it(tmp_path):
    (tmp_path / "scipy.py").write_text("raise ImportError")
    (tmp_path / "t.csv").write_text("x,y,z\n0,0,1\n1,1,2\n")
    done = qgis_process("run", "isopleth:idw", "--", f"INPUT={tmp_path}/t.csv", PYTHONPATH=str(tmp_path))
    assert "Install python3-scipy" in done.stderr


def test_the_reference_page_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run scripts/write-reference"


def test_what_was_released_is_still_there():
    recorded, current = set(json.loads(reference.RECORD.read_text(encoding="utf-8"))), set(reference.promises())
    assert recorded - current == set()
    assert current - recorded == set(), "run scripts/write-reference"
