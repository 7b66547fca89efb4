"""Where the map's drift is unlike any sample's: a class that none has, or a quantity beyond their range."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.classes import class_columns, class_name, drift_names
from ..data.trend import Drift, read_drift
from ..support.arrays import Array
from ..support.feedback import CAUTION
from ..support.findings import Finding
from ..support.messages import tr

# A drift is extrapolated where it passes the samples' range by the first share of it. The second is that of the map.
_MARGIN, _NOTABLE_SHARE = 0.1, 0.05
_NAMED = 5


def drift_findings(drift: Drift, xy: Array, mapped: Array, columns: Sequence[int] | None) -> Iterator[Finding]:
    """`xy` are the samples' places, and `mapped` is the drift's table at the predictions. All columns count if None."""
    table, classes = read_drift(drift, xy), class_columns(drift)
    names = drift_names(drift, table.shape[1])
    for column in range(len(names)) if columns is None else columns:
        seen, wanted = (each[np.isfinite(each)] for each in (table[:, column], mapped[:, column]))
        if not len(wanted):
            continue
        if column in classes:
            yield from _unseen_classes(drift, names[column], wanted[~np.isin(wanted, seen)], len(wanted))
            continue
        low, high = seen.min(), seen.max()
        share = np.mean(np.abs(wanted - (low + high) / 2) > (0.5 + _MARGIN) * (high - low))
        if share > _NOTABLE_SHARE:
            text = tr(
                "In {share:.0%} of the predictions '{name}' lies beyond its range at the samples ({low:.4g} to "
                "{high:.4g}), so its effect there is a guess, and the error may be far larger.",
                share=share,
                name=names[column],
                low=low,
                high=high,
            )
            yield Finding(CAUTION, text, tr("Samples in those places would help most."))


def _unseen_classes(drift: Drift, name: str, unseen: Array, total: int) -> Iterator[Finding]:
    if len(unseen):
        labels = [class_name(drift, code) for code in np.unique(unseen)]
        text = tr(
            "No sample lies in these classes of '{name}', which get the mean effect and a wide error in {share:.0%} of "
            "the predictions: {labels}.",
            name=name,
            share=max(len(unseen) / total, 0.01),
            labels=", ".join(labels[:_NAMED] + ["…"] * (len(labels) > _NAMED)),
        )
        yield Finding(CAUTION, text, tr("Sample them or, if it is a quantity, set DRIFT_CLASSES."))
