"""FreeSurfer's own files for surfaces: annotations, labels, and maps such as lh.thickness."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images.grids import Structure, SurfaceGrid
from setsweep.readers.images.hemispheres import side_of
from setsweep.readers.images.image import Image, Map, Source, exactly
from setsweep.readers.images.limits import MOST_LABELS, MOST_VERTICES, check_count
from setsweep.readers.text.decoding import TextOptions, damaged, lines
from setsweep_tasks.arrays import Floats

CURV_MAGIC = b"\xff\xff\xff"
_LONGEST_NAME = 2**12


def _integers(stream: BinaryIO, count: int) -> Any:
    return np.frombuffer(exactly(stream, 4 * count), ">i4").astype(np.int64)


def _integer(stream: BinaryIO) -> int:
    return int(_integers(stream, 1)[0])


def _text(stream: BinaryIO, name: str) -> str:
    size = check_count(name, _integer(stream), _LONGEST_NAME, "bytes in a name", least=0)
    return exactly(stream, size).partition(b"\0")[0].decode(errors="replace").strip()


def _one_map(name: str, mesh: Structure, values: Floats, names: Mapping[int, str]) -> Image:
    return Image(name, SurfaceGrid(".curv", (mesh,)), [Map(0, "", names)], lambda _: iter([values]))


def read_annot(source: Source) -> Image:
    """A vertex holds a colour, and its value is that colour's number in the table, or NaN.

    nibabel gives a colour that is not in the table to another region, and misnames the regions of
    a table with gaps in its numbers.
    """
    name = source.name
    with source.open() as stream:
        count = check_count(name, _integer(stream), MOST_VERTICES, "vertices")
        vertices, colours = _integers(stream, 2 * count).reshape(count, 2).T
        if stream.read(4) != b"\0\0\0\1":
            raise InputError(
                f"{name} has no colour table, which says what its regions are. Give an annotation "
                "that has one."
            )
        entries = _colour_table(stream, name)
    if vertices.min() < 0 or vertices.max() >= count:
        raise damaged(name, "a vertex is outside the mesh")
    numbers: dict[int, int] = {}
    used, inverse = np.unique(colours, return_inverse=True)
    names = {number: title for number, (title, _) in entries.items()}
    for number, (_, colour) in entries.items():
        first = numbers.setdefault(colour, number)
        if colour and colour in used and names[first] != names[number]:
            raise InputError(
                f"{name} gives {names[first]!r} and {names[number]!r} the same colour, "
                "so their vertices cannot be told apart. Make it again with different colours."
            )
    numbers.pop(0, None)  # black is no label
    values = np.full(count, np.nan)
    values[vertices] = np.array([numbers.get(colour, np.nan) for colour in used.tolist()])[inverse]
    return _one_map(name, Structure.whole(side_of(name), count), values, names)


def _colour_table(stream: BinaryIO, name: str) -> dict[int, tuple[str, int]]:
    """The old layout starts with its length, and the new with -2 and numbers its entries."""
    count = _integer(stream)
    is_numbered = count == -2
    if is_numbered:
        _integer(stream)
    _text(stream, name)
    count = check_count(name, _integer(stream) if is_numbered else count, MOST_LABELS, "labels")
    entries = {}
    for place in range(count):
        number, title = _integer(stream) if is_numbered else place, _text(stream, name)
        red, green, blue, _ = _integers(stream, 4).tolist()
        entries[number] = title, red + (green << 8) + (blue << 16)
    return entries


def read_curv(source: Source) -> Image:
    with source.open() as stream:
        exactly(stream, len(CURV_MAGIC))
        count = check_count(source.name, _integer(stream), MOST_VERTICES, "vertices")

    def values() -> Floats:
        with source.open() as stream:
            stream.seek(len(CURV_MAGIC) + 12)
            return np.frombuffer(exactly(stream, 4 * count), ">f4")

    grid = SurfaceGrid(".curv", (Structure.whole(side_of(source.name), count),))
    return Image(source.name, grid, [Map(0)], lambda _: iter([values()]))


def read_label(source: Source) -> Image:
    """A mask: the number of vertices, and then a line that starts with each."""
    name, count = source.name, None
    vertices: list[int] = []
    for number, line in lines(Path(name), TextOptions(Notes())):
        first = next(iter(line.split(None, 1)), "#")
        if first.startswith("#"):
            continue
        if not first.isdecimal() or int(first) > MOST_VERTICES or len(vertices) == count:
            raise InputError(
                f"{name}, line {number}, is not one of the vertices of a FreeSurfer label. Give a "
                "label of a surface."
            )
        if count is None:
            count = int(first)
        else:
            vertices.append(int(first))
    if not vertices or len(vertices) != count:
        raise damaged(name, f"it lists {len(vertices):,} of {count or 0:,} vertices")
    mesh = Structure(side_of(name), 0, np.unique(vertices))
    return _one_map(name, mesh, np.ones(len(mesh.indices)), {})
