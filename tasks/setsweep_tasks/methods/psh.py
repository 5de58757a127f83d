"""Frostig and Benjamini's permutation form of the Simes-Hotelling test."""

from collections.abc import Callable

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import FromSamples, Options
from setsweep_tasks.engines.method import Option, method
from setsweep_tasks.engines.permutation import from_shuffles
from setsweep_tasks.methods.shared import subspaces
from setsweep_tasks.methods.shared.citations import FROSTIG
from setsweep_tasks.nulls import combine as combinations
from setsweep_tasks.outcome import Outcome, Untestable

# Each takes log p-values along the last axis; smaller is further from the null.
_COMBINATIONS: dict[str, Callable[[Floats], Floats]] = {
    "simes": combinations.simes,
    "bonferroni": lambda log_p: log_p.min(axis=-1) + np.log(log_p.shape[-1]),
    "fisher": lambda log_p: log_p.mean(axis=-1),
    "mean": lambda log_p: np.log(np.exp(log_p).mean(axis=-1)),
}
_MOST_RANKS = 10**8
_CELLS = 2**21
_TIE = 1e-10


class _Permuting(FromSamples):
    permutes = True


def _cost(p: Floats, n: int, options: Options) -> Floats:
    count, m = subspaces.subset_work(p, n, options)
    each = costs.SECONDS_PER_FLOP * 1.5 * m * n + 6e-8
    return np.asarray(5 * costs.SECONDS_PER_CALL + count * options["shuffles"] * each)


def _ranks_from_top(shares: Floats) -> Ints:
    """For each entry, how many in its row are at least as large."""
    count = shares.shape[1]
    order = np.argsort(-shares, axis=1)
    is_last = np.diff(np.take_along_axis(shares, order, axis=1), axis=1, append=-1.0) < -_TIE
    ends = np.minimum.accumulate(np.where(is_last, np.arange(1, count + 1), count)[:, ::-1], axis=1)
    ranks = np.empty(shares.shape, np.min_scalar_type(count))
    np.put_along_axis(ranks, order, ends[:, ::-1], axis=1)
    return ranks


@method(
    "psh",
    _Permuting,
    summary="sh by permutation, for data that are not Gaussian; slow",
    citation=FROSTIG,
    options={
        "m": subspaces.SUBSET_SIZE,
        "subsets": subspaces.SUBSET_COUNT,
        "shuffles": subspaces.SHUFFLES,
        "combine": Option("simes", "how the subsets' p-values are joined", tuple(_COMBINATIONS)),
    },
    cost=_cost,
)
def psh(
    samples: Samples,
    relabellings: Shuffles,
    *,
    m: int | None,
    subsets: int | None,
    shuffles: int,
    combine: str,
) -> Outcome:
    """**Hypothesis.** The groups have one distribution, or the one sample is symmetric about zero.

    **Formula.** Algorithm 2. Each subset's T^2 is ranked among its values under L shuffles. Each
    labelling's B rank p-values are combined, and the true labelling is ranked among the others.
    The statistic is -log10 of its combined value. The cost grows as B L m n, and a run states it
    before it starts.

    **Assumptions.** Exchangeable samples. No p-value is below 1 / (L + 1).

    **Departures.** All subsets share the same shuffles, and a large T^2 gives a small p-value; the
    printed algorithm has the inequality the other way.
    """
    from setsweep_tasks.kernels.bases import orthonormal

    groups, rows = samples.groups, samples.in_canonical_order().unit_features()
    is_enumerated = relabellings.total <= shuffles
    others = relabellings.enumerated() if is_enumerated else relabellings.drawn(shuffles)
    labels = np.concatenate([*([] if is_enumerated else [groups.labels[None]]), *others])
    true = int((labels == groups.labels).all(axis=1).argmax())
    contrasts, size = groups.directions(labels), subspaces.subset_size(groups, m, groups.dof)
    step = _CELLS // (size * max(len(labels), groups.n))
    blocks = list(subspaces.random_subsets(samples.size, size, subsets, relabellings.seed, step))
    if sum(map(len, blocks)) * len(labels) > _MOST_RANKS:
        raise Untestable(f"too large: subsets times shuffles is over {_MOST_RANKS:,}; lower one")
    bases = (orthonormal(rows, block, groups.n)[0] for block in blocks)
    ranks = np.concatenate(
        [_ranks_from_top(subspaces.explained_shares(b, contrasts)) for b in bases]
    )
    logs = np.log(np.arange(1, len(labels) + 1) / len(labels))
    pieces = np.array_split(ranks.T, 1 + ranks.size // _CELLS)
    combined = np.concatenate([_COMBINATIONS[combine](logs[piece - 1]) for piece in pieces])
    p = float((combined <= combined[true] + _TIE).mean())
    used = min(relabellings.total, shuffles)
    return from_shuffles(-combined[true] / np.log(10), p, used, relabellings.smallest_p(shuffles))
