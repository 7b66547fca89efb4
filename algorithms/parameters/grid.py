"""The Grid group."""

from __future__ import annotations

from dataclasses import replace

from ...core.geometry.grid import check_bands
from ...core.geometry.outline import CLIPS
from ...core.support.feedback import REMARK, Feedback
from ...core.support.findings import Log
from ...core.support.messages import tr
from ..inputs.grid import GridSettings, MapGrid, make_grid
from ..inputs.points import Points
from ..inputs.regions import Box, Region, read_region
from ..inputs.template import read_template
from ..support.option_labels import clip_labels
from .arguments import Arguments
from .form import POLYGONS, Form


def add_grid(form: Form, mask_label: str = "", mask_help: str = "") -> None:
    """A method for which the mask is more than a limit to the map gives it a label and further help."""
    form.size(
        "PIXEL_SIZE",
        tr("Pixel size (output CRS units)"),
        tr("Blank: a round size that gives about 500 cells along the longer side."),
    )
    help_text = f"{tr('Polygons, in any CRS. Cells outside them get no data.')} {mask_help}".strip()
    form.source("MASK", mask_label or tr("Area to map (mask)"), help_text, [POLYGONS])
    form.advanced.extent(
        "EXTENT", tr("Extent"), tr("It grows to a whole number of cells. Blank: the mask's, or else the points'.")
    )
    advanced = form.advanced
    advanced.crs("TARGET_CRS", tr("Output CRS"), tr("The CRS of the rasters and contours. Blank: the input's."))
    advanced.raster("TEMPLATE", tr("Template raster"), tr("A raster whose CRS, extent and pixel size are copied."))
    advanced.flag(
        "ALL_TOUCHED", tr("Fill every cell that the mask touches"), tr("Otherwise a cell's centre must lie inside.")
    )


def add_clip(form: Form, by_default: bool = False) -> None:
    """For the algorithms that map samples."""
    help_text = tr(
        "Leaves empty the cells beyond the samples. The outline follows bays and large gaps, with a margin of about "
        "one sample spacing. A mask applies too."
    )
    if by_default:
        help_text += " " + tr("Not selected: the outline, unless there is a mask, an extent or a template.")
    options = clip_labels().values()
    form.advanced.choice(
        "CLIP", tr("Clip to the samples"), help_text, options, None if by_default else 0, optional=True
    )


def grid_from(arguments: Arguments, points: Points, log: Log, bands: int = 1, extent: Box | None = None) -> MapGrid:
    """For an algorithm with `add_grid` and `add_clip`. The `extent` serves where the user gives no area."""
    settings = grid_settings_from(arguments, log)
    if extent and not (settings.mask or settings.extent):
        settings = replace(settings, extent=extent)
    if arguments.given("CLIP"):
        settings = replace(settings, clip=arguments.choice("CLIP", CLIPS))
    elif not (settings.mask or settings.extent or settings.template):
        settings = replace(settings, clip="outline")
    cells = make_grid(points, settings, arguments.transforms, log)
    check_bands(cells.grid, bands)
    log.facts(cells.describe())
    return cells


def grid_settings_from(arguments: Arguments, feedback: Feedback) -> GridSettings:
    mask, all_touched, template = mask_from(arguments), arguments.flag("ALL_TOUCHED"), arguments.raster("TEMPLATE")
    if template is not None:
        for name in filter(arguments.given, ("EXTENT", "PIXEL_SIZE", "TARGET_CRS")):
            feedback.record(tr("TEMPLATE fixes the grid, so {parameter} is not used.", parameter=name), REMARK)
        return GridSettings(mask=mask, template=read_template(template), all_touched=all_touched)
    return GridSettings(
        pixel_size=arguments.optional_number("PIXEL_SIZE"),
        mask=mask,
        extent=arguments.extent("EXTENT"),
        crs=arguments.crs("TARGET_CRS"),
        all_touched=all_touched,
    )


def mask_from(arguments: Arguments) -> Region | None:
    source = arguments.source("MASK")
    return None if source is None else read_region(source)
