"""The linear algebra of a design matrix's terms.

A design matrix is held transposed: each of its columns is a row here, over the n samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from setsweep_tasks.arrays import DEPENDENT, Floats
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.samples import unit_rows

_HEAVY_KURTOSIS_RATIO = 1.5


def orthonormal_basis(
    rows: Floats, beyond: Floats | None = None, *, is_scaled: bool = False
) -> Floats:
    """(rank, n) A basis of what `rows` (m, n) span, orthogonal to the orthonormal rows `beyond`.

    The rows are first scaled to length 1, so that their units do not decide the rank. With
    `is_scaled` they are not: they came from unit rows, so a short one is only rounding error.
    """
    residuals = rows if is_scaled else unit_rows(rows)
    for known in () if beyond is None else (beyond, beyond):  # twice, against rounding
        residuals = residuals - residuals @ known.T @ known
    _, lengths, basis = np.linalg.svd(residuals, full_matrices=False)
    return np.asarray(basis[lengths**2 > DEPENDENT])


def normal_scores(values: Floats) -> Floats:
    """(n,) Blom's (1958) normal scores of the ranks. Ties share the mean of theirs."""
    scores = special.ndtri((np.arange(len(values)) + 0.625) / (len(values) + 0.25))
    _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.add.reduceat(scores, np.cumsum(counts) - counts) / counts)[level])


def is_heavy_tailed(values: Floats) -> bool:
    """Whether the kurtosis is far above that of the normal scores: a few values decide a slope."""
    plain, scored = (unit_rows(each - each.mean()) for each in (values, normal_scores(values)))
    return bool((plain**4).sum() > _HEAVY_KURTOSIS_RATIO * (scored**4).sum())


@dataclass(frozen=True)
class TestedColumn:
    """A `column` (n,), and the `instrument` (n,) by which it is tested, as in `Regression`. Both
    are orthogonal to `nuisance` (k, n), which includes the term's other directions."""

    column: Floats
    instrument: Floats
    nuisance: Floats

    def regression(self, flips: bool, symmetries: int) -> Regression:
        instrument = unit_rows(self.instrument) * np.sign(self.instrument @ self.column)
        return Regression(
            len(instrument),
            flips=flips,
            symmetries=symmetries,
            nuisance=self.nuisance,
            column=self.column,
            instrument=instrument,
        )

    def is_parallel_to(self, other: "TestedColumn") -> bool:
        return bool(1 - (unit_rows(self.column) @ unit_rows(other.column)) ** 2 < DEPENDENT)


@dataclass(frozen=True)
class TestedSpace:
    """A term's `columns` (m, n), residualised on the orthonormal rows `nuisance` (k, n), and an
    orthonormal `basis` of them."""

    columns: Floats
    basis: Floats
    nuisance: Floats

    @classmethod
    def of(cls, columns: Floats, nuisance: Floats) -> "TestedSpace":
        basis = orthonormal_basis(columns, nuisance)
        return cls(columns @ basis.T @ basis, basis, nuisance)

    def along(self, column: Floats, instrument: Floats | None = None) -> TestedColumn | None:
        """The test of this column's projection on the space, with the rest of the space as further
        nuisance. None if the projection is zero."""
        inside = column @ self.basis.T @ self.basis
        if inside @ inside <= DEPENDENT * (column @ column):
            return None
        others = orthonormal_basis(self.basis, unit_rows(inside)[None], is_scaled=True)
        tested = TestedColumn(inside, inside, np.vstack([self.nuisance, others]))
        if instrument is None:
            return tested
        residual = instrument - instrument @ tested.nuisance.T @ tested.nuisance
        # An instrument that is uncorrelated with the column, given the nuisance, cannot test it.
        least = DEPENDENT * (instrument @ instrument) * (inside @ inside)
        return replace(tested, instrument=residual) if (residual @ inside) ** 2 > least else tested

    def between(self, first: Sequence[int], second: Sequence[int]) -> TestedColumn | None:
        """The test of the mean of some columns' coefficients minus that of others. None if that is
        not estimable."""
        weights = np.zeros(len(self.columns))
        weights[list(first)] += 1 / len(first)
        weights[list(second)] -= 1 / len(second)
        coordinates = self.columns @ self.basis.T
        estimator = np.linalg.lstsq(coordinates, weights)[0]
        if not np.allclose(coordinates @ estimator, weights, atol=1e-6):
            return None
        return self.along(estimator @ self.basis / (estimator @ estimator))
