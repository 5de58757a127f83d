"""How workers hand data to each other, without the driver: one writes a file with a section for
each reader. Sections hold named arrays."""

import itertools
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.common.places import read_span, unique
from setsweep.errors import RunError
from setsweep_tasks.arrays import Ints

Arrays = dict[str, NDArray[Any]]


def coded(texts: NDArray[np.object_]) -> tuple[list[str], Ints]:
    """The distinct texts, and each one's place among them."""
    cells = texts.tolist()
    places = {text: place for place, text in enumerate(dict.fromkeys(cells))}
    kind = np.min_scalar_type(len(places))
    if len(places) == 1:
        return list(places), np.zeros(len(cells), kind)
    return list(places), np.fromiter(map(places.__getitem__, cells), kind, len(cells))


def packed(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    """A line of JSON with each array's name, type, shape and any texts; then their bytes."""
    header, buffers = [], []
    for name, array in arrays.items():
        texts, numbers = coded(array) if array.dtype == object else (None, array)
        header.append([name, numbers.dtype.str, numbers.shape, texts])
        buffers.append(numbers.tobytes())
    return b"".join([json.dumps(header).encode(), b"\n", *buffers])


def unpacked(content: bytes) -> Arrays:
    start, arrays = content.index(b"\n") + 1, Arrays()
    for name, kind, shape, texts in json.loads(content[:start]):
        numbers = np.frombuffer(content, kind, int(np.prod(shape)), start).reshape(shape)
        arrays[name] = numbers.copy() if texts is None else np.array(texts, object)[numbers]
        start += numbers.nbytes
    return arrays


@dataclass(frozen=True)
class Sections:
    """Section i is the bytes of `file` from `offsets[i]` to `offsets[i + 1]`."""

    file: Path
    offsets: Ints

    @classmethod
    def write(cls, folder: Path, sections: Iterable[Arrays | None]) -> "Sections":
        file = folder / unique("sections")
        with file.open("wb") as stream:
            sizes = [stream.write(packed(arrays)) if arrays else 0 for arrays in sections]
        return cls(file, np.cumsum([0, *sizes]))

    def read(self, start: int, stop: int) -> list[Arrays]:
        """Those of these sections that are not empty."""
        edges = np.unique(self.offsets[start : stop + 1]).tolist()
        if len(edges) < 2:
            return []
        content = read_span(self.file, edges[0], edges[-1])
        if len(content) != edges[-1] - edges[0]:
            raise RunError(f"{self.file} was cut short during the run. Run it again.")
        edges = [edge - edges[0] for edge in edges]
        return [unpacked(content[low:high]) for low, high in itertools.pairwise(edges)]
