import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from qgis.PyQt.QtGui import QImage

from isopleth.core.support.messages import use_language

from support.gis import MEMORY, ORIGIN, point_layer, qgis_process, rain, rain_layer, run, write_raster


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "rain.tif"
    return run("idw", INPUT=rain_layer(), FIELD="rain", UNITS="mm", PIXEL_SIZE=20, OUTPUT=path, OUTPUT_CONTOURS=MEMORY)


def words(tmp_path, **parameters):
    run("mapfigure", OUTPUT=tmp_path / "figure.svg", **parameters)
    texts = re.findall(r">([^<>]+)</text>", (tmp_path / "figure.svg").read_text(encoding="utf-8"))
    return " ".join(" ".join(texts).split())


def pixels(path):
    image = QImage(str(path)).convertToFormat(QImage.Format.Format_RGB32)
    return np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(image.height(), -1, 4)[
        ..., :3
    ]


def test_units_reach_the_verdict_and_the_raster(mapped):
    dataset = gdal.Open(mapped["OUTPUT"])
    assert f"is {mapped['MAP_RMSE']:.3g} mm," in mapped["VERDICT"]
    assert (dataset.GetMetadataItem("UNITS"), dataset.GetRasterBand(1).GetUnitType()) == ("mm", "mm")


@pytest.mark.parametrize(
    ("head", "tail", "units"),
    [
        ("x,y,rain (mm)", "", "mm"),
        ("x,y,rain,unit", ",mg/l", "mg/l"),
        ("x,y,rain\nm,m,°C", "", "°C"),
        ("x,y,rain (top)", "", None),
    ],
)
def test_units_come_from_the_table(tmp_path, head, tail, units):
    rows = [f"{x},{y},{value}{tail}" for (x, y), value in zip(*rain(20))]
    (tmp_path / "t.csv").write_text("\n".join([head, *rows]), encoding="utf-8")
    results = run("idw", INPUT=tmp_path / "t.csv", FIELD="rain", PIXEL_SIZE=100, OUTPUT=MEMORY)
    assert gdal.Open(results["OUTPUT"]).GetMetadataItem("UNITS") == units


def test_the_figure_has_all_its_parts(mapped, tmp_path):
    text = words(tmp_path, INPUT=mapped["OUTPUT"], SAMPLES=rain_layer(), CONTOURS=mapped["OUTPUT_CONTOURS"])
    for part in (
        "rain (mm)",
        "Samples",
        "from 60 sites",
        f"of the map: {mapped['MAP_RMSE']:.3g} mm",
        "660200",
        "400 m",
    ):
        assert part in text
    assert "Band" not in text
    assert [path.name for path in tmp_path.iterdir()] == ["figure.svg"]


def test_the_caption_follows_the_language_and_the_title_stays_text(mapped, tmp_path):
    use_language("es")
    try:
        text = words(tmp_path, INPUT=mapped["OUTPUT"], TITLE="[% 40 + 2 %]", UNITS="l/m²")
    finally:
        use_language("en")
    assert "a partir de 60 sitios" in text
    assert "40 + 2" in text
    assert "(l/m²)" in text


@pytest.mark.parametrize(("page", "width"), [(0, 210), (1, 215.9), (2, 90)])
def test_pages(mapped, tmp_path, page, width):
    run("mapfigure", INPUT=mapped["OUTPUT"], PAGE=page, OUTPUT=tmp_path / "f.png")
    image = pixels(tmp_path / "f.png")
    assert image.shape[1] == pytest.approx(width / 25.4 * 300, abs=1)
    assert (np.ptp(image, axis=2) > 20).mean() > 0.2
    assert all(edge.min() == 255 for edge in (image[:3], image[-3:], image[:, :3], image[:, -3:]))


