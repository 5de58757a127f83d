"""The dense components of `omnibus`: ridge-regularised quadratic forms under a rotation null."""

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
    """From `rows` (..., n) to three sums of squares (3, ...): along the tested direction; in all;
    and Welch's estimate of the residual one, or 0 if all samples have the same leverage."""
    contrast = groups.direction
    along = np.vecdot(rows, contrast)
    apart = np.zeros_like(along)
    if groups.is_uneven:
        residuals = rows - along[..., None] * contrast
        apart = np.vecdot(residuals**2, groups.dof * groups.welch_weights(contrast))
    return np.stack([along**2, np.vecdot(rows, rows), apart])


def pooled_noise(sums: Floats) -> Floats:
    """The residual sum of squares, from `true_sums`."""
    explained, total = sums[:2]
    return np.asarray(np.maximum(total - explained, TINY))


def guarded_noise(sums: Floats, is_guarded: bool) -> Floats:
    return np.maximum(pooled_noise(sums), sums[2]) if is_guarded else pooled_noise(sums)


def dense_form(sums: Floats, is_guarded: bool) -> Floats:
    explained, total = sums[:2]
    return np.asarray(total * explained / (explained + guarded_noise(sums, is_guarded)))


def padded_spectrum(weights: Floats, rank: int) -> tuple[Floats, Floats]:
    """Weights and their multiplicities, padded so that sets of about one size share an array."""
    count = weights.shape[-1]
    width = -(-count // _PADDING) * _PADDING + 1
    padded, counts = np.zeros((2, weights.size // count, width))
    padded[:, :count] = weights.reshape(-1, count)
    counts[:, :count], counts[:, -1] = 1, rank - count
    return padded, counts


class Axes:
    """The principal axes of a stack of sets, whose rows `derive` gives whatever the labels."""

    def __init__(self, stack: Stack, derive: Derive, has_unit_rows: bool) -> None:
        self.stack = stack
        self.rank = stack.batch.groups.dof + 1
        count = min(stack.size, self.rank)
        values, vectors = np.linalg.eigh(stack.gram(derive))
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
        observed = dense_form(forms, self._is_guarded).ravel()
        problem = (found.stack.places, weights, counts, observed)
        self._pending.setdefault(weights.shape[1], []).append(problem)

    def log_p(self) -> Floats:
        """Sets by ridges."""
        components = np.empty((len(self._batch.sets), len(RIDGES)))
        for waiting in self._pending.values():
            places, *problems = (np.concatenate(column) for column in zip(*waiting, strict=True))
            components[places] = quadratic.log_tail(*problems).reshape(-1, len(RIDGES))
        return components


def relabelled_sums(rows: Floats, groups: Groups) -> Callable[[Floats], Floats]:
    """`true_sums` of one set's rows, as a function of labellings."""
    squares = rows**2
    lengths = squares.sum(axis=1)

    def sums(labels: Floats) -> Floats:
        contrasts = groups.directions(labels)
        along, apart = contrasts @ rows.T, np.zeros(())
        if groups.is_uneven:
            weights = groups.dof * groups.welch_weights(contrasts)
            leaning = weights * contrasts
            curvature = np.vecdot(leaning, contrasts)[:, None]
            apart = weights @ squares.T + along * (curvature * along - 2 * leaning @ rows.T)
        return np.stack(np.broadcast_arrays(along**2, lengths, apart))

    return sums


def relabelled_dense(found: Axes, is_guarded: bool) -> Callable[[Floats], Floats]:
    """One set's log p-values, labellings by ridges."""
    sums, inverses = relabelled_sums(found.axes[0], found.stack.batch.groups), found.inverses[0]
    tail = quadratic.tabulated(*padded_spectrum(found.weights, found.rank))
    return lambda labels: tail(dense_form(sums(labels) @ inverses.T, is_guarded))
