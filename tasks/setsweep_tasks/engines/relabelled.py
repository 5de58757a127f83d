"""One set's traces and moments under many labellings at once, by matrix products."""

from collections.abc import Callable

import numpy as np

from setsweep_tasks.arrays import EPSILON, Floats
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.samples import Moments, Samples
from setsweep_tasks.engines.traces import GroupTraces, Traces


def relabelled_moments(samples: Samples) -> Callable[[Floats], Moments]:
    groups, values = samples.groups, samples.centred()
    squared = values**2
    total = squared.sum(axis=1)
    floor = EPSILON * total

    def moments(labels: Floats) -> Moments:
        if isinstance(groups, Regression):
            along = groups.directions(labels) @ values.T
            left = np.maximum(total - along**2, floor)
            return Moments(groups, along / groups.information**0.5, (left,), samples.prior)
        sums = labels @ values.T
        explained = sums**2
        if not groups.n2:
            left = np.maximum(total - explained / groups.n, floor)
            return Moments(groups, sums / groups.n, (left,), samples.prior)
        first = labels @ squared.T
        squares = (first - explained / groups.n1, total - first - explained / groups.n2)
        return Moments(
            groups,
            sums / groups.information,
            tuple(np.maximum(s, floor) for s in squares),
            samples.prior,
        )

    return moments


class RelabelledTraces:
    """Traces from the Gram matrix of the centred values, which no labelling changes.

    Below, `reach` holds each sample's product with the sum of the first group. The centred values
    sum to 0, so its product with the sum of the second is the negative of that.
    """

    def __init__(self, samples: Samples) -> None:
        self.groups = samples.groups
        values = samples.centred()
        gram = values.T @ values
        # Tests on traces ignore a common scale, and this one keeps single precision in range.
        scale = gram.trace() / self.groups.n
        self.gram = gram / scale
        self.squared = self.gram**2
        self.lengths = self.gram.diagonal().copy()
        self.tilt = (samples.values - values)[:, 0] @ values / scale
        ones = np.ones_like(self.lengths)
        self.summed = np.stack([self.lengths, self.lengths**2, self.squared.sum(axis=1)], axis=1)
        self.weights = np.stack([ones, self.lengths], axis=1)

    def __call__(self, labels: Floats) -> Traces:
        return self._regrouped(labels) if self.groups.n2 else self._flipped(labels)

    def distance_ceiling(self) -> Callable[[Floats], Floats]:
        """An upper bound on `unbiased_distance`, tight, and ten times as fast as the traces.

        That estimate is a quadratic form in the labels, here taken in single precision.
        """
        from setsweep_tasks.kernels import forms

        groups, trace = self.groups, self.lengths.sum()
        weights = [1 / (n * (n - 1)) for n in groups.sizes]
        scale = groups.information**-2 + np.divide(weights, groups.sizes).sum()
        form = scale * self.gram + np.diag((weights[-1] - weights[0]) * self.lengths)
        rounding = 2 * groups.n * np.finfo(np.float32).eps * np.abs(form).sum()
        offset, ones = float(rounding - weights[-1] * trace), np.ones(8, np.float32)
        table = forms.tabulate(form, low=0.0 if groups.n2 else -1.0)
        return lambda labels: forms.evaluate(table, labels) @ ones + offset

    def _flipped(self, signs: Floats) -> Traces:
        reach = signs * (signs @ self.gram)
        total, weighted = (reach @ self.weights).T
        trace, fourth, square = self.summed.sum(axis=0)
        sums = (total, weighted, _dots(reach, reach), trace, fourth, square)
        group = self._group(self.groups.n, lambda: (np.ones_like(signs), reach), *sums)
        return Traces(self.groups, total / self.groups.n**2, (group,), np.zeros_like(total))

    def _regrouped(self, labels: Floats) -> Traces:
        n1, n2 = self.groups.sizes
        reach = labels @ self.gram
        inside = labels * reach
        total, weighted = (inside @ self.weights).T
        energy = _dots(inside, inside)
        outside_energy = _dots(reach, reach) - energy
        square = _dots(labels @ self.squared, labels)
        trace, fourth, rows = (labels @ self.summed).T
        all_trace, all_fourth, all_square = self.summed.sum(axis=0)
        first = self._group(
            n1, lambda: (labels, reach), total, weighted, energy, trace, fourth, square
        )
        second = self._group(
            n2,
            lambda: (1 - labels, -reach),
            total,
            weighted - reach @ self.lengths,
            outside_energy,
            all_trace - trace,
            all_fourth - fourth,
            all_square - 2 * rows + square,
        )
        between = rows - square - energy / n2 - outside_energy / n1 + total**2 / (n1 * n2)
        return Traces(self.groups, total / self.groups.information**2, (first, second), between)

    def _group(
        self,
        n: int,
        members_and_reach: Callable[[], tuple[Floats, Floats]],
        total: Floats,
        weighted: Floats,
        energy: Floats,
        trace: Floats,
        fourth: Floats,
        square: Floats,
    ) -> GroupTraces:
        """Centre a group's sums: of reach, reach G_ii, reach^2, G_ii, G_ii^2 and G_ij^2."""
        centre = total / n**2

        def leaning() -> tuple[Floats, Floats]:
            members, reach = members_and_reach()
            tilt = self.tilt - (members @ self.tilt / n)[:, None]
            u = members * (tilt + reach / n - centre[:, None])
            return _dots(u, u), _dots(u, self.lengths - 2 * reach / n + centre[:, None])

        return GroupTraces(
            n,
            trace=trace - total / n,
            square=square - 2 * energy / n + (total / n) ** 2,
            fourth=fourth + 4 * (energy / n - weighted) / n + centre * (2 * trace - 3 * n * centre),
            leaning=leaning,
        )


def _dots(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))
