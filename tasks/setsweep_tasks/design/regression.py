"""One coefficient of any linear model, which the tests take in the place of two groups.

The covariates are projected out of each feature, and no sample is mixed with another. So results do
not depend on the order of the samples or of the levels, and a noisy sample keeps a large residual.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from setsweep_tasks.arrays import DEPENDENT, Floats
from setsweep_tasks.design.samples import Groups, unit_rows


@dataclass(frozen=True, kw_only=True)
class Regression(Groups):
    """`nuisance` (k, n) is an orthonormal basis of the other columns of the design matrix, and
    `column` (n,) the tested column's residual on them. `instrument` (n,) is the unit vector that is
    tested: that residual, or for a heavy-tailed column the residual of its normal scores.

    A labelling is an order of the samples or, if `flips`, a sign for each. It is applied to the
    instrument, which is then residualised again (Smith's method in Winkler and others, 2014).
    `symmetries` counts the orders that leave the design matrix as it is.
    """

    flips: bool
    symmetries: int = 1
    nuisance: Floats = field(compare=False)
    column: Floats = field(compare=False)
    instrument: Floats = field(compare=False)

    @property
    def dof(self) -> int:
        return self.n - len(self.nuisance) - 1

    @property
    def effective_n(self) -> int:
        return self.dof + 2

    @cached_property
    def information(self) -> float:
        return float(self.instrument @ self.column) ** 2

    @property
    def labels(self) -> Floats:
        return np.ones(self.n) if self.flips else np.arange(self.n, dtype=float)

    @property
    def direction(self) -> Floats:
        return self.instrument

    def directions(self, labels: Floats) -> Floats:
        moved = self.instrument * labels if self.flips else self.instrument[labels.astype(int)]
        residual = self.residualised(moved)
        # A labelling may turn the instrument into a nuisance column, and then tests nothing.
        return unit_rows(residual * (np.vecdot(residual, residual) > DEPENDENT)[..., None])

    def welch_weights(self, directions: Floats) -> Floats:
        """MacKinnon and White's (1985) HC2, which for two groups is Welch's estimate."""
        one_minus_leverage = 1 - (self.nuisance**2).sum(axis=0) - directions**2
        divisors = np.where(one_minus_leverage > DEPENDENT, one_minus_leverage, np.inf)
        return np.asarray(directions**2 / divisors)

    @property
    def is_uneven(self) -> bool:
        return True

    def residualised(self, values: Floats) -> Floats:
        # Row by row, so that no feature's rounding depends on the others of its block.
        rows = values[..., None, :]
        return np.asarray((rows - rows @ self.nuisance.T @ self.nuisance)[..., 0, :])

    def shifted(self, values: Floats, difference: Floats) -> Floats:
        return values - difference * self.column

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """From residualised values (..., n): the residuals (..., n), and the coefficient (...)."""
        along = np.vecdot(values, self.instrument)
        return values - along[..., None] * self.instrument, along / (self.instrument @ self.column)

    @property
    def least_squares(self) -> "Regression":
        return replace(self, instrument=unit_rows(self.column))

    def relabelled(self, labels: Floats) -> "Regression":
        direction = self.directions(labels)
        return replace(self, column=direction, instrument=direction)

    def adjusted_for(self, covariates: Floats) -> "Regression":
        """With further nuisance columns (k, n), which must be linearly independent."""
        added = np.linalg.qr(self.residualised(covariates).T)[0].T
        wider = replace(self, nuisance=np.vstack([self.nuisance, added]))
        column = wider.residualised(self.column)
        instrument = unit_rows(wider.residualised(self.instrument))
        return replace(wider, column=column, instrument=instrument * np.sign(instrument @ column))
