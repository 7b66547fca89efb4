"""The sheet or layer of a file that has what is wanted."""

from __future__ import annotations

from typing import Callable, TypeVar

from ...core.support.errors import DataError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from .columns import listed
from .records import NoPointsHere
from .sources import PointSource, TextTable

Found = TypeVar("Found")


def from_suitable_layer(
    source: PointSource, read: Callable[[PointSource, Feedback], Found], feedback: Feedback
) -> Found:
    """From the source itself or, if a whole file was given, from the only one of its layers that has the points."""
    try:
        return read(source, feedback)
    except NoPointsHere as error:
        layers = {} if isinstance(source, TextTable) else source.layers_of_file()
        if isinstance(source, TextTable) or not layers:
            raise
        failure, may_choose = str(error), source.is_whole_file

    def has_points(name: str) -> bool:
        try:
            read(layers[name], feedback.muted())
        except DataError as error:
            return not isinstance(error, NoPointsHere)
        return True

    suitable = list(filter(has_points, layers)) if may_choose else []
    if len(suitable) != 1:
        raise DataError(
            tr(
                "{failure} The file has several sheets or layers: {names}. Load the right one, or add |layername= "
                "and its name to the path.",
                failure=failure,
                names=listed(list(layers)),
            )
        )
    feedback.info(tr("Of the file's sheets or layers, only '{name}' has the points, so it was read.", name=suitable[0]))
    return read(layers[suitable[0]], feedback)
