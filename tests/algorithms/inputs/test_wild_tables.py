"""Tables as instruments, spreadsheets and other programs write them: read like their clean twin, or refused by row."""

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProcessingException, QgsVectorLayer

from support.gis import MEMORY, UTM, as_layer, column, point_layer, rain, read_raster, run

XY, RAIN = rain(30)
LONLAT = ((XY - XY.min(axis=0)) / 1e4 + (-3.7, 40.4)).round(5)
PLANAR, DEGREES = ([[*map(str, row)] for row in np.column_stack([xy, RAIN]).tolist()] for xy in (XY, LONLAT))


def lines(header, rows, delimiter=","):
    return header + "".join(delimiter.join(row) + "\n" for row in rows)


def sexagesimal(degrees, letters, form="{}°{:02}'{:06.3f}\"{}"):
    minutes, seconds = divmod(round(abs(degrees) * 3600, 3), 60)
    return form.format(int(minutes // 60), int(minutes % 60), seconds, letters[degrees < 0])


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.txt", algorithm="idw", **parameters):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return run(algorithm, INPUT=tmp_path / name, OUTPUT_VALIDATION=MEMORY, **parameters)

    return read


def assert_read(results, xy, values=RAIN, warning=""):
    points = as_layer(results["OUTPUT_VALIDATION"])
    np.testing.assert_allclose([tuple(f.geometry().asPoint()) for f in points.getFeatures()], xy, rtol=0, atol=1e-6)
    np.testing.assert_allclose(column(points, "observed"), values)
    assert points.crs().isGeographic() == (xy is LONLAT)
    assert warning in results.warnings if warning else results.warnings == ""


WITH_HEIGHT = [[*row, "600"] for row in PLANAR]
PLANAR_FORMS = {
    "hash before the header": lines("# x y z elev\n", WITH_HEIGHT, " "),
    "hash and tabs": lines("#\tx\ty\tz\telev\n", WITH_HEIGHT, "\t"),
    "hash as a column": lines("# x y z\n", [[str(n), *row] for n, row in enumerate(PLANAR)], " "),
    "R's row names": lines('"x" "y" "z"\n', [[f'"{n}"', *row] for n, row in enumerate(PLANAR)], " "),
    "R's row names and tabs": lines('"x"\t"y"\t"z"\n', [[f'"w{n}"', *row] for n, row in enumerate(PLANAR)], "\t"),
    "quoted names": lines("name x y z\n", [['"Old farm"', *row] for row in PLANAR], " "),
    "units between spaces": lines("x (m) y (m) z (mm)\n", PLANAR, " "),
    "no header": lines("", PLANAR, " "),
    "no header, commas": lines("# exported\n", PLANAR, ", "),
    "no header, decimal commas": lines("", PLANAR, ";").replace(".", ","),
    "GSLIB": lines("Rain, x and y\n3 1 1\nXlocation\nYlocation\nz\n", PLANAR, "  "),
    "units": lines("x,y,z\n(m),(m),mm\n", PLANAR),
    "formats": lines('# a 5" gauge\nx\ty\tz\n16s\t16s\t10n\n', PLANAR, "\t"),
    "comments": lines("# x, y and z are in metres\nx y z\n# first day\n", PLANAR, " ") + "# the end\n",
    "a comment that names the columns otherwise": lines("# y x z\nx y z\n", PLANAR, " "),
    "percent": lines("x,y,z\n", [[x, y, z + " %"] for x, y, z in PLANAR]),
    "affixed": lines("UTM_Easting,UTM_Northing,z\n", PLANAR),
    "another place's degrees": lines("county_lon,county_lat,x,y,z\n", [["1", "2", *row] for row in PLANAR]),
    "errors of the position": lines("lon_err,lat_err,x,y,z\n", [["1", "2", *row] for row in PLANAR]),
}
DEGREE_FORMS = {
    "suffix": lines("Longitude_DD,Latitude_DD,z\n", DEGREES),
    "prefix": lines("dec_long_va,dec_lat_va,z\n", DEGREES),
    "joined": lines("GPSLon,GPSLat,z\n", DEGREES),
    "both pairs": lines("x,y,lon,lat,z\n", [[*a[:2], *b] for a, b in zip(PLANAR, DEGREES)]),
    "sexagesimal": lines(
        "x,y,z\n", [[sexagesimal(float(x), "EW"), sexagesimal(float(y), "NS"), z] for x, y, z in DEGREES]
    ),
    "spaced": lines(
        "longitud;latitud;z\n",
        [
            [sexagesimal(float(x), "EO", "{} {} {} {}"), sexagesimal(float(y), "NS", "{}:{}:{}{}"), z]
            for x, y, z in DEGREES
        ],
        ";",
    ),
    "columns of letters": lines("lat,NS,lon,EW,z\n", [[y, "N", x[1:], "W", z] for x, y, z in DEGREES]),
    "hemispheres": lines("lon,lat,z\n", [[f"{x[1:]}W", f"N {y}", z] for x, y, z in DEGREES]),
}


@pytest.mark.parametrize("form", [*PLANAR_FORMS, *DEGREE_FORMS])
def test_every_form_reads_like_its_twin(read, form):
    assert_read(read({**PLANAR_FORMS, **DEGREE_FORMS}[form]), XY if form in PLANAR_FORMS else LONLAT)


def test_an_xyz_file(read):
    assert_read(read(PLANAR_FORMS["no header"], "points.xyz"), XY)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lines("name x y z\n", [["A", *PLANAR[0]], ["Well 2", *PLANAR[1]]], " "), "5 cells at line 3 but 4"),
        (lines("x y z elev\n", [WITH_HEIGHT[0], [*PLANAR[1][:2], "", "600"]], " "), "3 cells at line 3 but 4"),
        (lines("name x y z elev\n", [["A", *WITH_HEIGHT[0]], ["Well 2", *PLANAR[1], ""]], " "), "blank cell at line 3"),
        (lines("x y z\n", [[str(n), *row] for n, row in enumerate(PLANAR)], " "), "4 cells at line 2 but 3"),
        (lines("", [[str(n), *row] for n, row in enumerate(PLANAR)], " "), "looks like a row number"),
        (lines("lon,lat,z\n", [*DEGREES[:5], ["-3.6", "404.5", "1"]]), r"line 7 \(-3.6, 404.5\) cannot be degrees"),
        (lines("lon,lat,z\n", [[y, f"13{x[2:]}3".replace("13", "130"), z] for x, y, z in DEGREES]), "swapped"),
        (lines("lat_deg,lat_min,lon_deg,lon_min,z\n", [["40", "27.3", "3", "38.6", "1"]]), "Set .*X_FIELD"),
        (lines("x\ty\tz\tnote\n", [[str(n), *row, ""] for n, row in enumerate(PLANAR, 1)], "\t"), "row names"),
        (lines("lon,lat,z\n", PLANAR), "probably metres"),
        (lines("lon,lat,z\n", [[y + "N", x[1:] + "W", z] for x, y, z in DEGREES]), "line 2.*other axis"),
        (lines("lon,lat,z\n", [*DEGREES, ["3°71'W", "40°N", "1"]]), "line 32.*not a number"),
        (lines("start_lon,start_lat,end_lon,end_lat,z\n", [[*row[:2], *row] for row in DEGREES]), "Several pairs"),
        (lines("x,y,z\n", [[x, y, z + "%"] for x, y, z in PLANAR] + [[*PLANAR[0][:2], "0.2"]]), "not a number"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(QgsProcessingException, match=message):
        read(content)


def test_the_crs_and_the_field_decide_between_pairs(read):
    projected = read(DEGREE_FORMS["both pairs"], SOURCE_CRS=UTM)
    assert_read(projected, XY)
    assert "fields 'x' and 'y'" in projected.log
    numbered = lines("X,lon,lat,y\n", [[str(n), *row] for n, row in enumerate(DEGREES)])
    assert_read(read(numbered, FIELD="y"), LONLAT)
    assert "look like longitude and latitude" in read(numbered, FIELD="y", SOURCE_CRS=UTM).warnings


@pytest.mark.parametrize(
    "summary",
    [
        ["Total", *map(str, [*XY.sum(axis=0), RAIN.sum()])],
        ["", *map(str, [*XY.sum(axis=0), RAIN.sum()])],
        ["Average", *(f"{mean:.1f}" for mean in [*XY.mean(axis=0), RAIN.mean()])],
        ["", "TOTAL:", "", str(RAIN.sum())],
    ],
)
def test_a_row_of_totals_is_no_sample(read, summary):
    assert_read(read(lines("name,x,y,z\n", [*(["A", *row] for row in PLANAR), summary])), XY, warning="Skipped line 32")


def test_a_station_may_be_called_total(read):
    assert_read(read(lines("name,x,y,z\n", [["Total" if row is PLANAR[-1] else "A", *row] for row in PLANAR])), XY)


@pytest.mark.parametrize("algorithm", ["idw", "exploredata", "quadratanalysis"])
@pytest.mark.parametrize(
    ("rows", "stray"),
    [(DEGREES, ["0", "0"]), (PLANAR, ["66010.5", "4200100"]), (PLANAR, ["-9999", "-9999"])],
)
def test_a_stray_place_is_named(tmp_path, algorithm, rows, stray):
    (tmp_path / "t.csv").write_text(lines("x,y,z\n" if rows is PLANAR else "lon,lat,z\n", [*rows, [*stray, "200"]]))
    assert f"line 32 ({stray[0]}, {stray[1]})" in run(algorithm, INPUT=tmp_path / "t.csv").warnings


def test_missing_covers_coordinates_but_not_a_real_zero(read):
    assert_read(
        read(lines("lon,lat,z\n", [*DEGREES, ["-9999", "40.4", "1"], ["0", "0", "1"]]), MISSING="-9999;0"), LONLAT
    )
    local = XY - XY.min(axis=0)
    assert_read(
        read(lines("x,y,z\n", [map(str, row) for row in np.column_stack([local, RAIN]).tolist()]), MISSING="0"), local
    )


@pytest.mark.parametrize("codes", [["-9999", "-8888"], ["-999.25"], ["-99"], ["9999", "-999"]])
def test_no_data_codes_are_noticed(read, codes):
    wide = [[x, y, str(20 * n)] for n, (x, y, _) in enumerate(PLANAR)]
    warnings = read(lines("x,y,z\n", wide + [["660100", f"420010{n}", code] for n, code in enumerate(codes)])).warnings
    assert all(f"{code} looks like a no-data code" in warnings for code in codes)


def workbook(path, sheets):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    for name, (header, rows) in sheets.items():
        sheet = book.CreateLayer(name)
        for title in header:
            sheet.CreateField(ogr.FieldDefn(title, ogr.OFTReal))
        for row in rows:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for position, cell in enumerate(row):
                feature.SetField(position, cell)
            sheet.CreateFeature(feature)
    return path


def test_data_on_a_later_sheet(tmp_path):
    sheets = {"notes": (["year"], [["2020"]]), "spring": (["x", "y", "z"], PLANAR)}
    assert_read(run("idw", INPUT=workbook(tmp_path / "one.xlsx", sheets), OUTPUT_VALIDATION=MEMORY), XY)
    with pytest.raises(QgsProcessingException, match="notes, spring, autumn"):
        run("idw", INPUT=workbook(tmp_path / "two.xlsx", {**sheets, "autumn": sheets["spring"]}))
    with pytest.raises(QgsProcessingException, match="notes, spring"):
        run("idw", INPUT=f"{tmp_path / 'one.xlsx'}|layername=notes")


def test_a_gps_track(read):
    points = "".join(f'<trkpt lon="{x}" lat="{y}"><ele>{z}</ele></trkpt>' for x, y, z in DEGREES)
    track = f'<?xml version="1.0"?><gpx version="1.1" creator="test"><trk><trkseg>{points}</trkseg></trk></gpx>'
    assert_read(read(track, "walk.gpx", FIELD="ele"), LONLAT)


@pytest.mark.parametrize("given_as", ["path", "ogr", "delimitedtext", "delimitedtext points"])
def test_a_layers_own_encoding(tmp_path, given_as):
    source = tmp_path / "rain.csv"
    source.write_bytes(lines("x,y,осадки\n", PLANAR).encode("cp1251"))
    if given_as == "ogr":
        source = QgsVectorLayer(str(source))
        source.setProviderEncoding("windows-1251")
    elif given_as != "path":
        geometry = "xField=x&yField=y" if "points" in given_as else "geomType=none"
        source = QgsVectorLayer(f"{source.as_uri()}?type=csv&encoding=windows-1251&{geometry}", "rain", "delimitedtext")
    assert_read(run("idw", INPUT=source, FIELD="осадки", OUTPUT_VALIDATION=MEMORY), XY)


def test_metres_and_degrees_mixed_up(read):
    table = lines("lon,lat,z\n", DEGREES)
    assert "For 30 metres, give 0.00027" in read(table, PIXEL_SIZE=30, OUTPUT=MEMORY).warnings
    assert "give about 5600" in read(table, algorithm="ordinarykriging", VARIOGRAM="900 Sph(0.05)").warnings
    assert (
        "degrees"
        not in read(
            table, algorithm="ordinarykriging", VARIOGRAM="900 Sph(5600)", PIXEL_SIZE=0.01, OUTPUT=MEMORY
        ).warnings
    )


def test_half_of_the_events_at_one_address():
    xy = np.vstack([np.random.default_rng(0).uniform(0, 10_000, (200, 2)), np.tile((3000, 6000), (200, 1))])
    results = run("kernelintensity", INPUT=point_layer(xy), PIXEL_SIZE=100, OUTPUT=MEMORY)
    raster = read_raster(results["OUTPUT"])
    assert np.hypot(*(raster.centres[np.nanargmax(raster.values)] - (3000, 6000))) < 200
    assert np.nanmax(raster.values) > 5 * np.nanmedian(raster.values)
    assert "200 at (3000, 6000)" in results.warnings
    assert "evenly" not in results.log


@pytest.mark.parametrize("seed", range(3))
def test_one_high_value_is_a_round_local_bump(seed):
    xy, values = rain(60, seed)
    middle = np.hypot(*(xy - xy.mean(axis=0)).T).argmin()
    values[middle] = 9000
    raster = read_raster(
        run("ordinarykriging", INPUT=point_layer(xy, z=values), FIELD="z", PIXEL_SIZE=20, OUTPUT=MEMORY)["OUTPUT"]
    )
    bump = raster.centres[raster.values.ravel() > (np.median(raster.values) + raster.values.max()) / 2]
    assert np.hypot(*(bump - xy[middle]).T).max() < 200
    assert np.ptp(bump, axis=0).max() <= 1.5 * np.ptp(bump, axis=0).min() + 20


def test_a_variogram_of_thousands_of_terms_is_refused(read):
    with pytest.raises(QgsProcessingException, match="limit is 100 terms"):
        read(lines("x,y,z\n", PLANAR), algorithm="ordinarykriging", VARIOGRAM=" + ".join(["1 Exp(200)"] * 5000))


def test_a_layer_that_is_found_later_in_a_file_is_not_overwritten(tmp_path):
    book = workbook(tmp_path / "book.xlsx", {"notes": (["year"], [["2020"]]), "spring": (["x", "y", "z"], PLANAR)})
    gdal.VectorTranslate(str(tmp_path / "all.gpkg"), str(book))
    with pytest.raises(QgsProcessingException, match="would destroy the input"):
        run("idw", INPUT=tmp_path / "all.gpkg", OUTPUT_VALIDATION=f"{tmp_path / 'all.gpkg'}|layername=spring")
    assert_read(run("idw", INPUT=tmp_path / "all.gpkg", OUTPUT_VALIDATION=MEMORY), XY)


@pytest.mark.parametrize(
    "header", ["Longitude (°W),Latitude (°N),z\n", "lon_W,lat_N,z\n", "lon,lat,z\ndegrees_west,degrees_north,mm\n"]
)
def test_degrees_marked_as_west(read, header):
    assert_read(read(lines(header, [[x[1:], y, z] for x, y, z in DEGREES])), LONLAT, warning="made negative")
    assert_read(read(lines(header, DEGREES)), LONLAT)


def test_totals_anywhere_in_the_table(read):
    def total(label, part):
        return [label, *(f"{mean:.1f}" for mean in XY[part].mean(axis=0)), f"{RAIN[part].sum():.1f}"]

    named = [["A", *row] for row in PLANAR]
    first, second = [*named[:12], total("Subtotal", slice(12))], [*named[12:], total("Subtotal", slice(12, None))]
    table = lines("name,x,y,z\n", [total("Total", slice(None)), *first, *second, ["Source: the survey"]])
    assert_read(read(table), XY, warning="Skipped line 15")
