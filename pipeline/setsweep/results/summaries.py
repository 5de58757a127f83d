"""What a set's features show, apart from any test: its effect and its standing."""

from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.design.reduction import Reduction


@dataclass(frozen=True, slots=True)
class SetSummary:
    effect: float
    standout: float


def summarise_sets(sets: dict[str, Ints], t: Floats, reduction: Reduction) -> dict[str, SetSummary]:
    """`effect` is the root mean square of the features' standardised differences, less the part
    that noise alone would give. `standout` is the z-score of the set's mean |t| among random sets
    of as many usable features."""
    if not sets:
        return {}
    groups = reduction.groups
    information = groups.information * reduction.efficiency
    # E t^2 = (1 + information d^2) v / (v - 2). Below 3 degrees of freedom it does not exist.
    shrinkage = max(groups.dof - 2, 1) / groups.dof
    strength = np.abs(t)
    everything = strength[np.isfinite(t)]
    total, mean, variance = len(everything), everything.mean(), everything.var()

    def summary_of(rows: Ints) -> SetSummary:
        own, size = strength[rows], len(rows)
        squared = (shrinkage * float(own @ own) / size - 1) / information
        spread = float(variance / size * (total - size) / max(total - 1, 1)) ** 0.5
        standout = float(own.sum() / size - mean) / spread if spread else 0.0
        return SetSummary(max(squared, 0.0) ** 0.5, standout)

    return {key: summary_of(rows) for key, rows in sets.items()}
