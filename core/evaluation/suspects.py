"""Names the samples that are far from their neighbours, and shows what they do to the map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..data.nondetects import Bounds
from ..data.outliers import distorts_the_map, score_outliers, well_beyond
from ..data.samples import Samples, as_network, described_by_variogram, is_measured
from ..geometry.space import build_tree
from ..predictor import Surface, observed_values, predict_left_out
from ..support.arrays import Array, Indices, subset
from ..support.feedback import CAUTION, REMARK, Feedback
from ..support.findings import Finding
from ..support.messages import tr
from .mapped import Mapped
from .validation import Validation

_NAMED = 3
# Of more samples, the score is taken in patches, at random and around the extremes. Of a series, on so many dates.
_MOST_SCORED, _PATCH, _MOST_DATES = 50_000, 100, 20


class Subject(NamedTuple):
    """The user's names for what was mapped: the field, a row of the input, and a series' dates or columns."""

    field: str
    row_name: Callable[[int], str]
    bands: Sequence[str] = ()
    bands_are_variables: bool = False
    bounds: Bounds | None = None  # of the readings, if those are not the samples
    units: str = ""


class Suspects(NamedTuple):
    """`rows` of the input, with the worst first, and a few of them in words."""

    rows: Indices
    named: str
    distort: bool
    high: bool = True


def find_suspects(surface: Surface, validation: Validation, subject: Subject, feedback: Feedback) -> Suspects:
    """Those that the method marked or rejected itself, if it looks for any. The `validation` is of all the bands."""
    samples, edits = surface.samples, surface.traits.edits
    if subject.bands:
        return _in_series(surface, validation, subject, feedback)
    if edits is not None and not np.isin(edits.status, ("suspect", "rejected")).any():
        return Suspects(samples.rows[:0], "", False)
    scored = _part_to_score(samples)
    found = score_outliers(scored, feedback)
    if edits is None:
        suspect = found.suspect & described_by_variogram(scored) & is_measured(scored)
        if suspect.any() and not surface.traits.events:
            # What the method itself predicts, by a drift, a barrier or another variable, is no outlier.
            chosen = np.flatnonzero(np.isin(samples.rows, scored.rows[suspect]))
            left_out = predict_left_out(surface, chosen, feedback)
            allowed = np.fmax(
                np.abs(scored.values - found.expected)[suspect] / 2,
                0 if left_out.std_error is None else 2 * left_out.std_error,
            )
            suspect[suspect] = ~(np.abs(samples.values[chosen] - left_out.value) < allowed)
        rows = scored.rows[suspect]
    else:
        rows = edits.rows[np.isin(edits.status, ("suspect", "rejected"))]
        suspect = np.isin(scored.rows, rows)
    miss = np.where(suspect, scored.values - found.expected, 0.0)
    worst = np.argsort(-np.abs(miss))[: min(_NAMED, suspect.sum())]
    names = [_in_words(subject.row_name(scored.rows[n]), scored.values[n], found.expected[n]) for n in worst]
    return Suspects(
        rows, _listed(names, len(rows)), distorts_the_map(scored.values, found, suspect), miss.max() >= -miss.min()
    )


def suspect_finding(suspects: Suspects, effect: str) -> Finding:
    """`effect` says what they do to the map, if they distort it."""
    text = tr("Far from the neighbours, and so either an error or a real extreme: {samples}.", samples=suspects.named)
    if not suspects.distort:
        return Finding(REMARK, f"{text} {tr('That changes the map only nearby.')}")
    advice = tr("Every value was kept. If one is wrong, mend it, or use robust kriging (robustkriging).")
    return Finding(CAUTION, f"{text} {effect}".strip(), advice)


def rejection_finding(suspects: Suspects, effect: str) -> Finding:
    text = tr(
        "Samples left out as asked: {count:,}. They are {samples}.", count=len(suspects.rows), samples=suspects.named
    )
    return Finding(CAUTION, f"{text} {effect}".strip(), tr("Each is an error or a real extreme, so check them."))


def effect_on_map(
    mapped: Mapped, keeping: Surface, without: Surface, own: Surface, high: bool, feedback: Feedback
) -> str:
    """The mean and the extreme of the map with and without the suspects. `own` is the surface that was mapped."""
    values = np.array([mapped.predicted_by(each, False, feedback).value for each in (keeping, without)])
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return ""
    means, mine = values.mean(axis=1), values[int(own is without)]
    if np.isfinite(mapped.mean):
        # The probes miss the map's own mean by a known amount, and the other's by as much as it resembles that map.
        likeness = (values - means[:, None]) @ (mine - mine.mean()) / (mine.var() * len(mine) or 1.0)
        means += np.clip(likeness, 0, 1) * (mapped.mean - mine.mean())
    sign = 1 if high else -1
    ends = [_extreme(mapped, surface, probed, sign, feedback) for surface, probed in zip((keeping, without), values)]
    figures = {"mean": means[0], "end": ends[0], "other_mean": means[1], "other_end": ends[1]}
    if high:
        return tr(
            "With those values the map's mean is {mean:.4g} and its maximum {end:.4g}; without them, {other_mean:.4g} "
            "and {other_end:.4g}.",
            **figures,
        )
    return tr(
        "With those values the map's mean is {mean:.4g} and its minimum {end:.4g}; without them, {other_mean:.4g} and "
        "{other_end:.4g}.",
        **figures,
    )


def _extreme(mapped: Mapped, surface: Surface, at_probes: Array, sign: int, feedback: Feedback) -> float:
    """The probes can miss a narrow peak, so the places nearest to the most extreme samples are predicted too."""
    samples, places = surface.samples, mapped.places
    peaks = samples.points[np.argsort(-sign * samples.values)[:10]]
    near = build_tree(samples.space.embed(places)).query(peaks, k=min(25, len(places)))[1]
    beside = mapped.predicted_by(surface, False, feedback, places[np.unique(near)]).value
    return sign * float(np.nanmax(sign * np.r_[at_probes, beside]))


def _part_to_score(samples: Samples) -> Samples:
    if len(samples) <= _MOST_SCORED:
        return samples
    count = _MOST_SCORED // _PATCH // 4
    order = np.argpartition(samples.values, [count, -count])
    centres = np.r_[order[:count], order[-count:], subset(len(samples), 2 * count)]
    return samples.take(np.unique(samples.tree.query(samples.points[centres], k=_PATCH)[1]))


def _in_series(surface: Surface, validation: Validation, subject: Subject, feedback: Feedback) -> Suspects:
    """A local shower is far from its neighbours too, so only a value well beyond the rest of the table counts."""
    table, stations = observed_values(surface), surface.samples
    suspect, expected = np.zeros(table.shape, dtype=bool), table.copy()
    for date in np.argsort(-np.nan_to_num(np.abs(validation.residual)).max(axis=0))[:_MOST_DATES]:
        present = np.flatnonzero(np.isfinite(table[:, date]))
        if len(present):
            found = score_outliers(as_network(stations, present).with_values(table[present, date]), feedback)
            suspect[present, date], expected[present, date] = found.suspect, found.expected
    others, axis = np.where(suspect, np.nan, table), 0 if subject.bands_are_variables else None
    suspect &= well_beyond(table, np.fmin.reduce(others, axis=axis), np.fmax.reduce(others, axis=axis))
    suspect &= is_measured(stations)
    cells = np.argwhere(suspect)[np.argsort(-np.abs(table - expected)[suspect])]
    names = [
        _in_words(
            f"{subject.row_name(stations.rows[row])}, {subject.bands[date]}", table[row, date], expected[row, date]
        )
        for row, date in cells[:_NAMED]
    ]
    return Suspects(stations.rows[cells[:, 0]], _listed(names, len(cells)), bool(len(cells)))


def _in_words(name: str, value: float, expected: float) -> str:
    # A zero comes back from the score's scale with rounding error.
    expected = expected if abs(expected) > 1e-12 * abs(value) else 0.0
    return tr("{name} ({value:g} among values of about {expected:.3g})", name=name, value=value, expected=expected)


def _listed(names: list[str], count: int) -> str:
    return "; ".join(names + [tr("and {count:,} more", count=count - len(names))] * (count > len(names)))
