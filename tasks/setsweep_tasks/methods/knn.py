"""The nearest-neighbour test."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromScorer, LogPOfLabellings, Options
from setsweep_tasks.engines.method import Option, always, method
from setsweep_tasks.methods.shared import subspaces
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.outcome import Untestable

_MOST_SAMPLES = 4000


def _cost(p: Floats, n: int, options: Options) -> Floats:
    flops = n**2 * (p + 2 * options["shuffles"])
    return np.asarray(4 * costs.SECONDS_PER_CALL + costs.SECONDS_PER_FLOP * flops)


@method(
    "knn",
    FromScorer,
    tier="comparator",
    summary="how often a sample's nearest neighbours share its group, by permutation",
    citation=f"Henze (1988), as described by {FROSTIG}",
    options={"k": Option(3, "neighbours of each sample"), "shuffles": subspaces.SHUFFLES},
    one_sample=False,
    keeps_groups_apart=always,
    cost=_cost,
)
def knn(samples: Samples, _seed: int, *, k: int) -> LogPOfLabellings:
    """**Hypothesis.** The groups have one distribution.

    **Formula.** The number of times that one of a sample's k nearest neighbours, by Euclidean
    distance, is in its own group (eq. S1). Neighbours at the same distance share their place.

    **Assumptions.** Exchangeable samples, at most 4,000 of them.

    **Departures.** The p-value comes from relabelling, as in the supplement's Table S6. The normal
    approximation has sizes from 0.1 to 0.9 in the paper's other tables, and is not offered.
    """
    n = samples.groups.n
    if not k < n <= _MOST_SAMPLES:
        raise Untestable(f"the test needs from {k + 1} to {_MOST_SAMPLES:,} samples and has {n}")
    values = samples.centred()
    gram = values.T @ values
    distances = gram.diagonal() + gram.diagonal()[:, None] - 2 * gram
    np.fill_diagonal(distances, np.inf)
    gaps = distances - np.partition(distances, k - 1, axis=1)[:, k - 1 : k]
    is_tied = np.abs(gaps) <= 1e-12 * gram.trace() / n
    is_nearer = (gaps < 0) & ~is_tied
    links = is_nearer + is_tied * ((k - is_nearer.sum(axis=1)) / is_tied.sum(axis=1))[:, None]

    def score(labels: Floats) -> Floats:
        signs = 2 * labels - 1
        return np.asarray((n * k + np.vecdot(signs @ links, signs)) / 2)

    return score
