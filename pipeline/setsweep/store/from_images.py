"""Ingest images: the voxels or vertices of each region together, one map in memory at a time."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, plural
from setsweep.readers.images.grids import SurfaceGrid
from setsweep.readers.images.layers import barely_overlaps
from setsweep.readers.images.stack import Stack
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.sets.collection import NamedSet
from setsweep.store.image_survey import ImageSurvey
from setsweep.store.store import FORMAT
from setsweep.store.writing import Writer
from setsweep_tasks.arrays import Floats

_LEAST_WITH_DATA = 0.05


def write_images(
    stack: Stack,
    regions: Sequence[NamedSet],
    atlas_name: str,
    samples: Sequence[str],
    missing: float | None,
    request: Request,
    writer: Writer,
) -> None:
    """`samples` are what a message calls each."""
    grid, notes = stack.grid, request.notes
    listed = np.concatenate([np.zeros(0, int), *(region.members for region in regions)])
    if not len(listed):
        raise barely_overlaps(
            atlas_name, f"No region has a {grid.unit} on their grid and inside the mask."
        )
    # A voxel of several regions is stored with the first of them.
    distinct, first, inverse = np.unique(listed, return_index=True, return_inverse=True)
    order = np.argsort(first)
    voxels, members = distinct[order], np.argsort(order)[inverse]
    dtype: Any = np.float32 if stack.is_single_precision else float
    survey, unmeasured = ImageSurvey(len(voxels)), 0
    with closing(Spill(request.scratch)) as spill:
        for volume in stack.maps(notes):
            values = volume[voxels].astype(dtype)
            if missing is not None:
                is_missing = _equal(values, missing, volume.dtype)
                unmeasured += int(np.count_nonzero(is_missing))
                values[is_missing] = np.nan
            survey.add(values)
            spill.append(values[None])
        _check_overlap(stack, int(survey.has_data.sum()), len(voxels), atlas_name)
        blocks = (block for _, block in spill.column_blocks())
        writer.values(blocks, len(voxels), spill.height, dtype)
    if missing is not None:
        notes.remark(f"Read {counted(unmeasured, 'value')} of {missing:g} as not measured.")
    survey.warn(samples, grid.unit, notes)
    writer.array("voxels", voxels, np.int64)
    writer.array("members", members, np.int32)
    writer.header["grid"] = grid.record
    if isinstance(grid, SurfaceGrid):
        writer.header["format"] = FORMAT
    writer.header["regions"] = [
        {"id": r.id, "name": r.name, "collection": r.collection, "size": len(r.members)}
        for r in regions
    ]


def _equal(values: Floats, wanted: float, stored: np.dtype[Any]) -> np.ndarray:
    """In the file's own precision, in which a value such as -99.9 is rounded."""
    with np.errstate(over="ignore"):
        return np.asarray(values == (stored.type(wanted) if stored.kind == "f" else wanted))


def _check_overlap(stack: Stack, covered: int, size: int, atlas_name: str) -> None:
    """The images are read again only in the rare case that the regions hold next to nothing."""
    if covered >= _LEAST_WITH_DATA * size:
        return
    has_data = np.zeros(stack.grid.size, bool)
    for volume in stack.maps(Notes()):
        has_data |= np.abs(volume) > 0
    if covered < _LEAST_WITH_DATA * has_data.sum():
        raise barely_overlaps(
            atlas_name, f"Only {covered:,} of its {size:,} {plural(stack.grid.unit)} hold data."
        )
