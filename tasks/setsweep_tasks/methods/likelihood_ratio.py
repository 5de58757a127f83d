"""Likelihood ratio tests of means and covariances together."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import DEPENDENT, Floats
from setsweep_tasks.design.samples import Samples, unit_rows
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples
from setsweep_tasks.engines.method import always, method
from setsweep_tasks.methods.shared.citations import HYODO
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores, Untestable

_RECORD = {
    "tier": "comparator",
    "one_sample": False,
    "keeps_groups_apart": always,
    "cost": costs.spectrum,
}


def _log_determinant(rows: Floats) -> float:
    """Of rows rows'."""
    singular = np.linalg.svd(unit_rows(rows), compute_uv=False)
    if singular[-1] ** 2 < DEPENDENT:
        raise Untestable("a group's covariance is singular: features are constant or dependent")
    return float(2 * np.log(singular).sum() + np.log(np.vecdot(rows, rows)).sum())


def _log_ratio(samples: Samples) -> float:
    """-(2 / n) log of the likelihood ratio, without its constant."""
    groups = samples.groups
    if samples.size >= min(groups.sizes):
        raise Untestable(
            f"too large: the test needs fewer features than the smaller group's {min(groups.sizes)}"
            " samples"
        )
    within = [_log_determinant(samples.residuals[:, group]) for group in groups.slices]
    return _log_determinant(samples.centred()) - float(np.dot(groups.sizes, within)) / groups.n


@method(
    "mlr",
    FromSamples,
    summary="the modified likelihood ratio for means and covariances",
    citation=f"Muirhead (1982), as described by {HYODO}",
    caveat="is liberal unless the set is far smaller than each group",
    **_RECORD,
)
def mlr(samples: Samples, _shuffles: Shuffles) -> Scores:
    """**Hypothesis.** The means are equal and the covariances are equal.

    **Formula.** -2 rho log(lambda) against chi-square with p (p + 3) / 2 degrees of freedom, where
    rho = 1 - (2p^2 + 9p + 11)(n1^2 + n2^2 + n1 n2) / (6 (p + 3) n n1 n2).

    **Assumptions.** Gaussian samples, and p below the smaller group's size. Larger sets are
    skipped.
    """
    p, n, (n1, n2) = samples.size, samples.groups.n, samples.groups.sizes
    deviance = n * _log_ratio(samples) + p * (n1 * np.log(n1 / n) + n2 * np.log(n2 / n))
    rho = 1 - (2 * p**2 + 9 * p + 11) * (n1**2 + n2**2 + n1 * n2) / (6 * (p + 3) * n * n1 * n2)
    return Scores(rho * deviance, tails.chi_square(rho * deviance, p * (p + 3) / 2))


@method(
    "hnlr",
    FromSamples,
    summary="that likelihood ratio, standardised by its exact mean and variance",
    citation=HYODO,
    caveat="is liberal on data that are not Gaussian",
    **_RECORD,
)
def hnlr(samples: Samples, _shuffles: Shuffles) -> Scores:
    """**Hypothesis.** The means are equal and the covariances are equal.

    **Formula.** -(2 / n) log(lambda~), less its first cumulant and over the root of its second,
    against the normal. With r_g = n_g / n, cumulant s is
    (-1)^s sum_{i<=p} (sum_g r_g^s psi^(s-1)((n_g - i) / 2) - psi^(s-1)((n - i) / 2)).

    **Assumptions.** As for `mlr`.

    **Departures.** The paper prints lambda~ itself as the quantity that is standardised.
    """
    ratio, n, i = _log_ratio(samples), samples.groups.n, np.arange(1, samples.size + 1)

    def cumulant(s: int) -> float:
        within = sum(
            (size / n) ** s * special.polygamma(s - 1, (size - i) / 2)
            for size in samples.groups.sizes
        )
        return float((-1) ** s * (within - special.polygamma(s - 1, (n - i) / 2)).sum())

    z = (ratio - cumulant(1)) / np.sqrt(cumulant(2))
    return Scores(z, tails.normal(z))
