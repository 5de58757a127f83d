"""The generalised component test of Gregory and others."""

import numpy as np

from setsweep_tasks.design.samples import Moments
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromMoments
from setsweep_tasks.engines.method import Option, always, method
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores, Untestable


@method(
    "gct",
    FromMoments,
    tier="comparator",
    summary="the mean squared t statistic, for features in a meaningful order",
    citation=f"Gregory, Carroll, Baladandayuthapani and Lahiri (2015), as described by {FROSTIG}",
    options={"lag": Option(5, "width of the Parzen window")},
    one_sample=False,
    keeps_groups_apart=always,
    caveat="loses its level unless correlation fades along the order of the features",
    cost=costs.moments,
)
def gct(moments: Moments, *, lag: int) -> Scores:
    """**Hypothesis.** The means are equal; the covariances may differ.

    **Formula.** sqrt(p) (mean t_j^2 - 1) / zeta, against the normal on both sides, where t_j is
    Welch's statistic and zeta^2 is the Parzen-window estimate of the long-run variance of the
    t_j^2.

    **Assumptions.** Features in an order along which correlation fades, such as time. A sweep uses
    the order of the matrix's rows. Sets no larger than the lag are skipped.

    **Departures.** The centre is 1, the paper's form for moderate p.
    """
    p = moments.size
    if p <= lag:
        raise Untestable(f"too small: the test needs more features than its lag of {lag}")
    squares = moments.welch_t**2
    mean = squares.mean(axis=-1)
    centred = squares - mean[..., None]
    variance = np.vecdot(centred, centred)
    for shift in range(1, lag):
        x = shift / lag
        weight = 1 - 6 * x**2 * (1 - x) if x < 0.5 else 2 * (1 - x) ** 3
        variance += 2 * weight * np.vecdot(centred[..., shift:], centred[..., :-shift])
    z = p * (mean - 1) / np.sqrt(variance)
    return Scores(z, tails.normal(np.abs(z)) + np.log(2))
