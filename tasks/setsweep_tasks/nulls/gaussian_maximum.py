"""P(max_j |row_j . z| > limit) for standard normal z: by counting, and by importance sampling."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from setsweep_tasks import streams
from setsweep_tasks.arrays import Floats, Ints

# Aimed below the promised 10%, since the error is itself an estimate.
TARGET_ERROR = 0.08
_BLOCK_CELLS = 2**19
_TILTED_BLOCK = 256
# Past this many standard deviations, rounding hides the sampler's noise; the union bound is used.
_DEEPEST = 1e6


def exceedances(rows: Floats, sets: Sequence[Ints], limits: Floats, draws: int, seed: int) -> Ints:
    """How many of the same `draws` vectors z take each set of rows past its limit."""
    from setsweep_tasks.kernels.maxima import DRAWS, ROWS, count_exceedances

    used, members = np.unique(np.concatenate(sets), return_inverse=True)
    width = rows.shape[1]
    padded = np.zeros((len(used) + -len(used) % ROWS, width), np.float32)
    padded[: len(used)] = rows[used]
    offsets = np.cumsum([0, *map(len, sets)])
    arguments = (members.astype(np.uint32), offsets, limits.astype(np.float32))
    counts = np.zeros(len(sets), np.int64)
    step = max(_BLOCK_CELLS // (width * DRAWS), 1) * DRAWS
    for index, start in enumerate(range(0, draws, step)):
        wanted = min(step, draws - start)
        generator = np.random.default_rng([seed, streams.PLAIN_MAXIMA, index])
        normals = generator.standard_normal((-(-wanted // DRAWS), width, DRAWS), np.float32)
        normals[-1, :, (wanted - 1) % DRAWS + 1 :] = 0
        counts += count_exceedances(padded, normals, *arguments)
    return counts


def importance_sample(rows: Floats, limit: float, seed: int) -> tuple[float, float]:
    """The log probability and its relative standard error, by Owen, Maximov and Chertkov's ALOE.

    Each draw is made to exceed the limit in one row, picked by its own probability. The union bound
    times the mean of 1 / (rows that exceed) is then unbiased, with bounded relative error.
    """
    scales = np.sqrt(np.vecdot(rows, rows))
    depths = limit / scales
    log_tails = special.log_ndtr(-depths)
    peak = log_tails.max()
    cumulative = np.cumsum(np.exp(log_tails - peak))
    log_bound = float(np.log(2 * cumulative[-1]) + peak)
    if depths.min() > _DEEPEST:
        return log_bound, 0.0
    total = squares = 0.0
    count, each = 0, np.arange(_TILTED_BLOCK)
    while True:
        normals, picks, log_uniforms = _tilted_block(seed, count // _TILTED_BLOCK, rows.shape[1])
        chosen = np.searchsorted(cumulative, picks * cumulative[-1])
        along = -special.ndtri_exp(log_uniforms + log_tails[chosen])
        units = rows[chosen] / scales[chosen, None]
        draws = normals + (along - np.vecdot(normals, units))[:, None] * units
        exceeds = np.abs(draws @ rows.T) > limit
        exceeds[each, chosen] = True
        weights = 1 / np.count_nonzero(exceeds, axis=1)
        count, total, squares = (
            count + len(each),
            total + weights.sum(),
            squares + weights @ weights,
        )
        mean = total / count
        # One imagined draw of the largest weight stands for the rare ones not seen yet.
        variance = (max(squares - count * mean**2, 0.0) + (1 - mean) ** 2) / count
        error = float(np.sqrt(variance / count) / mean)
        if error <= TARGET_ERROR:
            return log_bound + float(np.log(mean)), error


@lru_cache(maxsize=4)
def _tilted_block(seed: int, index: int, width: int) -> tuple[Floats, Floats, Floats]:
    generator = np.random.default_rng([seed, streams.TILTED_MAXIMA, index])
    normals = generator.standard_normal((_TILTED_BLOCK, width))
    return normals, generator.random(_TILTED_BLOCK), -generator.exponential(size=_TILTED_BLOCK)
