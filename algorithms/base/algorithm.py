"""The base of every algorithm, and the one place where core's errors become Processing's."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar, final

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ...core.support.errors import IsoplethError
from ...core.support.findings import Log
from ...core.support.messages import parameter_labels, tr
from ...core.support.scipy_modules import require_scipy
from ...core.support.text_dates import Dates
from ..inputs.delimited import may_be_text_table
from ..outputs.destinations import Destinations
from ..outputs.locations import Location
from ..outputs.refreshing import refresh_layers
from ..parameters.arguments import Arguments
from ..parameters.declared import Results, checked_results
from ..parameters.destinations import ProcessingDestinations
from ..parameters.feedback import ProcessingFeedback
from ..parameters.form import Form
from ..parameters.held import POINT_SOURCES, HeldLayers
from ..parameters.implied import with_implied_outputs
from ..parameters.labels import short_labels
from ..parameters.overwriting import check_inputs_are_safe
from ..parameters.title import RunTitle
from ..report.document import Report
from ..support.manual import help_url

if TYPE_CHECKING:
    from qgis.PyQt.QtWidgets import QWidget

Inputs = TypeVar("Inputs")
Outcome = TypeVar("Outcome")


def icon_path(name: str) -> str:
    return str(Path(__file__).parents[2] / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm, Generic[Inputs, Outcome]):
    """A subclass gives `ID`, `GROUP`, `displayName`, `keywords`, `explanation`, `define` and the three stages.

    Only `read` sees the parameters and the layers' snapshots, and only `write` sees the destinations.
    """

    ID = ""
    GROUP = ""
    _held: HeldLayers | None = None
    _refusal = ""
    _title: RunTitle | None = None
    _changed: Sequence[Location] = ()
    _dates: Dates | None = None

    def keywords(self) -> str:
        """Search tags, separated by commas."""
        raise NotImplementedError

    def explanation(self) -> str:
        """What it does and when to use it, in paragraphs of plain text."""
        raise NotImplementedError

    def define(self, form: Form) -> None:
        """Declare the parameters, outputs and results."""
        raise NotImplementedError

    def read(self, arguments: Arguments, log: Log) -> Inputs:
        """Turn the parameters and layers into typed values that need neither afterwards."""
        raise NotImplementedError

    def compute(self, inputs: Inputs, log: Log) -> Outcome:
        """Call core. A map, which may not fit in memory, is given as an iterator of tiles for `write` to draw on."""
        raise NotImplementedError

    def write(self, inputs: Inputs, outcome: Outcome, destinations: Destinations, log: Log) -> Results:
        """Write the outputs that are wanted, and give every declared number and text."""
        raise NotImplementedError

    @contextmanager
    def report(self, destinations: Destinations, subject: str, log: Log, lead: str = "") -> Iterator[Report]:
        """A report to fill, which is then saved as OUTPUT_REPORT."""
        report = Report(f"{self.displayName()}: {subject}", log, lead)
        yield report
        report.save(destinations.path("OUTPUT_REPORT"))

    def name(self) -> str:
        return self.ID

    def groupId(self) -> str:
        return self.GROUP

    def group(self) -> str:
        return {
            "automatic": tr("Automatic mapping"),
            "kriging": tr("Kriging"),
            "interpolation": tr("Other interpolation"),
            "patterns": tr("Point patterns"),
            "analysis": tr("Exploration and validation"),
            "results": tr("Figures and decisions"),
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

    def helpUrl(self) -> str:
        return help_url("algorithms", self.ID)

    def createCustomParametersWidget(self, parent: QWidget | None = None) -> QWidget | None:
        """Only the toolbox asks for this: the modeler and batch keep QGIS's own dialogs."""
        make_dialog = getattr(self.provider(), "make_dialog", None)
        return make_dialog(self, parent) if make_dialog else None

    def createInstance(self) -> Algorithm[Inputs, Outcome]:
        return type(self)()

    def initAlgorithm(self, configuration: dict[str, object] | None = None) -> None:
        self.define(form := Form(self))
        form.finish()
        provider = QgsApplication.processingRegistry().providerById("isopleth")
        if preselect := getattr(provider, "preselect", None):
            preselect(self)

    def checkParameterValues(self, parameters: dict[str, object], context: QgsProcessingContext) -> tuple[bool, str]:
        """As QGIS does, except that a text table is ours to judge: we read some that GDAL cannot open."""
        for definition in self.parameterDefinitions():
            value = parameters.get(definition.name())
            is_table = definition.name() in POINT_SOURCES and may_be_text_table(value)
            # Of missing fields, our own message says more.
            if not is_table and definition.type() != "field" and not definition.checkValueIsAcceptable(value, context):
                if definition.name() == "INPUT" or not may_be_text_table(parameters.get("INPUT")):
                    return super().checkParameterValues(parameters, context)
                return False, tr("Incorrect parameter value for {parameter}", parameter=definition.name())
        return True, ""

    @final
    def prepareAlgorithm(
        self, parameters: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """All that touches a layer, since this alone runs on the main thread. QGIS would hide an error raised here."""
        try:
            with parameter_labels(short_labels(self)):
                check_inputs_are_safe(self, parameters, context)
                self._held, self._refusal = HeldLayers(self, parameters, context), ""
                self._title = RunTitle.of(self, parameters, context)
        except (IsoplethError, OSError) as error:
            # Only the words: the traceback would keep the user's layers alive.
            self._refusal = str(error)
        return True

    @final
    def processAlgorithm(
        self, parameters: dict[str, object], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, object]:
        try:
            with parameter_labels(short_labels(self)):
                return self._run(parameters, context, Log(ProcessingFeedback(feedback)))
        except QgsProcessingException as error:
            # QGIS never releases it. Its traceback would keep every caller's variables, among them a batch's task,
            # which then blocks Processing and quitting. A bare `raise` adds none.
            error.__traceback__ = error.__context__ = None
            raise

    def _run(self, parameters: dict[str, object], context: QgsProcessingContext, log: Log) -> dict[str, object]:
        try:
            require_scipy("scipy.spatial")
            if self._refusal:
                raise IsoplethError(self._refusal)
            parameters = with_implied_outputs(self, parameters, context, log)
            with ProcessingDestinations(self, parameters, context, log, self._title) as destinations:
                inputs = self.read(Arguments(self, parameters, context, log, self._held), log)
                outcome = self.compute(inputs, log)
                results = checked_results(self, self.write(inputs, outcome, destinations, log))
                log.check()
                outputs = destinations.commit()
                self._changed, self._dates = destinations.changed, destinations.dates
                return {**results, **outputs}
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
        finally:
            if self._held:
                self._held.close()

    @final
    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, object]:
        refresh_layers(self._changed, context, self._dates)
        return {}  # anything else would replace the results
