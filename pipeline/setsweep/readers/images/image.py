"""What every reader of images takes and gives, and undoing the rounding of scaled integers."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images.grids import Grid
from setsweep.readers.text.decoding import check_expansion, damaged
from setsweep_tasks.arrays import Floats

# A little over half, since the factors are themselves rounded.
_HALF = 0.51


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


def with_true_zeros(volume: Floats, image: Image, notes: Notes) -> Floats:
    """Restore a background of 0, which scaled integers with an intercept store as a small number.

    A background is told from values that happen to be near 0 by being commoner than the steps on
    both sides of it.
    """
    if not image.step:
        return volume
    steps = np.abs(volume) / image.step
    is_zero = steps < _HALF
    count = np.count_nonzero(is_zero)
    if count <= np.count_nonzero(steps < 1 + _HALF) - count + 1 or not volume[is_zero].any():
        return volume
    notes.remark("In images of scaled integers, values within half a step of 0 were read as 0.")
    return np.where(is_zero, 0, volume)


def with_whole_numbers(volume: Floats, image: Image, notes: Notes) -> Floats:
    """Round to whole labels, if every value is within half a scale step of one."""
    if 0 < image.step < 1:
        whole = np.rint(volume)
        if 0 < np.abs(volume - whole).max() < _HALF * image.step:
            notes.remark(
                f"{image.short_name} is stored in steps of {image.step:.3g}, and was rounded to "
                "the whole numbers that it had."
            )
            return whole
    return with_true_zeros(volume, image, notes)
