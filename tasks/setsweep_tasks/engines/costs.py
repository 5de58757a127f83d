"""Rough seconds on one core for sets of p features and n samples, to balance and to forecast."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats

Model = Callable[[Floats, int, Mapping[str, Any]], Floats]

SECONDS_PER_FLOP = 1 / 25e9
SECONDS_PER_CALL = 1e-4


def moments(p: Floats, _n: int, _options: Mapping[str, Any]) -> Floats:
    return 3e-5 + 2e-7 * p


def gram(p: Floats, n: int, _options: Mapping[str, Any]) -> Floats:
    return np.asarray(3e-5 + SECONDS_PER_FLOP * p * n * (np.minimum(p, n) + 25))


def spectrum(p: Floats, n: int, options: Mapping[str, Any]) -> Floats:
    side = np.minimum(p, n)
    return np.asarray(4 * gram(p, n, options) + 8e-8 * side**2 + 10 * SECONDS_PER_FLOP * side**3)


def relabelling(p: Floats, n: int, alone: Floats, kind: str) -> Floats:
    """One more labelling of a set whose test takes `alone`, by the kind of shortcut there is."""
    if kind == "traces":
        return np.full_like(p, 2 * SECONDS_PER_FLOP * n**2)
    return 5e-6 + p * (1.5e-7 + 10 * SECONDS_PER_FLOP * n) if kind == "features" else alone


def audit(p: Floats, n: int, alone: Floats, kind: str, labellings: float) -> Floats:
    """A set's p-value under so many labellings. Unlike a permutation test, it skips none."""
    each = relabelling(p, n, alone, kind)
    return np.asarray(
        1e-3 + 5 * alone + labellings * (6e-7 + 5 * each if kind == "traces" else each)
    )
