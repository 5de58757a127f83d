"""Log intensities with missing values: putting samples on one scale, and filling what they lack.

Nothing here sees the labels, so under the null the samples stay exchangeable. `logs` are (features,
samples), with NaN where a value is missing.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from setsweep_tasks.arrays import TINY, Bools, Floats
from setsweep_tasks.sets import hashed

_FEWEST_SEEN = 3
_FEATURES_TO_ALIGN = 200
_POLISHES = 3
# A feature's variance has a scaled inverse chi-square prior about the typical one. It is weak, so
# that a feature can be on in some samples and off in others.
_PRIOR_DOF = 1.0
_VARIANCES_TRIED = 12
_WIDTHS_TRIED = np.geomspace(0.5, 16, 11)  # in typical standard deviations
_NEWTON_STEPS = 5
# Of a missing value's posterior standard deviation. With much less, features that are missing in
# one group by chance become discoveries.
_SCATTER = 0.8


def fewest_seen(samples: int) -> int:
    """A feature that has values in fewer of the samples is never filled."""
    return min(_FEWEST_SEEN, max(samples // 2, 2))


def needed_in_contrast(samples: int, smallest_group: int) -> int:
    """A third of the samples, or fewer if it could be in all of a smaller group."""
    return max(fewest_seen(samples), min(math.ceil(samples / 3), smallest_group))


def median_offsets(logs: Floats) -> Floats:
    """(samples,) Each sample's median deviation from the features' means, over the complete
    features; if those are few, over the most often seen. The offsets have a median of 0.

    A plain median of each sample would rise where the faint features are missing.
    """
    is_seen = np.isfinite(logs)
    seen = is_seen.sum(axis=1)
    least = np.sort(seen)[-min(_FEATURES_TO_ALIGN, len(seen))]
    # Even the emptiest sample must have one of them.
    least = min(least, (is_seen * seen[:, None]).max(axis=0).min())
    logs, offsets = logs[seen >= least], np.zeros(logs.shape[1])
    for _ in range(_POLISHES):
        deviations = logs - np.nanmean(logs - offsets, axis=1, keepdims=True)
        offsets = np.nanmedian(deviations, axis=0)
    return np.asarray(offsets - np.median(offsets))


class _Posterior(NamedTuple):
    """Of each feature, and of each missing value in the order of `np.nonzero`."""

    feature_means: Floats
    feature_variances: Floats
    missing_means: Floats
    missing_variances: Floats


@dataclass(frozen=True)
class Detection:
    """A feature's values are normal, and a value y goes missing in sample j with probability
    Phi((`limits`[j] - y) / `width`), as in proDA (Ahlmann-Eltze and Anders, 2019).

    `typical` is the features' median variance, and `largest` the most that one may have.
    """

    limits: Floats
    width: float
    typical: float
    largest: float

    @classmethod
    def fit(cls, logs: Floats) -> "Detection":
        """By probit regression of what is missing on the features' means: first those of the seen
        values, and then their posterior means. Some feature must have two values."""
        logs = logs[np.isfinite(logs).any(axis=1)]
        is_missing, largest = np.isnan(logs), max(2 * float(np.nanvar(logs)), 1e-12)
        variances = np.nanvar(logs[(~is_missing).sum(axis=1) > 1], axis=1, ddof=1)
        typical = float(np.clip(np.median(variances), 1e-4 * largest, largest))

        def given(means: Floats, variances: Floats) -> "Detection":
            widths = _WIDTHS_TRIED * math.sqrt(typical)
            fits = [_limits(means, variances + width**2, is_missing) for width in widths]
            best = int(np.argmax([likelihood for likelihood, _ in fits]))
            return cls(fits[best][1], float(widths[best]), typical, largest)

        first = given(np.nanmean(logs, axis=1), np.full(len(logs), typical))._posterior(logs)
        return given(first.feature_means, first.feature_variances)

    def filled(self, logs: Floats, noise: Floats) -> Floats:
        """Each missing value becomes its posterior mean, plus scatter from the standard normal
        `noise`, of the shape of `logs`. Every feature must have a value.

        Within a feature the noise is given a mean of 0 and a variance of 1. So it neither shifts
        the feature, nor by chance leaves its filled values tight.
        """
        is_missing, posterior = np.isnan(logs), self._posterior(logs)
        rows, noise = np.nonzero(is_missing)[0], noise[is_missing]
        counts = np.bincount(rows)[rows]
        noise = noise - np.bincount(rows, noise)[rows] / counts
        noise *= np.sqrt((counts - 1) / np.maximum(np.bincount(rows, noise**2)[rows], TINY))
        whole = logs.copy()
        scatter = _SCATTER * np.sqrt(posterior.missing_variances)
        whole[is_missing] = posterior.missing_means + scatter * noise
        return whole

    def _posterior(self, logs: Floats) -> _Posterior:
        """Summed over a grid of variances. For each, the feature's mean is integrated out by
        Laplace's approximation."""
        (rows, columns), seen = np.nonzero(np.isnan(logs)), np.isfinite(logs).sum(axis=1)
        average = np.nanmean(logs, axis=1)
        squares = np.nansum((logs - average[:, None]) ** 2, axis=1) + _PRIOR_DOF * self.typical
        means, of_features, of_missing = average, [], []

        def by_feature(values: Floats) -> Floats:
            return np.asarray(np.bincount(rows, values, len(logs)), float)

        for variance in np.geomspace(self.typical / 20, self.largest, _VARIANCES_TRIED):
            scale, step = math.sqrt(variance + self.width**2), np.zeros(len(logs))
            for _ in range(_NEWTON_STEPS):
                means = means + step
                log_chance, slope, bend = _probit((self.limits[columns] - means[rows]) / scale)
                precision = seen / variance + by_feature(bend) / scale**2
                step = (seen * (average - means) / variance - by_feature(slope) / scale) / precision
            deviance = (squares + seen * (average - means) ** 2) / variance
            deviance += (seen + _PRIOR_DOF) * math.log(variance) + np.log(precision)
            log_weights = by_feature(log_chance) - deviance / 2
            of_features.append([log_weights, means, np.full(len(logs), variance)])
            spread = variance * (1 - variance / scale**2 * bend) + 1 / precision[rows]
            of_missing.append([means[rows] - variance / scale * slope, spread])
        by_variance = np.swapaxes(of_features, 0, 1)
        weights = special.softmax(by_variance[0], axis=0)
        missing = (weights[:, rows] * np.swapaxes(of_missing, 0, 1)).sum(axis=1)
        return _Posterior(*(weights * by_variance[1:]).sum(axis=1), *missing)


