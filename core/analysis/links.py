"""Which samples count as each other's neighbours, and by how much."""

from __future__ import annotations

import numpy as np

from ..data.samples import Samples
from ..search.finder import nearest_in_order
from ..support.arrays import ArrayLike, subset
from ..support.checks import check_between, check_positive
from ..support.errors import DataError, SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from ..support.scipy_modules import SparseMatrix, sparse

MAX_LINKS = 30_000_000  # bounds the memory, at about 360 MB for each copy of the weights
_SUGGESTED_SPACINGS = 3  # a radius of this many spacings leaves few samples without a neighbour
# Inverse distance links all pairs of up to this many samples. More get a radius that makes about as many links.
_ALL_PAIRS = 1500


def given_links(samples: Samples, pairs: ArrayLike, feedback: Feedback) -> SparseMatrix:
    """`pairs` are rows of the input. One that is no sample's is passed over."""
    rows = np.asarray(pairs, dtype=np.intp).reshape(-1, 2)
    position = np.full(max(samples.rows.max(), rows.max(initial=0)) + 1, -1)
    position[samples.rows] = np.arange(len(samples))
    ends = position[rows]
    ends = np.unique(np.sort(ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])], axis=1), axis=0)
    if not len(ends):
        raise DataError(tr("No two polygons share a border. Snap them together, or set RADIUS."))
    if islands := len(samples) - len(np.unique(ends)):
        feedback.warn(tr("Polygons that share no border with another: {count:,}.", count=islands))
    links = sparse.csr_matrix((np.ones(len(ends)), ends.T), shape=(len(samples), len(samples)))
    return links + links.T


def inverse_distance_links(samples: Samples, radius: float | None, feedback: Feedback) -> SparseMatrix:
    if radius is None and len(samples) > _ALL_PAIRS:
        count = max(8, _ALL_PAIRS**2 // len(samples))
        radius = float(np.median(samples.tree.query(samples.points[subset(len(samples), 200)], k=[count])[0]))
        feedback.info(tr("The samples are too many to link all pairs, so RADIUS is {radius:.3g}.", radius=radius))
    links = links_within(samples, 2 * samples.diagonal if radius is None else radius, feedback, may_link_all=True)
    rows = np.repeat(np.arange(len(samples)), np.diff(links.indptr))
    links.data = 1 / np.linalg.norm(samples.points[rows] - samples.points[links.indices], axis=1)
    return links


def nearest_links(samples: Samples, count: int, feedback: Feedback) -> SparseMatrix:
    check_between("NEIGHBOURS", count, 1, min(len(samples) - 2, MAX_LINKS // len(samples)))
    index = nearest_in_order(samples, samples.points, count, feedback, np.arange(len(samples)))
    row_starts = np.arange(0, index.size + 1, count)
    return sparse.csr_matrix((np.ones(index.size), index.ravel(), row_starts), shape=(len(samples), len(samples)))


def links_within(samples: Samples, radius: float, feedback: Feedback, may_link_all: bool = False) -> SparseMatrix:
    check_positive(radius=radius)
    probes = samples.points[subset(len(samples), 200)]
    typical = samples.tree.query_ball_point(probes, radius, return_length=True).mean()
    if typical * len(samples) > MAX_LINKS:
        raise SettingsError(
            tr(
                "That RADIUS makes about {links:.2g} links; the limit is {limit:,}. Try {usual:.3g}.",
                links=typical * len(samples),
                limit=MAX_LINKS,
                usual=_SUGGESTED_SPACINGS * samples.spacing,
            )
        )
    pairs = samples.tree.query_pairs(radius * (1 + 1e-9), output_type="ndarray")
    if not 0 < len(pairs) < len(samples) * (len(samples) - 1) / 2 + may_link_all:
        raise SettingsError(
            tr(
                "That RADIUS links no samples, or all of them. Try {usual:.3g}.",
                usual=_SUGGESTED_SPACINGS * samples.spacing,
            )
        )
    links = sparse.csr_matrix((np.ones(len(pairs)), pairs.T), shape=(len(samples), len(samples)))
    islands = len(samples) - len(np.unique(pairs))
    if islands:
        feedback.warn(tr("{count:,} samples have no neighbour within the radius.", count=islands))
    return links + links.T
