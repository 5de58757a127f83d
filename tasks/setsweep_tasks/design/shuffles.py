"""The relabellings that the null allows: new groups or a new order within strata, or new signs."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from setsweep_tasks import streams
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.samples import Groups, Samples

_BLOCK_CELLS = 2**20
_FIRST_BLOCK = 128


@dataclass(frozen=True)
class Shuffles:
    """A stream of labellings, the same for every set. Each is a row like `Groups.labels`.

    `ranks` gives each sample's place in the order of the ids. Tests that depend on the order of
    samples see each new group in that order, as they see the true ones.
    """

    groups: Groups
    seed: int
    strata: tuple[int, ...] = ()
    ranks: tuple[int, ...] = ()

    @cached_property
    def _strata(self) -> list[tuple[Ints, int]]:
        """Each stratum's samples, and how many of them are in the first group."""
        strata = np.array(self.strata or [0] * self.groups.n)
        members = [np.flatnonzero(strata == stratum) for stratum in np.unique(strata)]
        return [(samples, int((samples < self.groups.n1).sum())) for samples in members]

    @property
    def reorders(self) -> bool:
        """Whether a labelling is an order of the samples."""
        return isinstance(self.groups, Regression) and not self.groups.flips

    @cached_property
    def total(self) -> int:
        """The number of labellings."""
        if self.reorders:
            return math.prod(math.factorial(len(samples)) for samples, _ in self._strata)
        if not self.groups.n2:
            return int(2**self.groups.n)
        return math.prod(math.comb(len(samples), first) for samples, first in self._strata)

    @property
    def distinct(self) -> int:
        """How many of them give different design matrices."""
        return self.total // (self.groups.symmetries if isinstance(self.groups, Regression) else 1)

    def smallest_p(self, budget: int) -> float:
        """The least permutation p-value that so many labellings can give. Swapping two equal
        groups, or flipping every sign, ties with the true labelling in a two-sided test."""
        if self.reorders:
            return max(1 / (budget + 1), 1 / self.distinct)
        if self.total > budget:
            return 1 / (budget + 1)
        has_mirror = not self.groups.n2 or all(len(s) == 2 * first for s, first in self._strata)
        return (1 + has_mirror) / self.total

    def drawn(self, count: int) -> Iterator[Floats]:
        """The first `count` random labellings, in blocks that start small."""
        height = max(_BLOCK_CELLS // self.groups.n, 16)
        done = 0
        while done < count:
            index, start = divmod(done, height)
            stop = start + min(max(done, _FIRST_BLOCK), height - start, count - done)
            yield _random_block(self, index, height)[start:stop]
            done += stop - start

    def independent(self, count: int) -> Floats:
        """(count, n) Random labellings that are independent of `drawn`."""
        generator = np.random.default_rng([self.seed, streams.INDEPENDENT_RELABELLINGS])
        return _random_labellings(self, generator, count)

    def enumerated(self) -> Iterator[Floats]:
        """Every labelling, in blocks."""
        labels = _all_labellings(self)
        height = max(_BLOCK_CELLS // self.groups.n, 16)
        for start in range(0, len(labels), height):
            yield labels[start : start + height].astype(float)

    def apply_one(self, samples: Samples, labels: Floats) -> Samples:
        """The samples under one labelling."""
        if isinstance(self.groups, Regression):
            return replace(samples, groups=self.groups.relabelled(labels))
        return replace(samples, values=self.apply(samples, labels[None]).values[0])

    def apply(self, samples: Samples, labels: Floats) -> Samples:
        """Values (labellings, p, n) of plain groups, reordered or flipped by each of `labels`."""
        if not self.groups.n2:
            return replace(samples, values=samples.values * labels[:, None, :])
        by_id = np.argsort(self.ranks) if self.ranks else np.arange(self.groups.n)
        orders = by_id[np.argsort(-labels[:, by_id], axis=1, kind="stable")]
        return replace(
            samples, values=np.ascontiguousarray(samples.values[:, orders].swapaxes(0, 1))
        )


@lru_cache(maxsize=16)
def _random_block(shuffles: Shuffles, index: int, height: int) -> Floats:
    generator = np.random.default_rng([shuffles.seed, streams.RELABELLINGS, index])
    return _random_labellings(shuffles, generator, height)


def _random_labellings(shuffles: Shuffles, generator: np.random.Generator, height: int) -> Floats:
    groups = shuffles.groups
    if not (groups.n2 or shuffles.reorders):
        return generator.choice(np.array([-1, 1], np.float32), (height, groups.n))
    labels = np.tile(groups.labels.astype(np.float32), (height, 1))
    for samples, _ in shuffles._strata:
        labels[:, samples] = generator.permuted(labels[:, samples], axis=1)
    return labels


@lru_cache(maxsize=2)
def _all_labellings(shuffles: Shuffles) -> Ints:
    n = shuffles.groups.n
    if shuffles.reorders:
        orders = itertools.product(
            *(itertools.permutations(samples) for samples, _ in shuffles._strata)
        )
        places = np.argsort(np.concatenate([samples for samples, _ in shuffles._strata]))
        return np.array([sum(order, ()) for order in orders], np.int8)[:, places]
    if not shuffles.groups.n2:
        return np.array(list(itertools.product((1, -1), repeat=n)), np.int8)
    choices = [itertools.combinations(samples, first) for samples, first in shuffles._strata]
    firsts = [list(itertools.chain(*choice)) for choice in itertools.product(*choices)]
    labels = np.zeros((len(firsts), n), np.int8)
    np.put_along_axis(labels, np.array(firsts), 1, axis=1)
    return labels