def test_a_map_across_the_antimeridian_is_whole(tmp_path):
    xy, values = rain()
    degrees = (xy - ORIGIN) / 100 + (175, -20)
    layer = point_layer(degrees - np.outer(degrees[:, 0] > 180, (360, 0)), "EPSG:4326", rain=values)
    made = run("idw", INPUT=layer, FIELD="rain", PIXEL_SIZE=0.2, OUTPUT=MEMORY)
    run("mapfigure", INPUT=made["OUTPUT"], PAGE=2, OUTPUT=tmp_path / "f.png")
    coloured = np.ptp(pixels(tmp_path / "f.png"), axis=2) > 20
    assert min(coloured[200:600, 150:300].mean(), coloured[200:600, 600:750].mean()) > 0.7


def test_any_raster_will_do(tmp_path):
    write_raster(tmp_path / "height.tif", np.add.outer(np.arange(30.0), np.arange(40.0)), *ORIGIN, 10)
    assert "height" in words(tmp_path, INPUT=tmp_path / "height.tif")


@pytest.mark.parametrize(
    ("settings", "message"), [({"BAND": 2}, "from 1 to 1"), ({"OUTPUT": "f.jpg"}, r"\.pdf, \.png or \.svg")]
)
def test_refusals_leave_no_file(mapped, tmp_path, monkeypatch, settings, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "mapfigure", **{"INPUT": mapped["OUTPUT"], **settings, "OUTPUT": tmp_path / settings.get("OUTPUT", "f.pdf")}
        )
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_from_the_command_line(mapped, tmp_path):
    done = qgis_process("run", "isopleth:mapfigure", "--", f"INPUT={mapped['OUTPUT']}", f"OUTPUT={tmp_path}/f.pdf")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "f.pdf").read_bytes().startswith(b"%PDF")


def test_the_scale_bar_holds_on_the_ground_in_web_mercator(tmp_path):
    # At 70° north, 60 km of Web Mercator are 20 km of ground.
    write_raster(tmp_path / "m.tif", np.add.outer(np.arange(60.0), np.arange(60.0)), 2e6, 11.1e6, 1000, crs="EPSG:3857")
    text = words(tmp_path, INPUT=tmp_path / "m.tif")
    assert 3 <= float(re.search(r"([\d.]+) km", text)[1]) <= 6
    assert "°N" in text


def test_rows_without_a_value_are_not_drawn_as_samples(tmp_path):
    xy, values = rain(60)
    rows = [f"{x},{y},{'' if n % 3 else value}" for n, ((x, y), value) in enumerate(zip(xy, values))]
    (tmp_path / "t.csv").write_text("\n".join(["x,y,rain", *rows]), encoding="utf-8")
    made = run("idw", INPUT=tmp_path / "t.csv", FIELD="rain", PIXEL_SIZE=50, OUTPUT=MEMORY)
    assert "does not use all" not in words(tmp_path, INPUT=made["OUTPUT"], SAMPLES=tmp_path / "t.csv")
    (tmp_path / "u.csv").write_text("\n".join(["x,y,other", *rows]), encoding="utf-8")
    assert "does not use all of the 60" in words(tmp_path, INPUT=made["OUTPUT"], SAMPLES=tmp_path / "u.csv")


@pytest.mark.parametrize(
    ("algorithm", "settings", "in_caption", "in_report"),
    [
        ("ordinarykriging", {"BLOCK_SIZE": 200}, "squares of 200 m", "Block size: 200"),
        ("indicatorkriging", {"METHOD": 3, "THRESHOLDS": "200"}, "Disjunctive kriging", "disjunctive kriging of"),
        ("simulation", {"CONDITIONAL": False}, "Unconditional", "by unconditional"),
        ("transformedkriging", {"STATISTIC": 1}, "Transformed", "Transform: logarithm; Statistic: median"),
    ],
)
def test_the_words_name_what_defines_the_result(tmp_path, algorithm, settings, in_caption, in_report):
    report = tmp_path / "r.html"
    made = run(
        algorithm, INPUT=rain_layer(), FIELD="rain", PIXEL_SIZE=100, OUTPUT=MEMORY, OUTPUT_REPORT=report, **settings
    )
    assert in_caption in words(tmp_path, INPUT=made["OUTPUT"])
    assert in_report in re.search("We mapped.*?</p>", report.read_text(encoding="utf-8"))[0]
