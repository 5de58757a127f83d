"""The test that comes from a posterior Bayes factor."""

import numpy as np

from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples
from setsweep_tasks.engines.method import LIBERAL, method
from setsweep_tasks.methods.shared.citations import HE
from setsweep_tasks.nulls import tails
from setsweep_tasks.outcome import Scores


@method(
    "pb",
    FromSamples,
    tier="comparator",
    summary="a posterior Bayes factor's statistic; in practice the same as bs",
    citation=f"eq. 6 of {HE}",
    one_sample=False,
    caveat=LIBERAL,
    cost=costs.spectrum,
)
def pb(samples: Samples, _shuffles: Shuffles) -> Scores:
    """**Hypothesis.** The means are equal.

    **Formula.** (tau d' B d - tr BS) / sqrt(2 (tr (BS)^2 - (tr BS)^2 / v)), against the normal,
    with B = 2 (m + 2n)(2S + k I)^-1 - (m + n)(S + k I)^-1 and k = n p ln(n) times the largest
    eigenvalue of v S.

    **Assumptions.** As for `bs`.

    **Departures.** The paper leaves the prior's degrees of freedom m open. Here m = p; so large a k
    makes B nearly a multiple of the identity whatever m is.
    """
    groups, p, n = samples.groups, samples.size, samples.groups.n
    axes, singular, _ = np.linalg.svd(samples.residuals, full_matrices=False)
    values = singular**2 / groups.dof
    k = n * np.log(n) * p * singular[0] ** 2
    weights = 2 * (p + 2 * n) / (2 * values + k) - (p + n) / (values + k)
    elsewhere, difference = (p + 3 * n) / k, samples.difference
    form = elsewhere * difference @ difference + (weights - elsewhere) @ (difference @ axes) ** 2
    products = weights * values
    variance = 2 * (products @ products - products.sum() ** 2 / groups.dof)
    z = (groups.information * form - products.sum()) / np.sqrt(variance)
    return Scores(z, tails.normal(z))
