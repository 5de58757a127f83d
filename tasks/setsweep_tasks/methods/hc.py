"""Higher criticism."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Moments
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromMoments
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.shared.citations import CHANG
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores, Untestable

_LOWEST_LOG_P = -600.0  # keeps the statistic's square finite


def log_crossing(statistic: Floats, p: int) -> Floats:
    """log P(HC > statistic) for independent uniform p-values.

    It is a sum over the last rank k at which the ordered p-values lie below their boundary: a
    binomial term, times the ballot theorem's chance that the later ones stay above its tangent.
    """
    k = np.arange(1, p // 2 + 1)
    x, height = k / p, np.maximum(statistic, 1.0)[..., None] ** 2 / p
    root = np.sqrt(height) * np.sqrt(height + 4 * x * (1 - x))
    boundary = x**2 / (x + (height + root) / 2)
    slope = 2 * (x - boundary) / root
    stays = np.clip(1 - (1 - x) * slope / (1 - boundary), 1e-300, 1.0)
    stays[..., -1] = 1.0
    choices = -special.betaln(k + 1, p - k + 1) - np.log(p + 1)
    terms = choices + k * np.log(boundary) + (p - k) * np.log1p(-boundary) + np.log(stays)
    # Below 1 the tangents are a poor guide, and the answer is near 1 anyway.
    return np.where(statistic > 1, special.logsumexp(terms, axis=-1), 0.0)


@method(
    "hc",
    FromMoments,
    tier="comparator",
    summary="higher criticism: the largest excess of small p-values",
    citation=f"Donoho and Jin (2004), as compared by {CHANG}",
    options={"marginal": Option("normal", "the null of each feature's t", ("normal", "t"))},
    caveat="is liberal in small samples and on correlated data",
    cost=costs.moments,
)
def hc(moments: Moments, *, marginal: str) -> Scores:
    """**Hypothesis.** No feature differs in mean.

    **Formula.** HC is the largest sqrt(p) (i / p - p_(i)) / sqrt(p_(i) (1 - p_(i))) over the
    smaller half of the features' two-sided p-values. Its tail is a boundary-crossing approximation
    in the manner of Li and Siegmund (2015), which errs upwards by some percent; at HC <= 1 the
    p-value is 1.

    **Assumptions.** Independent features, 2 or more. `marginal=normal` gives the sizes that Chang
    and others report; `marginal=t` is exact for each Gaussian feature.
    """
    p = moments.size
    if p < 2:
        raise Untestable("too small: the test needs 2 features")
    largest = -np.sort(-np.abs(moments.t), axis=-1)[..., : p // 2]
    if marginal == "t":
        log_p = tails.fisher(largest**2, 1, moments.groups.dof)
    else:
        log_p = tails.normal(largest) + np.log(2)
    ordered = np.exp(np.clip(log_p, _LOWEST_LOG_P, -1e-12))
    excess = np.arange(1, p // 2 + 1) / p - ordered
    statistic = np.sqrt(p) * (excess / np.sqrt(ordered * (1 - ordered))).max(axis=-1)
    return Scores(statistic, log_crossing(statistic, p))
