"""Laying a sample table over cells or their sums, by their ids or by a column such as the donor."""

from collections.abc import Sequence

import numpy as np

from setsweep.readers.samples.matching import find_samples
from setsweep_tasks.arrays import Ints


def rows_in(ids: Sequence[str], keys: Sequence[Sequence[str]]) -> Ints:
    """For each item, the place of its key in `ids`, or -1.

    Each of `keys` has a key for every item. The one that `ids` cover best is used.
    """
    places = {name: place for place, name in enumerate(ids)}

    def lookup(key: Sequence[str]) -> dict[str, int]:
        names = list(dict.fromkeys(key))
        matched = find_samples(names, ids)
        return {name: places.get(matched.get(at, ""), -1) for at, name in enumerate(names)}

    def coverage(pair: tuple[Sequence[str], dict[str, int]]) -> float:
        _, rows = pair
        return sum(row >= 0 for row in rows.values()) / len(rows)

    key, rows = max(((key, lookup(key)) for key in keys), key=coverage)
    return np.array([rows[name] for name in key])
