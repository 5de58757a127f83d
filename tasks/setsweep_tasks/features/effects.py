"""A feature's effects, as limma calls them: its estimate and its residuals in a linear model.

Every design is first reduced to one tested direction (see `design`). So what is built on `Effects`
works for any design, and knows of none.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples


@dataclass(frozen=True)
class EffectSummaries:
    """Arrays (features,). `estimate`, y_0, is the feature's product with the tested unit vector,
    so under the null its variance is one sample's. `variance`, s^2, estimates that on `dof` degrees
    of freedom, and `welch_variance` does so without assuming that the samples' variances agree."""

    estimate: Floats
    variance: Floats
    welch_variance: Floats
    dof: int

    @classmethod
    def joined(cls, blocks: Sequence["EffectSummaries"]) -> "EffectSummaries":
        each = [[block.estimate, block.variance, block.welch_variance] for block in blocks]
        estimate, variance, welch_variance = np.concatenate(each, axis=1)
        return cls(estimate, variance, welch_variance, blocks[0].dof)


@dataclass(frozen=True)
class Effects:
    """`residuals` are (features, n)."""

    summaries: EffectSummaries
    residuals: Floats

    @classmethod
    def of(cls, samples: Samples) -> "Effects":
        groups, residuals, pooled = samples.groups, samples.residuals, samples.moments.variance
        estimate, unpooled = samples.difference * groups.information**0.5, pooled
        if groups.is_uneven:
            unpooled = np.vecdot(residuals**2, groups.welch_weights(groups.direction))
        return cls(EffectSummaries(estimate, pooled, unpooled, groups.dof), residuals)
