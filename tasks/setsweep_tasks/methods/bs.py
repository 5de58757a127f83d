"""Bai and Saranadasa's test."""

import numpy as np

from setsweep_tasks.engines.kinds import FromTraces
from setsweep_tasks.engines.method import LIBERAL, method
from setsweep_tasks.engines.traces import Traces
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores


@method(
    "bs",
    FromTraces,
    summary="sum of squared differences, with one covariance",
    citation="Bai and Saranadasa (1996), Effect of high dimension: by an example of a two sample "
    "problem, Statistica Sinica",
    caveat=LIBERAL,
)
def bs(traces: Traces) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** With v = n1 + n2 - 2 and tau = n1 n2 / n, the statistic is
    (tau |d|^2 - tr S) / sqrt(2 (v + 1) / v B), against the normal, where
    B = v^2 / ((v + 2)(v - 1)) (tr S^2 - (tr S)^2 / v). For one sample, v = n - 1 and tau = n.

    **Assumptions.** One covariance, many features, and no dominant direction.

    **Departures.** He, Xu and Zhou's eq. 3 prints n where v is meant.
    """
    groups = traces.groups
    groups.require_dof(2)
    excess = groups.information * traces.distance - traces.pooled_variance
    z = excess / np.sqrt(2 * (groups.dof + 1) / groups.dof * traces.pooled_square)
    return Scores(z, tails.normal(z))
