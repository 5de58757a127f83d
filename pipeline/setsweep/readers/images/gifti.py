"""GIFTI: maps or labels on one mesh.

nibabel's parser holds every array at once, and bounds neither entities nor what an array unpacks
to, so the format is read here.
"""

import base64
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.images import markup
from setsweep.readers.images.grids import Structure, SurfaceGrid
from setsweep.readers.images.hemispheres import side_of
from setsweep.readers.images.image import Image, Map, Source, exactly
from setsweep.readers.images.limits import MOST_MAPS, MOST_VERTICES, check_count
from setsweep.readers.text.decoding import damaged
from setsweep_tasks.arrays import Floats

MOST_VALUES = 2**26  # of one array
_PIECE = 2**22
_TYPES = {
    f"NIFTI_TYPE_{name.upper()}": np.dtype(name)
    for name in ("float32", "float64", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))
}
_OF_MESHES = ("NIFTI_INTENT_POINTSET", "NIFTI_INTENT_TRIANGLE")
_VERTEX_NUMBERS = "NIFTI_INTENT_NODE_INDEX"


@dataclass(frozen=True)
class _Array:
    shape: tuple[int, int]  # vertices and maps
    dtype: np.dtype[Any]
    order: Literal["C", "F"]
    outside: Path | None

    @property
    def byte_count(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def read_gifti(source: Source) -> Image:
    titles: list[str] = []
    arrays, declared, root = [], [], Element("")
    for root in _elements(source):
        if root.tag == "DataArray" and not _is_numbering(root, source):
            arrays.append(array := _described(root, source))
            check_count(source.name, len(titles) + array.shape[1], MOST_MAPS, "maps")
            titles += [_metadata(root, "Name")] * array.shape[1]
            declared.append(_metadata(root, "AnatomicalStructurePrimary"))
        if root.tag == "DataArray":
            root.clear()
    if root.tag != "GIFTI" or not arrays:
        raise InputError(f"{source.name} holds no GIFTI maps. Check that this is the right file.")
    if len({array.shape[0] for array in arrays}) > 1:
        raise damaged(source.name, "its arrays differ in length")
    source.check_size(sum(array.byte_count for array in arrays if not array.outside))
    structure = _structure(_metadata(root, "AnatomicalStructurePrimary") or declared[0])
    mesh = Structure.whole(side_of(source.name, structure), arrays[0].shape[0])
    names = markup.label_table(root.find("LabelTable"))
    return Image(
        source.name,
        SurfaceGrid(".func.gii", (mesh,)),
        [Map(number, title, names) for number, title in enumerate(titles)],
        partial(_maps, source),
        all(np.can_cast(array.dtype, np.float32) for array in arrays),
        files=tuple(dict.fromkeys(str(array.outside) for array in arrays if array.outside)),
    )


def _elements(source: Source) -> Iterator[Element]:
    def pieces() -> Iterator[bytes]:
        with source.open() as stream:
            while piece := stream.read(_PIECE):
                source.check_size(stream.tell())
                yield piece

    return markup.elements(pieces(), source.name)


def _metadata(element: Element, key: str) -> str:
    entries = element.iterfind("MetaData/MD")
    found = (md.find("Value") for md in entries if markup.text_of(md.find("Name")) == key)
    return markup.text_of(next(found, None))


def _structure(declared: str) -> str:
    """CIFTI's spelling of a name such as CortexLeft; empty if it names no particular mesh."""
    name = "_".join(re.findall("[A-Z]+[a-z]*|[a-z]+", declared)).upper()
    return "" if name in ("INVALID", "UNKNOWN", "OTHER", "ALL", "CORTEX") else name


def _is_numbering(element: Element, source: Source) -> bool:
    if element.get("Intent") != _VERTEX_NUMBERS:
        return False
    numbers = _values(element, source).ravel()
    if not np.array_equal(numbers, np.arange(len(numbers))):
        raise InputError(
            f"{source.name} has values for some vertices only. Fill in the rest, as with AFNI's "
            "ConvertDset -pad_to_node."
        )
    return True


def _described(element: Element, source: Source) -> _Array:
    name, attrs = source.name, element.attrib
    if attrs.get("Intent") in _OF_MESHES:
        raise InputError(
            f"{name} is a mesh, and holds no maps. No mesh is needed: give a .func.gii, .shape.gii "
            "or .label.gii file."
        )
    rank = check_count(name, int(attrs["Dimensionality"]), 6, "dimensions")
    sizes = [
        check_count(name, int(attrs[f"Dim{n}"]), MOST_VERTICES, "vertices") for n in range(rank)
    ]
    check_count(name, math.prod(sizes), MOST_VALUES, "values in one array")
    vertices, *more = [size for size in sizes if size > 1] or [1]
    dtype = _TYPES[attrs["DataType"]].newbyteorder(
        ">" if attrs.get("Endian") == "BigEndian" else "<"
    )
    is_by_column = attrs.get("ArrayIndexingOrder") == "ColumnMajorOrder"
    outside = None
    if attrs["Encoding"] == "ExternalFileBinary":
        outside = Path(name).parent / Path(attrs["ExternalFileName"]).name
        if not outside.is_file():
            raise InputError(f"{name} keeps its values in {outside.name}. Put that file beside it.")
    return _Array((vertices, math.prod(more)), dtype, "F" if is_by_column else "C", outside)


def _values(element: Element, source: Source) -> Floats:
    array, text = _described(element, source), element.findtext("Data", "")
    encoding = element.attrib["Encoding"]
    if encoding == "ASCII":
        # Text has a line for each vertex, unless it is one long list.
        is_table = len(text.strip().splitlines()) == array.shape[0]
        values = np.array(text.split(), float).reshape(
            array.shape, order="C" if is_table else array.order
        )
        with np.errstate(over="ignore"):
            return values.astype(array.dtype) if array.dtype.kind == "f" else values
    if array.outside:
        with array.outside.open("rb") as stream:
            stream.seek(int(element.get("ExternalFileOffset") or 0))
            content = exactly(stream, array.byte_count)
    elif encoding == "Base64Binary":
        content = base64.b64decode(text)
    elif encoding == "GZipBase64Binary":
        unpacker = zlib.decompressobj(32 + zlib.MAX_WBITS)  # with a zlib or a gzip header
        content = unpacker.decompress(base64.b64decode(text), array.byte_count + 1)
        if not unpacker.eof:
            raise ValueError("an array does not end where it should")
    else:
        raise KeyError(encoding)
    return np.frombuffer(content, array.dtype).reshape(array.shape, order=array.order)


def _maps(source: Source, numbers: Sequence[int]) -> Iterator[Floats]:
    wanted, first = set(numbers), 0
    for element in _elements(source):
        if element.tag != "DataArray" or element.get("Intent") == _VERTEX_NUMBERS:
            continue
        count = _described(element, source).shape[1]
        if columns := [column for column in range(count) if first + column in wanted]:
            values = _values(element, source)
            yield from (values[:, column] for column in columns)
        first += count
        element.clear()
