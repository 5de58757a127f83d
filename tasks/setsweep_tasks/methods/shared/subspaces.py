"""Random subsets of a set's features, and Hotelling's statistic on them under relabelling."""

from collections.abc import Iterator

import numpy as np

from setsweep_tasks import streams
from setsweep_tasks.arrays import EPSILON, Floats, Ints
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.engines.kinds import Options
from setsweep_tasks.engines.method import Option
from setsweep_tasks.outcome import Untestable

SUBSET_SIZE = Option(None, "features in a subset; by default half the number of samples")
SUBSET_COUNT = Option(None, "number of subsets; by default p ln p, rounded up")
SHUFFLES = Option(999, "the most relabellings for a set", least=19)


def subset_size(groups: Groups, m: int | None, most: int) -> int:
    if m is not None and m > most:
        raise Untestable(f"too few samples for m={m}: it can be at most {most}")
    return m or min(groups.effective_n // 2, most)


def random_subsets(p: int, m: int, count: int | None, seed: int, step: int) -> Iterator[Ints]:
    """Subsets as rows, `step` at a time. If p <= m there is one: the whole set."""
    from setsweep_tasks.kernels.subsets import draw

    if p <= m:
        yield np.arange(p, dtype=np.int32)[None]
        return
    total = count or int(np.ceil(p * np.log(p)))
    key = int(
        np.random.SeedSequence([seed, streams.SUBSETS, p]).generate_state(1, np.uint64)[0] >> 1
    )
    for start in range(0, total, max(step, 1)):
        yield draw(p, m, start, min(max(step, 1), total - start), key)


def subset_work(p: Floats, n: int, options: Options) -> tuple[Floats, Floats]:
    """How many subsets there are and how large, for forecasts."""
    m = options["m"] or n // 2
    return np.where(p <= m, 1.0, options["subsets"] or p * np.log(p)), np.minimum(p, m)


def explained_shares(bases: Floats, contrasts: Floats) -> Floats:
    """The share of each contrast that each basis explains: bases by contrasts."""
    along = (bases.reshape(-1, bases.shape[-1]) @ contrasts.T).reshape(*bases.shape[:2], -1)
    return np.asarray(np.einsum("bml,bml->bl", along, along))


def t_squared(shares: Floats, groups: Groups) -> Floats:
    """Hotelling's T^2 from the share of the contrast that the centred features explain."""
    return np.asarray(groups.dof * shares / np.maximum(1 - shares, EPSILON))
