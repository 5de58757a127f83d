"""Each set's mean score beside its noise, for the competitive test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.residuals import Residuals
from setsweep_tasks.sets import FlatSets
from setsweep_tasks.spreading import IN_TURN, Spread


@dataclass(frozen=True)
class SetScores:
    """Arrays (sets,), in the symbols of `Residuals`. For a set of p among G `features`, let
    f = 1/p - 1/G. Its `shift` is Z = mean score / sqrt(f v), a z-score if features are independent.
    Its `inflation` is R = |mean of w (r - c)|^2 / (d f v), the variance inflation factor that its
    residuals show. `effect_variance` is e = max(var(score) / v - 1, 0), from true effects.

    With weights a, sums over members are weighted, and `sizes` are the effective ones.
    """

    sizes: Floats
    shift: Floats
    inflation: Floats
    features: int
    dof: int
    effect_variance: float

    def of(self, places: Ints) -> "SetScores":
        return replace(
            self,
            sizes=self.sizes[places],
            shift=self.shift[places],
            inflation=self.inflation[places],
        )


def score_sets(residuals: Residuals, sets: FlatSets, spread: Spread = IN_TURN) -> SetScores:
    """`sets` hold rows of the store, all of them usable."""
    scores, scales, dof = residuals.scores, residuals.scales(sets), residuals.summaries.dof
    variances = residuals.over_sets(_variances_of_sums, sets, len(residuals.centre), spread)
    shifts, inflation = residuals.membership(sets) @ scores / scales, variances / scales**2
    return SetScores(
        sets.effective_sizes, shifts, inflation, len(scores), dof, residuals.effect_variance
    )


def _variances_of_sums(residuals: Residuals, membership: Any) -> Floats:
    """(sets,) The residual variance of each set's sum of w (r - c): pooled, or Welch's if
    larger."""
    sums, groups = residuals.sums(membership, residuals.weighted), residuals.groups
    pooled = np.vecdot(sums, sums) / groups.dof
    if not groups.is_uneven:
        return np.asarray(pooled)
    return np.asarray(
        np.maximum(pooled, np.vecdot(sums**2, groups.welch_weights(groups.direction)))
    )
