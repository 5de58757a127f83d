"""Which features are usable, and each one's own statistics."""

from dataclasses import dataclass, fields

import numpy as np

from setsweep_tasks.arrays import Bools, Floats
from setsweep_tasks.design.samples import Samples
from setsweep_tasks.features.effects import Effects

USABLE, MISSING, CONSTANT = range(3)


@dataclass(frozen=True)
class FeatureStatistics:
    """A number for each feature in each field. All but `status` are NaN where it is not usable."""

    status: Floats
    t: Floats
    difference: Floats

    @classmethod
    def unusable(cls, count: int) -> "FeatureStatistics":
        return cls(*np.full((len(fields(cls)), count), np.nan))

    @property
    def is_usable(self) -> Bools:
        return np.asarray(self.status == USABLE)


def describe(samples: Samples) -> Floats:
    """The fields of `FeatureStatistics`, as rows."""
    effects = Effects.of(samples)
    is_finite = np.isfinite(effects.variance) & np.isfinite(samples.difference)
    status = np.where(is_finite, np.where(samples.varies(), USABLE, CONSTANT), MISSING)
    values = np.where(status == USABLE, [effects.t, samples.difference], np.nan)
    return np.concatenate([status[None], values])
