"""The workbench as the editor behind a dialog's VARIOGRAM: on that dialog's samples and settings."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ..algorithms.parameters.arguments import Arguments
from ..core.support.errors import IsoplethError
from ..core.support.feedback import SILENT
from ..core.support.messages import tr
from ..core.workbench.setup import Setup
from .bench_window import BenchWindow
from .recipe import PARAMETERS, setup_from, setup_parameters
from .widgets.fields import button


class VariogramEditor(BenchWindow):
    """`chosen` gives the parameters that the user changed, and always VARIOGRAM."""

    chosen = pyqtSignal(dict)

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: Mapping[str, object], parent: QWidget | None
    ) -> None:
        super().__init__(tr("Variogram for {label}", label=algorithm.displayName()), parent)
        self._names = {each.name() for each in algorithm.parameterDefinitions()}
        # What the algorithm lacks could not be handed back. The estimator also serves to look at the lags.
        for field, control in self.panel.options.controls.items():
            if field == "robust" or (field in PARAMETERS and PARAMETERS[field][0] not in {*self._names, "ESTIMATOR"}):
                control.setEnabled(False)
        cancel, self.use = button(tr("Cancel")), button(tr("Use this variogram"))
        self.panel.footer.addWidget(cancel)
        self.panel.footer.addWidget(self.use)
        cancel.clicked.connect(self.reject)
        self.use.clicked.connect(self._use)
        self.session.changed.connect(lambda: self.use.setEnabled(self.session.final_setup() is not None))
        try:
            self._given = setup_from(Arguments(algorithm, parameters, self.context, SILENT), algorithm.name())
        except IsoplethError:
            self._given = Setup()  # running the algorithm will name the fault
        self.read(algorithm, parameters, self._given)

    def _use(self) -> None:
        setup = self.session.final_setup()
        if setup:
            before = {**setup_parameters(self._given), "VARIOGRAM": None}
            changed = setup_parameters(setup).items()
            self.chosen.emit({name: value for name, value in changed if name in self._names and value != before[name]})
            self.accept()
