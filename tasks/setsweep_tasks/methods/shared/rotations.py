"""The dense parts of `omnibus`: ridge-regularised quadratic forms under a rotation null."""

from collections.abc import Callable
from typing import Any

import numpy as np

from setsweep_tasks.arrays import TINY, Floats
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.engines.batch import Batch, Derive, Stack
from setsweep_tasks.nulls import quadratic

RIDGES = np.array([1.0, 0.02])
_PADDING = 16


def true_sums(rows: Floats, groups: Groups) -> Floats:
    """For each row: its squared product with the contrast, its squared length, and the first
    group's part of that length."""
    first = rows[..., : groups.n1]
    along = np.vecdot(rows, groups.contrasts(groups.labels))
    return np.stack([along**2, np.vecdot(rows, rows), np.vecdot(first, first)])


def pooled_noise(sums: Floats) -> Floats:
    """The part of a form's trace that the contrast leaves."""
    return np.asarray(np.maximum(sums[1] - sums[0], TINY))


def welch_noise(sums: Floats, groups: Groups) -> Floats:
    """The same, with each group weighed by its part in the contrast."""
    share = groups.n2 / groups.n
    first = sums[2] - share * sums[0]
    second = pooled_noise(sums) - first
    return np.asarray(
        groups.dof * (share / (groups.n1 - 1) * first + (1 - share) / (groups.n2 - 1) * second)
    )


def dense_form(sums: Floats, groups: Groups, is_guarded: bool) -> Floats:
    noise = (
        np.maximum(pooled_noise(sums), welch_noise(sums, groups))
        if is_guarded
        else pooled_noise(sums)
    )
    return np.asarray(sums[1] * sums[0] / (sums[0] + noise))


def padded_spectrum(weights: Floats, rank: int) -> tuple[Floats, Floats]:
    """Weights and their multiplicities, padded so that sets of about one size share an array."""
    count = weights.shape[-1]
    width = -(-count // _PADDING) * _PADDING + 1
    padded, counts = np.zeros((2, weights.size // count, width))
    padded[:, :count], counts[:, :count], counts[:, -1] = (
        weights.reshape(-1, count),
        1,
        rank - count,
    )
    return padded, counts


class Axes:
    """The principal axes of a stack of sets, whose rows `derive` gives whatever the labels."""

    def __init__(self, stack: Stack, derive: Derive, has_unit_rows: bool) -> None:
        self.stack = stack
        self.rank = stack.batch.groups.dof + 1
        count = min(stack.size, self.rank)
        self.gram = stack.gram(derive)
        values, vectors = np.linalg.eigh(self.gram)
        values, self.vectors = np.maximum(values[:, -count:], 0.0), vectors[..., -count:]
        trace = stack.size if has_unit_rows else values.sum(axis=1)[:, None, None]
        self.inverses = 1 / (values[:, None] + (trace / count) * RIDGES[:, None])
        self.weights = values[:, None] * self.inverses
        # Among the samples, each as long as the root of its eigenvalue.
        if stack.is_wide:
            self.axes = np.ascontiguousarray(self.vectors.mT) * np.sqrt(values)[..., None]
        else:
            self.axes = self.vectors.mT @ stack.whole(derive)


class DenseTails:
    """Gathers stacks, so that those of about one size share a contour integration."""

    def __init__(self, batch: Batch, is_guarded: bool) -> None:
        self._batch, self._is_guarded = batch, is_guarded
        self._pending: dict[int, list[tuple[Any, ...]]] = {}

    def add(self, found: Axes) -> None:
        groups = self._batch.groups
        forms = np.vecdot(true_sums(found.axes, groups)[:, :, None], found.inverses)
        weights, counts = padded_spectrum(found.weights, found.rank)
        observed = dense_form(forms, groups, self._is_guarded).ravel()
        problem = (found.stack.places, weights, counts, observed)
        self._pending.setdefault(weights.shape[1], []).append(problem)

    def log_p(self) -> Floats:
        """Sets by ridges."""
        parts = np.empty((len(self._batch.sets), len(RIDGES)))
        for waiting in self._pending.values():
            places, *problems = (np.concatenate(column) for column in zip(*waiting, strict=True))
            parts[places] = quadratic.log_tail(*problems).reshape(-1, len(RIDGES))
        return parts


def relabelled_sums(rows: Floats, groups: Groups) -> Callable[[Floats], Floats]:
    """`true_sums` of one set's rows, as a function of labellings."""
    squares = rows**2
    return lambda labels: _stacked((groups.contrasts(labels) @ rows.T) ** 2, squares, labels)


def relabelled_dense(found: Axes, is_guarded: bool) -> Callable[[Floats], Floats]:
    """One set's log p-values, labellings by ridges."""
    groups, axes, inverses = found.stack.batch.groups, found.axes[0], found.inverses[0]
    squares = inverses @ axes**2
    tail = quadratic.tabulated(*padded_spectrum(found.weights, found.rank))

    def log_p(labels: Floats) -> Floats:
        along = (groups.contrasts(labels) @ axes.T) ** 2 @ inverses.T
        return tail(dense_form(_stacked(along, squares, labels), groups, is_guarded))

    return log_p


def _stacked(along: Floats, squares: Floats, labels: Floats) -> Floats:
    return np.stack(np.broadcast_arrays(along, squares.sum(axis=1), labels @ squares.T))
