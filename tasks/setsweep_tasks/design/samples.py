"""The data that a test sees: one or two groups of independent samples.

Pairs, covariates and a hypothesised difference have been removed by now (see `reduction`). Any
other design puts a `Regression` in the place of `Groups`. In shapes, n counts the samples and p the
features, and "..." stands for leading axes over sets of one size or over relabellings.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from setsweep_tasks.arrays import EPSILON, TINY, Bools, Floats, Ints
from setsweep_tasks.outcome import Untestable


@dataclass(frozen=True)
class Groups:
    """How many samples each group has. The first group's come first; `n2` is 0 for one sample."""

    n1: int
    n2: int = 0

    @property
    def n(self) -> int:
        return self.n1 + self.n2

    @property
    def sizes(self) -> tuple[int, ...]:
        return (self.n1, self.n2) if self.n2 else (self.n1,)

    @property
    def slices(self) -> tuple[slice, ...]:
        return (slice(0, self.n1), slice(self.n1, self.n))[: len(self.sizes)]

    @property
    def dof(self) -> int:
        """The residual degrees of freedom."""
        return self.n - len(self.sizes)

    @property
    def effective_n(self) -> int:
        """The sample size that is left once the covariates have taken their degrees of freedom."""
        return self.n

    @property
    def information(self) -> float:
        """One sample's variance, divided by the variance of the estimated difference."""
        return self.n1 * self.n2 / self.n if self.n2 else self.n1

    @property
    def labels(self) -> Floats:
        """(n,) The true labelling: 1 for the first group and 0 for the second, or all signs +1."""
        return (np.arange(self.n) < self.n1).astype(float)

    def directions(self, labels: Floats) -> Floats:
        """(..., n) For each labelling, the unit vector that compares its groups."""
        offset = self.n1 / self.n if self.n2 else 0.0
        return np.asarray((labels - offset) / np.sqrt(self.information))

    @property
    def direction(self) -> Floats:
        """(n,) The unit vector that is tested."""
        return self.directions(self.labels)

    @property
    def is_uneven(self) -> bool:
        """Whether samples differ in leverage, so that Welch's variance is not the pooled one."""
        return self.n2 not in (0, self.n1)

    def welch_weights(self, directions: Floats) -> Floats:
        """(..., n) The weight of each squared residual in Welch's variance along a direction."""
        return np.asarray(directions**2 / (1 - 1 / self.n - directions**2))

    @property
    def least_squares(self) -> "Groups":
        """The ordinary least squares fit, which for groups is the only one."""
        return self

    def residualised(self, values: Floats) -> Floats:
        """(..., n) The values less their fit on the covariates, of which groups have none."""
        return values

    def shifted(self, values: Floats, difference: Floats) -> Floats:
        """(p, n) The values, with each feature's hypothesised difference (p, 1) taken out."""
        return values - difference * self.labels

    def split(self, values: Floats) -> tuple[Floats, Floats]:
        """From values (..., n): the residuals (..., n), and the difference of means (...)."""
        # Taking one sample off first is exact, which keeps a small spread around a large value.
        origin = values[..., :1]
        residuals = values - origin
        means = []
        for group in self.slices:
            means.append(residuals[..., group].mean(axis=-1))
            residuals[..., group] -= means[-1][..., None]
        return residuals, means[0] - (means[1] if self.n2 else -origin[..., 0])

    def require(self, smallest: int) -> None:
        if min(self.sizes) < smallest:
            raise Untestable(
                f"too few samples: the test needs {smallest} a group and has {min(self.sizes)}"
            )

    def require_dof(self, least: int) -> None:
        if self.dof < least:
            needed = least + len(self.sizes)
            raise Untestable(f"too few samples: the test needs {needed} in all and has {self.n}")


@dataclass(frozen=True)
class Prior:
    """The empirical Bayes prior of the variances: d0 degrees of freedom, and each feature's s0^2.

    A variance outlier, which the prior cannot explain, has s0^2 = 0 and borrows nothing.
    """

    dof: float
    variance: Floats

    @property
    def is_outlier(self) -> Bools:
        return np.asarray(self.variance == 0)

    @property
    def feature_dof(self) -> Floats:
        return np.where(self.is_outlier, 0.0, self.dof)

    def posterior(self, variance: Floats, dof: int) -> Floats:
        """(..., p) The moderated variances (d s^2 + d0 s0^2) / (d + d0), for s^2 on d = `dof`."""
        return np.asarray((dof * variance + self.dof * self.variance) / (dof + self.feature_dof))

    def at(self, places: Ints) -> "Prior":
        return Prior(self.dof, self.variance[places])


