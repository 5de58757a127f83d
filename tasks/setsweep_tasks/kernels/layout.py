"""Arrays as the C kernel wants them: each row in whole cache lines."""

import numpy as np

from setsweep_tasks.arrays import Floats

LINE_BYTES = 64
_BLOCK = 8


def padded(count: int) -> int:
    return -(-count // _BLOCK) * _BLOCK


def aligned_rows(height: int, width: int) -> Floats:
    """(height, padded width) Zeros."""
    cells = height * padded(width)
    room = np.zeros(cells + _BLOCK)
    start = -room.ctypes.data % LINE_BYTES // room.itemsize
    return room[start : start + cells].reshape(height, padded(width))
