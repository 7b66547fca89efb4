"""The Targets group: predictions added to the user's own features."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingUtils, QgsWkbTypes

from ...core.evaluation.tiles import predict_points, predict_polygon
from ...core.fitting.gap_validation import Focus
from ...core.geometry.polygon import Polygon
from ...core.geometry.space import check_degrees
from ...core.predictor import Prediction, Surface
from ...core.support.arrays import Array
from ...core.support.errors import DataError, SettingsError
from ...core.support.feedback import Feedback
from ...core.support.messages import tr
from ...core.support.round_numbers import round_edges
from ..base.compatibility import UNCHECKED
from ..base.crs import Reprojection
from ..base.form import ANY_GEOMETRY, POINTS, POLYGONS, Form
from ..base.run import Run
from ..inputs.features import decode_points
from ..inputs.points import Points
from ..inputs.polygons import polygon_parts
from . import styles
from .vectors import Table, make_fields, plain_rows


def add_targets(form: Form) -> None:
    form.advanced.source(
        "TARGETS",
        tr("Targets"),
        tr("Points to predict at, or polygons whose mean is wanted, in any CRS."),
        [POINTS, POLYGONS],
    )
    form.vector_output(
        "OUTPUT_TARGETS",
        tr("Predictions at the targets"),
        tr("The targets in their order, with the prediction and, for kriging, its standard error."),
        ANY_GEOMETRY,
    )


def read_targets(run: Run) -> Any:
    """The source of the targets, or None if none are to be predicted."""
    source, wanted = run.source("TARGETS"), run.outputs.wanted("OUTPUT_TARGETS")
    if source is None:
        if wanted:
            raise SettingsError(tr("OUTPUT_TARGETS needs a TARGETS layer to predict at."))
        return None
    if not wanted:
        run.log.warn(tr("TARGETS is not used, because OUTPUT_TARGETS is skipped."))
        return None
    kinds = QgsWkbTypes.GeometryType
    if QgsWkbTypes.geometryType(source.wkbType()) in (kinds.LineGeometry, kinds.NullGeometry):
        raise SettingsError(
            tr(
                "TARGETS must be points or polygons. Make points with 'Points along geometry' or 'Create points "
                "layer from table'."
            )
        )
    return source


def targets_focus(run: Run, source: Any, points: Points) -> Focus:
    """The middles of about 2,000 targets, in the input's CRS."""
    request = QgsFeatureRequest().setNoAttributes()
    features = islice(source.getFeatures(request, UNCHECKED), 0, None, max(1, source.featureCount() // 2000))
    middles = [tuple(f.geometry().boundingBox().center()) for f in features if not f.geometry().isEmpty()]
    xy = Reprojection(source.sourceCrs(), points.crs, run.context)(np.reshape(middles, (-1, 2)))
    return Focus(xy[np.isfinite(xy[:, 0])], source.featureCount())


def write_targets(
    run: Run, source: Any, points: Points, surface: Surface, names: Sequence[str], feedback: Feedback
) -> Array:
    """Write the targets with the predicted values in the fields `names`, and give the first of those."""
    features = []
    for feature in source.getFeatures(QgsFeatureRequest(), UNCHECKED):
        feedback.check()
        features.append(feature)
    reproject = Reprojection(source.sourceCrs(), points.crs, run.context)
    geometries = [feature.geometry() for feature in features]
    polygons = any(geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry for geometry in geometries)
    prediction = (_over_polygons if polygons else _at_points)(geometries, reproject, surface, feedback)
    columns = dict(zip(names, prediction.value.reshape(len(features), len(names)).T))
    if prediction.std_error is not None:
        columns["std_error"] = prediction.std_error
    values = columns[names[0]]
    if np.isnan(values).any():
        run.log.warn(
            tr(
                "{count:,} targets have no prediction: they lack a location or are out of reach.",
                count=np.isnan(values).sum(),
            )
        )
    fields = QgsProcessingUtils.combineFields(source.fields(), make_fields(dict.fromkeys(columns, float)))
    added = fields.names()[-len(columns) :]
    if added != list(columns):
        run.log.warn(
            tr("The targets already have such fields, so the new ones are named {names}.", names=", ".join(added))
        )
    rows = ((f.geometry(), f.attributes() + new) for f, new in zip(features, plain_rows(columns)))
    run.outputs.write("OUTPUT_TARGETS", Table(fields, rows, source.wkbType(), source.sourceCrs()))
    title = tr("{subject}: targets", subject=points.field)
    run.outputs.present("OUTPUT_TARGETS", title, styles.classes(added[0], round_edges(values)))
    return values


def _at_points(geometries: list[Any], reproject: Reprojection, surface: Surface, feedback: Feedback) -> Prediction:
    """A multipoint gets the mean over its points."""
    owner, xyz = decode_points([geometry.asWkb().data() for geometry in geometries])
    xy: Array = reproject(xyz[:, :2])
    if surface.samples.space.ellipsoid:
        check_degrees(xy)
    starts = np.searchsorted(owner, np.arange(len(geometries) + 1))
    prediction = predict_points(surface, xy[starts[:-1]], feedback)
    for row in np.flatnonzero(np.diff(starts) > 1):
        members = xy[starts[row] : starts[row + 1]]
        prediction.put([row], surface.predict_mean(members, np.full(len(members), 1 / len(members)), feedback.muted()))
    return prediction


def _over_polygons(geometries: list[Any], reproject: Reprojection, surface: Surface, feedback: Feedback) -> Prediction:
    means: dict[int, Prediction] = {}
    for row, geometry in enumerate(geometries):
        feedback.step(row, len(geometries))
        parts = polygon_parts(geometry, reproject, surface.samples.space.ellipsoid is not None)
        if parts:
            means[row] = predict_polygon(surface, Polygon(parts), feedback.muted())
    if not means:
        raise DataError(tr("No target polygon has an area. Check the layer with 'Check validity'."))
    return Prediction.join(list(means.values())).scatter(np.isin(np.arange(len(geometries)), list(means)))
