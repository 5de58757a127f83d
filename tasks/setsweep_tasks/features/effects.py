"""A feature's effects: all that a linear model says of it.

Every design is first reduced to plain groups (see `design`). So what is built on `Effects` works
for any design, and knows of none.
"""

from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Samples


@dataclass(frozen=True)
class Effects:
    """A row for each feature. Under the null its `contrast`, the product with the unit vector that
    is tested, has the variance of each of the `dof` dimensions that its `residuals` span."""

    contrast: Floats
    residuals: Floats
    variance: Floats
    dof: int

    @classmethod
    def of(cls, samples: Samples) -> "Effects":
        groups = samples.groups
        contrast = samples.difference * groups.information**0.5
        return cls(contrast, samples.residuals, samples.moments.variance, groups.dof)

    @property
    def t(self) -> Floats:
        return np.asarray(self.contrast / np.sqrt(self.variance))
