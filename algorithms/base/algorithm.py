"""The base of every algorithm, and the one place where core's errors become Processing's."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from ...core.support.errors import IsoplethError
from ...core.support.messages import tr
from ...core.support.scipy_modules import require_scipy
from ..inputs.delimited import is_delimited_file
from .form import Form
from .run import Run


def icon_path(name: str) -> str:
    return str(Path(__file__).parents[2] / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass gives `ID`, `GROUP`, `displayName`, `keywords`, `explanation`, `define` and `execute`."""

    ID = ""
    GROUP = ""

    def keywords(self) -> str:
        """Search tags, separated by commas."""
        raise NotImplementedError

    def explanation(self) -> str:
        """What it does and when to use it, in paragraphs of plain text."""
        raise NotImplementedError

    def define(self, form: Form) -> None:
        raise NotImplementedError

    def execute(self, run: Run) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {
            "kriging": tr("Kriging"),
            "interpolation": tr("Other interpolation"),
            "patterns": tr("Point patterns"),
            "analysis": tr("Exploration and validation"),
        }[self.GROUP]

    def tags(self) -> list[str]:
        return [tag.strip() for tag in self.keywords().split(",")]

    def shortHelpString(self) -> str:
        return html.escape(self.explanation(), quote=False)

    def shortDescription(self) -> str:
        return self.explanation().split(". ")[0] + "."

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.GROUP)

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, configuration: Any = None) -> None:
        self.define(Form(self))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """As QGIS does, except that a text table is ours to judge: we read some that GDAL cannot open."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            is_table = definition.name() == "INPUT" and is_delimited_file(value)
            if not is_table and not definition.checkValueIsAcceptable(value, context):
                if definition.name() == "INPUT" or not is_delimited_file(parameters.get("INPUT")):
                    return super().checkParameterValues(parameters, context)
                return False, tr("Incorrect parameter value for {name}", name=definition.name())
        return True, ""

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        try:
            require_scipy()
            run = Run(self, parameters, context, feedback)
            with run.outputs:
                self.execute(run)
                run.log.check()
                return {**run.results, **run.outputs.commit()}
        except IsoplethError as error:
            raise QgsProcessingException(str(error)) from None
        except MemoryError:
            raise QgsProcessingException(
                tr("There is not enough memory. Lower MAX_POINTS, use larger pixels or close other programs.")
            ) from None
        except OSError as error:
            raise QgsProcessingException(
                tr("A file could not be read or written: {error}. Check the path and the free space.", error=error)
            ) from None
