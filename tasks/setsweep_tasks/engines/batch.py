"""A batch of sets over shared features, and the work that its tests have in common."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.samples import Groups, Moments, Prior, Samples
from setsweep_tasks.design.shuffles import Shuffles
from setsweep_tasks.outcome import Untestable
from setsweep_tasks.sets import FlatSets

_Shared = TypeVar("_Shared")
# Work that belongs to a feature: it gives an array with a row for each.
Derive = Callable[..., Floats]

_STACK_CELLS = 2**18  # small enough to stay in the processor's cache
_BLOCK_CELLS = 2**21


class Batch:
    """Sets as positions in `features`.

    `features` may instead read the values at given positions, for a set too large to hold.
    """

    def __init__(
        self,
        features: Samples | Callable[[Ints], Samples],
        sets: Sequence[Ints],
        shuffles: Shuffles,
    ) -> None:
        self.features = features
        self.sets = sets
        self.shuffles = shuffles
        self._shared: dict[Hashable, Any] = {}
        self._derived: dict[Hashable, Floats] = {}

    @classmethod
    def of(cls, samples: Samples, shuffles: Shuffles) -> "Batch":
        """One set, or one set for each entry of the values' leading axis."""
        flat = samples.values.reshape(-1, samples.groups.n)
        sets = list(np.arange(len(flat)).reshape(-1, samples.size))
        prior = samples.prior and replace(
            samples.prior, variance=np.resize(samples.prior.variance, len(flat))
        )
        return cls(Samples(flat, samples.groups, prior), sets, shuffles)

    @classmethod
    def relabelled(cls, samples: Samples, shuffles: Shuffles, labels: Floats) -> Iterator["Batch"]:
        """Batches that hold one set under each labelling, in turn."""
        if not isinstance(samples.groups, Regression):
            yield cls.of(shuffles.apply(samples, labels), shuffles)
            return
        for relabelled in (shuffles.apply_one(samples, row) for row in labels):
            yield cls.of(relabelled, replace(shuffles, groups=relabelled.groups))

    def under(self, groups: Groups) -> "Batch":
        """The same values, with another direction to test."""
        source, shuffles = self.features, replace(self.shuffles, groups=groups)
        if groups is self.groups:
            return self
        if isinstance(source, Samples):
            return Batch(replace(source, groups=groups), self.sets, shuffles)
        return Batch(lambda places: replace(source(places), groups=groups), self.sets, shuffles)

    def of_sets(self, sets: Sequence[Ints]) -> "Batch":
        """Other sets of the same features, which share what is derived from them."""
        other = Batch(self.features, sets, self.shuffles)
        other._derived = self._derived
        return other

    @cached_property
    def flat_sets(self) -> FlatSets:
        return FlatSets.of(self.sets)

    @property
    def block_size(self) -> int:
        """How many features of a wide set are taken at once."""
        return max(_BLOCK_CELLS // self.groups.n, 1024)

    @property
    def groups(self) -> Groups:
        return self.shuffles.groups

    @property
    def seed(self) -> int:
        return self.shuffles.seed

    @cached_property
    def prior_dof(self) -> float | None:
        """d0, if the features come with a prior."""
        source = self.features
        prior = (source if isinstance(source, Samples) else source(self.sets[0][:1])).prior
        return prior.dof if prior else None

    @property
    def held(self) -> Samples:
        """All the features, for tests that cannot take them block by block."""
        if not isinstance(self.features, Samples):
            raise Untestable("too large for a worker's memory")
        return self.features

    def shared(self, compute: Callable[["Batch"], _Shared]) -> _Shared:
        """`compute(self)`, done once for all the tests of the batch."""
        if compute not in self._shared:
            self._shared[compute] = compute(self)
        result: _Shared = self._shared[compute]
        return result

    def derived(self, derive: Derive, *args: Hashable) -> Floats:
        """`derive(features, *args)`, done once a feature and not once a membership."""
        if (derive, args) not in self._derived:
            self._derived[derive, args] = derive(self.held, *args)
        return self._derived[derive, args]

    def take(self, positions: Ints, derive: Derive, *args: Hashable) -> Floats:
        if isinstance(self.features, Samples):
            return self.derived(derive, *args).take(positions, axis=0)
        rows = derive(self.features(positions.ravel()), *args)
        return rows.reshape(positions.shape + rows.shape[1:])

    def samples(self, positions: Ints) -> Samples:
        dof = self.prior_dof
        prior = None if dof is None else Prior(dof, self.take(positions, _prior_variance))
        return Samples(self.take(positions, _values), self.groups, prior)

    def transformed(self, transform: Callable[[Samples], Samples]) -> "Batch":
        """The same sets after a change made feature by feature, which may change the groups."""
        source = self.features
        groups = transform(self.samples(self.sets[0][:1])).groups
        shuffles = Shuffles(groups, self.seed)
        if isinstance(source, Samples):
            return Batch(transform(source), self.sets, shuffles)
        return Batch(lambda positions: transform(source(positions)), self.sets, shuffles)

    @property
    def stacks(self) -> list["Stack"]:
        """Not kept: a cycle of references would hold a finished batch's arrays in memory."""
        by_size: dict[int, list[int]] = {}
        for place, members in enumerate(self.sets):
            by_size.setdefault(len(members), []).append(place)
        stacks = []
        for size, places in by_size.items():
            height = max(1, _STACK_CELLS // (size * max(size, self.groups.n)))
            for start in range(0, len(places), height):
                chosen = places[start : start + height]
                stacks.append(Stack(self, chosen, np.array([self.sets[i] for i in chosen])))
        return stacks

    def over_stacks(self, compute: Callable[["Stack"], Floats]) -> Floats:
        """Gather one row for each set, in the order of the sets."""
        rows = np.concatenate([compute(stack) for stack in self.stacks])
        return rows[np.argsort([place for stack in self.stacks for place in stack.places])]


@dataclass(frozen=True)
class Stack:
    """Sets of one size, whose matrices are handled as one array.

    Stacked products are made matrix by matrix, so no result depends on a set's neighbours.
    """

    batch: Batch
    places: list[int]
    members: Ints

    @property
    def size(self) -> int:
        return int(self.members.shape[1])

    @property
    def is_wide(self) -> bool:
        """Whether the samples' side of the Gram matrix is the smaller one."""
        return self.size >= self.batch.groups.n

    def blocks(self, derive: Derive, *args: Hashable) -> Iterator[Floats]:
        """The derived rows, in bounded blocks of features if the sets are wide."""
        step = self.batch.block_size if self.is_wide else self.size
        for start in range(0, self.size, step):
            yield self.batch.take(self.members[:, start : start + step], derive, *args)

    def whole(self, derive: Derive, *args: Hashable) -> Floats:
        return np.concatenate(list(self.blocks(derive, *args)), axis=1)

    def gram(self, derive: Derive, *args: Hashable) -> Floats:
        """The Gram matrix of the derived rows, on the smaller side."""
        products = (
            rows.mT @ rows if self.is_wide else rows @ rows.mT
            for rows in self.blocks(derive, *args)
        )
        total: Floats = next(products)
        for product in products:
            total += product
        return total

    def moments(self) -> Moments:
        difference, *squares = np.ascontiguousarray(np.moveaxis(self.whole(_moments), -1, 0))
        dof = self.batch.prior_dof
        prior = None if dof is None else Prior(dof, self.whole(_prior_variance))
        return Moments(self.batch.groups, difference, tuple(squares), prior)


def _values(samples: Samples) -> Floats:
    return samples.values


def _prior_variance(samples: Samples) -> Floats:
    return cast(Prior, samples.prior).variance


def _moments(samples: Samples) -> Floats:
    return np.stack([samples.difference, *samples.moments.squares], axis=-1)


def squared_norm(matrices: Floats) -> Floats:
    """The sum of the squared entries of each matrix."""
    return np.asarray(np.vecdot(matrices, matrices).sum(axis=-1))
