"""Cai and Liu's adaptive thresholding of a covariance matrix."""

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.outcome import Untestable

_MOST_FEATURES = 2000


def thresholded_covariance(residuals: Floats) -> Floats:
    """The covariance, divisor n, without entries below 2 sqrt(ln p) of their standard errors."""
    p, n = residuals.shape
    if p > _MOST_FEATURES:
        raise Untestable(f"too large: thresholding takes at most {_MOST_FEATURES:,} features")
    covariance = residuals @ residuals.T / n
    squared = residuals**2
    variability = squared @ squared.T / n - covariance**2
    is_kept = covariance**2 >= 4 * variability * np.log(p) / n
    np.fill_diagonal(is_kept, True)
    return np.asarray(covariance * is_kept)
