"""The Search group."""

from __future__ import annotations

from ...core.search.settings import SECTOR_COUNTS, Search
from ...core.support.messages import tr
from ..support.option_labels import sector_labels
from .arguments import Arguments
from .form import Form


def add_search(form: Form, prominent: bool = False) -> None:
    advanced = form.advanced
    main = form if prominent else advanced
    main.integer(
        "MAX_POINTS",
        tr("Nearest samples to use"),
        tr("Blank: chosen from the data, and stated in the log. At or above the sample count: all."),
    )
    advanced.integer("MIN_POINTS", tr("Fewest samples to use"), tr("Places with fewer within reach get no data."))
    main.distance("RADIUS", tr("Search radius"), tr("Farther samples are not used. Blank: no limit."))
    advanced.choice(
        "SECTORS",
        tr("Search sectors"),
        tr("Shares the nearest samples evenly among directions, which helps with clusters and survey lines."),
        sector_labels().values(),
    )


def search_from(arguments: Arguments) -> Search:
    return Search(
        max_points=arguments.optional_integer("MAX_POINTS"),
        min_points=arguments.integer("MIN_POINTS", if_blank=Search.min_points),
        radius=arguments.optional_number("RADIUS"),
        sectors=arguments.choice("SECTORS", SECTOR_COUNTS),
    )
