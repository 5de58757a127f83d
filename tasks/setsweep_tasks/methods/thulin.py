"""Thulin's test on random subsets."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromScorer, LogPOfLabellings, Options, in_slices
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.shared import subspaces
from setsweep_tasks.methods.shared.citations import FROSTIG


def _cost(p: Floats, n: int, options: Options) -> Floats:
    count, m = subspaces.subset_work(p, n, options)
    flops = count * m * n * (options["shuffles"] + 4 * m)
    return np.asarray(5 * costs.SECONDS_PER_CALL + costs.SECONDS_PER_FLOP * flops)


@method(
    "thulin",
    FromScorer,
    tier="comparator",
    summary="the mean of Hotelling's statistic over random subsets, by permutation",
    citation=f"Thulin (2014), as described by {FROSTIG}",
    options={
        "m": subspaces.SUBSET_SIZE,
        "subsets": Option(100, "number of subsets"),
        "shuffles": subspaces.SHUFFLES,
    },
    cost=_cost,
)
def thulin(samples: Samples, seed: int, *, m: int | None, subsets: int) -> LogPOfLabellings:
    """**Hypothesis.** The groups have one distribution.

    **Formula.** The mean of T^2 over random subsets of m features, against its values under
    relabelling. All labellings share the subsets.

    **Assumptions.** Exchangeable samples.
    """
    from setsweep_tasks.kernels.bases import orthonormal

    groups = samples.groups
    size = subspaces.subset_size(groups, m, groups.dof)
    (chosen,) = subspaces.random_subsets(samples.size, size, subsets, seed, subsets)
    bases, _ = orthonormal(samples.in_canonical_order().unit_features(), chosen, groups.n)

    def score(labels: Floats) -> Floats:
        shares = subspaces.explained_shares(bases, groups.directions(labels))
        return np.asarray(subspaces.t_squared(shares, groups).mean(axis=0))

    return in_slices(score, chosen.size // 2 + 1)
