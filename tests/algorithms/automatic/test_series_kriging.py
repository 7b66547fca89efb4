import html
from datetime import date, timedelta

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsDateTimeRange,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMapSettings,
    QgsPointXY,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayerTemporalProperties,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt

from support.gis import MEMORY, MODEL, ORIGIN, UTM, column, krige, make_layer, point_layer, rain, read_raster, ring, run

XY = rain(25)[0]
DAYS = [date(2024, 2, 10) + timedelta(days) for days in range(35)]
NAMES = [str(day) for day in DAYS]
TABLE = np.column_stack(
    [rain(25)[1] + 9 * np.random.default_rng(day).normal(size=25) + day for day in range(35)]
).round(1)
TABLE[np.random.default_rng(0).uniform(size=TABLE.shape) < 0.1] = np.nan
TABLE[:, -1] = np.nan
GRID = {"PIXEL_SIZE": 50, "EXTENT": f"{ORIGIN[0]},{ORIGIN[0] + 1000},{ORIGIN[1]},{ORIGIN[1] + 1000}", "OUTPUT": MEMORY}


@pytest.fixture
def long_table(tmp_path):
    rows = [f"{x};{y};{day:%d/%m/%Y};{value}" for (x, y), values in zip(XY, TABLE) for day, value in zip(DAYS, values)]
    (tmp_path / "long.csv").write_text("\n".join(["x;y;Fecha;rain", *rows[::-1]]).replace("nan", ""))
    return {"INPUT": tmp_path / "long.csv", "FIELD": "rain", "SOURCE_CRS": UTM}


def test_a_band_for_each_date_which_is_ordinary_kriging_of_that_date(long_table):
    results = run(
        "serieskriging", **long_table, **GRID, VARIOGRAM=MODEL, OUTPUT_STD_ERROR=MEMORY, OUTPUT_CONTOURS=MEMORY
    )
    for name in ("OUTPUT", "OUTPUT_STD_ERROR"):
        raster = read_raster(results[name])
        assert [raster.dataset.GetRasterBand(n + 1).GetDescription() for n in range(35)] == NAMES
        for day in (0, 33):
            one = krige(INPUT=point_layer(XY, rain=TABLE[:, day]), **GRID, OUTPUT_STD_ERROR=MEMORY)
            np.testing.assert_allclose(raster.bands[day], read_raster(one[name]).values, rtol=1e-6)
        assert np.isnan(raster.bands[-1]).all()
    assert "no data: 1." in results.warnings
    assert sorted(set(column(results["OUTPUT_CONTOURS"], "date"))) == NAMES[:-1]


@pytest.mark.slow
def test_a_wide_table_and_a_layer_with_a_date_field_give_the_same(long_table):
    expected = read_raster(run("serieskriging", **long_table, **GRID)["OUTPUT"]).bands
    wide = point_layer(XY, **{f"p_{day:%Y%m%d}": values for day, values in zip(DAYS, TABLE.T)})
    typed, features = QgsVectorLayer(f"Point?crs={UTM}&field=when:date&field=rain:double", "typed", "memory"), []
    for station, day in np.ndindex(TABLE.shape):
        features.append(QgsFeature())
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*XY[station])))
        features[-1].setAttributes([QDate(DAYS[day]), float(TABLE[station, day])])
    typed.dataProvider().addFeatures(features)
    for inputs in ({"INPUT": wide, "FIELDS": wide.fields().names()[::-1]}, {"INPUT": typed, "FIELD": "rain"}):
        np.testing.assert_array_equal(read_raster(run("serieskriging", **inputs, **GRID)["OUTPUT"]).bands, expected)


