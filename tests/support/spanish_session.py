"""The dialogs in Spanish, whose labels are the longest."""

from qgis.gui import QgsCollapsibleGroupBox
from qgis.PyQt.QtWidgets import QCheckBox, QScrollArea

from . import hands
from .in_desktop import load_example, open_dialog, registry, screenshot


def step_no_dialog_scrolls_sideways():
    load_example(0)
    too_wide = {}
    for algorithm in registry.providerById("isopleth").algorithms():
        dialog = open_dialog(algorithm.name())
        dialog.resize(720, 600)
        for box in dialog.findChildren(QgsCollapsibleGroupBox):
            box.setCollapsed(False)
        hands.pause(0.05)
        area = dialog.mainWidget().findChild(QScrollArea)
        if area.horizontalScrollBar().maximum():
            too_wide[algorithm.name()] = max((box.text() for box in area.findChildren(QCheckBox)), key=len, default="")
        if algorithm.name() == "adaptivekriging":
            assert algorithm.displayName() == "Kriging adaptativo"
            screenshot(dialog, "spanish")
        dialog.close()
    assert not too_wide, too_wide
