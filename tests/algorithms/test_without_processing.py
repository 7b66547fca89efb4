"""What a dialog needs: reading, gridding, writing and reporting, with no algorithm and no Processing run."""

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsMemoryProviderUtils, QgsVectorLayer

from isopleth.algorithms.inputs.grid import GridSettings, make_grid
from isopleth.algorithms.inputs.records import PointSettings
from isopleth.algorithms.inputs.regions import read_region
from isopleth.algorithms.inputs.samples import read_samples
from isopleth.algorithms.inputs.sources import LayerFeatures, whole_layer
from isopleth.algorithms.outputs.contours import Contours
from isopleth.algorithms.outputs.destinations import Destinations
from isopleth.algorithms.outputs.maps import RasterLook, write_contours, write_rasters
from isopleth.algorithms.outputs.raster_formats import raster_driver
from isopleth.algorithms.outputs.sinks import fill_sink
from isopleth.algorithms.outputs.validation import write_validation
from isopleth.algorithms.report.document import Report
from isopleth.algorithms.report.maps import raster_panel
from isopleth.algorithms.report.validation import add_validation_section
from isopleth.core import OrdinaryKriging, leave_one_out, predict_tiles
from isopleth.core.support.contour_levels import ContourLevels
from isopleth.core.support.feedback import SILENT
from isopleth.core.support.findings import Log

from support.gis import HOLED, MEMORY, MODEL, column, krige, make_layer, point_layer, rain, read_raster


class TemporaryDestinations(Destinations):
    """Rasters go to a `folder` that the caller owns, and tables to memory `layers`. Only `names` are wanted."""

    def __init__(self, folder, names):
        self._folder, self._names = folder, set(names)
        self.layers = {}
        self.appearances = {}

    def wanted(self, *names):
        return not self._names.isdisjoint(names)

    def path(self, name):
        return self._folder / f"{name}.{'html' if name == 'OUTPUT_REPORT' else 'tif'}"

    def driver(self, name):
        return raster_driver(self.path(name))

    def scratch(self, file_name):
        return self._folder / f"working-{file_name}"

    def write(self, name, table, appearance):
        layer = QgsMemoryProviderUtils.createMemoryLayer(appearance.title, table.fields, table.wkb_type, table.crs)
        fill_sink(layer.dataProvider(), table, name, SILENT)
        self.layers[name], self.appearances[name] = layer, appearance

    def present(self, name, appearance):
        self.appearances[name] = appearance


def test_from_a_layer_to_a_map_and_a_report(tmp_path):
    xy, values = rain()
    gauges = point_layer([*xy, xy[0] + 9], rain=[*values, -9999])
    basin, log = make_layer("MultiPolygon", [HOLED]), Log()

    layer = read_samples(whole_layer(gauges), PointSettings("rain", missing=("-9999",)), feedback=log)
    settings = GridSettings(pixel_size=20, mask=read_region(LayerFeatures(basin)))
    cells = make_grid(layer.points, settings, QgsCoordinateTransformContext(), log)
    surface = OrdinaryKriging(MODEL).fit(layer.samples, log)

    destinations = TemporaryDestinations(tmp_path, ["OUTPUT", "OUTPUT_CONTOURS", "OUTPUT_VALIDATION"])
    tiles = predict_tiles(surface, cells.grid, error=False, locate=cells.locate)
    layers = ((tile, {"OUTPUT": prediction.value}) for tile, prediction in tiles)
    raster = write_rasters(destinations, cells, {"OUTPUT": RasterLook("Rain", ["rain"])}, layers, {}, log)["OUTPUT"]
    contours = Contours(raster, ContourLevels(20), log)
    write_contours(destinations, contours, "rain", log)
    write_validation(destinations, leave_one_out(surface), layer.points)
    assert 200 in column(destinations.layers["OUTPUT_CONTOURS"], "level")
    assert column(destinations.layers["OUTPUT_VALIDATION"], "observed").tolist() == values.tolist()

    report = Report("Rain", log)
    report.facts({**layer.describe(), **cells.describe()})
    report.figure("Map", raster_panel(raster, "rain", cells.crs, levels=contours.edges))
    add_validation_section(report, leave_one_out(surface), 0.95, "rain")
    page = report.html()

    expected = krige(MASK=basin, PIXEL_SIZE=20, OUTPUT=MEMORY)
    np.testing.assert_array_equal(read_raster(raster.path).values, read_raster(expected["OUTPUT"]).values)
    assert page.count("<img") == 2
    for text in ("50 × 50 cells", "1 listed in MISSING", f"{expected['CV_RMSE']:.5g}"):
        assert text in page


def test_a_text_layer_is_read_from_its_file(tmp_path):
    (tmp_path / "wells.csv").write_text("Survey of wells\nlon;lat;depth\n1,5;40;3,25\n2,5;41;7,5\n")
    layer = read_samples(whole_layer(QgsVectorLayer(str(tmp_path / "wells.csv"))), PointSettings("depth"))
    assert (layer.samples.values.tolist(), layer.points.crs.authid()) == ([3.25, 7.5], "EPSG:4326")
