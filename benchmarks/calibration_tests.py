"""How often each test rejects a true null hypothesis at the 5% level. Usage: calibration_tests.py [TIMES_THE_RUNS]"""

import sys
from collections import defaultdict
from unittest import mock

import numpy as np
from events import log_gaussian_cox, poisson, thomas, tilted
from fields import places

from isopleth.core import (
    WGS84,
    IntensityModel,
    Pattern,
    Polygon,
    Samples,
    autocorrelation,
    distance_analysis,
    quadrat_analysis,
)

LEVEL = 0.05
SQUARE = Polygon.rectangle((0, 0, 1, 1))
ELL = Polygon([[[(0, 0), (1, 0), (1, 0.45), (0.55, 0.55), (0.45, 1), (0, 1)]]])

SAMPLES = {
    "Gaussian": lambda rng: Samples(places(rng, 300), rng.normal(size=300)),
    "Skewed": lambda rng: Samples(places(rng, 300), rng.lognormal(0, 1.5, 300)),
    "Zero-inflated": lambda rng: Samples(places(rng, 300), rng.lognormal(size=300) * (rng.uniform(size=300) < 0.3)),
    "Clustered sites": lambda rng: Samples(places(rng, 300, "clusters"), rng.normal(size=300)),
}


def random_patterns(count):
    return {
        "Square": lambda rng: Pattern(SQUARE.random_points(count, rng), SQUARE),
        "Polygon": lambda rng: Pattern(ELL.random_points(count, rng), ELL),
        "Lon/lat bounding box": lambda rng: Pattern(SQUARE.random_points(count, rng), ellipsoid=WGS84),
    }


def in_square(draw):
    return lambda rng: Pattern(draw(rng), SQUARE)


TREND_FREE = {
    "Poisson": in_square(lambda rng: poisson(rng, 300)),
    "Thomas": in_square(lambda rng: thomas(rng, 500, 25, 0.03)),
    "Log-Gaussian Cox": in_square(lambda rng: log_gaussian_cox(rng, 500, 1, 0.1)),
    "Cox, weak": in_square(lambda rng: log_gaussian_cox(rng, 200, 0.3, 0.1)),
    "Cox, wide": in_square(lambda rng: log_gaussian_cox(rng, 2000, 1, 0.2)),
}
TRENDS = {
    "Poisson, doubling": in_square(lambda rng: tilted(rng, poisson(rng, 450), np.log(2))),
    "Thomas, rising tenfold": in_square(lambda rng: tilted(rng, thomas(rng, 1200, 50, 0.03), np.log(10))),
}


def autocorrelation_tests(samples, seed):
    result = autocorrelation(samples, seed=seed)
    return {
        "Moran's I": result.moran_p <= LEVEL,
        "Geary's C": result.geary_p <= LEVEL,
        "Local Moran, each p-value": np.mean(result.p_value <= LEVEL),
        "Local Moran, any label on the map": (result.cluster != "not significant").any(),
    }


def quadrat_tests(pattern, seed):
    result = quadrat_analysis(pattern, seed=seed)
    mean_square, low, high = result.blocks[1:, 2:].T
    return {
        "Quadrat χ²": result.p_value <= LEVEL,
        "Quadrat χ², random layout": quadrat_analysis(pattern, random=True, seed=seed).p_value <= LEVEL,
        "Greig-Smith's band, anywhere": ((mean_square < low) | (mean_square > high)).any(),
    }


def distance_tests(pattern, seed):
    result = distance_analysis(pattern, 39, seed=seed)
    tests = {name.replace("_", "–").title(): test for name, test in result.tests.items()}
    outside = {name: (c.observed < c.low) | (c.observed > c.high) for name, c in result.curves.items() if name != "K"}
    return {
        **{name: test.p_value <= LEVEL for name, test in tests.items()},
        "L, global test": result.global_p <= LEVEL,
        **{f"Envelope of {name}, at each distance": flags[1:].mean() for name, flags in outside.items()},
        **{f"Envelope of {name}, anywhere": flags.any() for name, flags in outside.items()},
        **{f"{name}, large-sample": t.asymptotic_p <= LEVEL for name, t in tests.items() if name != "Eberhardt"},
    }


def model_tests(pattern, _):
    model = IntensityModel(pattern, 1)
    return {
        "Linear trend, Poisson": model.p_value <= LEVEL,
        "Linear trend, with clustering": model.cluster_p_value <= LEVEL,
        "Slope in x, Poisson": model.p_values[1] <= LEVEL,
        "Slope in x, with clustering": model.cluster_p_values[1] <= LEVEL,
    }


def print_table(title, tests, cases, runs):
    runs = round(runs * (float(sys.argv[1]) if len(sys.argv) > 1 else 1))
    rejected = defaultdict(lambda: defaultdict(list))
    for number, (case, draw) in enumerate(cases.items()):
        rng = np.random.default_rng([number, *title.encode()])
        for seed in range(runs):
            for test, outcome in tests(draw(rng), seed).items():
                rejected[test][case].append(outcome)
    print(f"| {title}: % rejected in {runs} runs | {' | '.join(cases)} |\n{'|---' * (len(cases) + 1)}|")
    for test, outcomes in rejected.items():
        print(f"| {test} | {' | '.join(f'{100 * np.mean(flags):.1f}' for flags in outcomes.values())} |")
    print(flush=True)


print_table("Independent values", autocorrelation_tests, SAMPLES, 150)
print_table("200 random events", quadrat_tests, random_patterns(200), 200)
# Fewer places for F, and fewer cells for a linear trend, change no test's level and leave time for more runs.
with mock.patch("isopleth.core.patterns.distances._FEWEST_PROBES", 200):
    print_table("50 random events", distance_tests, random_patterns(50), 150)
with mock.patch("isopleth.core.patterns.model._QUADRATURE_CELLS", 4096):
    print_table("No trend", model_tests, TREND_FREE, 100)
    print_table("A real trend (power)", model_tests, TRENDS, 40)
