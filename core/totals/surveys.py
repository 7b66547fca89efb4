"""What two surveys of one place say about its change."""

from __future__ import annotations

from ..data.samples import Samples
from ..fitting.one_fit import MIN_SAMPLES

# In spacings of the samples. A site that is found again by GPS lies a little way off.
_SAME_SITE = 0.02
# Below this share of the larger survey, too many samples would go unused.
_MOSTLY_SHARED = 2 / 3


def differences_at_shared_sites(later: Samples, earlier: Samples) -> Samples | None:
    """None unless the sites are mostly shared. What stays the same at a site then cancels, as its errors would not."""
    apart, nearest = later.tree.query(later.space.embed(earlier.xy))
    back = earlier.tree.query(earlier.space.embed(later.xy))[1]
    shared = ((apart[back] <= _SAME_SITE * later.spacing) & (nearest[back] == range(len(later)))).nonzero()[0]
    if len(shared) < max(MIN_SAMPLES, _MOSTLY_SHARED * max(len(later), len(earlier))):
        return None
    return later.take(shared).with_values(later.values[shared] - earlier.values[back[shared]])
