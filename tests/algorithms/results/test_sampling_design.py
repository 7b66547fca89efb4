import numpy as np
import pytest
from osgeo import ogr
from qgis.core import QgsGeometry, QgsProcessingException, QgsRectangle
from scipy.spatial.distance import cdist, pdist

from isopleth.core import AdaptiveKriging, OrdinaryKriging, Samples

from support.data import coordinates, gaussian_field, matern, public
from support.gis import (
    HOLED,
    MEMORY,
    MODEL,
    ORIGIN,
    UTM,
    Log,
    as_layer,
    column,
    make_layer,
    point_layer,
    rain,
    rain_layer,
    read_raster,
    reprojected,
    ring,
    run,
)

pytestmark = pytest.mark.slow
SQUARE = f"POLYGON({ring(0, 0, 1000, 1000)})"


def plan(**parameters):
    results = run("samplingdesign", **{"OUTPUT": MEMORY, **parameters})
    features = as_layer(results["OUTPUT"]).getFeatures()
    return results, np.reshape([tuple(each.geometry().asPoint()) for each in features], (-1, 2))


def within(shape, xy):
    return all(QgsGeometry.fromWkt(shape).contains(QgsGeometry.fromWkt(f"POINT({x} {y})")) for x, y in xy)


def test_the_predicted_error_is_that_of_kriging_with_the_sites(tmp_path):
    shared = {"MASK": make_layer("MultiPolygon", [HOLED]), "VARIOGRAM": MODEL, "PIXEL_SIZE": 5}
    files = {"OUTPUT_STD_ERROR": tmp_path / "planned.tif", "OUTPUT_REPORT": tmp_path / "r.html"}
    results, sites = plan(INPUT=rain_layer(), COUNT=12, **shared, **files)
    assert within(HOLED, sites) and column(results["OUTPUT"], "rank").tolist() == list(range(1, 13))
    for xy, name in ((rain()[0], "MAP_RMSE_BEFORE"), (np.vstack([rain()[0], sites]), "MAP_RMSE")):
        layer = point_layer(xy, z=xy[:, 0] % 7)
        run("ordinarykriging", INPUT=layer, FIELD="z", OUTPUT_STD_ERROR=tmp_path / "real.tif", **shared)
        real = read_raster(tmp_path / "real.tif").values
        assert results[name] == pytest.approx(np.sqrt(np.nanmean(real**2)), rel=2e-3)
    assert read_raster(tmp_path / "planned.tif").values == pytest.approx(real, rel=1e-4, nan_ok=True)
    errors = column(results["OUTPUT"], "map_rmse")
    assert (np.diff(errors) < 0).all() and errors[-1] == pytest.approx(results["MAP_RMSE"])
    assert (tmp_path / "r.html").read_text().count("<img") == 2


def test_the_cotton_farm():
    nodes, model = coordinates(public("data/cotton_grid.csv")), "0.116 Nug + 0.336 Exp(192)"
    farm = QgsGeometry.unaryUnion([QgsGeometry.fromRect(QgsRectangle(*(xy - 12.5), *(xy + 12.5))) for xy in nodes])
    _, sites = plan(MASK=make_layer("MultiPolygon", [farm.asWkt()], None), VARIOGRAM=model, COUNT=50)
    assert np.mean(OrdinaryKriging(model).fit(Samples(sites, sites[:, 0])).predict(nodes).std_error ** 2) <= 0.2625


def test_skewed_values_get_the_default_maps_error_in_their_own_units(tmp_path):
    xy, values = rain(80)
    shared = {"INPUT": point_layer(xy, lead=np.exp(values / 30)), "FIELD": "lead", "PIXEL_SIZE": 10}
    shared["MASK"] = make_layer("Polygon", [SQUARE])
    results, sites = plan(**shared, OUTPUT_STD_ERROR=tmp_path / "e.tif")
    default = run("adaptivekriging", **shared, OUTPUT_STD_ERROR=MEMORY)
    assert len(sites) == 16 and "log(" in results.log
    assert results["MAP_RMSE_BEFORE"] == pytest.approx(default["MAP_RMSE"], rel=0.02)
    assert results["MAP_RMSE"] == pytest.approx(np.sqrt(np.mean(read_raster(tmp_path / "e.tif").values ** 2)), rel=0.02)
    assert results["MAP_RMSE"] < 0.95 * results["MAP_RMSE_BEFORE"]


def test_a_threshold_draws_the_sites_to_the_ground_in_doubt():
    xy = rain(50)[0]
    values = (xy - ORIGIN)[:, 0] / 100 + 0.5 * gaussian_field(np.random.default_rng(0), xy, matern(80), 0.02)
    shared = {"INPUT": point_layer(xy, z=values), "FIELD": "z", "COUNT": 10}
    (results, aimed), (_, plain) = plan(**shared, THRESHOLD=5), plan(**shared)
    surface = AdaptiveKriging().fit(Samples(xy, values))
    assert np.abs(surface.predict(aimed).value - 5).mean() < np.abs(surface.predict(plain).value - 5).mean() / 3
    assert "on the wrong side of 5 is expected to fall" in results["VERDICT"]


