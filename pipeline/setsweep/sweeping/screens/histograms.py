"""How a screen's p-values are distributed, so that they can be cut into ranges of equal work."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from setsweep.results.correction import FamilyKey
from setsweep_tasks.arrays import Floats, Ints

# The bins' lower edges, even in sqrt(-log p): none then holds over 0.3% of uniform p-values.
EDGES = np.r_[0, np.exp(-(np.linspace(26.6, 0, 2**13) ** 2))]


@dataclass
class Histograms:
    counts: dict[FamilyKey, Ints] = field(default_factory=dict)

    @classmethod
    def of(cls, by_family: Mapping[FamilyKey, Floats]) -> "Histograms":
        def count(p: Floats) -> Ints:
            return np.diff(np.sort(p).searchsorted(EDGES), append=len(p)).astype(np.int32)

        return cls({key: count(p) for key, p in by_family.items()})

    def add(self, other: "Histograms") -> None:
        for key, counts in other.counts.items():
            self.counts[key] = self.counts.get(key, np.int64(0)) + counts


def cuts_of(amounts: Ints, most: float) -> list[int]:
    """The start of each run of consecutive amounts that add up to about `most`, and the last
    end."""
    runs = (np.cumsum(amounts) - amounts) // most
    return [*np.flatnonzero(np.diff(runs, prepend=-1)).tolist(), len(amounts)]
