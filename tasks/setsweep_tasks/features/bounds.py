"""Lower bounds on how many features of a set differ, valid for all sets at once.

This is closed testing with Simes' test (Goeman, Meijer, Krebs and Solari, 2019).
"""

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.sets import FlatSets


def largest_unrejected(p_values: Floats, alpha: float) -> int:
    """Hommel's h: the largest i with i p_(m-i+j) > j alpha for every j in 1..i, or 0."""
    ordered = np.sort(p_values)
    thresholds = alpha * np.arange(1, len(ordered) + 1)
    # If Simes' test rejects the i largest p-values, it rejects the i + 1 largest, so bisect.
    low, high = 0, len(ordered)
    while low < high:
        size = (low + high + 1) // 2
        if (size * ordered[-size:] > thresholds[:size]).all():
            low = size
        else:
            high = size - 1
    return low


def least_ranks(p_values: Floats, alpha: float) -> Ints:
    """(features,) The least whole u >= 1 with h p <= u alpha, for Hommel's h. NaN is left out."""
    scaled = largest_unrejected(p_values[np.isfinite(p_values)], alpha) * p_values
    # Not ceil(h p / alpha): at a tie, its rounding can disagree with the comparisons that gave h.
    return np.searchsorted(alpha * np.arange(1, len(p_values) + 1), scaled) + 1


def differing_at_least(ranks: Ints, sets: FlatSets) -> Ints:
    """(sets,) The lower bounds: the largest over u of 1 - u + #{members whose rank is at most u},
    or 0. `ranks` (features,) are from `least_ranks`.
    """
    sizes = sets.sizes
    # A rank u can raise a bound only if u features have it or less, and some set is as large.
    reached = np.flatnonzero(np.sort(ranks) <= np.arange(1, len(ranks) + 1))
    if not len(reached):
        return np.zeros(len(sizes), np.int64)
    sets = sets.among(ranks <= min(reached[-1] + 1, sizes.max()))
    owners, member_ranks = sets.owners, ranks[sets.members]
    is_small = member_ranks <= sizes[owners]
    owners, member_ranks = owners[is_small], member_ranks[is_small]
    member_ranks = member_ranks[np.lexsort((member_ranks, owners))]
    # The count rises only where u is a member's rank, so the maximum is at one of those.
    counts = np.arange(1, len(owners) + 1) - np.searchsorted(owners, owners)
    bounds = np.zeros(len(sizes), np.int64)
    np.maximum.at(bounds, owners, 1 - member_ranks + counts)
    return bounds
