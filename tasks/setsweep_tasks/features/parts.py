"""One answer from those of a term's parts. A term of one column keeps its own."""

from collections.abc import Sequence

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.enrichment import signed_z
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.nulls import combine, tails


def joint_t(parts: Sequence[ModeratedT]) -> ModeratedT:
    """The positive t whose p-value is the combination of the parts'."""
    if len(parts) == 1:
        return parts[0]
    dof = min(part.dof for part in parts)
    log_p = combine.over_parts([np.nan_to_num(part.log_p) for part in parts])
    return ModeratedT(np.where(np.isnan(parts[0].t), np.nan, tails.t_with_log_p(log_p, dof)), dof)


def strongest(scores: Floats) -> Ints:
    """For each column, the row with the largest size. Rounding decides no tie."""
    return np.asarray(np.nan_to_num(np.abs(scores)).round(9).argmax(axis=0))


def joint_enrichment(z: Floats, log_p: Floats) -> tuple[Floats, Floats]:
    """From parts by sets. The sign is that of each set's strongest part."""
    if len(z) == 1:
        return z[0], log_p[0]
    joint = np.where(np.isnan(z[0]), np.nan, combine.over_parts(list(np.nan_to_num(log_p))))
    return signed_z(joint, z[strongest(z), np.arange(z.shape[1])]), joint
