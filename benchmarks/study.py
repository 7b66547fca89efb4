"""Lovatto's simulation study: ordinary against non-parametric kriging on a 20 × 20 grid over [0, 9]²."""

import numpy as np
from scipy.spatial.distance import cdist

from isopleth.core import NonparametricKriging, OrdinaryKriging, Samples, parse_variogram

REPEATS = 50
XY = np.indices((20, 20)).reshape(2, -1).T * 9 / 19
FIELDS = {
    "Exponential, range 2": "10 Exp(2)",
    "Exponential, range 100": "10 Exp(100)",
    "Combined": "10 Nug + 10 Sinc(0.2) + 10 Sph(10)",
}
# The zones are our own choice: each quarter of the square scales the field by 1, 2, 3 or 4.
VARIANCES = {"constant": 1.0, "zoned": 1.0 + (XY > 4.5) @ [1, 2]}
METHODS = {
    "Kriging": OrdinaryKriging(),
    **{name: NonparametricKriging(name) for name in ("K1S", "K2IM", "K2ME", "K1M", "K1A")},
}

print(f"| Field | Variance | {' | '.join(METHODS)} | Kriging best in |\n" + "|---" * (len(METHODS) + 3) + "|")
for title, text in FIELDS.items():
    model = parse_variogram(text)
    lower = np.linalg.cholesky(model.sill - model.semivariance(cdist(XY, XY)))
    for variance, scale in VARIANCES.items():
        errors = np.empty((REPEATS, len(METHODS)))
        for repeat in range(REPEATS):
            rng = np.random.default_rng(repeat)
            values = scale * (lower @ rng.standard_normal(len(XY)))
            train, test = np.split(rng.permutation(len(XY)), [280])
            samples = Samples(XY[train], values[train])
            errors[repeat] = [
                np.abs(m.fit(samples).predict(XY[test]).value - values[test]).mean() for m in METHODS.values()
            ]
        means = errors.mean(axis=0)
        cells = " | ".join(f"**{mean:.3f}**" if mean == means.min() else f"{mean:.3f}" for mean in means)
        print(f"| {title} | {variance} | {cells} | {(errors.argmin(axis=1) == 0).sum()} of {REPEATS} |", flush=True)
