"""Writing a store, so that a half-written one is never taken for whole."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from typing import Any

import numpy as np
import zarr

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.store.checksums import ADDED_ARRAYS, checksum, fingerprint_of
from setsweep.store.store import KEY
from setsweep_tasks import __version__
from setsweep_tasks.arrays import Floats, Ints

_CHUNK_VALUES = 2**17
_CHUNKS_AT_ONCE = 8


class Writer:
    def __init__(self, location: str) -> None:
        self.header: dict[str, Any] = {"format": 1, "complete": False}
        self._group = zarr.open_group(location, mode="w", attributes={KEY: self.header})
        self._arrays: dict[str, Any] = {}

    def array(self, name: str, values: Any, dtype: Any) -> None:
        data = np.asarray(values, np.dtypes.StringDType() if dtype is str else dtype)
        chunks = tuple(max(size, 1) for size in data.shape)
        self._group.create_array(name, shape=data.shape, dtype=dtype, chunks=chunks)[...] = data
        self._arrays[name] = values if dtype is str else data

    def samples(self, ids: list[str], table: SampleTable | None) -> None:
        self.array("samples", ids, str)
        if table and table.ids and table.columns:
            self.array("annotations", list(table.columns_for(ids).values()), str)
            self.header["annotations"] = list(table.columns)

    def values(self, blocks: Iterable[Floats], most_rows: int, width: int, dtype: Any) -> None:
        """Write blocks of (features, width), uncompressed: they hardly shrink, and are read
        often."""
        step = max(min(_CHUNK_VALUES // width, most_rows), 1)
        array = self._group.create_array(
            "values",
            shape=(0, width),
            chunks=(step, width),
            dtype=dtype,
            fill_value=np.nan,
            compressors=None,
            dimension_names=("feature", "sample"),
        )
        checksums: list[int] = []
        with ThreadPoolExecutor(1) as pool:
            for block in _regrouped(blocks, step * _CHUNKS_AT_ONCE):
                rows = _with_one_nan(block).astype(dtype, copy=False)
                taken = pool.map(checksum, np.split(rows, range(step, len(rows), step)))
                array.append(rows)
                checksums += taken
        self.array("checksums", checksums, np.uint64)
        self.header |= {"shape": list(array.shape), "chunk_rows": step}

    def finish(self, source: str | None, notes: Notes) -> None:
        # A store gets the lowest format that can hold it, which the most releases can read.
        if added := [name for name in ADDED_ARRAYS if name in self._arrays]:
            self.header |= {"format": 2, "arrays": added}
        if "filled" in added or "moderated" in self.header:
            self.header["format"] = 3
        self.header |= {
            "complete": True,
            "fingerprint": fingerprint_of(self.header, self._arrays.__getitem__),
            "source": source,
            "notes": asdict(notes),
            "written_by": __version__,
        }
        self._group.attrs[KEY] = self.header


def _with_one_nan(rows: Floats) -> Floats:
    """One bit pattern for NaN, since a chunk of nothing else is read from the fill value."""
    is_nan = np.isnan(rows)
    return np.where(is_nan, np.nan, rows) if is_nan.any() else rows


def _regrouped(blocks: Iterable[Floats], height: int) -> Iterator[Floats]:
    waiting: list[Floats] = []
    for block in blocks:
        waiting.append(block)
        if sum(map(len, waiting)) >= height:
            rows = np.concatenate(waiting)
            whole = len(rows) - len(rows) % height
            yield rows[:whole]
            waiting = [rows[whole:]]
    if sum(map(len, waiting)):
        yield np.concatenate(waiting)


def write_levels(
    within: str | None, table: SampleTable | None, samples: list[str], writer: Writer
) -> list[Ints]:
    """Store each sample's level of --within. Returns each level's columns, sorted by level."""
    if within is None:
        return [np.arange(len(samples))]
    if table is None:
        raise InputError("--within names a column of the sample table. Give --samples FILE.")
    name = table.header(within, "--within")
    table = table.by_position(samples) if table.ids is None else table
    levels = ["" if cell in BLANKS else cell for cell in table.columns_for(samples)[name]]
    if not any(levels):
        raise InputError(f"The column {name!r} of {table.source} is empty. Check --within.")
    writer.header["within"] = name
    writer.array("levels", levels, str)
    return [np.flatnonzero(np.array(levels) == level) for level in sorted(set(levels) - {""})]
