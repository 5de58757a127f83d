"""Upper tails of the standard distributions, in logs, finite however deep."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from setsweep_tasks.arrays import EPSILON, TINY, Floats

_UNDERFLOW = 1e-280
_LEAST_LOG_P = -600.0
_SERIES_TERMS = 2000


def normal(z: ArrayLike) -> Floats:
    """log P(Z > z)."""
    return np.asarray(special.log_ndtr(-np.asarray(z, dtype=float)))


def beta_below(limit: ArrayLike, alpha: ArrayLike, beta: ArrayLike) -> Floats:
    """log P(Beta(alpha, beta) < limit)."""
    x, a, b = np.broadcast_arrays(np.clip(limit, TINY, 1.0), alpha, beta)
    plain = special.betainc(a, b, x)
    result = np.array(np.log(np.maximum(plain, TINY)))
    deep = plain < _UNDERFLOW
    if deep.any():
        x, a, b = x[deep], a[deep], b[deep]
        lead = a * np.log(x) + b * np.log1p(-x) - np.log(a) - special.betaln(a, b)
        total, term, step = np.ones_like(x), np.ones_like(x), 0
        # Terms past this size change no bit, so one entry's sum does not depend on the others.
        while (term > EPSILON / 4 * total).any():
            term *= x * (a + b + step) / (a + 1 + step)
            total, step = total + term, step + 1
        result[deep] = lead + np.log(total)
    return result


def fisher(f: ArrayLike, df1: ArrayLike, df2: ArrayLike) -> Floats:
    """log P(F(df1, df2) > f)."""
    top, bottom = np.asarray(df1), np.asarray(df2)
    return beta_below(bottom / (bottom + top * np.asarray(f)), bottom / 2, top / 2)


def student(t: ArrayLike, df: float) -> Floats:
    """log P(T(df) > t)."""
    half = fisher(np.square(t), 1, df) - np.log(2)
    return np.asarray(np.where(np.asarray(t) > 0, half, np.log1p(-np.exp(half))))


def t_with_log_p(log_p: Floats, df: float) -> Floats:
    """The positive t that has this two-sided p-value."""
    return np.asarray(-special.stdtrit(df, np.exp(np.maximum(log_p, _LEAST_LOG_P)) / 2))


def chi_square(x: float, df: float) -> float:
    """log P(chi-square(df) > x)."""
    plain = float(special.chdtrc(df, max(x, 0.0)))
    if plain > _UNDERFLOW:
        return float(np.log(plain))
    a, z = df / 2, x / 2
    series = np.cumprod((a - np.arange(1, min(np.ceil(a), _SERIES_TERMS))) / z).sum()
    return float((a - 1) * np.log(z) - z - special.gammaln(a) + np.log1p(series))


def gumbel(x: ArrayLike) -> Floats:
    """log P(G > x) = log(1 - exp(-exp(-x)))."""
    x = np.asarray(x, dtype=float)
    moderate = np.clip(x, -30, 30)
    return np.where(x > 30, -x, np.log(-np.expm1(-np.exp(-moderate))))
