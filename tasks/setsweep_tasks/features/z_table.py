"""The z of the competitive test from a table, for the millions of them that null draws need."""

from functools import cache

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.features.enrichment import PRIOR_SPREAD, posterior_log_p, signed_z

_LOG_RATIOS, _LARGEST_Q = (-4.0, 6.0), 12.0
_COARSE_TABLE, _TABLE = (21, 9, 25), (32, 32, 128)
# The prior of log V weighs about as much as a sample variance on so many degrees of freedom.
_PRIOR_DOF = 2 / PRIOR_SPREAD**2


def tabulated_z(
    shift: Floats, seen: Floats, expected: Floats, effect_variance: Floats, dof: int
) -> Floats:
    """The |z| of `posterior_log_p`, within about 1%, at a thousandth of its cost.

    Let M be the mean of R and the prior's median, weighted by their degrees of freedom. Then z is
    close to q = |Z| / sqrt(M + e), and a table has z / q by R over the median, M / (M + e) and q.
    """
    middle = (dof * seen + _PRIOR_DOF * expected) / (dof + _PRIOR_DOF)
    total = middle + effect_variance
    q, (low, high), (ratios, shares, qs) = shift / np.sqrt(total), _LOG_RATIOS, _TABLE
    place = np.rint(
        (np.clip(np.log(seen / expected), low, high) - low) * ((ratios - 1) / (high - low))
    )
    place = place * shares + np.rint(middle / total * (shares - 1))
    place = place * qs + np.rint(np.minimum(q, _LARGEST_Q) * ((qs - 1) / _LARGEST_Q))
    return np.asarray(q * _z_over_q(dof).take(place.astype(np.intp)))


@cache
def _z_over_q(dof: int) -> Floats:
    """The flat table of `tabulated_z`: exact on a coarse grid, and interpolated to a fine one."""
    limits = (_LOG_RATIOS, (0, 1), (0, _LARGEST_Q))
    axes = [np.linspace(*ends, count) for ends, count in zip(limits, _COARSE_TABLE, strict=True)]
    log_ratio, share, q = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
    seen, q = np.exp(log_ratio), np.maximum(q, 0.05)
    middle = (dof * seen + _PRIOR_DOF) / (dof + _PRIOR_DOF)
    total = middle / np.maximum(share, 1e-3)
    log_p = posterior_log_p(q * np.sqrt(total), seen, np.ones_like(q), total - middle, dof)
    table = (signed_z(log_p, q) / q).reshape(_COARSE_TABLE)
    for coarse, fine in zip(_COARSE_TABLE, _TABLE, strict=True):
        distances = np.linspace(0, coarse - 1, fine) - np.arange(coarse)[:, None]
        table = np.tensordot(table, np.maximum(1 - np.abs(distances), 0), (0, 0))
    return table.astype(np.float32).ravel()
