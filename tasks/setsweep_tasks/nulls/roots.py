"""Solving for one number. Importing scipy.optimize would take longer than a small sweep's tests."""

from collections.abc import Callable

_BISECTIONS = 45


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """The function must have opposite signs at the two ends."""
    is_rising = function(low) < 0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == is_rising else (low, middle)
    return (low + high) / 2