@pytest.mark.slow
def test_netcdf_has_a_cf_time_axis(long_table, tmp_path):
    run("serieskriging", **long_table, **{**GRID, "OUTPUT": tmp_path / "rain.nc"}, VARIOGRAM=MODEL)
    raster = read_raster(tmp_path / "rain.nc")
    np.testing.assert_array_equal(
        raster.bands, read_raster(run("serieskriging", **long_table, **GRID, VARIOGRAM=MODEL)["OUTPUT"]).bands
    )
    assert (raster.transform, raster.dataset.GetSpatialRef().GetAuthorityCode(None)) == (
        (660000, 50, 0, 4201000, 0, -50),
        "25830",
    )
    group = gdal.OpenEx(str(tmp_path / "rain.nc"), gdal.OF_MULTIDIM_RASTER).GetRootGroup()
    assert [each.GetName() for each in group.OpenMDArray("prediction").GetDimensions()] == ["time", "y", "x"]
    assert group.OpenMDArray("time").GetUnit() == "days since 2024-02-10 00:00:00"
    assert np.frombuffer(group.OpenMDArray("time").Read()).tolist() == list(range(35))


@pytest.mark.slow
def test_targets_validation_filled_records_and_the_report(long_table, tmp_path):
    basin = make_layer("Polygon", [f"POLYGON({ring(200, 200, 700, 700)})"], label=["upper"])
    outputs = dict.fromkeys(("OUTPUT_TARGETS", "OUTPUT_VALIDATION", "OUTPUT_FILLED"), MEMORY)
    results = run("serieskriging", **long_table, **GRID, **outputs, TARGETS=basin, OUTPUT_REPORT=tmp_path / "r.html")
    series, filled, validation = (results[name] for name in ("OUTPUT_TARGETS", "OUTPUT_FILLED", "OUTPUT_VALIDATION"))
    assert (column(series, "date").tolist(), set(column(series, "label"))) == (NAMES, {"upper"})
    np.testing.assert_allclose(
        column(series, "prediction"), read_raster(results["OUTPUT"]).bands[:, 6:16, 4:14].mean(axis=(1, 2)), rtol=2e-3
    )
    assert (column(series, "std_error")[:-1] > 0).all()
    values, estimated = (column(filled, name).reshape(25, 35)[::-1] for name in ("value", "filled"))
    np.testing.assert_array_equal(estimated[:, :-1], np.isnan(TABLE[:, :-1]))
    np.testing.assert_array_equal(values[np.isfinite(TABLE)], TABLE[np.isfinite(TABLE)])
    assert np.isfinite(values[:, :-1]).all()
    assert len(column(validation, "date")) == np.isfinite(TABLE).sum()
    assert np.sqrt(np.mean(column(validation, "residual") ** 2)) == pytest.approx(results["CV_RMSE"])
    page = html.unescape((tmp_path / "r.html").read_text())
    assert [
        text
        for text in ("The mean here is that of each date", "Pooled variogram", "over time", "keep disagreeing")
        if text not in page
    ] == []


def test_drift_fields_in_a_wide_table_of_labels():
    height = np.random.default_rng(3).uniform(0, 900, 25)
    seasons = {name: TABLE[:, n] / 30 - height / 100 for n, name in enumerate(("winter", "spring", "summer", "autumn"))}
    targets = point_layer([ORIGIN + 500] * 2, height=[100, 700])
    layer = point_layer(XY, height=height, **seasons)
    results = run(
        "serieskriging",
        INPUT=layer,
        FIELDS=list(seasons),
        DRIFT_FIELDS="height",
        TARGETS=targets,
        OUTPUT_TARGETS=MEMORY,
    )
    assert column(results["OUTPUT_TARGETS"], "date").tolist() == list(seasons) * 2
    assert np.diff(column(results["OUTPUT_TARGETS"], "prediction").reshape(2, 4), axis=0) == pytest.approx(-6, abs=1)


@pytest.mark.slow
def test_it_loads_with_one_scale_and_plays_where_qgis_can(long_table, layer_panel):
    import processing

    processing.runAndLoadResults(
        "isopleth:serieskriging", {**long_table, "INPUT": str(long_table["INPUT"]), **GRID, "OUTPUT_CONTOURS": MEMORY}
    )
    contours, raster = QgsProject.instance().layerTreeRoot().layerOrder()
    bands = read_raster(raster.source()).bands
    assert (
        raster.renderer().classificationMin()
        <= np.nanmin(bands)
        < np.nanmax(bands)
        <= raster.renderer().classificationMax()
    )
    assert '"band" = 1' in contours.renderer().rootRule().children()[0].filterExpression()
    if hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand"):
        day = QgsDateTimeRange(
            *(QDateTime.fromString(f"2024-02-{n}T00:00:00Z", Qt.DateFormat.ISODate) for n in (12, 13)), True, False
        )
        assert raster.temporalProperties().bandForTemporalRange(raster, day) == 3
        context = QgsVectorLayerTemporalContext()
        context.setLayer(contours)
        shown = contours.getFeatures(contours.temporalProperties().createFilterString(context, day))
        assert {feature["date"] for feature in shown} == {"2024-02-12"}
    QgsProject.instance().clear()


