"""A linear model of the samples, and the rotation that makes plain groups of it.

Nuisance columns are removed by an orthogonal map that sends them to a few samples, which are then
dropped (Huh and Jhun, 2001). For Gaussian errors with one covariance the rest are exactly
independent, so every test has the right degrees of freedom, and may relabel them. The map is a few
plane rotations, so each remaining sample stays close to what it was.
"""

from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.samples import Groups


@dataclass(frozen=True)
class Rotation:
    """Takes each unit vector in `starts` to the one in `ends`, in turn, and keeps some samples."""

    starts: Floats
    ends: Floats
    kept: Ints
    groups: Groups

    def apply(self, values: Floats) -> Floats:
        origin = values.mean(axis=1, keepdims=True) if self.groups.n2 else 0.0
        turned = values - origin
        for start, end in zip(self.starts, self.ends, strict=True):
            turned = _rotate(turned, start, end)
        return np.asarray(turned[:, self.kept] + origin)


@dataclass(frozen=True)
class LinearModel:
    """The tested column and the nuisance columns, as independent rows over the samples."""

    tested: Floats
    nuisance: Floats

    def rotation(self, groups: Groups) -> tuple[Rotation, float]:
        """The map to fewer samples of `groups`, whose own contrast is then the tested direction;
        and the squared length that the nuisance leaves of that direction.

        Two groups bring their common mean as a further nuisance. One group brings none, so any
        model can be made a test of one sample's mean.
        """
        fixed = [np.ones(groups.n)] if groups.n2 else []
        basis, triangle = np.linalg.qr(np.array([*fixed, *self.nuisance, self.tested]).T)
        frame = (basis * np.sign(triangle.diagonal())).T
        dropped = _samples_to_drop(frame[len(fixed) : -1], groups)
        kept = np.setdiff1d(np.arange(groups.n), dropped)
        n1 = int((kept < groups.n1).sum())
        reduced = Groups(n1, len(kept) - n1)
        targets = np.zeros_like(frame)
        targets[: len(fixed), kept] = len(kept) ** -0.5
        targets[np.arange(len(dropped)) + len(fixed), dropped] = 1.0
        targets[-1, kept] = reduced.contrasts(reduced.labels)
        starts = np.empty_like(frame)
        for step in range(len(frame)):
            starts[step] = frame[step]
            if len(fixed) <= step < len(frame) - 1 and frame[step] @ targets[step] < 0:
                targets[step] *= -1
            frame = _rotate(frame, starts[step], targets[step])
        return Rotation(starts, targets, kept, reduced), float(triangle[-1, -1] ** 2)


def _rotate(rows: Floats, start: Floats, end: Floats) -> Floats:
    """Apply to each row the smallest rotation that takes `start` to `end`."""
    both = start + end
    along_both = np.vecdot(rows, both) / (1 + start @ end)
    return np.asarray(rows - np.outer(along_both, both) + np.outer(2 * np.vecdot(rows, start), end))


def _samples_to_drop(covariates: Floats, groups: Groups) -> list[int]:
    """One for each covariate, from the larger group, where the covariate is most concentrated."""
    dropped: list[int] = []
    left = list(groups.sizes)
    for covariate in covariates:
        larger = int(np.argmax(left))
        weight = np.full(groups.n, -1.0)
        # Rounded, so that ties go to the first sample on every machine.
        weight[groups.slices[larger]] = np.abs(covariate[groups.slices[larger]]).round(9)
        weight[dropped] = -1.0
        dropped.append(int(weight.argmax()))
        left[larger] -= 1
    return dropped
