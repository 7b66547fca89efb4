"""A name that our own code misspells is an error, never a blank."""

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingFeedback

from isopleth.algorithms.interpolation.distance_weighting import Idw
from isopleth.algorithms.outputs.loading import Appearance
from isopleth.algorithms.outputs.vectors import column_table
from isopleth.algorithms.parameters.arguments import Arguments
from isopleth.algorithms.parameters.declared import UndeclaredName
from isopleth.algorithms.parameters.destinations import ProcessingDestinations
from isopleth.core import Feedback

from support.gis import MEMORY, rain_layer

READERS = [name for name, member in vars(Arguments).items() if callable(member) and not name.startswith("_")]


@pytest.fixture
def run_with():
    """Makes `Arguments` or `ProcessingDestinations` for IDW."""
    algorithm, context = Idw().create(), QgsProcessingContext()
    return lambda kind, **values: kind(algorithm, values, context, Feedback())


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize("name", ["POWR", "power", "VARIOGRAM"])
def test_a_parameter_that_the_algorithm_lacks(run_with, reader, name):
    options = [("a", "b")] if reader.startswith("choice") else []
    with pytest.raises(UndeclaredName, match=name):
        getattr(run_with(Arguments, **{name: 1}), reader)(name, *options)


def test_a_blank_parameter_reads_as_its_default_or_none(run_with):
    arguments = run_with(Arguments, POWER=None, RADIUS="", MAX_POINTS=0)
    assert (arguments.number("POWER"), arguments.optional_number("RADIUS")) == (2, None)
    assert (arguments.integer("MIN_POINTS", if_blank=1), arguments.integer("MAX_POINTS", if_blank=1)) == (1, 0)


@pytest.mark.parametrize("name", ["OUTPT", "OUTPUT_STD_ERROR", "INPUT"])
def test_an_output_that_the_algorithm_lacks(run_with, name):
    with run_with(ProcessingDestinations, OUTPUT=MEMORY) as destinations:
        for use in (
            lambda: run_with(Arguments, OUTPUT=MEMORY).wanted("OUTPUT", name),
            lambda: destinations.wanted("OUTPUT", name),
            lambda: destinations.path(name),
            lambda: destinations.present(name, Appearance("")),
            lambda: destinations.write(name, column_table({}), Appearance("")),
        ):
            with pytest.raises(UndeclaredName, match=name):
                use()


@pytest.mark.parametrize("results", [{"POWER_USD": 2}, {"POWER_USED": 2, "EXTRA": 1}, {}])
def test_a_result_that_is_misspelt_or_missing_stops_the_run(tmp_path, results):
    class Misspelt(Idw):
        def results(self, surface):
            return results

    parameters = {"INPUT": rain_layer(), "FIELD": "rain", "PIXEL_SIZE": 100, "OUTPUT": str(tmp_path / "map.tif")}
    with pytest.raises(UndeclaredName, match="POWER_USED"):
        Misspelt().create().processAlgorithm(parameters, QgsProcessingContext(), QgsProcessingFeedback())
    assert not list(tmp_path.iterdir())
