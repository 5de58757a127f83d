"""From a feature's values to the independent samples that a test sees, for any design."""

from dataclasses import dataclass, replace

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.regression import Regression
from setsweep_tasks.design.rotation import Rotation
from setsweep_tasks.design.samples import Groups, Samples
from setsweep_tasks.design.subjects import Pairs, Pooling

_ROUNDING = 1e-13


@dataclass(frozen=True)
class Reduction:
    """The steps, in order: `pooling` makes one value of each subject's or pair's samples; `design`
    says what is tested in those; and if that is plain groups, `rotations` remove their covariates.

    `is_mean` says that the features' means are tested, and `step` is the change in the tested
    column for which an effect size is given.
    """

    design: Groups
    pooling: Pooling | Pairs | None = None
    rotations: tuple[Rotation, ...] = ()
    is_mean: bool = False
    step: float = 1.0

    def apply(self, raw: Floats, difference: float | Floats = 0.0) -> Samples:
        """From `raw` (features, the contrast's samples). `difference` is that under the null: one
        number, or one for each feature."""
        values: Floats = np.ascontiguousarray(raw, float)
        is_regression = isinstance(self.design, Regression)
        if is_regression and not self.is_mean:
            values = values - values[:, :1]  # exact, and keeps a small spread around a large value
        values = self.design.residualised(self.pooling.apply(values) if self.pooling else values)
        if np.any(difference):
            values = self.design.shifted(values, np.reshape(difference, (-1, 1)))
        for rotation in self.rotations:
            values = rotation.apply(values)
        if is_regression or self.rotations:
            # A feature that the model explains in full leaves only rounding error.
            residuals, _ = self.groups.least_squares.split(values)
            values[np.abs(residuals).max(axis=1) < _ROUNDING * np.abs(raw).max(axis=1)] = 0.0
        return Samples(np.ascontiguousarray(values), self.groups)

    def averages(self, raw: Floats) -> Floats:
        """(features,) Each one's mean over the samples, for the trend of the variance prior. It is
        NaN if the mean is what is tested, since the prior must not depend on that."""
        means = np.ascontiguousarray(raw, float).mean(axis=1)
        return np.full(len(raw), np.nan) if self.is_mean else np.asarray(means)

    @property
    def groups(self) -> Groups:
        """The design of the samples that `apply` gives."""
        return self.rotations[-1].groups if self.rotations else self.design

    @property
    def kept(self) -> Ints:
        """For each sample that `apply` gives, its place before the rotations."""
        places: Ints = np.arange(self.design.n)
        for rotation in self.rotations:
            places = places[rotation.kept]
        return places

    @property
    def efficiency(self) -> float:
        """The model's information on the difference, over what the rotated groups' sizes imply."""
        return float(np.prod([rotation.efficiency for rotation in self.rotations]))

    @property
    def effect_information(self) -> float:
        """One sample's variance, divided by the variance of the estimated effect of one `step`."""
        return self.groups.information * self.efficiency / self.step**2

    def adjusted_for(self, covariates: Floats) -> "Reduction":
        """With further covariates (k, n), over the n samples that `apply` gives so far."""
        if isinstance(self.design, Regression):
            return replace(self, design=self.design.adjusted_for(covariates))
        return replace(self, rotations=(*self.rotations, Rotation.of(self.groups, covariates)))
