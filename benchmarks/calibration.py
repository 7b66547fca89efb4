"""Whether stated errors, intervals and probabilities are true, with no settings, on four kinds of generated data."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from fields import SIDE, field, places

from isopleth.core import (
    DataError,
    Grid,
    IndicatorKriging,
    OrdinaryKriging,
    Prediction,
    RobustKriging,
    Samples,
    Search,
    SimpleKriging,
    Simulation,
    TransformedKriging,
    UniversalKriging,
)

FIELDS, SAMPLES = 20, 100
GRID = Grid.covering((0, 0, SIDE, SIDE), SIDE / 20)
BLOCK = SIDE / 10
KINDS = {
    "Gaussian": ("uniform", lambda y: 10 + y),
    "Skewed": ("uniform", np.exp),
    "70% zeros": ("uniform", lambda y: 10 * np.maximum(y - 0.55, 0) ** 1.5),
    "Clustered": ("clusters", lambda y: 10 + y),
}
PREDICTORS = {
    "Ordinary": OrdinaryKriging(),
    "Simple": SimpleKriging(),
    "Universal": UniversalKriging(),
    "Universal, 12 nearest": UniversalKriging(search=Search(12)),
    "Residual": UniversalKriging(residual=True),
    "Robust": RobustKriging(),
    "Logarithm": TransformedKriging(),
    "Box–Cox": TransformedKriging(transform="boxcox"),
    "Square root": TransformedKriging(transform="sqrt"),
    "Normal score": TransformedKriging(transform="normal-score"),
    "Disjunctive": TransformedKriging(transform="hermite"),
}
INDICATORS = ("ordinary", "simple", "probability", "disjunctive")


def survey(kind, seed):
    """Samples, the truth at the grid's centres, and its mean over each block of 2 × 2 cells."""
    layout, shape = KINDS[kind]
    rng, fine = np.random.default_rng(seed), Grid.covering(GRID.extent, BLOCK / 8)
    xy = places(rng, SAMPLES, layout)
    values = shape(field(rng, np.vstack([xy, GRID.centres(), fine.centres()])))
    sampled, truth, dense = np.split(values, [SAMPLES, SAMPLES + GRID.rows * GRID.columns])
    return Samples(xy, sampled), truth, dense.reshape(10, 8, 10, 8).mean(axis=(1, 3)).ravel()


def simulated(samples, **settings):
    fields = Simulation(realisations=199, **settings).realise(samples, GRID).reshape(-1, 199)
    return Prediction(fields.mean(axis=1), fields.std(axis=1), *np.sort(fields, axis=1)[:, [4, -5]].T)


def outcomes(job):
    """For each method that can take these data, its prediction beside the truth."""
    samples, truth, block_means = survey(*job)
    found = {}
    for name, predictor in PREDICTORS.items():
        try:
            found[name] = predictor.fit(samples).predict(GRID.centres()), truth
        except DataError:
            continue
    blocks = Grid.covering(GRID.extent, BLOCK).centres()
    found["Block"] = OrdinaryKriging(block_size=BLOCK).fit(samples).predict(blocks), block_means
    found["Block, normal score"] = (
        TransformedKriging(transform="normal-score", block_size=BLOCK).fit(samples).predict(blocks),
        block_means,
    )
    found["Simulation"] = simulated(samples), truth
    found["Simulation, normal score"] = simulated(samples, normal_score=True), truth
    threshold = np.quantile(samples.values, 0.9)
    surfaces = {name: IndicatorKriging([threshold], above=True, method=name).fit(samples) for name in INDICATORS}
    return found, {
        name: (each.predict(GRID.centres()).value[:, 0], truth > threshold) for name, each in surfaces.items()
    }


def interval_cell(pairs):
    if not pairs:
        return "refused"
    found, truth = Prediction.join([p for p, _ in pairs]), np.concatenate([t for _, t in pairs])
    coverage = np.mean((found.lower <= truth) & (truth <= found.upper))
    error = np.sqrt(np.mean(found.std_error**2) / np.mean((found.value - truth) ** 2))
    return f"{coverage:.1%}, {error:.2f}, {found.value.mean() / truth.mean():.2f}"


def probability_cell(pairs):
    chance, happened = (np.concatenate(column) for column in zip(*pairs))
    brier, likely = np.mean((chance - happened) ** 2) / np.mean((0.1 - happened) ** 2), chance > 0.4
    return f"{brier:.2f}; {chance[likely].mean():.2f} for {happened[likely].mean():.2f}"


if __name__ == "__main__":
    kinds = sys.argv[1:] or list(KINDS)
    with ProcessPoolExecutor() as pool:
        runs = [list(pool.map(outcomes, [(kind, seed) for seed in range(FIELDS)])) for kind in kinds]
    print("| Method |", *(f"{kind} |" for kind in kinds), "\n|---|" + "---|" * len(kinds))
    for name in (*PREDICTORS, "Block", "Block, normal score", "Simulation", "Simulation, normal score"):
        cells = (interval_cell([found[name] for found, _ in run if name in found]) for run in runs)
        print(f"| {name} |", *(f"{cell} |" for cell in cells))
    for name in INDICATORS:
        print(f"| Indicator, {name} |", *(f"{probability_cell([pairs[name] for _, pairs in run])} |" for run in runs))
