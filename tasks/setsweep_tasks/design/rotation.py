"""Covariates removed by a rotation, which leaves plain groups that every test can take.

An orthogonal map sends each covariate to one sample, which is then dropped (Huh and Jhun, 2001).
For Gaussian errors with one covariance the rest are exactly independent, so every test has the
right degrees of freedom, and may relabel them. The map is a few plane rotations, so each remaining
sample stays close to what it was.
"""

from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Groups


@dataclass(frozen=True)
class Rotation:
    """Takes each unit vector in `starts` (steps, n) to the one in `ends`, in turn. The samples that
    are `kept` then form `groups`. `efficiency` is as for `Reduction`."""

    starts: Floats
    ends: Floats
    kept: Ints
    groups: Groups
    efficiency: float

    @classmethod
    def of(cls, groups: Groups, covariates: Floats) -> "Rotation":
        """The map that removes linearly independent `covariates` (k, n). It takes an orthonormal
        frame of the intercept (for two groups), the covariates and the tested direction to the kept
        samples' intercept, the k dropped samples and the kept samples' tested direction."""
        intercept = [np.ones(groups.n)] if groups.n2 else []
        first = len(intercept)
        basis, triangle = np.linalg.qr(np.array([*intercept, *covariates, groups.direction]).T)
        frame = (basis * np.sign(triangle.diagonal())).T
        dropped = _samples_to_drop(frame[first:-1], groups)
        kept = np.setdiff1d(np.arange(groups.n), dropped)
        n1 = int((kept < groups.n1).sum())
        reduced = Groups(n1, len(kept) - n1)
        starts, ends = np.empty_like(frame), np.zeros_like(frame)
        ends[:first, kept] = len(kept) ** -0.5
        ends[np.arange(len(dropped)) + first, dropped] = 1.0
        ends[-1, kept] = reduced.direction
        for step in range(len(frame)):
            starts[step] = frame[step]
            if first <= step < len(frame) - 1 and frame[step] @ ends[step] < 0:
                ends[step] *= -1  # the shorter way round
            frame = _rotate(frame, starts[step], ends[step])
        efficiency = float(triangle[-1, -1] ** 2) * groups.information / reduced.information
        return cls(starts, ends, kept, reduced, efficiency)

    def apply(self, values: Floats) -> Floats:
        """From (features, n) to (features, n - k): turns the k covariates onto k samples, and drops
        those. Two groups turn about each feature's mean, so that the mean stays as it is."""
        origin = values.mean(axis=1, keepdims=True) if self.groups.n2 else 0.0
        turned = values - origin
        for start, end in zip(self.starts, self.ends, strict=True):
            turned = _rotate(turned, start, end)
        return np.asarray(turned[:, self.kept] + origin)


def _rotate(rows: Floats, start: Floats, end: Floats) -> Floats:
    """Apply to each of `rows` (m, n) the plane rotation that takes one unit vector to the other."""
    both = start + end
    along_both = np.vecdot(rows, both) / (1 + start @ end)
    return np.asarray(rows - np.outer(along_both, both) + np.outer(2 * np.vecdot(rows, start), end))


def _samples_to_drop(covariates: Floats, groups: Groups) -> list[int]:
    """For each of `covariates` (k, n), the sample of the larger group in which it is largest."""
    dropped: list[int] = []
    remaining = list(groups.sizes)
    for covariate in covariates:
        larger = int(np.argmax(remaining))
        weight = np.full(groups.n, -1.0)
        # Rounded, so that ties go to the first sample on every machine.
        weight[groups.slices[larger]] = np.abs(covariate[groups.slices[larger]]).round(9)
        weight[dropped] = -1.0
        dropped.append(int(weight.argmax()))
        remaining[larger] -= 1
    return dropped
