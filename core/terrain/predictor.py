"""Terrain and lake beds, from any mix of points, contours, lines with heights and a shore."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..data.limits import Limits
from ..data.samples import Samples, refuse_known_errors
from ..geometry.polygon import Polygon
from ..geometry.space import Ellipsoid
from ..predictor import Predictor
from ..support.arrays import Array, ArrayLike
from ..support.checks import check_positive
from ..support.errors import DataError, SettingsError
from ..support.feedback import SILENT, Feedback
from ..support.keywords import KEYWORD_ONLY, with_keyword_only_fields
from ..support.messages import tr
from .doubts import survey_findings
from .surface import TerrainSurface
from .survey import Survey


@with_keyword_only_fields
@dataclass(frozen=True, eq=False)
class Terrain(Predictor):
    """Kriging for the ground or a lake's bed, with its smoothness fitted and its errors following the local roughness.

    Validation leaves out a whole level of the contours, or a stretch of another line, at a time.

    Parameters
    ----------
    lines : sequence of array_like of shape (n, 3), optional
        The x, y and height of each line's vertices. Level lines are contours: the ground between two of them lies
        between their levels. Other lines, such as streams and sonar tracks, are measurements along their length.
    shore : Polygon, optional
        The water. The surface is `shore_value` along its outline and its islands, stays on one side of that level, and
        has no prediction beyond. Measurements outside it are left out, with a warning.
    shore_value : float, default 0
        0 for depths, or the water's level for elevations.
    resolution : float, optional
        How closely the lines are followed, as a distance. By default, and at most, 1/500 of the data's extent.
    ellipsoid : Ellipsoid, optional
        For longitude and latitude where there are no samples. Otherwise it is the samples'.
    lower_bound, upper_bound : float, optional
        Predictions and their limits are kept within these.
    confidence : float, default 0.95
        The probability that the interval holds the true value.

    Examples
    --------
    >>> slope = [[(x, 0, x / 10), (x, 100, x / 10)] for x in range(0, 101, 20)]
    >>> Terrain(slope).fit(None).predict([(50, 50)]).value.round(1).tolist()
    [5.0]
    """

    lines: Sequence[ArrayLike] = ()
    shore: Polygon | None = field(default=None, metadata=KEYWORD_ONLY)
    shore_value: float = field(default=0.0, metadata=KEYWORD_ONLY)
    resolution: float | None = field(default=None, metadata=KEYWORD_ONLY)
    ellipsoid: Ellipsoid | None = field(default=None, metadata=KEYWORD_ONLY)
    lower_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    upper_bound: float | None = field(default=None, metadata=KEYWORD_ONLY)
    confidence: float = field(default=0.95, metadata=KEYWORD_ONLY)

    def __post_init__(self) -> None:
        Limits.of(self)
        check_positive(resolution=self.resolution)
        if not math.isfinite(self.shore_value):
            raise SettingsError(tr("SHORE_VALUE must be a number."))

    def fit(self, samples: Samples | None, feedback: Feedback = SILENT) -> TerrainSurface:
        """Fit the model, and warn of contours and measurements that contradict the others.

        Parameters
        ----------
        samples : Samples or None
            Spot heights or soundings. None if there are only lines.
        feedback : Feedback, optional
            Receives progress and messages, and can cancel.

        Returns
        -------
        TerrainSurface
            The fitted predictor.
        """
        xy, heights = np.empty((0, 2)), np.empty(0)
        if samples is not None:
            refuse_known_errors(samples)
            xy, heights = np.full((samples.rows.max() + 1, 2), np.nan), np.full(samples.rows.max() + 1, np.nan)
            xy[samples.rows], heights[samples.rows] = samples.xy, samples.values
        ellipsoid = self.ellipsoid if samples is None else samples.space.ellipsoid
        survey = survey_of(self, xy, heights, ellipsoid, feedback.part(0.0, 0.2))
        for finding in survey_findings(survey, lambda row: tr("sample {number}", number=row), _line_name):
            feedback.record(str(finding), finding.severity)
        return TerrainSurface(survey, survey.samples, Limits.of(self), feedback.part(0.2, 1.0))


def survey_of(terrain: Terrain, xy: Array, heights: Array, ellipsoid: Ellipsoid | None, feedback: Feedback) -> Survey:
    lines = [np.asarray(line, dtype=float) for line in terrain.lines]
    for line in lines:
        if line.ndim != 2 or line.shape[1] != 3 or not line.size or not np.isfinite(line).all():
            raise DataError(tr("Each line needs a finite x, y and height at every vertex."))
    if not len(xy) and not lines:
        raise DataError(tr("Give points as INPUT, or LINES, or both."))
    return Survey(xy, heights, lines, terrain.shore, terrain.shore_value, terrain.resolution, ellipsoid, feedback)


def _line_name(number: int) -> str:
    return tr("line {number}", number=number)
