"""He, Xu and Zhou's test, which comes from a Bayes factor."""

from functools import lru_cache

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines.batch import Batch, Stack, squared_norm
from setsweep_tasks.engines.kinds import Engine
from setsweep_tasks.engines.method import LIBERAL, Option, method
from setsweep_tasks.methods.shared.citations import HE
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores


@lru_cache(maxsize=16)
def _chi_square_rule(dof: int) -> tuple[Floats, Floats]:
    """Nodes and weights for means over chi-square / dof: the trapezoid rule on its logarithm."""
    spread = np.sqrt(2 / dof)
    low, high = -48 / (dof - 2) - 8 * spread, np.log1p(8 * spread + 60 / dof)
    logs = np.arange(low, high, min(0.35, spread / 2))
    density = np.exp(dof / 2 * (logs - np.expm1(logs)))
    return np.exp(logs), density / density.sum()


def _terms(samples: Samples, k: float) -> Floats:
    """Each feature's term of the numerator, and its weight in U*."""
    dof, variance = samples.groups.dof, samples.moments.variance
    nodes, weights = _chi_square_rule(dof)
    ratio = k * (dof - 2) / dof / variance
    relative = (1 + ratio)[:, None] / (nodes + ratio[:, None])
    first, second = np.vecdot(relative, weights), np.vecdot(relative, weights * nodes)
    third = dof / (dof - 1) / np.vecdot(relative**2, weights * nodes**2)
    excess = samples.groups.information * samples.difference**2 / first - variance / second
    return np.stack([term / (variance + k) for term in (excess, third, third * variance)], axis=1)


def _weighted_residuals(samples: Samples, k: float) -> Floats:
    return np.asarray(samples.residuals * np.sqrt(_terms(samples, k)[:, 1:2] / samples.groups.dof))


@method(
    "bf",
    Engine,
    summary="squared differences over shrunken variances, corrected for small samples",
    citation=HE,
    options={"k": Option(1.0, "added to each variance, in the data's units", kind=float, least=0)},
    caveat=LIBERAL,
)
def bf(batch: Batch, *, k: float) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** Eq. 28. With Lambda = (diag S + k I)^-1 and U = Lambda S, the statistic is
    (tau d' Lambda R1^-1 d - tr(R2^-1 U)) / sqrt(2 (tr U*^2 - (tr U*)^2 / v)), against the normal.
    The diagonal R1, R2 and R3 remove each feature's small-sample bias, and come from quadrature.

    **Assumptions.** One covariance, many features, and v of at least 3. Since k has units, the
    result depends on the data's scale.

    **Departures.** The paper does not define U*: it is R3 U. In R3 the square is inside the
    expectation. The Bayes factor itself rests on an improper prior, so only the statistic and its
    p-value are reported. The one-sample form takes v = n - 1 and tau = n.
    """
    batch.groups.require_dof(3)

    def z_of(stack: Stack) -> Floats:
        excess, _, trace = stack.whole(_terms, k).sum(axis=1).T
        square = squared_norm(stack.gram(_weighted_residuals, k))
        return np.asarray(excess / np.sqrt(2 * (square - trace**2 / batch.groups.dof)))

    z = batch.over_stacks(z_of)
    return Scores(z, tails.normal(z))
