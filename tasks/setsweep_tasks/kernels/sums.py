"""Sums over the members of sets."""

from ctypes import c_int64
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats
from setsweep_tasks.kernels import loading
from setsweep_tasks.kernels.layout import aligned_rows

# With more columns, SciPy's loop over them is as fast.
_MOST_COLUMNS = 32


def summed(membership: Any, columns: Floats) -> Floats:
    """`membership @ columns`, for a CSR matrix (sets, features). Without weights the C kernel gives
    the same bits sooner."""
    library, (height, width), count = loading.library(), columns.shape, membership.shape[0]
    is_plain = height == membership.shape[1] < 2**31 and (membership.data == 1).all()
    if library is None or width > _MOST_COLUMNS or not is_plain:
        return np.asarray(membership @ columns)
    rows, sums = aligned_rows(height, width), aligned_rows(count, width)
    rows[:, :width] = columns
    members = np.ascontiguousarray(membership.indices, np.int32)
    offsets, stride = membership.indptr.astype(np.int64), c_int64(rows.shape[1])
    library.sum_rows(
        rows.ctypes, stride, members.ctypes, offsets.ctypes, c_int64(count), sums.ctypes
    )
    return np.ascontiguousarray(sums[:, :width])
