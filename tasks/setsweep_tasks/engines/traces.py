"""The few sums of a set's Gram matrix from which every sum-of-squares test follows.

For a group, G is the Gram matrix of its residuals e_i, and u_i = e_i . (the group's mean).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.engines.batch import Batch, Stack, squared_norm


@dataclass(frozen=True)
class GroupTraces:
    n: int
    trace: Floats  # sum of G_ii
    square: Floats  # sum of G_ij^2
    fourth: Floats  # sum of G_ii^2
    # Sums of u_i^2 and of u_i G_ii, on demand: only estimators that see a common shift need them.
    leaning: Callable[[], tuple[Floats, Floats]]

    @property
    def variance(self) -> Floats:
        """tr S."""
        return self.trace / (self.n - 1)

    @property
    def unbiased_square(self) -> Floats:
        """The unbiased estimate of tr(Sigma^2) in Hyodo and Nishiyama's section 1."""
        n = self.n
        total = (n - 2) * self.square + self.trace**2 / (n - 1) - n * self.fourth
        return total / (n * (n - 2) * (n - 3))


@dataclass(frozen=True)
class Traces:
    groups: Groups
    distance: Floats  # squared length of the difference of means
    each: tuple[GroupTraces, ...]
    between: Floats  # sum of (e_i . e_j)^2, i in one group and j in the other

    @property
    def unbiased_distance(self) -> Floats:
        return np.asarray(self.distance - sum(group.variance / group.n for group in self.each))

    @property
    def product(self) -> Floats:
        """tr(S1 S2)."""
        return self.between / ((self.groups.n1 - 1) * (self.groups.n2 - 1))

    @property
    def pooled_variance(self) -> Floats:
        """tr S, for the pooled S."""
        return np.asarray(sum(group.trace for group in self.each) / self.groups.dof)

    @property
    def pooled_square(self) -> Floats:
        """Bai and Saranadasa's estimate of tr(Sigma^2)."""
        dof = self.groups.dof
        square = sum(group.square for group in self.each) + 2 * self.between
        return np.asarray((square - dof * self.pooled_variance**2) / ((dof + 2) * (dof - 1)))


def traces_of(batch: Batch) -> Traces:
    """The traces of every set. The tests of a batch share the work."""
    distance, between, *sums = batch.shared(_all_sums).T

    def group(index: int, n: int) -> GroupTraces:
        def leaning() -> tuple[Floats, Floats]:
            both = batch.shared(_leanings)
            return both[:, 2 * index], both[:, 2 * index + 1]

        return GroupTraces(n, sums[3 * index], sums[3 * index + 1], sums[3 * index + 2], leaning)

    each = tuple(group(index, n) for index, n in enumerate(batch.groups.sizes))
    return Traces(batch.groups, distance, each, between)


def _residuals(samples: Samples) -> Floats:
    return samples.residuals


def _squared_difference(samples: Samples) -> Floats:
    return samples.difference**2


def _all_sums(batch: Batch) -> Floats:
    return batch.over_stacks(_sums)


def _sums(stack: Stack) -> Floats:
    slices = stack.batch.groups.slices
    if stack.is_wide:
        gram = stack.gram(_residuals)
        within = [gram[:, group, group] for group in slices]
        lengths = [np.ascontiguousarray(np.diagonal(g, axis1=1, axis2=2)) for g in within]
        between = squared_norm(gram[:, slices[0], slices[-1]])
    else:
        (rows,) = stack.blocks(_residuals)
        by_group = [rows[..., group] for group in slices]
        within = [block @ block.mT for block in by_group]
        lengths = [np.einsum("spn,spn->sn", block, block) for block in by_group]
        between = np.vecdot(within[0], within[-1]).sum(axis=-1)
    columns = [stack.whole(_squared_difference).sum(axis=1), between * (len(slices) - 1)]
    for gram, length in zip(within, lengths, strict=True):
        columns += [length.sum(axis=1), squared_norm(gram), np.vecdot(length, length)]
    return np.stack(columns, axis=1)


def _means(samples: Samples) -> Floats:
    return np.stack([samples.values[:, group].mean(axis=1) for group in samples.groups.slices], 1)


def _leanings(batch: Batch) -> Floats:
    def of_stack(stack: Stack) -> Floats:
        products = lengths = np.zeros(())
        for rows, means in zip(stack.blocks(_residuals), stack.blocks(_means), strict=True):
            products = products + means.mT @ rows
            lengths = lengths + np.einsum("spn,spn->sn", rows, rows)
        each = [
            (products[:, g, span], lengths[:, span]) for g, span in enumerate(batch.groups.slices)
        ]
        return np.stack(
            [np.vecdot(u, other) for u, length in each for other in (u, length)], axis=1
        )

    return batch.over_stacks(of_stack)
