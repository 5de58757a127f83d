"""A wide store, regrouped by samples for one run.

A chunk of the store has all samples, but a block of contrasts needs only a few. So each chunk is
read once, and written again in tiles of columns, of which a block reads its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from setsweep.common.sections import Sections
from setsweep.execution.chunks import HeldColumns, StoreReader
from setsweep.store.store import Store
from setsweep.sweeping.screens.blocks import Block
from setsweep.sweeping.screens.crew import Crew
from setsweep_tasks.arrays import Floats, Ints

_TILE_COLUMNS = 32
_BAND_VALUES = 2**23
_LEAST_GAIN = 4
_CHUNKS_A_BAND = 64
_MOST_BYTES_TO_HOLD = 2**28


@dataclass(frozen=True)
class Tiles:
    """Each of the `bands` of rows has a section for each tile. `places` has, for each column of
    the store, its place in the tiles side by side, or -1."""

    bands: list[Sections]
    places: Ints

    def read(self, columns: Ints) -> Floats:
        """(features, columns)"""
        tiles, offsets = np.divmod(self.places[columns], _TILE_COLUMNS)
        wanted = np.unique(tiles)
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)
        picks, pieces = wanted.searchsorted(tiles) * _TILE_COLUMNS + offsets, []
        for band in self.bands:
            read = (tile["values"] for run in runs for tile in band.read(run[0], run[-1] + 1))
            pieces.append(np.hstack(list(read)).take(picks, axis=1))
        return np.concatenate(pieces)


def regroup(blocks: Sequence[Block], store: Store, reader: StoreReader, crew: Crew) -> Tiles | None:
    """None if the blocks can as well read the store itself."""
    height, width = store.shape
    needed = sum(len(block.columns) + _TILE_COLUMNS for block in blocks)
    is_small = 8 * height * width <= min(reader.cache, _MOST_BYTES_TO_HOLD)
    if is_small or _LEAST_GAIN * (needed + width) > len(blocks) * width:
        return None
    # In the order of their first use, a block's own columns lie together.
    used = np.concatenate([block.columns for block in blocks])
    columns, places = used[np.sort(np.unique(used, return_index=True)[1])], np.full(width, -1)
    places[columns] = np.arange(len(columns))
    values = min(_BAND_VALUES, crew.runner.capacity.spare / 32)
    step = store.chunk_rows * max(int(values) // (len(columns) * store.chunk_rows), 1)
    bands = [range(start, min(start + step, height)) for start in range(0, height, step)]
    shared = (reader.uncached(), columns, crew.scratch)
    return Tiles(crew.collect("Regrouping the samples", _write_band, shared, bands), places)


def _write_band(shared: tuple[StoreReader, Ints, Path], rows: range) -> Sections:
    reader, columns, scratch = shared
    values = _read_band((reader, columns), rows)
    starts = range(0, len(columns), _TILE_COLUMNS)
    return Sections.write(
        scratch, ({"values": values[:, at : at + _TILE_COLUMNS]} for at in starts)
    )


def read_in_bands(
    columns: Ints, store: Store, reader: StoreReader, crew: Crew
) -> HeldColumns | None:
    """A few samples of every chunk, which one task would take long over. None if they are many."""
    if store.shape[0] * len(columns) > _BAND_VALUES:
        return None
    step = store.chunk_rows * _CHUNKS_A_BAND
    bands = [range(at, min(at + step, store.shape[0])) for at in range(0, store.shape[0], step)]
    pieces = crew.collect("Reading for the report", _read_band, (reader.uncached(), columns), bands)
    return HeldColumns.of(reader, columns, np.concatenate(pieces))


def _read_band(shared: tuple[StoreReader, Ints], rows: range) -> Floats:
    reader, columns = shared
    return reader.rows(np.arange(rows.start, rows.stop), columns)
