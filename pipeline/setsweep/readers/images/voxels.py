"""Volumes as nibabel reads them: NIfTI, Analyze, MGH and AFNI."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError, optional_module
from setsweep.readers.images.grids import Structure, SurfaceGrid, VoxelGrid
from setsweep.readers.images.hemispheres import side_of
from setsweep.readers.images.image import Image, Map, Source
from setsweep.readers.images.limits import MOST_MAPS, MOST_VOXELS, check_count
from setsweep.readers.images.orientation import placed
from setsweep.readers.text.decoding import damaged, suffix
from setsweep_tasks.arrays import Floats

_OF_FREESURFER = (".mgh", ".mgz")
_GZIP_AT_BEST = 1032


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:  # each of nibabel's formats has errors of its own
        raise InputError(
            f"{name} is not a sound NIfTI, Analyze, MGH or AFNI image ({type(error).__name__}: "
            f"{error}). Check that this is the right file, and that it is whole."
        ) from None


def read_volume(source: Source) -> Image:
    nibabel = optional_module("nibabel", "fmri", "Reading images")
    with _explained(source.name):
        loaded = nibabel.load(source.name, mmap=False)
        _check_length(loaded, source.name)
        image = from_nibabel(loaded, source.name, is_file=True)

    def read(numbers: Sequence[int]) -> Iterator[Floats]:
        # Without an open file, each volume of a gzipped 4D image is unpacked from the start.
        is_long = len(numbers) > 1
        opened = nibabel.load(source.name, mmap=False, keep_file_open=True) if is_long else loaded
        return _volumes(opened, numbers)

    held = (holder.filename for holder in loaded.file_map.values())
    return replace(image, read=read, files=tuple(n for n in held if n and Path(n).exists()))


def _check_length(image: Any, name: str) -> None:
    """Refuse a file that is shorter than its header claims, before allocating that much."""
    values = Source(image.file_map["image"].filename)
    if not Path(values.name).exists():
        raise InputError(f"{name} keeps its values in {values.name}, which does not exist.")
    claimed = math.prod(map(int, image.shape)) * image.get_data_dtype().itemsize
    if suffix(Path(values.name)) in (".nii", ".img", ".brik", *_OF_FREESURFER) and (
        claimed > values.size and (not values.is_packed or claimed > values.size * _GZIP_AT_BEST)
    ):
        raise damaged(name, "it is shorter than its header says")


def from_nibabel(loaded: Any, name: str, is_file: bool = False) -> Image:
    shape, data = (*map(int, loaded.shape), 1, 1), loaded.dataobj
    check_count(name, min(shape), MOST_VOXELS, "voxels along an axis")
    check_count(name, math.prod(shape[:3]), MOST_VOXELS, "voxels")
    count = check_count(name, math.prod(shape[3:]), MOST_MAPS, "volumes")
    dtype = np.dtype(getattr(data, "dtype", float))
    if dtype.kind not in "fiub":
        raise InputError(f"{name} holds {dtype}, not real numbers.")
    grid, doubt = placed(loaded, shape[:3], name, is_file)
    slope = float(getattr(data, "slope", 1))
    is_scaled = (slope, getattr(data, "inter", 0)) != (1, 0)
    if (factors := getattr(data, "scaling", None)) is not None:  # AFNI has one for each volume
        slope = float(np.abs(factors).min())
    titles: list[str] = getattr(loaded.header, "get_volume_labels", list)() or []
    image = Image(
        name,
        grid,
        [Map(number, titles[number] if number < len(titles) else "") for number in range(count)],
        partial(_volumes, loaded),
        not is_scaled and bool(np.can_cast(dtype, np.float32)),
        abs(slope) if dtype.kind != "f" and (is_scaled or slope != 1) else 0.0,
        doubt,
    )
    is_overlay = hasattr(loaded.header, "get_vox2ras") and grid.size in grid.shape
    return as_overlay(image, is_mgh=True) if is_overlay else image


def _volumes(image: Any, numbers: Sequence[int]) -> Iterator[Floats]:
    for number in numbers:
        index = np.unravel_index(number, image.shape[3:]) if len(image.shape) > 3 else ()
        yield np.asarray(image.dataobj[(..., *map(int, index))]).ravel(order="F")


def may_be_overlay(image: Image) -> bool:
    """FreeSurfer packs a surface's values into a volume one voxel thick."""
    return isinstance(image.grid, VoxelGrid) and 1 in image.grid.shape


def as_overlay(image: Image, is_mgh: bool = False) -> Image:
    """The image as values at vertices, if it may be that."""
    if not isinstance(image.grid, VoxelGrid) or not may_be_overlay(image):
        return image
    ending = suffix(Path(image.name.partition("[")[0]))
    kind = ending if ending in _OF_FREESURFER else ".mgh" if is_mgh else ".nii.gz"
    mesh = Structure.whole(side_of(image.name), image.grid.size)
    return replace(image, grid=SurfaceGrid(kind, (mesh,), image.grid), doubt="")
