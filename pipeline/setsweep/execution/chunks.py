"""A worker's reading of the store, through a bounded cache of chunks."""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from setsweep.errors import InputError
from setsweep.store.store import Store
from setsweep_tasks.arrays import Floats, Ints


class _ChunkCache:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._chunks: OrderedDict[int, Floats] = OrderedDict()
        self._lock = threading.Lock()

    def chunk(self, index: int, cache: float) -> Floats:
        with self._lock:
            if index in self._chunks:
                self._chunks.move_to_end(index)
                return self._chunks[index]
        rows = self.store.chunk(index)
        with self._lock:
            self._chunks[index] = rows
            while len(self._chunks) > max(cache / rows.nbytes, 1):
                self._chunks.popitem(last=False)
        return rows


_LENT: dict[tuple[str, str], Store] = {}


@lru_cache(maxsize=1)
def _cache_of(location: str, fingerprint: str) -> _ChunkCache:
    store = _LENT.get((location, fingerprint)) or Store.open(location)
    if store.fingerprint != fingerprint:
        raise InputError(f"The store {location} changed during the run. Run it again.")
    return _ChunkCache(store)


@contextmanager
def reading(store: Store, cache: float) -> Iterator["StoreReader"]:
    """In this process the reader uses the store that is open, whose ids are read already."""
    _LENT[store.location, store.fingerprint] = store
    try:
        yield StoreReader(store.location, store.fingerprint, cache)
    finally:
        _LENT.pop((store.location, store.fingerprint), None)
        _cache_of.cache_clear()


@dataclass(frozen=True)
class StoreReader:
    """What a task carries in place of the store."""

    location: str
    fingerprint: str
    cache: float  # bytes

    def rows(self, numbers: Ints, columns: Ints) -> Floats:
        """The store's values at these rows and columns: (len(numbers), len(columns))."""
        cache = _cache_of(self.location, self.fingerprint)
        chunks, offsets = np.divmod(numbers, cache.store.chunk_rows)
        order = np.argsort(chunks, kind="stable")
        found = np.empty((len(numbers), len(columns)))
        for places in np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1):
            chunk = cache.chunk(int(chunks[places[0]]), self.cache)
            found[_as_slice(places)] = _picked(chunk, offsets[places], columns)
        return found

    def uncached(self) -> "StoreReader":
        """For a pass that reads each chunk once."""
        return replace(self, cache=0)

    def names(self, numbers: Ints) -> list[str]:
        return _cache_of(self.location, self.fingerprint).store.names(numbers)


@dataclass(frozen=True)
class HeldColumns(StoreReader):
    """Some sorted `columns` of the store, with their `values` in every row."""

    columns: Ints
    values: Floats

    @classmethod
    def of(cls, reader: StoreReader, columns: Ints, values: Floats) -> "HeldColumns":
        return cls(reader.location, reader.fingerprint, reader.cache, columns, values)

    def rows(self, numbers: Ints, columns: Ints) -> Floats:
        return np.array(
            _picked(self.values, numbers, self.columns.searchsorted(columns)), order="C"
        )


def _as_slice(numbers: Ints) -> Ints | slice:
    """A slice if the numbers are consecutive, which avoids a copy; else the numbers."""
    is_run = (np.diff(numbers) == 1).all()
    return slice(int(numbers[0]), int(numbers[-1]) + 1) if is_run else numbers


def _picked(chunk: Floats, rows: Ints, columns: Ints) -> Floats:
    if isinstance(span := _as_slice(columns), slice):
        return chunk[_as_slice(rows), span]
    if len(rows) * chunk.shape[1] > len(chunk) * len(columns):
        return chunk.take(columns, axis=1)[_as_slice(rows)]
    return chunk[_as_slice(rows)].take(columns, axis=1)


@dataclass(frozen=True)
class FeatureNames:
    """What the results call the store's rows: their own names, unless they were `mapped`."""

    reader: StoreReader
    mapped: list[str] | None

    def __call__(self, rows: Ints) -> list[str]:
        return (
            [self.mapped[row] for row in rows.tolist()] if self.mapped else self.reader.names(rows)
        )
