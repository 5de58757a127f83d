"""What every reader of images takes and gives."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

from setsweep.errors import InputError
from setsweep.readers.images.grids import Grid
from setsweep.readers.text.decoding import check_expansion, damaged
from setsweep_tasks.arrays import Floats


@dataclass(frozen=True)
class Map:
    """One of a file's volumes or columns. A label file has `names` for its values."""

    number: int
    title: str = ""
    names: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Image:
    """`read` gives maps by their rising numbers: flat, in the grid's order, and scaled.

    `step` is the scale factor of stored integers, or 0. `doubt` is what leaves the orientation
    open. `files` are those that are read with the named one.
    """

    name: str
    grid: Grid
    maps: Sequence[Map]
    read: Callable[[Sequence[int]], Iterator[Floats]]
    is_single_precision: bool = True
    step: float = 0.0
    doubt: str = ""
    files: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return len(self.maps)

    @property
    def short_name(self) -> str:
        return Path(self.name).name

    def volumes(self) -> Iterator[Floats]:
        with reading(self.name):
            yield from self.read([chosen.number for chosen in self.maps])


@dataclass(frozen=True)
class Source:
    """A file, or the bytes of an image that was given as an object."""

    name: str
    content: bytes | None = None

    @property
    def size(self) -> int:
        return Path(self.name).stat().st_size if self.content is None else len(self.content)

    def _raw(self) -> BinaryIO:
        return Path(self.name).open("rb") if self.content is None else io.BytesIO(self.content)

    @property
    def is_packed(self) -> bool:
        with self._raw() as raw:
            return raw.read(2) == b"\x1f\x8b"

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with self._raw() as raw:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=raw)) if self.is_packed else raw

    def check_size(self, unpacked: int) -> None:
        check_expansion(Path(self.name), unpacked, self.size)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turns what unsound bytes raise into an error that names the file."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise damaged(name, f"{error} is missing or unknown") from None
    except (OSError, EOFError, ValueError, OverflowError, zlib.error) as error:
        raise damaged(name, error) from None


def exactly(stream: BinaryIO, size: int) -> bytes:
    content = stream.read(size)
    if len(content) != size:
        raise EOFError(f"{size - len(content):,} bytes are missing")
    return content
