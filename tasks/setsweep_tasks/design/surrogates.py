"""Surrogate variable analysis (Leek and Storey, 2008), for a block of features at a time."""

import numpy as np
from scipy import special

from setsweep_tasks.arrays import TINY, Floats
from setsweep_tasks.design.samples import Samples

PERMUTATIONS = 20
_LEVEL = 0.1
_SMALLEST_P = 1e-8
_GRID = 2048


def residual_grams(samples: Samples, permutations: int, key: list[int]) -> Floats:
    """(1 + permutations, n, n) The residuals' Gram matrix; then that of each permutation, in which
    every feature's residuals are shuffled independently. `key` seeds the shuffles."""
    generator, residuals, groups = np.random.default_rng(key), samples.residuals, samples.groups
    grams = [residuals.T @ residuals]
    for _ in range(permutations):
        shuffled, _ = groups.split(groups.residualised(generator.permuted(residuals, axis=1)))
        grams.append(shuffled.T @ shuffled)
    return np.array(grams)


def count_factors(grams: Floats, dof: int) -> int:
    """Buja and Eyuboglu's (1992) rule, from `residual_grams`: the number of leading principal
    components that explain more of the variance than they do after shuffling."""
    values = np.linalg.eigvalsh(grams)[:, ::-1][:, :dof]
    shares = values / values.sum(axis=1, keepdims=True)
    return int((np.maximum.accumulate((shares[1:] >= shares[0]).mean(axis=0)) <= _LEVEL).sum())


def leading_vectors(gram: Floats, count: int) -> Floats:
    """(count, n) The eigenvectors with the largest eigenvalues."""
    return np.ascontiguousarray(np.linalg.eigh(gram)[1][:, ::-1][:, :count].T)


def association(samples: Samples, surrogates: Floats) -> Floats:
    """(2, p) Each feature's F-test of the `surrogates` (k, n), and of the group given those."""
    groups, values = samples.groups, samples.centred()
    basis, _ = np.linalg.qr(np.array([*surrogates, groups.direction]).T)
    along, count = (values @ basis) ** 2, len(surrogates)
    total = np.maximum(np.vecdot(values, values), TINY)
    left = np.maximum(total - along[:, :-1].sum(axis=1), TINY)
    dof = groups.dof - count
    of_surrogates = special.betainc((dof + 1) / 2, count / 2, left / total)
    return np.array(
        [of_surrogates, special.betainc(dof / 2, 0.5, np.clip(1 - along[:, -1] / left, 0, 1))]
    )


def weights(p_values: Floats) -> Floats:
    """(p,) From `association`: the chance that each follows the surrogates and not the group."""
    of_surrogates, of_group = p_values
    return np.asarray((1 - _local_fdr(of_surrogates)) * _local_fdr(of_group))


def weighted_gram(samples: Samples, feature_weights: Floats) -> Floats:
    rows = samples.centred() * feature_weights[:, None]
    return np.asarray(rows.T @ rows)


def _local_fdr(p: Floats) -> Floats:
    """Each p-value's local false discovery rate: the null density of its normal quantile, over a
    kernel estimate of all the quantiles' density. The rates are sorted to rise with p."""
    from scipy.ndimage import gaussian_filter1d

    null_share = min(max(float((p >= 0.8).mean()), 1 / len(p)) / 0.2, 1.0)
    scores = special.ndtri(np.clip(p, _SMALLEST_P, 1 - _SMALLEST_P))
    quartiles = np.subtract(*np.percentile(scores, [75, 25]))
    spread = min(scores.std(), quartiles / 1.34) or scores.std() or 1.0
    bandwidth = 1.5 * 0.9 * spread * len(p) ** -0.2
    counts, edges = np.histogram(scores, _GRID, (-6, 6), density=True)
    smooth = gaussian_filter1d(counts, max(bandwidth / (edges[1] - edges[0]), 1), mode="constant")
    density = np.interp(scores, (edges[1:] + edges[:-1]) / 2, smooth)
    rates = np.minimum(null_share * np.exp(-(scores**2) / 2) / np.sqrt(2 * np.pi) / density, 1.0)
    return np.asarray(np.sort(rates)[np.argsort(np.argsort(p, kind="stable"))])