@dataclass(frozen=True)
class Moments:
    """Each feature's difference of means, and its sum of squares within each group: (..., p)."""

    groups: Groups
    difference: Floats
    squares: tuple[Floats, ...]
    prior: Prior | None = None

    @property
    def size(self) -> int:
        return int(self.difference.shape[-1])

    @property
    def variance(self) -> Floats:
        return np.asarray(np.maximum(np.sum(self.squares, axis=0) / max(self.groups.dof, 1), TINY))

    @property
    def t(self) -> Floats:
        return np.asarray(self.difference * self.groups.information**0.5 / np.sqrt(self.variance))

    @property
    def errors(self) -> Floats:
        """(groups, ..., p) The squared standard errors of the groups' means."""
        pairs = zip(self.squares, self.groups.sizes, strict=True)
        return np.array([squares / (n * (n - 1)) for squares, n in pairs])

    @property
    def welch_t(self) -> Floats:
        return np.asarray(self.difference / np.sqrt(np.maximum(self.errors.sum(axis=0), TINY)))


@dataclass(frozen=True)
class Samples:
    """Values (..., p, n) and their design. Tests that can be moderated use the `prior`, if there is
    one."""

    values: Floats
    groups: Groups
    prior: Prior | None = None

    @property
    def size(self) -> int:
        return int(self.values.shape[-2])

    @cached_property
    def _split(self) -> tuple[Floats, Floats]:
        return self.groups.split(self.values)

    @property
    def residuals(self) -> Floats:
        return self._split[0]

    @property
    def difference(self) -> Floats:
        """First group's mean minus the second's, or the one group's mean."""
        return self._split[1]

    @cached_property
    def moments(self) -> Moments:
        by_group = [self.residuals[..., group] for group in self.groups.slices]
        return Moments(self.groups, self.difference, tuple(np.vecdot(e, e) for e in by_group))

    def varies(self) -> Bools:
        """Which features vary within the groups by more than rounding."""
        within = np.sum(self.moments.squares, axis=0)
        return np.asarray(within > (8 * EPSILON) ** 2 * np.vecdot(self.values, self.values))

    def centred(self) -> Floats:
        """The residuals under the null: for two groups, the values less each feature's mean."""
        if not self.groups.n2:
            return self.values
        shifted = self.values - self.values[..., :1]
        shifted -= shifted.mean(axis=-1, keepdims=True)
        return shifted

    def unit_features(self) -> Floats:
        """The centred features, each scaled to length 1."""
        return unit_rows(self.centred())

    def moderated_features(self) -> Floats:
        """Each centred feature y over sqrt(|y|^2 + d0 s0^2), which no labelling changes."""
        centred = self.centred()
        lengths = np.sqrt(np.maximum(np.vecdot(centred, centred) + self.prior_squares(), TINY))
        return np.asarray(centred / lengths[..., None])

    def prior_squares(self) -> Floats:
        """Each feature's d0 s0^2. A variance outlier takes its own mean square for s0^2, so that it
        is scaled to the same length as other features, and does not swamp its set."""
        if self.prior is None:
            return np.zeros(self.size)
        variance = self.prior.variance
        if self.prior.is_outlier.any():
            centred = self.centred()
            mean_squares = np.vecdot(centred, centred) / (self.groups.dof + 1)
            variance = np.where(self.prior.is_outlier, mean_squares, variance)
        return self.prior.dof * variance

    def in_canonical_order(self) -> "Samples":
        """One set's features by their variance, so that random picks ignore the file's order."""
        centred = self.centred()
        order = np.argsort(np.vecdot(centred, centred), kind="stable")
        return Samples(self.values[order], self.groups)


def unit_rows(rows: Floats) -> Floats:
    return np.asarray(rows / np.sqrt(np.maximum(np.vecdot(rows, rows), TINY))[..., None])


def scheffe(samples: Samples) -> Samples:
    """Scheffe's transformation: independent samples whose mean is the groups' difference.

    There are as many as the smaller group has, whatever the two covariances (Li, eq. 3.6).
    """
    if not samples.groups.n2:
        return samples
    first, second = (samples.residuals[..., group] for group in samples.groups.slices)
    is_first_smaller = samples.groups.n1 <= samples.groups.n2
    small, large = (first, -second) if is_first_smaller else (-second, first)
    count = small.shape[-1]
    matched = large[..., :count] - large[..., :count].mean(axis=-1, keepdims=True)
    noise = small + np.sqrt(count / large.shape[-1]) * matched
    return Samples(noise + samples.difference[..., None], Groups(count))
