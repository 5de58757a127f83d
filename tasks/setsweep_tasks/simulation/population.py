"""The groups that a simulated study is drawn from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.samples import Groups


@dataclass(frozen=True)
class Population:
    groups: Groups
    covariances: tuple[Floats, ...]

    @property
    def size(self) -> int:
        return len(self.covariances[0])

    @cached_property
    def error(self) -> Floats:
        """The covariance of the difference of means."""
        each = zip(self.covariances, self.groups.sizes, strict=True)
        return np.asarray(sum(covariance / n for covariance, n in each))

    @cached_property
    def precision(self) -> Floats:
        return np.linalg.pinv(self.covariances[0], hermitian=True)

    @cached_property
    def norm(self) -> float:
        """The Frobenius norm of the first group's covariance."""
        return float(np.linalg.norm(self.covariances[0]))
