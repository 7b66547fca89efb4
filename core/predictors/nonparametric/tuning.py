"""Chooses the rule with the least mean absolute error in five-fold cross-validation."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ...data.samples import Samples
from ...data.stations import station_folds
from ...search.finder import Finder
from ...search.settings import Search, resolve
from ...support.arrays import Array, batches, subset
from ...support.errors import DataError
from ...support.feedback import Feedback
from ...support.messages import tr
from ...support.parallel import collect_threaded
from .weights import WITH_VALUE_BANDWIDTH, KernelInputs, KernelRule, LocalStatistics, kernel_mean

# Five folds and about 40 values of each bandwidth follow Lovatto (2022).
FOLDS = 5
_STEPS = 40
_LEAST_SAMPLES = 2 * FOLDS  # two to a fold
# Errors are scored on as many samples as make this many pairs with their neighbours: a bound on the time.
_PAIR_BUDGET = 300_000
_FEWEST_SCORED = 300
# With two bandwidths every fifth value is tried first. The best two points are refined, in case of a second valley.
_COARSE_STRIDE = 5
_STARTS = 2


def tune(
    samples: Samples,
    search: Search,
    kernel: str,
    methods: Sequence[str],
    counts: Sequence[int],
    feedback: Feedback,
    *,
    bandwidth: float | None,
    value_bandwidth: float | None,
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
    truth, inputs = _held_out(samples, search, counts, feedback.part(0.0, 0.3))
    distances = inputs[counts[0]].distance
    farthest, spread = distances[np.isfinite(distances)].max(), float(samples.values.std()) or 1.0

    def best_rule(job: tuple[str, int]) -> tuple[float, KernelRule]:
        method, count = job
        # Each range is meant to run from nearest-neighbour prediction to nearly equal weights.
        if bandwidth is not None:
            spatial = [bandwidth]
        elif method == "K1M":
            spatial = np.geomspace(samples.spacing * spread / 200, farthest * spread, _STEPS).tolist()
        else:
            spatial = np.geomspace(samples.spacing / 5, 2 * farthest, _STEPS).tolist()
        if value_bandwidth is not None:
            by_value = [value_bandwidth]
        else:
            by_value = np.geomspace(spread / 50, 20 * spread, _STEPS if method in WITH_VALUE_BANDWIDTH else 1).tolist()
        rules = [[KernelRule(method, kernel, h, g, count) for g in by_value] for h in spatial]
        return _grid_search(rules, inputs[count], truth, feedback)

    jobs = [(method, count) for method in methods for count in (counts[:1] if method == "K1S" else counts)]
    results = collect_threaded(best_rule, jobs, feedback.part(0.3, 1.0))
    best_by_method: dict[str, tuple[float, KernelRule]] = {}
    for error, rule in sorted(results, key=lambda result: result[0]):
        best_by_method.setdefault(rule.method, (error, rule))
    return list(best_by_method.values())


def _held_out(
    samples: Samples, search: Search, counts: Sequence[int], feedback: Feedback
) -> tuple[Array, dict[int, KernelInputs]]:
    """Held-out values, and what each fold's training set alone knows about them."""
    fold = station_folds(samples.stations, len(samples), FOLDS)
    scored = subset(len(samples), max(_FEWEST_SCORED, _PAIR_BUDGET // (search.max_points or 1)))
    truth: list[Array] = []
    pieces: dict[int, list[KernelInputs]] = {count: [] for count in counts}
    for number in range(FOLDS):
        feedback.step(number, FOLDS)
        training, held = samples.take(fold != number), scored[fold[scored] == number]
        statistics = {count: LocalStatistics(training, count, feedback) for count in counts}
        for found in Finder(training, resolve(search, len(training))).batches(samples.points[held], feedback):
            rows = np.unique(found.targets, return_index=True)[1]
            rows = rows[found.enough[rows]]
            if not len(rows):
                continue
            targets = held[found.targets[rows]]
            truth.append(samples.values[targets])
            points, index, squared = samples.points[targets], found.index[rows], found.squared[rows]
            for count in counts:
                pieces[count].append(statistics[count].inputs(points, index, squared, feedback))
    if not pieces[counts[0]]:
        raise DataError(tr("No sample has enough neighbours to be predicted from the others."))
    return np.concatenate(truth), {count: _stacked(parts) for count, parts in pieces.items()}


def _stacked(parts: list[KernelInputs]) -> KernelInputs:
    """All the targets together, with short rows padded by unused entries."""
    width = max(part.values.shape[1] for part in parts)

    def column(name: str, filler: float) -> Array:
        return np.vstack(
            [np.pad(getattr(p, name), ((0, 0), (0, width - p.values.shape[1])), constant_values=filler) for p in parts]
        )

    return KernelInputs(
        values=column("values", 0),
        distance=column("distance", np.inf),
        median_gap=column("median_gap", 0),
        moran=column("moran", 0),
        fallback=np.concatenate([part.fallback for part in parts]),
    )


def _grid_search(
    rules: list[list[KernelRule]], inputs: KernelInputs, truth: Array, feedback: Feedback
) -> tuple[float, KernelRule]:
    """One bandwidth is tried at every value; two on a coarse grid, refined around its best points."""
    chunks = [
        KernelInputs(*(array[part] for array in inputs))
        for part in batches(len(truth), 50_000 / inputs.values.shape[1])
    ]
    scores: dict[tuple[int, int], float] = {}

    def score(at: tuple[int, int]) -> float:
        if at not in scores:
            feedback.check()
            predicted = np.concatenate([kernel_mean(rules[at[0]][at[1]], chunk) for chunk in chunks])
            # Rounding lets a tie fall the same way in any units.
            scores[at] = float(f"{np.abs(predicted - truth).mean():.9g}")
        return scores[at]

    rows, columns = range(len(rules)), range(len(rules[0]))
    stride = _COARSE_STRIDE if len(rows) > 1 and len(columns) > 1 else 1
    coarse = itertools.product(rows[stride // 2 :: stride], columns[stride // 2 :: stride])
    for at in sorted(coarse, key=score)[:_STARTS]:
        for step in (2, 1):
            while True:
                around = [(at[0] + i, at[1] + j) for i in (0, -step, step) for j in (0, -step, step)]
                best = min((place for place in around if place[0] in rows and place[1] in columns), key=score)
                if best == at:
                    break
                at = best
    row, column = min(scores, key=scores.__getitem__)
    return scores[row, column], rules[row][column]