def test_an_unreachable_target_is_said_to_be(tmp_path):
    results, _ = plan(INPUT=rain_layer(), VARIOGRAM=MODEL, TARGET_ERROR=6, OUTPUT_REPORT=tmp_path / "r.html")
    assert "unreachable: the nugget leaves an error of 6.32" in (tmp_path / "r.html").read_text()
    assert results["VERDICT_LEVEL"] == 1


def test_twins_are_dropped_first_and_only_candidates_may_go():
    xy, values = ORIGIN + 150.0 * np.indices((8, 5)).reshape(2, -1).T, rain(40)[1]
    names = [f"W{number}" for number in range(43)]
    layer = point_layer(np.vstack([xy, xy[:3] + 2]), rain=np.r_[values, values[:3]], station=names)
    results, dropped = plan(INPUT=layer, FIELD="rain", VARIOGRAM=MODEL, ACTION=1, COUNT=3)
    assert sorted(cdist(dropped, xy).argmin(axis=1)) == [0, 1, 2] and "would change by" in results["VERDICT"]
    assert results["MAP_RMSE_BEFORE"] < results["MAP_RMSE"] < 1.01 * results["MAP_RMSE_BEFORE"]
    results, _ = plan(INPUT=layer, FIELD="rain", ACTION=1, COUNT=2, CANDIDATES=point_layer(xy[10:12]))
    assert sorted(column(results["OUTPUT"], "sample")) == ["W10", "W11"]


def test_a_dropped_station_that_the_others_miss_is_named():
    xy, values = rain(40)
    values[5] += 300
    only = point_layer(xy[5:6])
    results, _ = plan(INPUT=point_layer(xy, rain=values), FIELD="rain", ACTION=1, COUNT=1, CANDIDATES=only)
    assert "fail to predict 1 of the dropped stations: feature 6" in results["VERDICT"] and results["VERDICT_LEVEL"]


def test_a_first_survey_covers_the_mask_and_has_close_pairs(tmp_path):
    results, sites = plan(MASK=make_layer("MultiPolygon", [HOLED]), COUNT=60, OUTPUT_STD_ERROR=tmp_path / "e.tif")
    paired = np.flatnonzero(column(results["OUTPUT"], "close_pair"))
    assert within(HOLED, sites) and len(paired) == 6 and not list(tmp_path.iterdir())
    # A hexagonal lattice of 54 sites in this area has a spacing of 112.
    assert np.hypot(*(sites[paired] - sites[paired - 1]).T).max() < 25 < 60 < pdist(np.delete(sites, paired, 0)).min()
    assert np.sum(sites[:, 0] > ORIGIN[0] + 800) in (5, 6, 7)


def test_candidates_in_another_crs_become_waypoints(tmp_path):
    wells = ORIGIN + np.random.default_rng(0).uniform(0, 1000, (30, 2))
    lonlat = reprojected(wells, UTM, "EPSG:4326")
    candidates = point_layer(lonlat, "EPSG:4326", station=[f"<W{n}>" for n in range(30)])
    run("samplingdesign", INPUT=rain_layer(), FIELD="rain", CANDIDATES=candidates, COUNT=5, OUTPUT=tmp_path / "s.gpx")
    file = ogr.Open(str(tmp_path / "s.gpx"))
    waypoints = [(each["name"], each.geometry().GetPoint_2D()) for each in file.GetLayerByName("waypoints")]
    assert [name[:3] for name, _ in waypoints] == ["001", "002", "003", "004", "005"]
    assert all(place == pytest.approx(lonlat[int(name[6:-1])], abs=1e-7) for name, place in waypoints)


def test_a_mask_across_the_antimeridian_is_filled_on_both_sides():
    halves = f"MULTIPOLYGON(({ring(179, 60, 180, 61, 0)}), ({ring(-180, 60, -179, 61, 0)}))"
    mask = make_layer("MultiPolygon", [halves], "EPSG:4326")
    _, sites = plan(MASK=mask, VARIOGRAM="1 Exp(50000)", COUNT=4)
    assert np.sort(sites[:, 0] % 360) == pytest.approx([179.5, 179.5, 180.5, 180.5], abs=0.12)


def test_too_few_samples_for_a_model_have_their_gaps_filled():
    xy = ORIGIN + np.array([(250, 250), (250, 750), (750, 250)])
    _, sites = plan(INPUT=point_layer(xy, z=[1, 2, 3]), FIELD="z", MASK=make_layer("Polygon", [SQUARE]), COUNT=1)
    assert sites[0] - ORIGIN == pytest.approx((750, 750), abs=10)


def test_it_can_be_cancelled(tmp_path):
    feedback = Log()
    feedback.progressChanged.connect(lambda done: done > 50 and feedback.cancel())
    with pytest.raises(QgsProcessingException):
        run("samplingdesign", feedback, INPUT=rain_layer(), FIELD="rain", OUTPUT=tmp_path / "s.gpkg")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"MASK": None}, "Give samples as"),
        ({"ACTION": 1}, "no stations to drop"),
        ({"TARGET_ERROR": 3}, "No error can be predicted"),
        ({"THRESHOLD": 3}, "needs samples"),
        ({"COUNT": 0}, "must be from 1 to 1,000"),
        ({"VARIOGRAM": "0 Nug"}, "sills are all zero"),
    ],
)
def test_what_cannot_be_done_is_explained(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        plan(**{"MASK": make_layer("Polygon", [SQUARE]), **parameters})
