import gc

import pytest
from qgis.core import QgsLayerTreeModel, QgsProject
from qgis.gui import QgsLayerTreeView


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    import isopleth

    loaded = isopleth.classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()
    # A layer that a caught exception keeps until QGIS has exited would crash Python.
    gc.collect()


@pytest.fixture
def layer_panel(qgis_new_project, qgis_iface, monkeypatch):
    """pytest-qgis's stand-in for the main window lacks the layer panel, which newer QGIS consults."""
    panel = QgsLayerTreeView()
    panel.setModel(QgsLayerTreeModel(QgsProject.instance().layerTreeRoot(), panel))
    monkeypatch.setattr(qgis_iface, "layerTreeView", lambda: panel, raising=False)
    yield panel
    QgsProject.instance().clear()
