"""Shen and Lin's test, which searches for the best subset."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromScorer, LogPOfLabellings, Options
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.shared import subspaces
from setsweep_tasks.methods.shared.citations import FROSTIG


def _cost(p: Floats, n: int, options: Options) -> Floats:
    steps = np.minimum(p, options["m"] or n // 2)
    flops = 3 * options["shuffles"] * steps * n * (p + steps)
    return np.asarray(3 * costs.SECONDS_PER_CALL + costs.SECONDS_PER_FLOP * flops)


@method(
    "shen-lin",
    FromScorer,
    tier="comparator",
    summary="Hotelling's statistic on a subset found by forward selection, by permutation",
    citation=f"Shen and Lin (2015), as described by {FROSTIG}",
    options={
        "m": Option(None, "the most features selected; by default half the number of samples"),
        "shuffles": subspaces.SHUFFLES,
    },
    cost=_cost,
)
def shen_lin(samples: Samples, _seed: int, *, m: int | None) -> LogPOfLabellings:
    """**Hypothesis.** The groups have one distribution.

    **Formula.** Features are added one at a time, each the one that most raises the Mahalanobis
    distance D_k^2 = T^2 / tau. The statistic is the largest sqrt((n - k) / (2 k)) D_k^2 for k up to
    m. Every relabelling repeats the search.

    **Assumptions.** Exchangeable samples.

    **Departures.** The supplement prints the first step without its factor; here k = 1 has it too.
    """
    from setsweep_tasks.kernels.bases import greedy_shares

    groups, rows = samples.groups, samples.unit_features()
    steps = min(subspaces.subset_size(groups, m, groups.dof), samples.size)
    k = np.arange(1, steps + 1)
    factors = np.sqrt((groups.n - k) / (2 * k)) / groups.information

    def score(labels: Floats) -> Floats:
        shares = greedy_shares(rows, groups.directions(labels), steps)
        return np.asarray((subspaces.t_squared(shares, groups) * factors).max(axis=1))

    return score
