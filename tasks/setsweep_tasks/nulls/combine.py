"""Ways to make one p-value of many. All take and give natural logs."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from setsweep_tasks.arrays import EPSILON, Floats
from setsweep_tasks.kernels import loading, nulls
from setsweep_tasks.nulls import tails

CAUCHY_CAP = 0.99
_TABLE_SIZE = 8192
_TABLE_END = float(np.sqrt(-np.log(EPSILON)))
CELLS_PER_UNIT = (_TABLE_SIZE - 2) / _TABLE_END


def simes(log_p: Floats) -> Floats:
    """Simes' combination along the last axis."""
    count = log_p.shape[-1]
    penalty = np.log(count / np.arange(1, count + 1))
    return np.asarray((np.sort(log_p, axis=-1) + penalty).min(axis=-1))


def simes_of_betas(unexplained: Floats, a: float, b: float) -> Floats:
    """Simes' combination, along the last axis, of statistics that are Beta(a, b) and small when
    the null is false.

    The incomplete beta function would cost more than all else in a test. So a table finds the
    statistic that decides, and only that one is evaluated exactly.
    """
    if library := loading.library():
        found = nulls.decisive_statistics(library, unexplained, beta_table(a, b)[0], CELLS_PER_UNIT)
    else:
        found = _decisive_statistics(unexplained, *beta_table(a, b))
    return np.asarray(np.minimum(tails.beta_below(found[0], a, b) + found[1], 0.0))


def simes_of_t_tests(unexplained: Floats, feature_dof: Floats, dof: float) -> Floats:
    """The same for t-tests, given as d / (d + t^2). All but a few have d = `dof`."""
    feature_dof = np.broadcast_to(feature_dof, unexplained.shape)
    if (others := feature_dof != dof).any():
        log_p = tails.beta_below(unexplained[others], feature_dof[others] / 2, 0.5)
        unexplained = unexplained.copy()
        unexplained[others] = dof / (dof + tails.t_with_log_p(log_p, dof) ** 2)
    return simes_of_betas(unexplained, dof / 2, 0.5)


def _decisive_statistics(
    unexplained: Floats, values: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    count = unexplained.shape[-1]
    ordered = np.clip(np.sort(unexplained, axis=-1), EPSILON, 1.0)
    penalty = np.log(count / np.arange(1, count + 1))
    place = np.sqrt(-np.log(ordered)) * CELLS_PER_UNIT
    cell = place.astype(np.intp)
    best = (values[cell] + slopes[cell] * (place - cell) + penalty).argmin(axis=-1)
    return np.take_along_axis(ordered, best[..., None], axis=-1)[..., 0], penalty[best]


@lru_cache(maxsize=256)
def beta_table(a: float, b: float) -> tuple[Floats, Floats]:
    """The log tail of Beta(a, b) at exp(-(cell / CELLS_PER_UNIT)^2), and its steps."""
    # In this coordinate the log tail is close to a parabola, whatever a and b.
    grid = np.arange(_TABLE_SIZE) * (_TABLE_END / (_TABLE_SIZE - 2))
    values = tails.beta_below(np.exp(-(grid**2)), a, b)
    return values, np.diff(values)


def cauchy(log_p: Floats, weights: Floats) -> Floats:
    """Liu and Xie's Cauchy combination along the last axis; the weights sum to 1.

    Each p-value is capped, so that one near 1 cannot cancel the evidence of the others.
    """
    p = np.clip(np.exp(log_p), 1e-16, CAUCHY_CAP)
    total = (weights / np.tan(np.pi * p)).sum(axis=-1)
    combined = np.array(np.log(np.arctan2(1, total) / np.pi))
    if (log_p < -30).any():
        is_deep = log_p.min(axis=-1) < -30
        combined[is_deep] = -np.logaddexp.reduce(np.log(weights) - log_p[is_deep], axis=-1)
    return combined


def over_directions(log_p: Sequence[Floats]) -> Floats:
    """The Cauchy combination over a term's directions, with equal weights."""
    if len(log_p) == 1:
        return log_p[0]
    return cauchy(np.stack(log_p, axis=-1), np.full(len(log_p), 1 / len(log_p)))
