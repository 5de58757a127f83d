"""Many sets as one array, so that work on all of them is a few operations on arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.remembering import remembers_last


@dataclass(frozen=True, eq=False)
class FlatSets(Sequence[Ints]):
    """Set i is `members[offsets[i]:offsets[i + 1]]`. `weights` go with `members`; None is all 1."""

    members: NDArray[np.int32]
    offsets: NDArray[np.int64]
    weights: Floats | None = None

    @classmethod
    def of(cls, sets: Sequence[Ints]) -> "FlatSets":
        if isinstance(sets, FlatSets):
            return sets
        members = np.concatenate([np.zeros(0, np.int32), *sets], dtype=np.int32)
        return cls.sized(members, np.fromiter(map(len, sets), np.int64, len(sets)))

    @classmethod
    def sized(cls, members: Ints, sizes: Ints, weights: Floats | None = None) -> "FlatSets":
        offsets = np.concatenate([[0], np.cumsum(sizes)], dtype=np.int64)
        return cls(members.astype(np.int32, copy=False), offsets, weights)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @overload
    def __getitem__(self, place: int) -> Ints: ...
    @overload
    def __getitem__(self, place: slice) -> "FlatSets": ...
    def __getitem__(self, place: int | slice) -> "Ints | FlatSets":
        if isinstance(place, slice):
            return self.at(np.arange(len(self))[place])
        place = range(len(self))[place]
        return self.members[self.offsets[place] : self.offsets[place + 1]]

    def __iter__(self) -> Iterator[Ints]:
        edges = self.offsets.tolist()
        return map(self.members.__getitem__, map(slice, edges, edges[1:]))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @property
    def owners(self) -> Ints:
        """For each member, its set."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    def at(self, places: Ints, most: int | None = None) -> "FlatSets":
        """Some of the sets, or the first `most` members of each of them."""
        starts, ends = self.offsets[places], self.offsets[places + 1]
        sizes = ends - starts if most is None else np.minimum(ends - starts, most)
        picks = np.repeat(starts - (np.cumsum(sizes) - sizes), sizes)
        picks += np.arange(len(picks))
        return self._picked(picks, sizes)

    @remembers_last
    def usable(self, places: Ints, is_usable: Bools) -> "FlatSets":
        """Some of the sets, with only their usable features."""
        return self.at(places).among(is_usable)

    @remembers_last
    def compacted(self) -> tuple[Ints, "FlatSets"]:
        """The `union`, and the sets as places in it."""
        rows = self.union()
        places = np.zeros(rows[-1] + 1, np.int32)
        places[rows] = np.arange(len(rows))
        return rows, self.renumbered(places)

    def _picked(self, picks: Ints | Bools, sizes: Ints) -> "FlatSets":
        weights = None if self.weights is None else self.weights[picks]
        return self.sized(self.members[picks], sizes, weights)

    def among(self, is_kept: Bools) -> "FlatSets":
        """Without the features that are not kept."""
        if is_kept.all():
            return self
        return self.where(is_kept.take(self.members))

    def where(self, stays: Bools) -> "FlatSets":
        """With only the `members` that `stays` marks."""
        return self._picked(stays, self._totals(stays, np.int64))

    def renumbered(self, numbers: Ints) -> "FlatSets":
        return replace(self, members=numbers.astype(np.int32).take(self.members))

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Of a value for each feature. No set's sum depends on the other sets."""
        return self._totals(values.take(self.members), values.dtype)

    def weighted(self, values: Floats) -> Floats:
        """For each member, its feature's value times its weight."""
        taken = values.take(self.members)
        return taken if self.weights is None else taken * self.weights

    def weight_sums(self, function: Callable[[Floats], Floats] = np.positive) -> Floats:
        """Each set's sum of a function of its weights, which must take 1 to 1."""
        if self.weights is None:
            return self.sizes.astype(float)
        return self._totals(function(self.weights), float)

    @property
    def effective_sizes(self) -> Floats:
        """(sum |a|)^2 / sum a^2 for the weights a: how many equal weights they are worth."""
        return self.weight_sums(np.abs) ** 2 / self.weight_sums(np.square)

    def _totals(self, values: NDArray[Any], kind: Any) -> NDArray[Any]:
        totals, is_filled = np.zeros(len(self), kind), self.sizes > 0
        totals[is_filled] = np.add.reduceat(values, self.offsets[:-1][is_filled], dtype=kind)
        return totals

    def matrix(self, features: int, values: Floats | None = None) -> Any:
        """Sets by features, sparse, with 1 or the given value for each member."""
        if values is None:
            return self._matrix_of_ones(features)
        from scipy import sparse

        # With indices of one type, SciPy does not copy them.
        offsets = self.offsets.astype(np.int32) if len(self.members) < 2**31 else self.offsets
        return sparse.csr_array((values, self.members, offsets), (len(self), features))

    @remembers_last
    def _matrix_of_ones(self, features: int) -> Any:
        return self.matrix(features, np.ones(len(self.members)))

    @remembers_last
    def union(self) -> Ints:
        """The features that are in any set, in order."""
        is_used = np.zeros(self.members.max(initial=-1) + 1, bool)
        is_used[self.members] = True
        return np.flatnonzero(is_used)

    @remembers_last
    def ranked(self, scores: Floats) -> "FlatSets":
        """Each set from its highest score down. Ties go by feature, and NaN comes last."""
        if self.weights is not None:
            return self.ranked_by_member(scores.take(self.members))
        order = np.argsort(-scores, kind="stable").astype(np.int32)
        bits = len(order).bit_length()
        kind = np.uint32 if len(self) << bits < 2**32 else np.uint64
        ranks = np.empty(len(order), kind)
        ranks[order] = np.arange(len(order))
        # One sort does all the sets, since a key's high bits are its set.
        keys = np.repeat((np.arange(len(self)) << bits).astype(kind), self.sizes)
        keys |= ranks.take(self.members)
        keys.sort()
        keys &= kind(2**bits - 1)
        return FlatSets(order.take(keys), self.offsets)

    def ranked_by_member(self, scores: Floats) -> "FlatSets":
        """The same, from a score for each of `members`."""
        return self._picked(np.lexsort((self.members, -scores, self.owners)), self.sizes)

    @remembers_last
    def keys(self) -> NDArray[np.uint64]:
        """A number for each set that depends on its members and their weights alone: the sum of
        their hashes. Of a million sets, two share one by chance once in 30 million runs."""
        codes = hashed(np.arange(1, self.members.max(initial=0) + 2, dtype=np.uint64))
        if self.weights is None:
            return self.sums(codes)
        changes = self.weights.view(np.uint64) ^ np.float64(1).view(np.uint64)
        codes = codes.take(self.members)
        return self._totals(np.where(changes, hashed(codes ^ changes), codes), np.uint64)


def hashed(numbers: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """By SplitMix64."""
    codes = numbers * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        codes = (codes ^ (codes >> np.uint64(shift))) * np.uint64(factor)
    return codes
