from __future__ import annotations

from typing import cast

from qgis.core import QgsProcessingAlgorithm, QgsProject

from ...core.support.findings import Log
from ...core.support.messages import tr
from ..base.algorithm import Algorithm
from ..figure.layout import PAGES, Figure, Page, check_format, export, make_layout
from ..figure.making import FigureParts, make_figure
from ..figure.subject import MapBand
from ..inputs.rasters import RasterSource
from ..outputs.destinations import Destinations
from ..parameters.arguments import Arguments
from ..parameters.declared import Results
from ..parameters.form import LINES, POLYGONS, TABLE, Form


def page_labels() -> dict[str, Page]:
    return dict(zip(("A4", tr("Letter"), tr("One journal column")), PAGES))


class MapFigureAlgorithm(Algorithm[FigureParts, Figure]):
    ID = "mapfigure"
    GROUP = "results"

    def displayName(self) -> str:
        return tr("Map figure")

    def keywords(self) -> str:
        return tr("figure, print, layout, export, PDF, PNG, SVG, publication, legend, scale bar")

    def explanation(self) -> str:
        return tr(
            "Prints a map with its title, labelled contours, samples, legend, scale bar and caption. Use it for a "
            "report or a paper, or to print many maps from a model.\n"
            "The caption gives the method and the map's error, which Isopleth's rasters record. A raster keeps the "
            "colours that it has in the project. For a layout that you can edit, choose Plugins › Isopleth › Make a "
            "figure."
        )

    def flags(self) -> QgsProcessingAlgorithm.Flags:
        # A layout is a graphics scene, which belongs to the main thread.
        return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading

    def define(self, form: Form) -> None:
        form.raster("INPUT", tr("Map"), tr("A raster from Isopleth, or any other."), optional=False)
        form.band("BAND", tr("Date or threshold (band)"), tr("Blank: the band that the layer shows."))
        form.source("CONTOURS", tr("Contour lines"), tr("With the field level. Blank: traced from the map."), [LINES])
        form.source("SAMPLES", tr("Samples"), tr("Points, or a table with coordinates, to draw as dots."), [TABLE])
        form.source("OUTLINE", tr("Outline"), tr("Polygons to draw as a line, such as the mask."), [POLYGONS])
        form.text("TITLE", tr("Title"), tr("Blank: the field that was mapped, with its date."))
        form.text("UNITS", tr("Units"), tr("For the legend and the caption. Blank: those that the raster records."))
        form.choice("PAGE", tr("Page"), tr("A wide map turns the page. A column is 90 mm wide."), page_labels())
        kinds = "PDF (*.pdf);;PNG (*.png);;SVG (*.svg)"
        form.file_output("OUTPUT", tr("Figure"), tr("PDF, SVG, or PNG at 300 dots per inch."), kinds, optional=False)

    def read(self, arguments: Arguments, log: Log) -> FigureParts:
        return FigureParts(
            MapBand(cast(RasterSource, arguments.raster("INPUT")), arguments.optional_integer("BAND")),
            arguments.choice("PAGE", PAGES),
            arguments.source("CONTOURS"),
            arguments.points("SAMPLES") if arguments.given("SAMPLES") else None,
            arguments.source("OUTLINE"),
            arguments.text("TITLE"),
            arguments.text("UNITS"),
        )

    def compute(self, inputs: FigureParts, log: Log) -> Figure:
        log.progress(0.1)
        return make_figure(inputs, log)

    def write(self, inputs: FigureParts, outcome: Figure, destinations: Destinations, log: Log) -> Results:
        path, project = destinations.path("OUTPUT"), QgsProject()
        check_format(path)
        log.facts({tr("Caption"): outcome.caption})
        project.addMapLayers(list(outcome.layers), False)
        try:
            export(make_layout(project, outcome, inputs.page), path)
        finally:
            project.clear()
        return {}
