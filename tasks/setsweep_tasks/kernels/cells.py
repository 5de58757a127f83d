"""The call to the C kernel that cuts lines of text into cells."""

from ctypes import CDLL, c_int64

import numpy as np

from setsweep_tasks.arrays import Ints

_SLOTS = 2**18


def cut_cells(library: CDLL, lines: list[str], delimiter: str) -> tuple[list[str], Ints, Ints]:
    """Texts, of which few repeat; each cell's place among them; and each line's number of cells.
    The delimiter is one ASCII character."""
    text = "\n".join([*lines, ""]).encode()
    letters = np.frombuffer(text, np.uint8)
    if np.count_nonzero(letters == ord("\n")) != len(lines) or len(text) >= 2**31:
        raise ValueError("a line holds a line feed, or the lines are too long")
    count = np.count_nonzero(letters == ord(delimiter)) + len(lines)
    codes, widths = np.empty(count, np.int32), np.zeros(len(lines), np.int64)
    slots, starts = np.zeros(_SLOTS, np.int32), np.empty(count + 1, np.int64)
    distinct = np.empty(len(text), np.uint8)
    length = library.cut_cells(
        *(text, c_int64(len(text)), ord(delimiter), slots.ctypes, c_int64(_SLOTS)),
        *(starts.ctypes, codes.ctypes, widths.ctypes, distinct.ctypes),
    )
    return distinct[:length].tobytes().decode().split("\n")[:-1], codes, widths
