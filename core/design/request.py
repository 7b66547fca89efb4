"""From what a user asks for to a design: checks the request, picks the method and follows it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.samples import NEARLY_COINCIDENT, Samples
from ..geometry.space import Space, build_tree, longitude_shift
from ..support.arrays import Array, Flags, Indices
from ..support.checks import check_between, check_positive, check_seed
from ..support.errors import DataError, SettingsError
from ..support.feedback import Feedback
from ..support.messages import tr
from .coverage import covering_sites
from .network import Network
from .places import Area
from .plans import MOST_SITES, MOST_STATIONS, POOL, Plan, evaluated_sites, sites_to_add, stations_to_drop

# A variogram needs about so many samples (Webster and Oliver, 1992).
_FIRST_SURVEY = 100
_SAME_STATION = 0.05  # spacings


@dataclass(frozen=True)
class Request:
    """With a `target_error`, the `count` is the most that may be added or dropped."""

    drop: bool = False
    count: int | None = None
    target_error: float | None = None
    seed: int = 1

    def __post_init__(self) -> None:
        check_between("COUNT", self.count, 1, MOST_STATIONS if self.drop else MOST_SITES)
        check_positive(target_error=self.target_error)
        check_seed(self.seed)

    def check(self, samples: Samples | None) -> None:
        if self.drop and samples is None:
            raise SettingsError(tr("There are no stations to drop. Choose their layer as INPUT."))
        if self.drop and samples and len(samples) > MOST_STATIONS:
            raise DataError(
                tr("Stations can be dropped from at most {limit:,}. Filter the layer by region.", limit=MOST_STATIONS)
            )
        if samples is None and self.count == 1:
            raise SettingsError(tr("A first survey needs a COUNT of at least 2."))


class Design(NamedTuple):
    """The sites or stations by rank. `chosen` gives their positions among the candidates or the samples."""

    xy: Array
    chosen: Indices
    plan: Plan | None  # None if no error can be predicted
    is_partner: Flags | None = None  # of the site before it, if the sites were merely spread


def design(
    request: Request,
    area: Area,
    nodes: Array,
    samples: Samples | None,
    network: Network | None,
    candidates: Array | None,
    feedback: Feedback,
) -> Design:
    """The `network` is None without a model."""
    rng, target = np.random.default_rng(request.seed), request.target_error
    if network is None and (request.drop or target):
        raise SettingsError(
            tr(
                "No error can be predicted without a VARIOGRAM, or 10 samples that vary. Give one, or add sites "
                "by COUNT alone."
            )
        )
    if request.drop and network and samples:
        allowed = np.arange(len(samples)) if candidates is None else _stations_at(samples, candidates)
        usual = len(samples) if target else math.ceil(len(samples) / 10)
        most = _count(request, usual, min(len(allowed), len(samples) - 2), feedback)
        plan = stations_to_drop(network, allowed, most, target, rng, feedback)
        return Design(samples.xy[plan.chosen], plan.chosen, plan)
    pool, sampled = area.fill(POOL, 0.25) if candidates is None else candidates, samples.xy if samples else nodes[:0]
    usable = _usable(area, nodes, sampled, pool, feedback if candidates is not None else feedback.muted())
    usual = min(max(math.ceil(len(sampled) / 5), 10), _FIRST_SURVEY) if samples else _FIRST_SURVEY
    if network and target and target > network.least_error:
        usual = MOST_SITES
    most = _count(request, usual, len(usable), feedback)
    if not samples and most < 2:
        raise DataError(tr("A first survey needs at least 2 CANDIDATES."))
    if network is None or network.is_out_of_reach(most):
        most = min(most, request.count or _FIRST_SURVEY)
        given = None if candidates is None else pool[usable]
        xy, chosen, is_partner = covering_sites(area, nodes, sampled, given, most, rng, feedback)
        return Design(xy, usable[chosen], evaluated_sites(network, xy, feedback) if network else None, is_partner)
    plan = sites_to_add(network, pool[usable], most, target, rng, feedback)
    return Design(pool[usable[plan.chosen]], usable[plan.chosen], plan)


def _count(request: Request, usual: int, available: int, feedback: Feedback) -> int:
    if available < 1:
        raise DataError(tr("A map needs at least 2 stations, so none can be dropped."))
    if request.count and request.count > available:
        raise SettingsError(
            tr("COUNT is {count:,}, but only {most:,} can be chosen. Lower it.", count=request.count, most=available)
        )
    if not (request.count or request.target_error):
        feedback.info(tr("With no COUNT or TARGET_ERROR, {count:,} are chosen.", count=min(usual, available)))
    return request.count or min(usual, available)


def _usable(area: Area, nodes: Array, sampled: Array, pool: Array, feedback: Feedback) -> Indices:
    """Those in the area, at places that are new."""
    known, space = np.flatnonzero(np.isfinite(pool).all(axis=1)), Space(nodes, area.ellipsoid)
    xy = pool[known]
    if area.ellipsoid:
        xy[:, 0] += longitude_shift(xy[:, 0], towards=float(np.median(nodes[:, 0])))
    inside = known[area.polygon.contains(xy)] if len(xy) else known
    points = space.embed(np.vstack([sampled, pool[inside]]))
    apart = 2 * NEARLY_COINCIDENT * np.ptp(space.embed(nodes), axis=0).max() / math.sqrt(len(points) + 1)
    repeats = build_tree(points).query_pairs(apart, output_type="ndarray")[:, 1] - len(sampled)
    usable = np.delete(inside, repeats[repeats >= 0])
    if not len(usable):
        raise DataError(tr("None of the CANDIDATES is a new place within the area. Check their CRS, and the MASK."))
    if len(usable) < len(pool):
        feedback.info(
            tr(
                "Of {count:,} candidates, {outside:,} lie outside the area, and {repeats:,} repeat a place.",
                count=len(pool),
                outside=len(pool) - len(inside),
                repeats=len(inside) - len(usable),
            )
        )
    return usable


def _stations_at(samples: Samples, candidates: Array) -> Indices:
    apart, nearest = samples.tree.query(samples.space.embed(candidates[np.isfinite(candidates).all(axis=1)]))
    if not len(found := np.unique(nearest[apart < _SAME_STATION * samples.spacing])):
        raise DataError(tr("None of the CANDIDATES lies at a station. To drop, give the stations that may go."))
    return found
