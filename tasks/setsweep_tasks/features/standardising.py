"""Features in standard deviations, made without the labels."""

import numpy as np

from setsweep_tasks.arrays import Floats


def standardised(values: Floats, is_centred: bool) -> Floats:
    """(features, n) Each feature over its root mean square, from its mean or else from zero."""
    if is_centred:
        values = values - values.mean(axis=1, keepdims=True)
    spread = np.sqrt((values**2).mean(axis=1, keepdims=True))
    return np.asarray(values / np.where(spread > 0, spread, 1))
