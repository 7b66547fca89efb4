"""Series kriging on two public networks, by their authors' folds; and its filling of gaps. Usage: series.py [SET...]"""

import os
import sys

import numpy as np

from isopleth.core import WGS84, Prediction, Series, SeriesKriging
from isopleth.core.data.drift import SampleDrift

CASES = {
    "croatia_temperature": (("x", "y"), "temperature", None, [["altitude"], ["altitude", "sea_distance", "wetness"]]),
    "catalonia_rain": (("lon", "lat"), "rain", WGS84, [[], ["altitude"]]),
}


def rmse(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


def rows_of(name):
    axes, field, ellipsoid, drift_sets = CASES[name]
    table = np.genfromtxt(
        f"{os.environ['ISOPLETH_TEST_DATA']}/data/{name}.csv.gz",
        delimiter=",",
        names=True,
        dtype=None,
        encoding="utf-8",
    )
    xy, values = np.column_stack([table[axis] for axis in axes]).astype(float), table[field]
    dates = np.unique(table["date"], return_inverse=True)[1]
    for names in drift_sets:
        drift = SampleDrift(xy, np.column_stack([table[each] for each in names]), names) if names else None

        def fitted(used, drift=drift):
            return SeriesKriging(drift=drift).fit(
                Series(xy, np.where(used, values, np.nan), dates, ellipsoid=ellipsoid)
            )

        parts, order = [], np.argsort(table["fold"], kind="stable")
        for fold in np.unique(table["fold"]):
            tested = table["fold"] == fold
            places, station = np.unique(xy[tested], axis=0, return_inverse=True)
            at = station.ravel(), dates[tested]
            parts.append(fitted(~tested).predict(places).apply(lambda array, at=at: array[at]))
        found, truth = Prediction.join(parts), values[order]
        covered = np.mean((found.lower <= truth) & (truth <= found.upper))
        # Each station loses one week in ten.
        gaps = (dates // 7 + table["station"]) % 10 == 0
        surface = fitted(~gaps)
        at = surface.samples.tree.query(surface.samples.space.embed(xy[gaps]))[1], dates[gaps]
        filled, kriged = (
            surface.filled().apply(lambda array, at=at: array[at]),
            surface.predict(surface.samples.xy).value[at],
        )
        inside = np.mean((filled.lower <= values[gaps]) & (values[gaps] <= filled.upper))
        yield (
            f"| `{name}` | {', '.join(names) or 'none'} | {rmse(found.value, truth):.3f} | {covered:.1%} | "
            f"{rmse(kriged, values[gaps]):.3f} | {rmse(filled.value, values[gaps]):.3f} | {inside:.1%} |"
        )


if not os.environ.get("ISOPLETH_TEST_DATA"):
    sys.exit("ISOPLETH_TEST_DATA must name the folder that holds data/.")
print(
    "| Data | Drifts | RMSE by folds | 95% coverage | Gaps, kriged | Gaps, filled | Their coverage "
    "|\n|---|---|---|---|---|---|---|"
)
for each in sys.argv[1:] or CASES:
    for row in rows_of(each):
        print(row, flush=True)
