"""The dialog on a QGIS whose Processing has other classes. The real one is driven by test_desktop.py."""

import sys
from types import SimpleNamespace

import pytest
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QDockWidget, QMainWindow, QWidget

from isopleth.algorithms.interpolation.distance_weighting import Idw
from isopleth.gui.dialog import standard_dialog

OLD, NEW = "processing.gui.AlgorithmDialog", "processing.gui.algorithm_widget"


@pytest.fixture
def logged(qgis_app, monkeypatch):
    messages = []

    def note(text, tag, _level):
        messages.append((tag, text))

    monkeypatch.setitem(sys.modules, OLD, None)
    QgsApplication.messageLog().messageReceived.connect(note)
    yield messages
    QgsApplication.messageLog().messageReceived.disconnect(note)


@pytest.mark.parametrize(
    "panel",
    [SimpleNamespace(wrappers={}, processing_context=None), SimpleNamespace(wrappers=list, processingContext=object)],
    ids=["4.2", "later"],
)
def test_the_widget_of_qgis_4_gets_the_additions(panel, logged, monkeypatch, qgis_new_project):
    class AlgorithmWidget(QWidget):
        def __init__(self, alg, in_place=False, parent=None):
            assert parent is None or isinstance(parent, QMainWindow)
            super().__init__(parent)
            self.algorithm = lambda: alg

        def mainWidget(self):
            return SimpleNamespace(**vars(panel), findChild=self.findChild)

    monkeypatch.setitem(sys.modules, NEW, SimpleNamespace(AlgorithmWidget=AlgorithmWidget))
    dialog = standard_dialog(Idw(), QDockWidget())
    assert isinstance(dialog, AlgorithmWidget)
    assert dialog.additions is not None
    assert logged == []


def test_an_unknown_dialog_is_logged(logged, monkeypatch):
    monkeypatch.setitem(sys.modules, NEW, None)
    assert standard_dialog(Idw(), None) is None
    assert [(tag, "nothing is preselected" in text) for tag, text in logged] == [("Isopleth", True)]
