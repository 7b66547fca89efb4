"""Data as people really have them. Each kind of awkward input gives the clean result or a clear message."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from isopleth.algorithms.inputs import bulk, features

from support.gis import MEMORY, ORIGIN, UTM, column, make_layer, point_layer, rain, read_raster, ring, run

XY, RAIN = rain(40)
ROWS = [[f"{x}", f"{y}", f"{value}"] for (x, y), value in zip(XY.tolist(), RAIN.tolist())]
PREDICTORS = [
    "ordinarykriging",
    "robustkriging",
    "idw",
    "weightedmedian",
    "movingaverage",
    "simplekriging",
    "nonparametrickriging",
]


def text(rows=ROWS, header=("x", "y", "rain"), delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in [header, *rows])


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def grouped(rows):
    return [[f"{float(cell):,.1f}" for cell in row] for row in rows]


def mapped(source, algorithm="idw", **parameters):
    defaults = {"FIELD": "rain", "SOURCE_CRS": UTM, "PIXEL_SIZE": 50, "OUTPUT": MEMORY}
    results = run(algorithm, INPUT=source, **{**defaults, **parameters})
    results.raster = read_raster(results["OUTPUT"])
    return results


def assert_clean(results, algorithm="idw"):
    expected = mapped(point_layer(XY, rain=RAIN), algorithm).raster
    assert results.raster.transform == pytest.approx(expected.transform)
    np.testing.assert_allclose(results.raster.values, expected.values, rtol=1e-6)


@pytest.fixture
def table(tmp_path):
    def write(content, name="table.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return str(tmp_path / name)

    return write


FORMS = {
    "plain": text(),
    "tabs": text(delimiter="\t"),
    "spaces": text(delimiter="   "),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text(delimiter="\t", end="\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-be"),
    "title": "Rainfall, spring; provisional\n\n" + text(),
    "separator line": "sep=;\n" + text(delimiter=";"),
    "blank rows": text([*ROWS[:5], [""], ["", "", ""], *ROWS[5:], [""]]),
    "letter case and units": text(header=(" Easting (m)", "NORTHING (m)", "Rain ")),
    "old Mac line ends": text(end="\r"),
    "decimal commas": text(commas(ROWS), delimiter=";"),
    "thousands, English": text([[f'"{cell}"' for cell in row] for row in grouped(ROWS)]),
    "thousands, Spanish": text(
        [[c.translate(str.maketrans(",.", ".,")) for c in row] for row in grouped(ROWS)], delimiter=";"
    ),
    "shuffled": text(ROWS[::-1]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_of_text_table_gives_the_clean_map(table, form):
    assert_clean(mapped(table(FORMS[form])))


@pytest.mark.parametrize("field", ["Precipitación", "precipitacion", "Precipitaci\ufffdn"])
def test_a_table_from_spanish_excel(table, field):
    rows = [[f"Estación {n}", *row] for n, row in enumerate(commas(ROWS))]
    path = table(text(rows, ("Estación", "X", "Y", "Precipitación"), ";", "\r\n").encode("cp1252"))
    assert_clean(mapped(path, FIELD=field))
    assert_clean(mapped(QgsVectorLayer(path), FIELD=field))


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
@pytest.mark.parametrize("title", [False, True])
def test_spreadsheets(tmp_path, extension, title):
    header, path = ["x", "y", "rain"], tmp_path / f"book.{extension}"
    book = ogr.GetDriverByName(extension.upper()).CreateDataSource(str(path))
    sheet = book.CreateLayer("Sheet")
    for name in ["Rainfall", "in", "spring"] if title else header:
        sheet.CreateField(ogr.FieldDefn(name, ogr.OFTString if title else ogr.OFTReal))
    for row in [[], header] * title + ROWS + [["660100", "4200100"]]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for position, cell in enumerate(row):
            feature.SetField(position, cell)
        sheet.CreateFeature(feature)
    del sheet, book
    assert_clean(mapped(path))


def test_coordinate_fields_can_be_named(table):
    path = table(text(header=("a", "b", "rain")))
    assert_clean(mapped(path, X_FIELD="a", Y_FIELD="B"))
    with pytest.raises(QgsProcessingException, match=r"Set .*X_FIELD.*a, b, rain"):
        mapped(path)


def test_gaps_are_skipped_and_counted_by_cause(table):
    gaps = [["660100", "4200100", v] for v in ("", " ", "NA", "-9999", "-9999.0", "lost")] + [["", "4200100", "7"]]
    results = mapped(table(text(gaps + ROWS)), MISSING="-9999; lost")
    assert_clean(results)
    assert "Skipped 7 of 47 rows: 1 without a location, 3 listed in “" in results.log
    assert "(MISSING), 3 with a blank value" in results.log
    assert "-9999 looks like a no-data code" in mapped(table(text(gaps[:5] + ROWS), "other.csv")).warnings


def test_a_null_in_a_layer_is_never_zero():
    results = mapped(point_layer([*XY, XY[0] + 9], rain=[*RAIN.tolist(), None]))
    assert_clean(results)
    assert "1 with a blank value" in results.log


def test_numbers_in_a_text_field():
    assert_clean(mapped(point_layer(XY, rain=[row[2] for row in commas(ROWS)])))


@pytest.mark.parametrize(("mark", "stated", "value"), [(",", 2, 1.234), (",", 1, 1234), (".", 2, 1234)])
def test_an_ambiguous_column_needs_a_choice(table, mark, stated, value):
    path = table(text([["0", "0", f"1{mark}234"], ["5", "5", f"2{mark}500"]], delimiter=";" if mark == "." else "\t"))
    with pytest.raises(QgsProcessingException, match=r"ambiguous.*DECIMAL_SEPARATOR"):
        mapped(path)
    assert (
        column(mapped(path, DECIMAL_SEPARATOR=stated, OUTPUT_VALIDATION=MEMORY)["OUTPUT_VALIDATION"], "observed")[0]
        == value
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text([*ROWS, ["660100", "4200100", "ND"]]), "the first at line 42.*DETECTION_LIMIT"),
        (text([*ROWS, ["660100", "4200100", "12 mm"]]), r"'12 mm'.*not a number"),
        (text([*ROWS, ["660100", "4200100", "1,5"]], delimiter=";"), r"'1,5'.*decimal separator is '.'"),
        (text(commas(ROWS)), "6 cells at line 2 but 3"),
        (text([ROWS[0], ["660100", "4200100", '"3'], *ROWS[1:]]), "line 3"),
        (text([["660500", "4200500", str(n)] for n in range(8)]), "one place"),
        (text([]), "empty"),
        ("", "empty"),
        (text([["1", "2", ""]]), "No usable points.*blank"),
    ],
)
def test_tables_that_cannot_be_used(table, content, message):
    with pytest.raises(QgsProcessingException, match=message):
        mapped(table(content))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: make_layer("LineString", ["LINESTRING(0 0, 1 1)"], rain=[1]), "Extract vertices"),
        (lambda: make_layer("Polygon", [f"POLYGON({ring(0, 0, 1, 1)})"], rain=[1]), "Centroids"),
        (lambda: make_layer("Point", [], rain=[]), "empty"),
        (lambda: point_layer(XY[:2], rain=["3", "wet"]), r"'wet' in 'rain' \(feature 2\)"),
        (lambda: point_layer(XY, "EPSG:4326", rain=RAIN), "cannot be degrees"),
    ],
)
def test_layers_that_cannot_be_used(make, message):
    with pytest.raises(QgsProcessingException, match=message):
        mapped(make(), SOURCE_CRS=None)


def test_duplicates_are_merged():
    layer = point_layer([*XY, XY[0]], rain=[RAIN[0] - 10, *RAIN[1:].tolist(), RAIN[0] + 10])
    results = mapped(layer)
    assert_clean(results)
    assert "Merged 2 coincident samples into 1" in results.log
    with pytest.raises(QgsProcessingException, match="coincide"):
        mapped(layer, DUPLICATES=2)


@pytest.mark.parametrize("model", [None, "1600 Gau(400)"])
@pytest.mark.parametrize("apart", [1e-6, 0.05])
def test_near_duplicates_give_a_sane_map(model, apart):
    results = mapped(point_layer([*XY, XY[0] + apart], rain=[*RAIN, RAIN[0] + 30]), "ordinarykriging", VARIOGRAM=model)
    assert np.ptp(results.raster.values) < 1.6 * np.ptp(RAIN)
    assert ("nearly coincide" in results.warnings) == (apart < 1e-3)
    assert ("ill-conditioned" in results.warnings) == bool(model)


@pytest.mark.parametrize("algorithm", PREDICTORS)
@pytest.mark.slow
def test_constant_values(algorithm):
    results = mapped(point_layer(XY, rain=[5] * 40), algorithm, OUTPUT_REPORT=MEMORY)
    np.testing.assert_allclose(results.raster.values, 5)
    assert "no variation" in results.warnings


@pytest.mark.slow
def test_five_points():
    layer = point_layer(XY[:5], rain=RAIN[:5])
    for algorithm, model in (("idw", None), ("ordinarykriging", "900 Exp(200)"), ("robustkriging", "900 Exp(200)")):
        assert np.isfinite(mapped(layer, algorithm, VARIOGRAM=model, OUTPUT_REPORT=MEMORY).raster.values).all()
    with pytest.raises(QgsProcessingException, match=r"at least 10 points.*IDW"):
        run("fitvariogram", INPUT=layer, FIELD="rain")


@pytest.mark.parametrize("algorithm", PREDICTORS)
@pytest.mark.slow
def test_a_transect_gets_a_grid_with_an_area(algorithm):
    line = ORIGIN + np.column_stack([25 * np.arange(40), np.zeros(40)])
    values = mapped(point_layer(line, rain=np.cumsum(RAIN - 200)), algorithm, PIXEL_SIZE=None).raster.values
    assert min(values.shape) > 20
    assert np.isfinite(values).all()


def test_mostly_zero_values():
    values = np.maximum(RAIN - np.quantile(RAIN, 0.75), 0)
    layer = point_layer(XY, rain=values)
    assert "LOWER_BOUND" in mapped(layer, "ordinarykriging", VARIOGRAM="80 Sph(300)").warnings
    bounded = mapped(layer, "ordinarykriging", VARIOGRAM="80 Sph(300)", LOWER_BOUND=0)
    assert (bounded.raster.values.min(), bounded.warnings.count("LOWER_BOUND")) == (0, 0)
    robust = mapped(layer, "robustkriging", OUTPUT_OUTLIERS=MEMORY)
    assert column(robust["OUTPUT_OUTLIERS"], "edited").sum() > 0.9 * values.sum()


@pytest.mark.parametrize("algorithm", PREDICTORS)
@pytest.mark.parametrize(("factor", "shift"), [(1e9, 0), (1e-9, 1e7)])
@pytest.mark.slow
def test_order_units_and_origin_do_not_matter(algorithm, factor, shift):
    base = mapped(point_layer(XY, rain=RAIN), algorithm).raster
    moved = mapped(point_layer(XY[::-1] + shift, rain=RAIN[::-1] * factor), algorithm).raster
    np.testing.assert_allclose(moved.values / factor, base.values, rtol=1e-5)


@pytest.mark.parametrize("narrowing", ["selection", "filter", "edit"])
@pytest.mark.parametrize("kind", ["memory", "csv", "gpkg", "shp"])
def test_selections_filters_and_unsaved_edits(table, tmp_path, kind, narrowing):
    if kind == "memory":
        layer = point_layer([ORIGIN + 5000, *XY], rain=[999, *RAIN])
    else:
        path = table(text([["665000", "4205000", "999"], *ROWS]))
        if kind != "csv":
            source = gdal.OpenEx(
                path, gdal.OF_VECTOR, open_options=["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
            )
            path = str(tmp_path / f"points.{kind}")
            gdal.VectorTranslate(path, source)
        layer = QgsVectorLayer(path)
    source, wanted = layer, "\"rain\" <> '999'" if kind == "csv" else '"rain" <> 999'
    if narrowing == "selection":
        QgsProject.instance().addMapLayer(layer)
        layer.selectByExpression(wanted)
        source = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    elif narrowing == "filter":
        layer.setSubsetString(wanted)
    else:
        layer.startEditing()
        assert layer.deleteFeature(next(layer.getFeatures()).id())
    assert_clean(mapped(source))
    layer.rollBack()
    QgsProject.instance().clear()


def test_multipoints_z_and_m():
    triples = [" ".join(row) for row in ROWS]
    assert_clean(mapped(make_layer("PointZ", [f"POINT Z({each})" for each in triples]), FIELD=None))
    pairs = [f"MULTIPOINT ZM(({a} 7), ({b} 7))" for a, b in zip(triples[::2], triples[1::2])]
    assert_clean(mapped(make_layer("MultiPointZM", pairs), FIELD=None))
    measured = make_layer("PointM", [f"POINT M({each})" for each in triples], rain=RAIN)
    assert_clean(mapped(measured))
    with pytest.raises(QgsProcessingException, match="no Z coordinate"):
        mapped(measured, FIELD=None)


def test_no_crs_is_planar_with_a_note(table):
    results = mapped(table(text()), SOURCE_CRS=None)
    assert_clean(results)
    assert "no CRS" in results.log
    assert not results.raster.dataset.GetProjection()


@pytest.mark.parametrize("algorithm", ["fitvariogram", "robustkriging"])
@pytest.mark.slow
def test_names_stay_text_in_reports(tmp_path, algorithm):
    name = '<b>ñ & "x"</b> $\\frac$'
    layer = point_layer(XY, name=name, **{name: RAIN})
    run(
        algorithm, INPUT=layer, FIELD=name, ESTIMATOR=4, PIXEL_SIZE=50, OUTPUT=MEMORY, OUTPUT_REPORT=tmp_path / "r.html"
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;ñ &amp; &quot;x&quot;&lt;/b&gt;" in page
    assert "<b>" not in page


@pytest.mark.parametrize("narrowing", ["none", "selection", "filter", "edit"])
@pytest.mark.parametrize("kind", ["gpkg", "shp", "fgb"])
@pytest.mark.slow
def test_bulk_reading_equals_reading_each_feature(table, tmp_path, monkeypatch, kind, narrowing):
    rows = [[*row, str(number % 3)] for number, row in enumerate([["660100", "4200100", ""], *ROWS])]
    options = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "AUTODETECT_TYPE=YES"]
    source = gdal.OpenEx(table(text(rows, ("x", "y", "rain", "zone"))), gdal.OF_VECTOR, open_options=options)
    gdal.VectorTranslate(str(tmp_path / f"points.{kind}"), source)
    value = layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(tmp_path / f"points.{kind}")))
    if narrowing == "selection":
        layer.selectByExpression("zone < 2")
        value = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    elif narrowing == "filter":
        layer.setSubsetString("zone < 2")
    elif narrowing == "edit":
        if not layer.startEditing():
            pytest.skip("this QGIS cannot edit the format")
        layer.changeAttributeValue(list(layer.getFeatures())[5].id(), layer.fields().indexOf("rain"), 777)
    slow, outcomes = mapped(value, OUTPUT_VALIDATION=MEMORY), []
    monkeypatch.setattr(bulk, "_WORTHWHILE", 0)
    monkeypatch.setattr(features, "read_in_bulk", lambda *a: outcomes.append(bulk.read_in_bulk(*a)) or outcomes[0])
    fast = mapped(value, OUTPUT_VALIDATION=MEMORY)
    layer.rollBack()
    QgsProject.instance().clear()
    np.testing.assert_array_equal(fast.raster.values, slow.raster.values)
    assert sorted(column(fast["OUTPUT_VALIDATION"], "source_id")) == sorted(
        column(slow["OUTPUT_VALIDATION"], "source_id")
    )
    assert (outcomes[0] is None) == (narrowing == "edit" or int(gdal.VersionInfo()) < 3060000)
