"""Cutting much text into cells, with a Python object only for the first of those that are alike."""

import numpy as np

from setsweep_tasks.arrays import Ints

_WORD = 8
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(_WORD + 1)], np.uint64)
_MIXERS = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9], np.uint64)
_SLOT_BITS = 19


def cut(lines: list[str], delimiter: str) -> tuple[list[str], Ints, Ints]:
    """Split lines into cells, making a Python string only for the first of equal cells. Returns
    those strings, each cell's index among them, and each line's width. Repeats are found in a hash
    table of 16-byte keys; a longer cell, or one that collides, just gets its own string."""
    content = "\n".join([*lines, "\0" * 2 * _WORD]).encode()
    letters = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero((letters == ord(delimiter)) | (letters == ord("\n")))
    starts = np.append(0, ends[:-1] + 1)
    lengths = ends - starts
    words = np.ndarray(len(content) - _WORD + 1, "<u8", content, strides=(1,))
    low = words[starts] & _MASKS.take(lengths, mode="clip")
    high = words[starts + _WORD] & _MASKS.take(lengths - _WORD, mode="clip")
    slots = ((low ^ high * _MIXERS[1]) * _MIXERS[0] >> np.uint64(64 - _SLOT_BITS)).astype(np.intp)
    numbers, table = np.arange(len(ends), dtype=np.int32), np.empty(2**_SLOT_BITS, np.int32)
    table[slots[::-1]] = numbers[::-1]
    like = table.take(slots)
    is_same = (low.take(like) == low) & (high.take(like) == high) & (lengths.take(like) == lengths)
    like = np.where(is_same & (lengths <= 2 * _WORD), like, numbers)
    firsts = np.flatnonzero(like == numbers)
    numbers[firsts] = np.arange(len(firsts))
    spans = zip(starts[firsts].tolist(), ends[firsts].tolist(), strict=True)
    cells = [content[start:end].decode() for start, end in spans]
    return (
        cells,
        numbers.take(like),
        np.diff(np.flatnonzero(letters[ends] == ord("\n")), prepend=-1),
    )
