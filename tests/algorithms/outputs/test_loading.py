"""How results arrive in a project."""

import gc
import itertools

import pytest
from qgis.core import (
    QgsLayerTreeGroup,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
)

from isopleth.algorithms.outputs.loading import LayerStack, ZOrder

from support.gis import MEMORY, column, make_layer, point_layer, rain, rain_layer


def test_results_arrive_named_and_styled(tmp_path, layer_panel):
    import processing

    outputs = {
        "OUTPUT": str(tmp_path / "a.tif"),
        "OUTPUT_STD_ERROR": MEMORY,
        "OUTPUT_CONTOURS": str(tmp_path / "b.gpkg"),
        "OUTPUT_BANDS": MEMORY,
    }
    processing.runAndLoadResults(
        "isopleth:ordinarykriging", {"INPUT": rain_layer(), "FIELD": "rain", "PIXEL_SIZE": 20, **outputs}
    )
    gc.collect()
    layers = {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}
    assert {name: layer.renderer().type() for name, layer in layers.items()} == {
        "rain: Ordinary kriging": "singlebandpseudocolor",
        "rain: standard error": "singlebandpseudocolor",
        "rain: contours": "singleSymbol",
        "rain: filled contours": "graduatedSymbol",
    }
    assert layers["rain: contours"].labeling().settings().fieldName == "level"


@pytest.mark.parametrize("arrive_together", [False, True])
def test_layers_are_stacked_whatever_order_qgis_gives_them(arrive_together):
    """QGIS 3.22 hands over each layer as it adds it on top; 3.40 adds them all first, upwards or downwards."""
    layers = {z_order: make_layer("Point", [], name=z_order.name) for z_order in list(ZOrder)[1:]}
    users_own = make_layer("Point", [], name="own")
    for added in itertools.permutations(layers):
        root, stack = QgsLayerTreeGroup(), LayerStack("run")
        root.addLayer(users_own)
        for z_order in added:
            # It adds them above the selected layer, which may be in our group by now.
            (root.findGroup("run") or root).insertLayer(0, layers[z_order])
            if not arrive_together:
                stack.place(root, layers[z_order], z_order)
        if arrive_together:
            for z_order, layer in layers.items():
                stack.place(root, layer, z_order)
        assert [node.name() for node in root.children()] == ["run", "own"]
        names = [node.name() for node in root.findLayers()]
        assert names == ["OUTLINES", "FEATURES", "CONTOUR_LINES", "FILLED_CONTOURS", "MAIN_RASTER", "own"]


def test_each_run_is_a_group_under_the_samples_and_hides_the_map_that_it_buries(layer_panel):
    import processing

    gauges, root = QgsProject.instance().addMapLayer(rain_layer()), QgsProject.instance().layerTreeRoot()
    for name in ("idw", "ordinarykriging"):
        outputs = {"OUTPUT": MEMORY, "OUTPUT_CONTOURS": MEMORY}
        processing.runAndLoadResults(
            f"isopleth:{name}", {"INPUT": gauges, "FIELD": "rain", "PIXEL_SIZE": 50, **outputs}
        )
    samples, kriged, weighted = root.children()
    assert (samples.name(), kriged.name()) == ("points", "Ordinary kriging: rain")
    assert [(node.name(), node.isVisible()) for node in kriged.children()] == [
        ("rain: contours", True),
        ("rain: Ordinary kriging", True),
    ]
    assert [node.isVisible() for node in weighted.children()] == [False, False]


def test_several_thresholds_show_one_bands_contours_and_zero_intensity_is_clear(layer_panel):
    import processing

    inputs = {"INPUT": rain_layer(), "PIXEL_SIZE": 50}
    processing.runAndLoadResults("isopleth:indicatorkriging", {**inputs, "FIELD": "rain", "OUTPUT_CONTOURS": MEMORY})
    processing.runAndLoadResults("isopleth:kernelintensity", {**inputs, "BANDWIDTH": 60, "OUTPUT": MEMORY})
    intensity, contours = (layer.renderer() for layer in QgsProject.instance().layerTreeRoot().layerOrder())
    assert [category.renderState() for category in contours.categories()] == [True, False, False]
    assert [intensity.shader().shade(value)[-1] for value in (0, intensity.classificationMax() / 2)] == [0, 255]


@pytest.mark.skipif(not hasattr(QgsProcessingModelAlgorithm, "setOutputOrder"), reason="needs QGIS 3.32")
def test_a_model_that_orders_its_outputs_has_its_way(layer_panel):
    import processing

    child = QgsProcessingModelChildAlgorithm("isopleth:idw")
    child.setChildId("idw")
    gauges = QgsProject.instance().addMapLayer(rain_layer(), False)
    for name, value in {"INPUT": gauges.id(), "FIELD": "rain", "PIXEL_SIZE": 50}.items():
        child.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    outputs = {name: QgsProcessingModelOutput(name, name) for name in ("OUTPUT", "OUTPUT_CONTOURS")}
    for name, output in outputs.items():
        output.setChildId("idw")
        output.setChildOutputName(name)
    child.setModelOutputs(outputs)
    model = QgsProcessingModelAlgorithm("ordered", "tests")
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    names = [each.name() for each in model.destinationParameterDefinitions()]
    stacks = []
    for order in (["idw:OUTPUT", "idw:OUTPUT_CONTOURS"], ["idw:OUTPUT_CONTOURS", "idw:OUTPUT"]):
        model.setOutputOrder(order)
        processing.runAndLoadResults(model, dict.fromkeys(names, MEMORY))
        root = QgsProject.instance().layerTreeRoot()
        stacks.append([layer.renderer().type() for layer in root.layerOrder()])
        root.removeAllChildren()
    assert sorted(stacks[0]) == ["singleSymbol", "singlebandpseudocolor"]
    assert stacks[0] == stacks[1][::-1]


def test_a_shared_geopackage_is_loaded_and_loaded_again(tmp_path, layer_panel):
    import processing

    path = str(tmp_path / "m.gpkg")
    outputs = {"OUTPUT": path, "OUTPUT_CONTOURS": f"ogr:dbname='{path}' table=\"contours\" (geom)"}
    xy, values = rain()
    for add in (0, 1000):
        inputs = {"INPUT": point_layer(xy, rain=values + add), "FIELD": "rain", "PIXEL_SIZE": 50}
        processing.runAndLoadResults("isopleth:idw", {**inputs, **outputs})
        layers = QgsProject.instance().mapLayers().values()
        assert {layer.renderer().type() for layer in layers} == {"singlebandpseudocolor", "singleSymbol"}
        for layer in layers:
            if layer.renderer().type() == "singleSymbol":
                assert 200 + add in column(layer, "level")
            else:
                statistics = layer.dataProvider().bandStatistics(1)
                assert add < statistics.minimumValue < statistics.maximumValue < add + 500
