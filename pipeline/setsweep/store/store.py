"""Reading a store. docs/formats.md describes the format."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from setsweep.common.locations import is_url
from setsweep.common.notes import Notes
from setsweep.common.places import reaching
from setsweep.errors import InputError
from setsweep.readers.images.grids import Grid, grid_of
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.sets.collection import NamedSet
from setsweep.store.checksums import checksum, fingerprint_of
from setsweep_tasks.arrays import Bools, Floats, Ints

FORMAT = 3
KEY = "setsweep"
# What zarr and its codecs raise for metadata or chunks that they cannot make sense of.
_UNREADABLE = (KeyError, TypeError, ValueError, RuntimeError)


def header_at(location: str) -> dict[str, Any] | None:
    """The store's own attributes, whole or not; None if it is not a setsweep store."""
    if not is_url(location) and not (Path(location) / "zarr.json").is_file():
        return None
    with reaching(location):
        try:
            header = zarr.open(location, mode="r").attrs.get(KEY)
        except (OSError, ImportError, *_UNREADABLE):
            return None
    return dict(header) if isinstance(header, dict) else None


@dataclass(frozen=True)
class Store:
    location: str
    header: dict[str, Any]
    _arrays: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)
    _seen: dict[int, int] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def open(cls, location: str) -> "Store":
        """Reads only the header, since few tasks need the ids. A run starts with `verified`."""
        header = header_at(location)
        if header is None:
            raise InputError(f"There is no setsweep store at {location}. Check the path.")
        store = cls(location, header)
        if not isinstance(header.get("format"), int):
            raise store._damaged("its header has no format")
        if header["format"] > FORMAT:
            raise InputError(
                f"{location} has format {header['format']}, and this setsweep reads up to "
                f"{FORMAT}. Upgrade setsweep."
            )
        if not header.get("complete"):
            raise InputError(
                f"{location} is half written: its ingest did not finish. Run it again."
            )
        return store

    def verified(self) -> "Store":
        """Check all but the values, whose chunks are checked as they are read."""
        try:
            found = fingerprint_of(self.header, self._whole)
            if found != self.fingerprint:
                raise self._damaged("one of its arrays, or its header, is incomplete or changed")
            if self._values.shape != self.shape or self._values.dtype.kind != "f":
                raise self._damaged("its values have another shape or type than they had")
            Notes().extend(self.notes)
        except InputError:
            raise
        except _UNREADABLE as error:
            raise self._damaged(f"its metadata cannot be read: {error!r}") from None
        return self

    @cached_property
    def _group(self) -> Any:
        return zarr.open_group(self.location, mode="r")

    def _whole(self, name: str) -> Any:
        """Text comes as lists. Each array is read once, so that what was checked is used."""
        if name not in self._arrays:
            try:
                array = self._group[name][:]
            except _UNREADABLE as error:
                raise self._damaged(f"{name}: {error}") from None
            self._arrays[name] = array if array.dtype.kind in "iuf" else array.tolist()
        return self._arrays[name]

    def _damaged(self, what: str) -> InputError:
        return InputError(
            f"The store {self.location} is damaged ({what}). Remove it and ingest again."
        )

    @cached_property
    def _values(self) -> Any:
        return self._group["values"]

    @property
    def fingerprint(self) -> str:
        return str(self.header["fingerprint"])

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.header["shape"]
        return height, width

    @property
    def chunk_rows(self) -> int:
        return int(self.header["chunk_rows"])

    def chunk(self, index: int) -> Floats:
        """zarr reads a lost chunk as its fill value, so each is checked against its checksum."""
        try:
            rows: Floats = self._values[index * self.chunk_rows : (index + 1) * self.chunk_rows]
        except _UNREADABLE as error:
            raise self._damaged(f"chunk {index}: {error}") from None
        # Every pass reads a large store again. A CRC shows more quickly that nothing has changed.
        crc = zlib.crc32(np.ascontiguousarray(rows).data)
        if crc != self._seen.get(index) and checksum(rows) != self._whole("checksums")[index]:
            raise self._damaged(f"chunk {index} is missing or changed")
        self._seen[index] = crc
        return rows

    def _ids(self, name: str) -> list[str]:
        ids: list[str] = self._whole(name)
        if "" in ids:
            raise self._damaged(f"some {name} have no id")
        return ids

    @cached_property
    def samples(self) -> list[str]:
        return self._ids("samples")

    @cached_property
    def features(self) -> list[str]:
        """Empty for images, whose features are `voxels`: places on the `grid`."""
        return [] if self.grid else self._ids("features")

    def names(self, rows: Ints) -> list[str]:
        if self.grid:
            return self.grid.names(self.voxels[rows])
        return [self.features[row] for row in rows]

    @property
    def notes(self) -> Notes:
        return Notes(**self.header["notes"])

    @cached_property
    def table(self) -> SampleTable | None:
        """The description of the samples that came with the data, if any."""
        if "annotations" not in self.header:
            return None
        columns = dict(zip(self.header["annotations"], self._whole("annotations"), strict=True))
        return SampleTable("The sample table that came with the data", self.samples, columns)

    def _added(self, name: str) -> Any:
        return self._whole(name) if name in self.header.get("arrays", ()) else None

    @property
    def depths(self) -> Floats | None:
        """Each sample's total reads, if the values were made from counts."""
        depths: Floats | None = self._added("depths")
        return depths

    @property
    def library_sizes(self) -> Floats | None:
        """The depths times their TMM factors. Only `--transform counts` has them."""
        factors = self._added("factors")
        return None if factors is None else np.asarray(factors * self.depths)

    @property
    def is_moderated(self) -> bool:
        """Whether its transform implies --moderate."""
        return self.library_sizes is not None or bool(self.header.get("moderated"))

    @property
    def has_fills(self) -> bool:
        return "filled" in self.header.get("arrays", ())

    def is_filled(self, rows: Ints | slice, columns: Ints) -> Bools:
        """(rows, columns) Which values were missing before the ingest. It must have fills."""
        packed = self._whole("filled")[rows][:, columns // 8]
        return np.asarray(packed & (128 >> columns % 8).astype(np.uint8), bool)

    @property
    def within(self) -> str | None:
        """The column whose levels were kept apart."""
        return self.header.get("within")

    @property
    def levels(self) -> list[str] | None:
        """Each sample's level of that column; empty if it has none."""
        levels: list[str] | None = self._added("levels")
        return levels

    def kept_in(self, level: str | None) -> Bools:
        """Which features passed a level's own filter."""
        kept = self._added("kept")
        if kept is None or level is None:
            return np.ones(self.shape[0], bool)
        return np.asarray(kept[sorted(set(self.levels or ()) - {""}).index(level)], bool)

    @property
    def sum_by(self) -> list[str]:
        """The columns whose levels made a sample; none unless the samples are sums."""
        return list(self.header.get("sum_by", ()))

    @property
    def varying(self) -> dict[str, str]:
        """The columns that vary inside a sum, each with such a sum."""
        return dict(self.header.get("varying", ()))

    @cached_property
    def grid(self) -> Grid | None:
        grid = self.header.get("grid")
        return grid_of(grid) if grid else None

    @cached_property
    def voxels(self) -> Ints:
        return np.asarray(self._whole("voxels"))

    @cached_property
    def regions(self) -> list[NamedSet]:
        """With members as rows of the store."""
        listed, members = self.header["regions"], self._whole("members")
        pieces = np.split(members, np.cumsum([region["size"] for region in listed])[:-1])
        return [
            NamedSet(region["id"], region["name"], region["collection"], piece)
            for region, piece in zip(listed, pieces, strict=True)
        ]
