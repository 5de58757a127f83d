"""CIFTI: maps or labels on the vertices of the cortex and the voxels below it.

nibabel takes most of a second for a header of 91,282 grayordinates, and does not bound its XML.
Here the lists of vertices and voxels, which a study's files share, are parsed once.
"""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.images import markup
from setsweep.readers.images.grids import Structure, SurfaceGrid, VoxelGrid
from setsweep.readers.images.image import Image, Map, Source, exactly
from setsweep.readers.images.limits import MOST_MAPS, MOST_VERTICES, MOST_VOXELS, check_count
from setsweep.readers.images.orientation import check_affine
from setsweep.readers.text.decoding import damaged
from setsweep_tasks.arrays import Floats, Ints

LONGEST_HEADER = 2**26
_HEADER, _EXTENSION_CODE = 540, 32
_VALUES_HELD, _VALUES_READ = 2**24, 2**20
_TYPES = {2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8", 256: "i1", 512: "u2", 768: "u4"}
_TYPES |= {1024: "i8", 1280: "u8"}
_MOST_STRUCTURES = 256
_DENSE = "CIFTI_INDEX_TYPE_BRAIN_MODELS"


def _byte_order(head: bytes) -> str:
    return "<" if head[:4] == struct.pack("<i", _HEADER) else ">"


def is_cifti(head: bytes) -> bool:
    """A NIfTI-2 header with one of CIFTI's intents, or with its shape of no space and no time."""
    if len(head) < _HEADER or head[4:7] != b"n+2":
        return False
    (intent,) = struct.unpack_from(_byte_order(head) + "i", head, 504)
    shape = struct.unpack_from(_byte_order(head) + "5q", head, 16)
    return 3000 <= intent < 3100 or shape == (6, 1, 1, 1, 1)


@dataclass(frozen=True)
class _Values:
    """The data block, stored as (grayordinates, maps), so one pass gathers many maps."""

    source: Source
    offset: int
    dtype: np.dtype[Any]
    maps: int
    places: int
    slope: float
    intercept: float

    @property
    def is_scaled(self) -> bool:
        return math.isfinite(self.slope) and self.slope != 0 and self.scaling != (1, 0)

    @property
    def scaling(self) -> tuple[float, float]:
        return self.slope, self.intercept if math.isfinite(self.intercept) else 0.0

    def read(self, numbers: Sequence[int]) -> Iterator[Floats]:
        at_once = max(_VALUES_HELD // self.places, 1)
        for first in range(0, len(numbers), at_once):
            for values in self._gathered(list(numbers[first : first + at_once])):
                with np.errstate(over="ignore", invalid="ignore"):
                    slope, intercept = self.scaling
                    values = values.astype(float) * slope + intercept if self.is_scaled else values
                yield values

    def _gathered(self, numbers: list[int]) -> Floats:
        found = np.empty((len(numbers), self.places), self.dtype.newbyteorder("="))
        step = max(_VALUES_READ // self.maps, 1)
        with self.source.open() as stream:
            stream.seek(self.offset)
            for start in range(0, self.places, step):
                count = min(step, self.places - start)
                content = exactly(stream, count * self.maps * self.dtype.itemsize)
                block = np.frombuffer(content, self.dtype).reshape(count, self.maps)
                found[:, start : start + count] = block[:, numbers].T
        return found


def read_cifti(source: Source) -> Image:
    name = source.name
    with source.open() as stream:
        head = exactly(stream, _HEADER + 4)
        order = _byte_order(head)
        offset, slope, intercept = struct.unpack_from(order + "qdd", head, 168)
        check_count(name, offset, LONGEST_HEADER, "bytes of header", least=len(head))
        root = _extension(stream, order, offset, name)
    is_old = root.get("Version", "").partition(".")[0] == "1"
    along_maps, along_brain = _axes(root, "10" if is_old else "01", name)
    (code,) = struct.unpack_from(order + "h", head, 12)
    count, places = struct.unpack_from(order + "2q", head, 56)
    if is_old:
        count, places = places, count
        _as_version_2(root, along_brain)
    check_count(name, count, MOST_MAPS, "maps")
    check_count(name, places, MOST_VERTICES, "grayordinates")
    dtype = np.dtype(order + _TYPES[code])
    if source.is_packed:
        source.check_size(count * places * dtype.itemsize)
    elif source.size < offset + count * places * dtype.itemsize:
        raise damaged(name, "it is shorter than its header says")
    grid = _grid(along_brain, name)
    if grid.size != places:
        raise damaged(name, f"it lists {grid.size:,} grayordinates, and has {places:,}")
    maps = [
        Map(n, markup.text_of(node.find("MapName")), markup.label_table(node.find("LabelTable")))
        for n, node in enumerate(along_maps.findall("NamedMap"))
    ] or list(map(Map, range(count)))
    if len(maps) != count:
        raise damaged(name, f"it names {len(maps):,} maps, and has {count:,}")
    values = _Values(source, offset, dtype, count, places, slope, intercept)
    is_single = not values.is_scaled and bool(np.can_cast(dtype, np.float32))
    step = abs(slope) if values.is_scaled and dtype.kind != "f" else 0.0
    return Image(name, grid, maps, values.read, is_single, step)


def _extension(stream: BinaryIO, order: str, end: int, name: str) -> Element:
    while stream.tell() + 8 <= end:
        size, code = struct.unpack(order + "2i", exactly(stream, 8))
        if not 8 <= size <= end - stream.tell() + 8:
            break
        content = exactly(stream, size - 8)
        if code == _EXTENSION_CODE:
            return markup.root_of(content.rstrip(b"\0"), name)
    raise damaged(name, "it lacks CIFTI's description of its rows")


def _axes(root: Element, order: str, name: str) -> tuple[Element, Element]:
    """The XML of the maps' axis and of the brain's, which CIFTI-1 numbers the other way round."""
    axes = {
        number.strip(): axis
        for axis in root.iterfind("Matrix/MatrixIndicesMap")
        for number in axis.attrib["AppliesToMatrixDimension"].split(",")
    }
    kinds = [axes[number].attrib["IndicesMapToDataType"] for number in order]
    if _DENSE not in kinds:
        raise InputError(
            f"{name} has one value for each parcel, and regions are tested on all their vertices. "
            "Give the .dscalar.nii file from before it was parcellated."
        )
    if kinds[0] == _DENSE or len(axes) > 2:
        raise InputError(
            f"{name} is a connectome or is transposed. Give a .dscalar.nii, .dtseries.nii or "
            ".dlabel.nii file."
        )
    return axes[order[0]], axes[order[1]]


def _as_version_2(root: Element, axis: Element) -> None:
    """CIFTI-1 says node for vertex, lists none for a whole mesh, and keeps the volume apart."""
    axis.extend(root.findall("Matrix/Volume"))
    for model in axis.findall("BrainModel"):
        if (size := model.get("SurfaceNumberOfNodes")) is not None:
            model.set("SurfaceNumberOfVertices", size)
        for nodes in model.findall("NodeIndices"):
            nodes.tag = "VertexIndices"


@lru_cache(maxsize=32)
def _whole_numbers(text: str) -> Ints:
    return np.array(text.split(), np.int64)


@lru_cache(maxsize=32)
def _flat_voxels(text: str, shape: tuple[int, ...]) -> Ints:
    places = np.array(text.split(), np.int64).reshape(-1, 3)
    return np.asarray(np.ravel_multi_index(tuple(places.T), shape, order="F"))


def _volume(element: Element, name: str) -> VoxelGrid:
    x, y, z = (
        check_count(name, int(size), MOST_VOXELS, "voxels")
        for size in element.attrib["VolumeDimensions"].split(",")
    )
    check_count(name, x * y * z, MOST_VOXELS, "voxels")
    matrix = element.find("TransformationMatrixVoxelIndicesIJKtoXYZ")
    if matrix is None:
        raise damaged(name, "its voxels have no place")
    affine = np.array(markup.text_of(matrix).split(), float).reshape(4, 4)
    with np.errstate(over="ignore", invalid="ignore"):
        affine[:3] *= 10.0 ** (int(matrix.get("MeterExponent", -3)) + 3)
    return VoxelGrid((x, y, z), check_affine(name, affine))


def _grid(axis: Element, name: str) -> SurfaceGrid:
    described = axis.find("Volume")
    volume = None if described is None else _volume(described, name)
    structures, total = [], 0
    check_count(name, len(axis), _MOST_STRUCTURES, "structures")
    for model in sorted(axis.findall("BrainModel"), key=lambda m: int(m.attrib["IndexOffset"])):
        structure, mesh = model.attrib["BrainStructure"].removeprefix("CIFTI_STRUCTURE_"), None
        if model.attrib["ModelType"] == "CIFTI_MODEL_TYPE_SURFACE":
            size = int(model.attrib["SurfaceNumberOfVertices"])
            mesh = check_count(name, size, MOST_VERTICES, "vertices")
            listed = model.findtext("VertexIndices", "")
            indices = _whole_numbers(listed) if listed else Structure.whole(structure, mesh).indices
            if not ((indices >= 0) & (indices < mesh)).all():
                raise damaged(name, f"{structure} has a vertex outside its mesh")
        elif volume:
            indices = _flat_voxels(model.findtext("VoxelIndicesIJK", ""), volume.shape)
        else:
            raise damaged(name, "its voxels have no place")
        offset, count = int(model.attrib["IndexOffset"]), int(model.attrib["IndexCount"])
        if (offset, count) != (total, len(indices)):
            raise damaged(name, f"{structure} is not as long as it says")
        total = check_count(name, total + len(indices), MOST_VERTICES, "grayordinates", least=0)
        structures += [Structure(structure, mesh, indices)] if len(indices) else []
    return SurfaceGrid(".dscalar.nii", tuple(structures), volume)