def test_other_predictors_point_here_and_a_table_without_dates_is_refused(long_table):
    with pytest.raises(QgsProcessingException, match="'Fecha' tells them apart.*serieskriging"):
        run("idw", **long_table)
    with pytest.raises(QgsProcessingException, match="Choose the .*DATE_FIELD"):
        run("serieskriging", INPUT=point_layer(XY, rain=TABLE[:, 0]), FIELD="rain")


def test_a_typing_error_is_named_by_its_date():
    columns = {name: values.copy() for name, values in zip(NAMES, TABLE.T)}
    columns[NAMES[4]][2] = 2100
    assert (
        "feature 3, 2024-02-14 (2100 among"
        in run("serieskriging", INPUT=point_layer(XY, **columns), FIELDS=NAMES).warnings
    )


def shown_in(frame, raster, contours):
    """The raster's band and the contours' bands."""
    start, end = (QDateTime.fromString(f"{day}T00:00:00Z", Qt.DateFormat.ISODate) for day in frame)
    period, context, variables = (
        QgsDateTimeRange(start, end, True, False),
        QgsVectorLayerTemporalContext(),
        QgsMapSettings(),
    )
    context.setLayer(contours)
    variables.setIsTemporal(True)
    variables.setTemporalRange(period)
    request = QgsFeatureRequest().setFilterExpression(contours.temporalProperties().createFilterString(context, period))
    request.setExpressionContext(QgsExpressionContext([QgsExpressionContextUtils.mapSettingsScope(variables)]))
    bands = {feature["band"] for feature in contours.getFeatures(request)}
    return raster.temporalProperties().bandForTemporalRange(raster, period), bands


@pytest.mark.skipif(not hasattr(QgsRasterLayerTemporalProperties, "setFixedRangePerBand"), reason="needs QGIS 3.38")
def test_a_frame_shows_one_date_and_a_rerun_brings_its_own_dates(layer_panel, tmp_path):
    import processing

    def parameters(*months):
        layer = point_layer(XY, **{month: rain(25)[1] + number for number, month in enumerate(months)})
        outputs = {"OUTPUT": str(tmp_path / "map.tif"), "OUTPUT_CONTOURS": str(tmp_path / "lines.gpkg")}
        return {**GRID, "INPUT": layer, "FIELDS": list(months), "VARIOGRAM": MODEL, **outputs}

    processing.runAndLoadResults("isopleth:serieskriging", parameters("2023-01", "2023-02", "2023-03"))
    layers = QgsProject.instance().layerTreeRoot().layerOrder()[::-1]
    assert shown_in(("2023-03-31", "2023-04-01"), *layers) == (3, {3})
    assert shown_in(("2023-01-10", "2023-02-20"), *layers) == (2, {2})
    assert shown_in(("2022-01-01", "2024-01-01"), *layers) == (3, {3})
    processing.run("isopleth:serieskriging", parameters("2025-06", "2025-07"))
    assert shown_in(("2025-07-05", "2025-07-06"), *layers) == (2, {2})
    assert shown_in(("2023-01-10", "2023-01-11"), *layers) == (-1, set())
    processing.run("isopleth:serieskriging", parameters("wet", "dry"))
    rules = layers[1].renderer().rootRule().children()
    assert not layers[0].temporalProperties().isActive()
    assert all(rule.filterExpression().startswith('"band" = 1') for rule in rules)
    processing.run("isopleth:serieskriging", parameters("2022-01", "2022-02"))
    assert shown_in(("2022-02-05", "2022-02-06"), *layers) == (2, {2})
    assert all(layer.temporalProperties().isActive() for layer in layers)
    assert all("@map_start_time" in rule.filterExpression() for rule in rules)
