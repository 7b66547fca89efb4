import multiprocessing
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np
import pytest

from isopleth.core import (
    Grid,
    OrdinaryKriging,
    Samples,
    Search,
    Surface,
    parse_variogram,
    predict_grid,
    predict_tiles,
)

from support.data import scattered

MODEL = parse_variogram("0.05 Nug + 1 Exp(200)")


@pytest.fixture(scope="module")
def samples():
    return Samples(*scattered(2500))


class Watched(Executor):
    def __init__(self, executor):
        self.executor, self.bare, self.with_surface = executor, 0, 0

    def submit(self, function, *arguments):
        if any(isinstance(argument, Surface) for argument in arguments):
            self.with_surface += 1
        else:
            self.bare += 1
        return self.executor.submit(function, *arguments)


@pytest.fixture(params=["processes", "dask"])
def executor(request):
    if request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield Watched(pool)
        return
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield Watched(client.get_executor())


@pytest.mark.slow
def test_an_executor_gives_the_threaded_result_without_resending_the_model(samples, executor):
    surface, grid = OrdinaryKriging(MODEL, Search(4)).fit(samples), Grid.covering((0, 0, 1000, 1000), 1.3)
    expected, received = predict_grid(surface, grid), 0
    for tile, part in predict_tiles(surface, grid, executor=executor, in_flight=4):
        assert executor.bare - received <= 4
        received += 1
        np.testing.assert_array_equal(
            [part.value, part.std_error], [expected.value[tile.slices], expected.std_error[tile.slices]]
        )
    assert received == 49
    assert 1 <= executor.with_surface <= 12
