"""Srivastava and Du's test."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples, unit_rows
from setsweep_tasks.engines.batch import Batch, Stack, squared_norm
from setsweep_tasks.engines.kinds import Engine
from setsweep_tasks.engines.method import LIBERAL, method
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores


def _unit_residuals(samples: Samples) -> Floats:
    return unit_rows(samples.residuals)


@method(
    "sd",
    Engine,
    summary="sum of squared t statistics; ignores each feature's scale",
    citation="Srivastava and Du (2008), A test for the mean vector with fewer observations than "
    "the dimension, Journal of Multivariate Analysis",
    caveat=LIBERAL,
)
def sd(batch: Batch) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** With v degrees of freedom and R the pooled correlation matrix, the statistic is
    (sum t_j^2 - v p / (v - 2)) / sqrt(2 (tr R^2 - p^2 / v)(1 + tr R^2 / p^1.5)), against the
    normal.

    **Assumptions.** One covariance, many weakly correlated features, and v of at least 3.

    **Departures.** He, Xu and Zhou's eq. 5 prints n where v is meant.
    """
    batch.groups.require_dof(3)
    dof = batch.groups.dof

    def z_of(stack: Stack) -> Floats:
        p, t = stack.size, stack.moments().t
        square = squared_norm(stack.gram(_unit_residuals))
        variance = 2 * (square - p**2 / dof) * (1 + square / p**1.5)
        return np.asarray((np.vecdot(t, t) - dof * p / (dof - 2)) / np.sqrt(variance))

    z = batch.over_stacks(z_of)
    return Scores(z, tails.normal(z))
