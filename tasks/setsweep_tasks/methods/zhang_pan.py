"""Zhang and Pan's test on clusters of features."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromScorer, LogPOfLabellings, Options, in_slices
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.methods.shared import subspaces
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.outcome import Untestable

_MOST_FEATURES = 4000


def _cost(p: Floats, n: int, options: Options) -> Floats:
    flops = p * n * 2 * (options["shuffles"] + p) + 500 * p**2
    return np.asarray(10 * costs.SECONDS_PER_CALL + 2e-5 * p + costs.SECONDS_PER_FLOP * flops)


def clusters(rows: Floats, cutoff: float, largest: int) -> list[Ints]:
    """Split the average-linkage tree until each cluster is tight enough and small enough."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    if len(rows) == 1:
        return [np.zeros(1, np.int32)]
    distances = squareform(np.maximum(1 - rows @ rows.T, 0.0), checks=False)
    found: list[Ints] = []
    open_nodes = [hierarchy.to_tree(hierarchy.linkage(distances, "average"))]
    while open_nodes:
        node = open_nodes.pop()
        if node.is_leaf() or (node.dist <= cutoff and node.count <= largest):
            found.append(np.array(node.pre_order(), np.int32))
        else:
            open_nodes += [node.left, node.right]
    return found


def default_cutoff(p: int, n: int) -> float:
    """1 - r, for the correlation r that about one pair of independent features exceeds."""
    quantile = -special.ndtri(min(2 / max(p * (p - 1), 1), 0.5))
    return float(1 - np.tanh(quantile / np.sqrt(max(n - 3, 1))))


@method(
    "zhang-pan",
    FromScorer,
    tier="comparator",
    summary="the sum of Hotelling's statistic over clusters of features, by permutation",
    citation=f"Zhang and Pan (2016), as described by {FROSTIG}",
    options={
        "cutoff": Option(None, "the largest distance 1 - r inside a cluster", kind=float, least=0),
        "m": Option(None, "the most features in a cluster; by default two thirds of the samples"),
        "shuffles": subspaces.SHUFFLES,
    },
    cost=_cost,
)
def zhang_pan(
    samples: Samples, _seed: int, *, cutoff: float | None, m: int | None
) -> LogPOfLabellings:
    """**Hypothesis.** The groups have one distribution.

    **Formula.** Features are clustered by average linkage on 1 - r. The tree is cut at `cutoff`,
    and clusters of more than m features are split further. The statistic is the sum of the
    clusters' T^2, against its values under relabelling.

    **Assumptions.** Exchangeable samples. Sets of more than 4,000 features are skipped.

    **Departures.** The correlations ignore the labels. Clusters fitted within the true groups, as
    Frostig and Benjamini ran the test, give sizes up to 0.7. They describe the cutoff only as based
    on Fisher's transformation: the default is the r that one pair of independent features would
    exceed.
    """
    from setsweep_tasks.kernels.bases import orthonormal

    if samples.size > _MOST_FEATURES:
        raise Untestable(f"too large: the test clusters at most {_MOST_FEATURES:,} features")
    groups, rows = samples.groups, samples.unit_features()
    largest = subspaces.subset_size(groups, m or min(2 * groups.n // 3, groups.dof), groups.dof)
    limit = default_cutoff(samples.size, groups.n) if cutoff is None else cutoff
    found = clusters(rows, limit, largest)
    bases = np.concatenate([orthonormal(rows, members[None], groups.n)[0][0] for members in found])
    starts = np.cumsum([0, *map(len, found)])[:-1]

    def score(labels: Floats) -> Floats:
        shares = np.add.reduceat((bases @ groups.directions(labels).T) ** 2, starts)
        return np.asarray(subspaces.t_squared(shares, groups).sum(axis=0))

    return in_slices(score, samples.size)
