"""Chooses the rule with the least mean absolute error in five-fold cross-validation."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ...data.samples import Samples
from ...search.finder import Finder
from ...search.settings import Search, resolve
from ...support.arrays import Array, batches, subset
from ...support.errors import DataError
from ...support.feedback import Feedback
from ...support.messages import tr
from ...support.parallel import collect_threaded
from .weights import WITH_VALUE_BANDWIDTH, Evidence, KernelRule, Surroundings, combine

FOLDS = 5
_STEPS = 40
_PAIR_BUDGET = 300_000
_LEAST_SAMPLES = 10


def tune(
    samples: Samples,
    search: Search,
    kernel: str,
    methods: Sequence[str],
    counts: Sequence[int],
    bandwidths: tuple[float | None, float | None],
    feedback: Feedback,
) -> list[tuple[float, KernelRule]]:
    """The best rule of each method with its error, best first. A bandwidth that is given stays as it is."""
    if len(samples) < _LEAST_SAMPLES:
        raise DataError(
            tr(
                "Tuning needs at least {needed} points, and there are {count}. Set METHOD, the bandwidths and "
                "NEIGHBOURS, or use inverse distance weighting (IDW).",
                needed=_LEAST_SAMPLES,
                count=len(samples),
            )
        )
    truth, evidence = _held_out(samples, search, counts, feedback.part(0.0, 0.3))
    distances = evidence[counts[0]].distance
    farthest, spread = distances[np.isfinite(distances)].max(), float(samples.values.std()) or 1.0

    def best_rule(job: tuple[str, int]) -> tuple[float, KernelRule]:
        method, count = job
        low, high = (
            (samples.spacing * spread / 200, farthest * spread)
            if method == "K1M"
            else (samples.spacing / 5, 2 * farthest)
        )
        ladders = (
            np.geomspace(low, high, _STEPS),
            np.geomspace(spread / 50, 20 * spread, _STEPS if method in WITH_VALUE_BANDWIDTH else 1),
        )
        hs, gs = (ladder.tolist() if given is None else [given] for ladder, given in zip(ladders, bandwidths))
        return _descend(
            [[KernelRule(method, kernel, h, g, count) for g in gs] for h in hs], evidence[count], truth, feedback
        )

    jobs = [(method, count) for method in methods for count in (counts[:1] if method == "K1S" else counts)]
    results = collect_threaded(best_rule, jobs, feedback.part(0.3, 1.0))
    results.sort(key=lambda result: result[0])
    return [
        next(result for result in results if result[1].method == method)
        for method in dict.fromkeys(rule.method for _, rule in results)
    ]


def _held_out(
    samples: Samples, search: Search, counts: Sequence[int], feedback: Feedback
) -> tuple[Array, dict[int, Evidence]]:
    """Held-out values, and what each fold's training set alone knows about them."""
    fold = np.random.default_rng(0).permutation(len(samples)) % FOLDS
    scored = subset(len(samples), max(300, _PAIR_BUDGET // (search.max_points or 1)))
    truth: list[Array] = []
    pieces: dict[int, list[Evidence]] = {count: [] for count in counts}
    for number in range(FOLDS):
        feedback.step(number, FOLDS)
        training, held = samples.take(fold != number), scored[fold[scored] == number]
        surroundings = {count: Surroundings(training, count, feedback) for count in counts}
        for found in Finder(training, resolve(search, len(training))).batches(samples.points[held], feedback):
            rows = np.unique(found.targets, return_index=True)[1]
            rows = rows[found.enough[rows]]
            targets = held[found.targets[rows]]
            truth.append(samples.values[targets])
            for count in counts if len(rows) else ():
                pieces[count].append(
                    surroundings[count].evidence(
                        samples.points[targets], found.index[rows], found.squared[rows], feedback
                    )
                )
    if not pieces[counts[0]]:
        raise DataError(tr("No sample has enough neighbours to be predicted from the others."))
    return np.concatenate(truth), {count: _stacked(parts) for count, parts in pieces.items()}


def _stacked(parts: list[Evidence]) -> Evidence:
    width = max(part.values.shape[1] for part in parts)

    def column(name: str, filler: float) -> Array:
        return np.vstack(
            [np.pad(getattr(p, name), ((0, 0), (0, width - p.values.shape[1])), constant_values=filler) for p in parts]
        )

    fallback = np.concatenate([part.fallback for part in parts])
    return Evidence(
        column("values", 0), column("distance", np.inf), column("median_gap", 0), column("moran", 0), fallback
    )


def _descend(
    rules: list[list[KernelRule]], evidence: Evidence, truth: Array, feedback: Feedback
) -> tuple[float, KernelRule]:
    """One bandwidth is tried at every value; two on a coarse grid, refined around its best points."""
    chunks = [
        Evidence(*(array[part] for array in evidence))
        for part in batches(len(truth), 50_000 / evidence.values.shape[1])
    ]
    scores: dict[tuple[int, int], float] = {}

    def score(at: tuple[int, int]) -> float:
        if at not in scores:
            feedback.check()
            predicted = np.concatenate([combine(rules[at[0]][at[1]], chunk) for chunk in chunks])
            # Rounding lets a tie fall the same way in any units.
            scores[at] = float(f"{np.abs(predicted - truth).mean():.9g}")
        return scores[at]

    rows, columns = range(len(rules)), range(len(rules[0]))
    stride = 5 if len(rows) > 1 and len(columns) > 1 else 1
    for at in sorted(itertools.product(rows[stride // 2 :: stride], columns[stride // 2 :: stride]), key=score)[:2]:
        for step in (2, 1):
            while True:
                around = [(at[0] + i, at[1] + j) for i in (0, -step, step) for j in (0, -step, step)]
                best = min((place for place in around if place[0] in rows and place[1] in columns), key=score)
                if best == at:
                    break
                at = best
    row, column = min(scores, key=scores.__getitem__)
    return scores[row, column], rules[row][column]
