"""Chunks that a zarr array lacks. zarr reads them as its fill value, and says nothing."""

import itertools
import math
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.matrices.arrays import slicer
from setsweep.readers.matrices.matrix import Request


def _absent_chunks(array: Any, root: str) -> dict[str, int]:
    """Each missing chunk's path under `root`, and its number of values. A shard counts as one."""
    import fsspec

    system, folder = fsspec.core.url_to_fs(root)
    steps = array.shards or array.chunks
    sides = [
        list(enumerate(min(step, size - start) for start in range(0, size, step or 1)))
        for size, step in zip(array.shape, steps, strict=True)
    ]
    absent = {}
    for chunk in itertools.product(*sides) if array.ndim else ():
        place, shape = zip(*chunk, strict=True)
        key = f"{array.path}/{array.metadata.encode_chunk_key(place)}".lstrip("/")
        if not system.exists(f"{folder}/{key}"):
            absent[key] = math.prod(shape)
    return absent


def _lacking(root: str, absent: dict[str, int]) -> str:
    return f"{root} lacks {counted(len(absent), 'chunk')} ({examples(absent, 2)})"


def _incomplete(root: str, absent: dict[str, int]) -> InputError:
    return InputError(
        f"{_lacking(root, absent)}. Copy it again. If zarr left them out because they hold only "
        "the fill value, write it again after zarr.config.set({'array.write_empty_chunks': True})."
    )


def check_matrix_chunks(array: Any, root: str, notes: Notes, is_fill_missing: bool) -> None:
    """zarr also leaves out chunks that hold only the fill value, and they look like lost ones.

    They are believed only where that value is at least half of what is stored.
    """
    absent = _absent_chunks(array, root)
    if not absent:
        return
    if is_fill_missing:
        notes.warn(f"{_lacking(root, absent)}, whose values were taken as missing.")
        return
    fill, unstored = array.fill_value or 0, sum(absent.values())
    blocks = slicer(array, root)(list(range(array.shape[1])))
    filled = sum(int(np.count_nonzero(block == fill)) for block in blocks)
    if unstored == array.size or 2 * (filled - unstored) < array.size - unstored:
        raise _incomplete(root, absent)
    notes.warn(
        f"{_lacking(root, absent)}, whose values were taken as {fill:g}, like most of the others. "
        "zarr leaves such chunks out; but if they were lost, copy it again."
    )


def check_anndata_chunks(obs: Any, var: Any, values: Any, root: str, request: Request) -> None:
    def absent_under(node: Any) -> dict[str, int]:
        if hasattr(node, "shape"):
            return _absent_chunks(node, root)
        # A mask with nothing masked is never stored.
        children = (child for name, child in node.members() if name != "mask")
        return {key: size for child in children for key, size in absent_under(child).items()}

    lost: dict[str, int] = {}
    for table in (obs, var):
        lost |= absent_under(table[table.attrs["_index"]])
    if not hasattr(values, "shape"):
        # A last chunk of one cell may well hold a zero, such as the index of the first column.
        lost |= {key: size for key, size in absent_under(values).items() if size > 1}
    elif values.ndim == 2:
        is_nan = values.dtype.kind == "f" and math.isnan(values.fill_value or 0)
        check_matrix_chunks(values, root, request.notes, is_nan)
    if lost:
        raise _incomplete(root, lost)
    if request.wanted is None and (absent := absent_under(obs)):
        request.notes.warn(
            f"{_lacking(root, absent)}. That is as it should be where a column holds only zeros "
            "or its first category; otherwise, copy it again."
        )
