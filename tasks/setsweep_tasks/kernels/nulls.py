"""The C kernel's null distributions on their own, for relabelling."""

from ctypes import CDLL, c_double, c_int64

import numpy as np

from setsweep_tasks.arrays import Floats

_PADDING = 16


def decisive_statistics(
    library: CDLL, unexplained: Floats, table: Floats, cells_per_unit: float
) -> tuple[Floats, Floats]:
    """Along the last axis, the statistic that decides Simes' rule, and the log of its factor."""
    rows, count = np.ascontiguousarray(unexplained, float), unexplained.shape[-1]
    found, room = np.empty((*rows.shape[:-1], 2)), np.zeros(2 * count + _PADDING)
    shape = c_int64(rows.size // count), c_int64(count)
    library.simes_of_rows(
        rows.ctypes, *shape, table.ctypes, c_double(cells_per_unit), room.ctypes, found.ctypes
    )
    return found[..., 0], found[..., 1]


def quadratic_log_tails(library: CDLL, weights: Floats, rank: int, observed: Floats) -> Floats:
    """Of one form, whose weights past those given are 0."""
    weights, observed = (np.ascontiguousarray(array, float) for array in (weights, observed))
    found, room = np.empty(len(observed)), np.empty(len(weights) + _PADDING)
    form = weights.ctypes, c_int64(len(weights)), c_int64(rank)
    library.quadratic_log_tails(
        *form, observed.ctypes, c_int64(len(observed)), room.ctypes, found.ctypes
    )
    return found
