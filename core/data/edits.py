"""The record of which samples were changed or left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices, Labels
from .samples import Samples


@dataclass(frozen=True)
class Edits:
    """What robust or adaptive kriging did with every sample, in the order of the input's rows.

    Attributes
    ----------
    rows : ndarray of int
        Each sample's position in the input.
    xy : ndarray, shape (n, 2)
        Its coordinates.
    observed : ndarray
        Its value as given.
    edited : ndarray
        The value that was kriged. A rejected sample is not used, and has what the others predict there.
    z_score : ndarray
        Its outlier score: its distance from the median of its neighbours, in robust standard deviations, on a
        logarithmic scale if the values are skewed. NaN if it was not checked.
    status : ndarray of str
        "kept"; "suspect", which is kept too; "winsorised"; or "rejected".
    """

    rows: Indices
    xy: Array
    observed: Array
    edited: Array
    z_score: Array
    status: Labels


def edits_of(samples: Samples, edited: Array, z_score: Array, status: Labels) -> Edits:
    """From arrays in the order of the samples."""
    order = np.argsort(samples.rows)
    return Edits(
        samples.rows[order], samples.xy[order], samples.values[order], edited[order], z_score[order], status[order]
    )
