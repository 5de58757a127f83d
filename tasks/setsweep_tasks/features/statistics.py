"""Which features are usable, and each one's own statistics."""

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
    """A number for each feature in each field. All but `status` are NaN where it is not usable.

    `difference` is in the data's units, and `level` is as `Reduction.levels` gives it.
    """

    status: Floats
    difference: Floats
    level: Floats
    contrast: Floats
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
        return np.asarray(self.contrast / np.sqrt(self.variance))

    def summaries(self, dof: int) -> EffectSummaries:
        """Of the usable features."""
        kept = self.is_usable
        return EffectSummaries(
            self.contrast[kept], self.variance[kept], self.welch_variance[kept], dof
        )

    @property
    def levels(self) -> Floats | None:
        """Of the usable features, if the design has any."""
        levels = self.level[self.is_usable]
        return levels if np.isfinite(levels).all() else None

    def spread_out(self, values: Floats) -> Floats:
        """A number for each feature, from one for each usable one."""
        everything = np.full(len(self.status), np.nan)
        everything[self.is_usable] = values
        return everything


def describe(
    raw: Floats, parts: Sequence[Reduction], null: float | Floats, groups: Sequence[Ints]
) -> Floats:
    """For rows of the matrix: parts by the fields of `FeatureStatistics` by features. A feature is
    usable in all parts or in none. `groups` hold columns of `raw`."""
    each = np.array([_fields(raw, reduction, null) for reduction in parts])
    each[:, 0] = each[:, 0].max(axis=0)
    each[:, 1:, each[0, 0] != USABLE] = np.nan
    missing = np.flatnonzero(each[0, 0] == MISSING)
    seen = np.array([np.isfinite(raw[np.ix_(missing, group)]).mean(axis=1) for group in groups])
    each[:, 0, missing[np.ptp(seen, axis=0) == 1]] = ONE_GROUP_ONLY
    return each


def _fields(raw: Floats, reduction: Reduction, null: float | Floats) -> list[Floats]:
    samples = reduction.apply(raw, null)
    own = Effects.of(samples).summaries
    is_finite = np.isfinite(own.variance) & np.isfinite(own.contrast)
    status = np.where(is_finite, np.where(samples.varies(), USABLE, CONSTANT), MISSING)
    # Covariates that take a share of the information leave a smaller difference between the
    # reduced groups than the model's coefficient.
    difference = samples.difference / reduction.efficiency**0.5
    levels = reduction.levels(raw)
    return [status, difference, levels, own.contrast, own.variance, own.welch_variance]
