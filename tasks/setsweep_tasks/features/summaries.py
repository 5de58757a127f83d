"""What a set's features show, apart from any test."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.kernels.sums import summed
from setsweep_tasks.sets import FlatSets


def summarise(
    sets: FlatSets, t: Floats, difference: Floats, dof: int, information: float
) -> Floats:
    """(4, sets) Each set's mean t, mean difference, effect and standout, from the features' `t` and
    `difference`. The two means follow any weights. All members must have a t. `information` is n1
    n2 / n for two groups; in general, one sample's variance over that of the difference.

    The effect is the root mean square of the features' standardised differences, less the part that
    noise alone would give. The standout is the z-score of the set's mean |t| among random sets of
    as many usable features; it ignores correlation, so it describes and does not test.
    """
    sizes, columns = sets.sizes, np.column_stack([t, difference, t**2, np.abs(t)])
    mean_t, mean_difference, squares, strength = summed(sets.matrix(len(t)), columns).T / sizes
    if sets.weights is not None:
        sums, totals = sets.matrix(len(t), sets.weights) @ columns[:, :2], sets.weight_sums(np.abs)
        mean_t, mean_difference = sums.T / np.where(totals > 0, totals, np.nan)
    # E t^2 = (1 + information effect^2) dof / (dof - 2). Below 3 degrees of freedom that is
    # infinite, and 1 / dof stands in for the correction.
    effect = np.sqrt(np.maximum((max(dof - 2, 1) / dof * squares - 1) / information, 0.0))
    everything = np.abs(t[np.isfinite(t)])
    total, excess = len(everything), strength - everything.mean()
    spread = np.sqrt(everything.var() / sizes * (total - sizes) / max(total - 1, 1))
    standout = np.divide(excess, spread, out=np.zeros(len(sets)), where=spread > 0)
    return np.array([mean_t, mean_difference, effect, standout])


def leading(sets: FlatSets, t: Floats, most: int, way: int = 0) -> FlatSets:
    """Each set's `most` members that move it furthest, the first first, by `t` (features,) times
    their weights. `way` is 1 for up, -1 for down, and 0 for either."""
    if sets.weights is None:
        ranked = sets.ranked(strengths(t, way))
    else:
        ranked = sets.ranked_by_member(strengths(sets.weighted(t), way))
    return ranked.at(np.arange(len(sets)), most)


def strengths(t: Floats, way: int) -> Floats:
    return np.asarray(np.maximum(way * t, 0) if way else np.abs(t))
