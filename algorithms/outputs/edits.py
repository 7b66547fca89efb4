"""The layer that shows which samples were rejected or changed."""

from __future__ import annotations

from ...core.data.edits import Edits
from ...core.support.messages import tr
from ..inputs.samples import SampleLayer
from . import styles
from .categories import edit_categories
from .destinations import Destinations
from .loading import Appearance
from .nondetects import with_bounds_of
from .vectors import Columns, point_table


def write_edits(destinations: Destinations, edits: Edits, layer: SampleLayer) -> None:
    if not destinations.wanted("OUTPUT_OUTLIERS"):
        return
    columns: Columns = {
        "observed": edits.observed,
        "edited": edits.edited,
        "z_score": edits.z_score,
        "status": edits.status,
        **layer.points.identifiers(edits.rows),
    }
    columns = with_bounds_of(columns, ["observed", "edited"], layer.samples, edits.rows)
    title = tr("{subject}: outliers", subject=layer.field)
    appearance = Appearance(title, styles.categorised("status", edit_categories()))
    destinations.write("OUTPUT_OUTLIERS", point_table(edits.xy, layer.points.crs, columns), appearance)
