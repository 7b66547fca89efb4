"""The layer of leave-one-out residuals."""

from __future__ import annotations

import numpy as np

from ...core.evaluation.validation import Validation
from ...core.support.messages import tr
from ...core.support.round_numbers import round_edges
from ..inputs.points import Points
from ..support.colours import DIVERGING
from . import styles
from .destinations import Destinations
from .loading import Appearance
from .nondetects import with_bounds_shown
from .vectors import Columns, Table, point_table


def write_validation(
    destinations: Destinations, validation: Validation, points: Points, further: Columns | None = None
) -> None:
    # The classes are symmetric, so that the ramp's neutral colour is a residual of zero.
    edges = round_edges(np.concatenate([validation.residual, -validation.residual]))
    title = tr("{subject}: validation residuals", subject=points.field)
    appearance = Appearance(title, styles.graduated("residual", edges, DIVERGING))
    destinations.write("OUTPUT_VALIDATION", validation_table(validation, points, further), appearance)


def validation_table(validation: Validation, points: Points, further: Columns | None = None) -> Table:
    """Where the prediction has bands, each sample has a point for each band."""
    xy = validation.xy.repeat(validation.observed.size // len(validation.xy), axis=0)
    return point_table(xy, points.crs, {**validation_columns(validation, points), **(further or {})})


def validation_columns(validation: Validation, points: Points) -> Columns:
    has_bands = validation.observed.ndim > 1
    bands = validation.observed.shape[1] if has_bands else 1
    identifiers = points.identifiers(validation.rows.repeat(bands))
    columns: Columns = {
        "observed": validation.observed.ravel(),
        "prediction": validation.prediction.value.ravel(),
        "residual": validation.residual.ravel(),
        "std_error": validation.prediction.std_error,
        "z_score": validation.z_score,
        "source_id": identifiers["source_id"],
        "band": np.tile(np.arange(1, bands + 1), len(validation.rows)) if has_bands else None,
        "sample": identifiers["sample"],
    }
    return with_bounds_shown(columns, ["observed"], validation.censored, validation.observed)
