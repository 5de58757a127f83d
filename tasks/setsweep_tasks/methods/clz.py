"""Chen, Li and Zhong's multi-level thresholding test."""

import numpy as np
from scipy import special

from setsweep_tasks.design.samples import Moments
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromMoments
from setsweep_tasks.engines.method import always, method
from setsweep_tasks.methods.shared.citations import LI
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores, Untestable

_RANGE = 0.95


@method(
    "clz",
    FromMoments,
    tier="comparator",
    summary="the sum of the squared t statistics above the best threshold",
    citation=f"Chen, Li and Zhong (2019), as compared by {LI}",
    one_sample=False,
    keeps_groups_apart=always,
    caveat="is liberal in small samples and on correlated data",
    cost=costs.moments,
)
def clz(moments: Moments) -> Scores:
    """**Hypothesis.** The means are equal; the covariances may differ.

    **Formula.** For each level s among the squared Welch statistics up to 1.9 ln p, the sum of
    t_j^2 - 1 over t_j^2 >= s is standardised as for independent normal features. The statistic is
    the largest of these, against its Gumbel limit. If no t_j^2 is that small, 1.9 ln p is the one
    level.

    **Assumptions.** Large samples, weak correlation, and 3 features or more.
    """
    p = moments.size
    if p < 3:
        raise Untestable("too small: the test needs 3 features")
    squares = -np.sort(-(moments.welch_t**2), axis=-1)
    ceiling = 2 * _RANGE * np.log(p)
    is_level = squares <= ceiling
    is_level[..., -1] = True
    root = np.sqrt(np.minimum(squares, ceiling))
    density = np.exp(-(root**2) / 2) / np.sqrt(2 * np.pi)
    mean = 2 * root * density
    variance = mean * (root**2 + 1) + 4 * special.ndtr(-root) - mean**2
    z = (np.cumsum(squares - 1, axis=-1) - p * mean) / np.sqrt(p * variance)
    largest = np.where(is_level, z, -np.inf).max(axis=-1)
    loglog = np.log(np.log(p))
    centre = 2 * loglog + np.log(loglog) / 2 - np.log(4 * np.pi / _RANGE**2) / 2
    return Scores(largest, tails.gumbel(np.sqrt(2 * loglog) * largest - centre))
