"""Discoveries that rest on one feature."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.sets import FlatSets


def lone_features(sets: FlatSets, p: Floats, t: Floats, levels: Floats, alpha: float) -> Ints:
    """(sets,) The one feature that explains each significant set, or -1. `p` and `t` are the
    features' tests, and `levels` (sets,) the thresholds at which the sets were called.

    A set rests on its best feature if that alone passes the set's level, by Bonferroni's rule, and
    the others together do not even pass `alpha`: not by Simes' rule, nor by their sum of z^2 or of
    z. The sums take the features as independent, which errs towards not making the claim.
    """
    ranked, z = sets.ranked(-p), np.copysign(special.ndtri(p / 2), t)
    starts, others = ranked.offsets[:-1], ranked.sizes - 1
    first, ranks = ranked.members[starts], np.arange(len(ranked.members)) - starts[ranked.owners]
    scaled = np.divide(p[ranked.members], ranks, out=np.full(len(ranks), np.inf), where=ranks > 0)
    count = np.maximum(others, 1)
    without = (
        count * np.minimum.reduceat(scaled, starts),
        special.chdtrc(count, np.maximum(ranked.sums(z**2) - z[first] ** 2, 0)),
        2 * special.ndtr(-np.abs(ranked.sums(z) - z[first]) / count**0.5),
    )
    is_enough = (others > 0) & (p[first] * ranked.sizes <= levels)
    return np.where(is_enough & (np.min(without, axis=0) > alpha), first, -1)
