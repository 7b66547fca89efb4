"""Runs an algorithm as the toolbox does: as a task, in the history, and with its results loaded."""

from __future__ import annotations

import time
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QIcon

from ..algorithms.parameters.title import RunTitle
from .recipe import Recipe

_SECONDS_TO_STOP = 10
# A task uses its context and feedback to the end, whatever has become of the window.
_running: set[Run] = set()


class _Feedback(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


def parameters_of(recipe: Recipe, layer: QgsVectorLayer) -> dict[str, object]:
    """With temporary outputs that are loaded into the project."""
    outputs = {
        name: QgsProcessing.TEMPORARY_OUTPUT
        if name == "OUTPUT_REPORT"
        else QgsProcessingOutputLayerDefinition(QgsProcessing.TEMPORARY_OUTPUT, QgsProject.instance())
        for name in recipe.outputs
    }
    return {"INPUT": layer.id(), **recipe.parameters, **outputs}


class Run(QObject):
    """`finished` gives the results, which are empty after a failure or a cancel, and the error."""

    finished = pyqtSignal(dict, str)

    def __init__(self, recipe: Recipe, layer: QgsVectorLayer) -> None:
        from processing.tools.dataobjects import createContext

        super().__init__()
        self.feedback = _Feedback()
        self._algorithm = QgsApplication.processingRegistry().createAlgorithmById(recipe.algorithm)
        self._parameters, self._context = parameters_of(recipe, layer), createContext(self.feedback)
        self._title = RunTitle.of(self._algorithm, self._parameters, self._context)

    def start(self) -> None:
        _record(self._algorithm, self._parameters, self._context)
        self._task = QgsProcessingAlgRunnerTask(self._algorithm, self._parameters, self._context, self.feedback)
        self._task.executed.connect(self._finish)
        _running.add(self)
        QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        if self in _running:
            self._task.cancel()

    def wait(self) -> None:
        deadline = time.monotonic() + _SECONDS_TO_STOP
        while self in _running and time.monotonic() < deadline:
            QgsApplication.processEvents()
            time.sleep(0.005)

    def _finish(self, succeeded: bool, results: dict[str, Any]) -> None:
        cancelled = self.feedback.isCanceled()
        if succeeded and not cancelled:
            list_report(self._algorithm.icon(), str(self._title), results["OUTPUT_REPORT"])
            self._load(results)
        self.finished.emit(
            results if succeeded and not cancelled else {}, "" if cancelled else " ".join(self.feedback.errors)
        )
        _running.discard(self)

    def _load(self, results: dict[str, Any]) -> None:
        registry = QgsApplication.processingRegistry()
        if hasattr(registry, "handleAlgorithmResults"):  # after QGIS 4.2
            registry.handleAlgorithmResults(self._algorithm, self._context, results, self.feedback)
        else:
            from processing.gui.Postprocessing import handleAlgorithmResults

            handleAlgorithmResults(self._algorithm, self._context, self.feedback, parameters=results)


def list_report(icon: QIcon, title: str, path: str) -> None:
    """In Processing's results viewer."""
    from processing.core.ProcessingResults import resultsList

    resultsList.addResult(icon, title, time.localtime(), path)


def stop_all_runs() -> None:
    for run in list(_running):
        run.cancel()
        run.wait()


def _record(algorithm: QgsProcessingAlgorithm, parameters: dict[str, object], context: QgsProcessingContext) -> None:
    command = algorithm.asPythonCommand(parameters, context)
    if hasattr(QgsGui, "historyProviderRegistry"):  # from QGIS 3.24
        entry = {
            "python_command": command,
            "algorithm_id": algorithm.id(),
            "parameters": algorithm.asMap(parameters, context),
        }
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)
    QgsGui.processingRecentAlgorithmLog().push(algorithm.id())
