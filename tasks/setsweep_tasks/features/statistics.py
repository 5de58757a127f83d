"""Which features are usable, and the statistics of each."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.features.effects import Effects, EffectSummaries

# ONE_GROUP_ONLY is missing in all of one group, and in none of another.
USABLE, MISSING, CONSTANT, ONE_GROUP_ONLY = range(4)


@dataclass(frozen=True)
class FeatureStatistics:
    """Arrays (features,). All but `status` are NaN where a feature is not usable; a feature with
    too few reads has a NaN status too.

    `difference` is in the data's units, and `average` is as `Reduction.averages` gives it. The rest
    are as in `EffectSummaries`.
    """

    status: Floats
    difference: Floats
    average: Floats
    estimate: Floats
    variance: Floats
    welch_variance: Floats

    @classmethod
    def unusable(cls, count: int) -> "FeatureStatistics":
        return cls(*np.full((len(fields(cls)), count), np.nan))

    @property
    def is_usable(self) -> Bools:
        return np.asarray(self.status == USABLE)

    @property
    def t(self) -> Floats:
        return np.asarray(self.estimate / np.sqrt(self.variance))

    def summaries(self, dof: int) -> EffectSummaries:
        """Of the usable features."""
        columns = (self.estimate, self.variance, self.welch_variance)
        estimate, variance, welch_variance = (column[self.is_usable] for column in columns)
        return EffectSummaries(estimate, variance, welch_variance, dof)

    @property
    def averages(self) -> Floats | None:
        """Of the usable features; None if the means are what is tested."""
        averages = self.average[self.is_usable]
        return averages if np.isfinite(averages).all() else None

    def padded(self, of_usable: Floats) -> Floats:
        """From a number for each usable feature to one for every feature, with NaN for the rest."""
        everything = np.full(len(self.status), np.nan)
        everything[self.is_usable] = of_usable
        return everything


def describe(
    raw: Floats, directions: Sequence[Reduction], null: float | Floats, groups: Sequence[Ints]
) -> Floats:
    """From `raw` (features, samples) to (directions, fields of `FeatureStatistics`, features).

    A feature is usable in all directions or in none. `null` is its difference under the null, and
    `groups` hold each group's columns of `raw`.
    """
    described = np.array([_fields(raw, reduction, null) for reduction in directions])
    status = described[:, 0].max(axis=0)
    missing = np.flatnonzero(status == MISSING)
    seen = np.array([np.isfinite(raw[np.ix_(missing, group)]).mean(axis=1) for group in groups])
    status[missing[np.ptp(seen, axis=0) == 1]] = ONE_GROUP_ONLY
    described[:, :, status != USABLE] = np.nan
    described[:, 0] = status
    return described


def _fields(raw: Floats, reduction: Reduction, null: float | Floats) -> list[Floats]:
    samples = reduction.apply(raw, null)
    fit = Effects.of(samples).summaries
    is_finite = np.isfinite(fit.variance) & np.isfinite(fit.estimate)
    status = np.where(is_finite, np.where(samples.varies(), USABLE, CONSTANT), MISSING)
    # A rotation shrinks the difference between the groups; this restores the model's coefficient.
    difference = samples.difference / reduction.efficiency**0.5
    averages = reduction.averages(raw)
    return [status, difference, averages, fit.estimate, fit.variance, fit.welch_variance]