def _probit(z: Floats) -> tuple[Floats, Floats, Floats]:
    """log Phi(z), its slope, and minus its second derivative."""
    log_chance = special.log_ndtr(z)
    slope = np.exp(-(z**2) / 2 - log_chance) / math.sqrt(2 * math.pi)
    return log_chance, slope, slope * (slope + z)


def _limits(means: Floats, variances: Floats, is_missing: Bools) -> tuple[float, Floats]:
    """The log-likelihood, and each sample's limit of detection."""
    scales, signs = np.sqrt(variances)[:, None], np.where(is_missing, 1.0, -1.0)
    limits: Floats = np.quantile(means, is_missing.mean(axis=0))
    for _ in range(_NEWTON_STEPS):
        log_chance, slope, bend = _probit(signs * (limits - means[:, None]) / scales)
        information = np.maximum((bend / scales**2).sum(axis=0), TINY)
        limits = limits + (signs * slope / scales).sum(axis=0) / information
    return float(log_chance.sum()), limits


def cell_noise(feature_keys: NDArray[np.uint64], sample_keys: NDArray[np.uint64]) -> Floats:
    """(features, samples) Standard normal numbers that depend on the two unsigned keys alone."""
    bits = hashed(feature_keys[:, None] ^ hashed(sample_keys)) >> np.uint64(12)
    return np.asarray(special.ndtri((bits + 0.5) / 2**52))
