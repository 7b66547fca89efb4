import gc

import pytest


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    import isopleth

    loaded = isopleth.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    # A layer that a caught exception keeps until QGIS has exited would crash Python.
    gc.collect()
