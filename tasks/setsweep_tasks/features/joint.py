"""One answer for a term that is tested in several directions. With one, its answer is kept."""

from collections.abc import Sequence

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.enrichment import signed_z
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.nulls import combine, tails


def joint_t(directions: Sequence[ModeratedT]) -> ModeratedT:
    """For each feature, the positive t whose p-value is the Cauchy combination of its p-values."""
    if len(directions) == 1:
        return directions[0]
    dof = min(each.dof for each in directions)
    log_p = combine.over_directions([np.nan_to_num(each.log_p) for each in directions])
    t = np.where(np.isnan(directions[0].t), np.nan, tails.t_with_log_p(log_p, dof))
    return ModeratedT(t, dof)


def strongest(scores: Floats) -> Ints:
    """From (directions, m): for each of the m, the direction with the largest absolute score.
    Scores are rounded, so that a tie goes to the first on every machine."""
    return np.asarray(np.nan_to_num(np.abs(scores)).round(9).argmax(axis=0))


def joint_enrichment(z: Floats, log_p: Floats) -> tuple[Floats, Floats]:
    """From (directions, sets): each set's combined z and log p, signed as its strongest z is."""
    if len(z) == 1:
        return z[0], log_p[0]
    joint = np.where(np.isnan(z[0]), np.nan, combine.over_directions(list(np.nan_to_num(log_p))))
    return signed_z(joint, z[strongest(z), np.arange(z.shape[1])]), joint
