"""Finds what the neighbourhoods of adjacent targets share, so that it is factored only once."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..search.ordering import PATCH_SIZES, RUN_LENGTH
from ..support.arrays import Indices, batches

# Sizes of the working arrays, chosen to stay in the cache. They change the speed and not the result.
_GROUP_ENTRIES = 500_000
_TABLE_ENTRIES = 250_000


class Patches(NamedTuple):
    """P patches of p targets. Each target uses its patch's first `shared` members and its own `extra` ones."""

    targets: Indices  # (P, p) rows of the neighbour table
    members: Indices  # (P, w) samples
    shared: int
    extra: Indices  # (P, p, k − shared) positions among the members that follow the shared ones


def find_patches(index: Indices) -> Iterator[Patches]:
    """Cover (n, k) neighbourhoods with groups of like-shaped patches."""
    total, count = index.shape
    size = _cheapest_size(index)
    if size == 1:
        for part in batches(total, _GROUP_ENTRIES / count**2):
            rows = np.arange(part.start, part.stop)[:, None]
            yield Patches(rows, index[part], count, np.empty((len(rows), 1, 0), dtype=np.intp))
        return
    members, slots, shared, width = _tabulate(index.reshape(-1, size * count), size)
    for group in _similar(count - shared, width + size):
        common = int(shared[group].min())
        positions = slots[group]
        extra = positions[positions >= common].reshape(len(group), size, count - common) - common
        yield Patches(group[:, None] * size + np.arange(size), members[group, : width[group].max()], common, extra)


def _cheapest_size(index: Indices) -> int:
    """The number of targets in a patch that costs least, judged on about eight runs of them."""
    total, count = index.shape
    if total % RUN_LENGTH:
        return 1
    runs = index.reshape(-1, RUN_LENGTH, count)
    runs = runs[:: max(1, len(runs) // 8)]
    costs = []
    for size in PATCH_SIZES:
        used = np.sort(runs[:, :size].reshape(len(runs), -1), axis=1)
        width = 1 + (used[:, 1:] != used[:, :-1]).sum(axis=1)
        own = count - (used[:, size - 1 :] == used[:, : used.shape[1] - size + 1]).sum(axis=1)
        own = own + 2 * (size > 1)
        # Rough nanoseconds per target: the patch's factor and products, then the target's own elimination.
        # The constants are timings, and affect only the speed.
        patch = 9.0 * width**2 * (1 + width / 150) + 2.0 * (width - count + size) ** 2
        costs.append(np.mean(patch / size + 14.0 * width + 4.0 * own**2 + 0.15 * own**3))
    return PATCH_SIZES[int(np.argmin(costs))]


def _tabulate(used: Indices, size: int) -> tuple[Indices, Indices, Indices, Indices]:
    """Each patch's members (shared ones first), each neighbour's position among them, and both counts."""
    slots = np.empty(used.shape, dtype=np.int16)
    patch_of, sample_of, slot_of, is_shared = [], [], [], []
    # Samples are numbered along x, so each patch needs a table of only a short stretch of them.
    lowest = used.min(axis=1)
    stretch = int((used.max(axis=1) - lowest).max()) + 1
    for part in batches(len(used), _TABLE_ENTRIES / stretch):
        key = used[part] + (np.arange(part.stop - part.start) * stretch - lowest[part])[:, None]
        table = np.bincount(key.ravel())
        hit = np.flatnonzero(table > 0)
        patch, everywhere = hit // stretch, table[hit] == size
        order = np.argsort(2 * patch + ~everywhere, kind="stable")
        hit = hit[order]
        slot = np.arange(len(hit)) - np.searchsorted(patch, np.arange(len(key)))[patch]
        table[hit] = slot
        slots[part] = table.take(key)
        patch_of.append(patch + part.start)
        sample_of.append(hit - patch * stretch + lowest[part][patch])
        slot_of.append(slot)
        is_shared.append(everywhere)
    patch = np.concatenate(patch_of)
    width = np.bincount(patch)
    members = np.repeat(used[:, :1], width.max(), axis=1)
    members[patch, np.concatenate(slot_of)] = np.concatenate(sample_of)
    return members, slots, np.bincount(patch[np.concatenate(is_shared)], minlength=len(used)), width


def _similar(own: Indices, width: Indices) -> Iterator[Indices]:
    """Groups of patches with about as many unshared neighbours, each small enough to stay in cache."""
    order = np.argsort(own, kind="stable")
    while len(order):
        fewest = own[order[0]]
        alike = np.searchsorted(own[order], 1.5 * fewest + 6, side="right")
        widest = int(width[order[:alike]].max())
        fits = max(1, _GROUP_ENTRIES * (1 if widest < 80 else 2) // widest**2)
        groups = math.ceil(alike / fits)
        take = math.ceil(alike / groups)
        yield order[:take]
        order = order[take:]
