"""Group discoveries that say the same thing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from setsweep.results.details import Details, largest
from setsweep_tasks.arrays import Floats, Ints

DRIVERS = 10
ALIKE = 0.5
# Further discoveries that join no theme stand alone; this keeps the time linear in their number.
_MOST_THEMES = 1000


class _Cosines:
    """Cosines between one sparse vector and all the others."""

    def __init__(self, vectors: Sequence[Ints], weights: Floats) -> None:
        from scipy import sparse

        sizes, flat = [len(rows) for rows in vectors], np.concatenate(vectors)
        offsets, values = np.cumsum([0, *sizes]), weights[flat]
        lengths = np.sqrt(np.add.reduceat(values**2, offsets[:-1]))
        values /= np.repeat(np.where(lengths > 0, lengths, 1), sizes)
        self._by_set = sparse.csr_array((values, flat, offsets), shape=(len(vectors), len(weights)))
        self._by_feature = self._by_set.T.tocsr()

    def __call__(self, number: int) -> Floats:
        span = slice(*self._by_set.indptr[number : number + 2])
        return np.asarray(self._by_set.data[span] @ self._by_feature[self._by_set.indices[span]])


def find_themes(members: Sequence[Ints], tops: Sequence[Ints], t: Floats) -> Ints:
    """For discoveries in order of significance, the place of each one's representative.

    The best one not yet in a theme starts the next. It takes in those that are alike: by the cosine
    of their memberships, or by that of their leading features weighted by t^2.
    """
    representative = np.full(len(members), -1)
    by_members = _Cosines(members, np.ones(len(t), np.float32))
    by_drivers = _Cosines([top[:DRIVERS] for top in tops], np.nan_to_num(t) ** 2)
    for _ in range(_MOST_THEMES):
        is_open = representative < 0
        if not is_open.any():
            break
        best = int(is_open.argmax())
        is_alike = np.maximum(by_members(best), by_drivers(best)) >= ALIKE - 1e-6
        representative[is_open & is_alike] = representative[best] = best
    return np.where(representative < 0, np.arange(len(members)), representative)


def enriched_in_themes(table: pd.DataFrame, details: Details) -> pd.DataFrame:
    """A row for each enriched set of each contrast, the most significant first.

    Themes form within a direction, and only features that move that way lead a set. `leader` is
    the index of the row that a theme is listed under, `theme_size` its number of sets, and
    `leading` the rows of the set's first features.
    """
    keys = ["contrast", "collection", "set"]
    found = table[table["enriched"] != ""].drop_duplicates(keys)
    found = found.sort_values(["enrichment_p", *keys])
    leaders: dict[int, int] = {}
    leading: dict[int, Ints] = {}
    for (contrast, direction), own in found.groupby(["contrast", "enriched"]):
        sign = 1 if direction == "up" else -1
        moved = np.maximum(sign * details.contrasts[str(contrast)].ranking, 0)
        members = [details.rows(*key) for key in own[keys].itertuples(index=False)]
        tops = [largest(rows, moved, DRIVERS) for rows in members]
        leaders |= dict(zip(own.index, own.index[find_themes(members, tops, moved)], strict=True))
        leading |= {index: top[moved[top] > 0] for index, top in zip(own.index, tops, strict=True)}
    leader = pd.Series(leaders, found.index, int)
    return found.assign(
        leader=leader,
        theme_size=leader.map(leader.value_counts()),
        leading=pd.Series(leading, found.index, object),
    )
