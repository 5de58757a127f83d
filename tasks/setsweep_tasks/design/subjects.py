"""Repeated samples: each subject is reduced to one number, its estimate of the tested term.

Subjects are independent, so the test across them needs no model of the correlations within one.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from setsweep_tasks.arrays import DEPENDENT, Bools, Floats, Ints
from setsweep_tasks.design.samples import unit_rows
from setsweep_tasks.design.terms import TestedColumn, orthonormal_basis

# Where a term varies: between subjects, within them, or both.
Variation = Literal["between", "within", "both"]

# A term is tested within subjects alone if that keeps this share of its variation, and of them.
_LEAST_VARIATION, _LEAST_SUBJECTS = 0.2, 0.5


@dataclass(frozen=True)
class Pairs:
    """`count` samples of the first group, and then their partners in the same order."""

    count: int

    def apply(self, values: Floats) -> Floats:
        """From (..., samples) to each pair's difference, (..., pairs)."""
        return values[..., : self.count] - values[..., self.count :]


@dataclass(frozen=True)
class Pooling:
    """Each sample's weight, and the place of each subject's first sample."""

    weights: Floats
    starts: Ints

    def apply(self, values: Floats) -> Floats:
        """From (..., samples) to each subject's weighted sum, (..., subjects)."""
        return np.asarray(np.add.reduceat(values * self.weights, self.starts, axis=-1))


@dataclass(frozen=True)
class Subjects:
    """`sizes` are their numbers of samples. A subject's samples are adjacent."""

    sizes: Ints

    @cached_property
    def means(self) -> Pooling:
        return Pooling(self._for_samples(1 / self.sizes), np.cumsum(self.sizes) - self.sizes)

    def _for_samples(self, of_subjects: Floats) -> Floats:
        return np.repeat(of_subjects, self.sizes, axis=-1)

    def _sums(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, self.means.starts, axis=-1))

    def whitened(self, rows: Floats, variation: Variation) -> Floats:
        """(..., samples) For "within", the rows less each subject's mean. For "both", the GLS
        transform under compound symmetry with a correlation of 1/2, which takes off a share of that
        mean. A wrong correlation costs power, but does not affect the level."""
        share = 1.0 if variation == "within" else 1 - (1 + self.sizes) ** -0.5
        return np.asarray(rows - self._for_samples(share * self.means.apply(rows)))

    def vary_in(self, rows: Floats) -> Bools:
        """(subjects,) Whether each one's samples differ in any of `rows` (m, samples)."""
        inside = self.whitened(unit_rows(rows), "within")
        return np.asarray(self._sums(inside**2).sum(axis=0) > DEPENDENT / len(self.sizes))

    def variation_of(self, columns: Floats, nuisance: Floats) -> Variation:
        """Where a term's `columns` (m, samples) vary, given the orthonormal rows `nuisance`."""
        if not (varies := self.vary_in(columns)).any():
            return "between"
        inside = self.whitened(orthonormal_basis(columns, nuisance), "within")
        known = orthonormal_basis(self.whitened(nuisance, "within"), is_scaled=True)
        least = np.linalg.svd(inside - inside @ known.T @ known, compute_uv=False).min() ** 2
        is_within = least >= _LEAST_VARIATION and varies.mean() >= _LEAST_SUBJECTS
        return "within" if is_within else "both"

    def pooled(self, tested: TestedColumn, variation: Variation) -> tuple[Pooling, TestedColumn]:
        """The weights that give each subject's GLS estimate of the coefficient, scaled to unit
        variance; and the test across those estimates. `tested` is over the whitened samples.

        The nuisance columns are pooled like the data, and become the nuisance across subjects. A
        subject with no information on the coefficient gets a nuisance column, which removes it.
        """
        instrument = unit_rows(tested.instrument)
        squares = self._sums(instrument**2)
        lengths = np.where(squares > DEPENDENT / len(squares), np.sqrt(squares), np.inf)
        scores = Pooling(instrument / self._for_samples(lengths), self.means.starts)
        uninformative = np.eye(len(lengths))[np.isinf(lengths)]
        nuisance = np.vstack([scores.apply(tested.nuisance), uninformative])
        nuisance = orthonormal_basis(nuisance, is_scaled=True)
        by_subject = scores.apply(np.array([tested.column, instrument]))
        column, instrument = by_subject - by_subject @ nuisance.T @ nuisance
        pooling = Pooling(self.whitened(scores.weights, variation), scores.starts)
        return pooling, TestedColumn(column, instrument, nuisance)
