"""The call to the C kernel of `omnibus`, whose sources are in `c/`."""

import ctypes
from dataclasses import dataclass

import numpy as np

from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.kernels.layout import LINE_BYTES, aligned_rows, padded
from setsweep_tasks.sets import FlatSets

_MOST_NEIGHBOURS = 1024


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What all sets of a contrast share."""

    direction: Floats  # the tested unit vector, (n,)
    # Times the degrees of freedom; None if the pooled variance is used alone.
    welch_weights: Floats | None
    rank: int  # the residual degrees of freedom, plus 1
    ridges: Floats
    # The sparse components' log tail, as `combine.beta_table` gives it.
    table: Floats
    cells_per_unit: float
    # The share of the prior that counts, if the rows are moderated.
    trust: float | None = None
    neighbour_ridge: float = 0.0
    neighbour_sizes: range = range(0)


class _Problem(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_void_p) for name in ("rows", "direction", "welch_weights", "table")),
        ("cells_per_unit", ctypes.c_double),
        ("ridges", ctypes.c_double * 2),
        *((name, ctypes.c_double) for name in ("neighbour_ridge", "trust")),
        *((name, ctypes.c_int64) for name in ("samples", "rank", "fewest", "most", "is_moderated")),
    )


def scaled_rows(
    library: ctypes.CDLL, values: Floats, is_centred: bool, borrowed: Floats | None
) -> Floats:
    """Each row y over sqrt(|y|^2 + borrowed), filled up with zeros to whole cache lines."""
    values, (height, n) = np.ascontiguousarray(values, float), values.shape
    rows = aligned_rows(padded(height), n)
    if borrowed is not None:
        borrowed = np.ascontiguousarray(np.broadcast_to(borrowed, height), float)
    shape = ctypes.c_int64(height), ctypes.c_int64(n)
    added = None if borrowed is None else borrowed.ctypes
    library.scale_rows(values.ctypes, *shape, is_centred, added, rows.ctypes)
    return rows[:height]


def components(
    library: ctypes.CDLL, problem: Problem, rows: Floats, sets: FlatSets, places: Ints
) -> Floats:
    """For each set at `places`, the two dense components' log p. Then for each other component, the
    Beta statistic that decides it and what to add to its log tail; NaN if the set lacks the
    component, or if rounding would decide it: neighbours tie, or a dense form is at its mean.

    `rows` are from `scaled_rows`. Sets of about one size are best adjacent.
    """
    _check(problem, rows, sets, places)
    arrays = [
        None if array is None else np.ascontiguousarray(array, float)
        for array in (rows, problem.direction, problem.welch_weights, problem.table)
    ]
    members = np.ascontiguousarray(sets.members, np.int32)
    offsets = np.ascontiguousarray(sets.offsets, np.int64)
    places = np.ascontiguousarray(places, np.int64)
    described = _Problem(
        *(None if array is None else array.ctypes.data for array in arrays),
        problem.cells_per_unit,
        tuple(problem.ridges),
        problem.neighbour_ridge,
        problem.trust or 0.0,
        len(problem.direction),
        problem.rank,
        problem.neighbour_sizes.start,
        problem.neighbour_sizes.stop - 1,
        problem.trust is not None,
    )
    found = np.empty((len(places), 6))
    count = ctypes.c_int64(len(places))
    if library.omnibus_components(
        ctypes.byref(described), members.ctypes, offsets.ctypes, places.ctypes, count, found.ctypes
    ):
        raise MemoryError(f"no room for a set of {sets.sizes[places].max():,} features")
    return found


def _check(problem: Problem, rows: Floats, sets: FlatSets, places: Ints) -> None:
    """C would read past the arrays."""
    (height, width), n = rows.shape, len(problem.direction)
    starts, ends = sets.offsets[:-1][places], sets.offsets[1:][places]
    is_sound = (places >= 0) & (starts >= 0) & (starts < ends) & (ends <= len(sets.members))
    if not is_sound.all():
        raise IndexError("a set is empty, or lies outside the members")
    if sets.members.min() < 0 or sets.members.max() >= height:
        raise IndexError(f"a set has a member that is not among the {height:,} features")
    if width != padded(n) or rows.ctypes.data % LINE_BYTES or not 0 < problem.rank <= n:
        raise ValueError(f"the rows are not scaled rows of {n} samples")
    if problem.neighbour_sizes.stop - 1 > _MOST_NEIGHBOURS:
        raise ValueError(f"the kernel finds neighbours among at most {_MOST_NEIGHBOURS} features")
