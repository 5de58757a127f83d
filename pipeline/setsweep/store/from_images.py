"""Ingest images: the voxels of each region together, one volume in memory at a time."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.images.atlas import barely_overlaps
from setsweep.readers.images.volumes import Grid, Image
from setsweep.readers.matrices.matrix import BLOCK_CELLS, Request
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.sets.collection import NamedSet
from setsweep.store.writing import Writer
from setsweep_tasks.arrays import Floats

_LEAST_WITH_DATA = 0.05


def write_images(
    images: Sequence[Image],
    grid: Grid,
    regions: Sequence[NamedSet],
    atlas_name: str,
    table: SampleTable,
    request: Request,
    writer: Writer,
) -> None:
    listed = np.concatenate([region.members for region in regions])
    if not len(listed):
        raise barely_overlaps(
            atlas_name, "No region has a voxel on their grid and inside the mask."
        )
    # A voxel of several regions is stored with the first of them.
    distinct, first, inverse = np.unique(listed, return_index=True, return_inverse=True)
    order = np.argsort(first)
    voxels, members = distinct[order], np.argsort(order)[inverse]
    dtype: Any = np.float32 if all(image.is_single_precision for image in images) else float
    has_data = np.zeros(int(np.prod(grid.shape)), bool)
    with closing(Spill(request.scratch)) as spill:
        for image in images:
            for volume in image.volumes():
                if volume.dtype.kind not in "fiub":
                    raise InputError(f"{image.name} holds {volume.dtype}, not real numbers.")
                has_data |= np.abs(volume) > 0
                spill.append(volume[voxels].astype(dtype)[None])
        covered = int(has_data[voxels].sum())
        if covered < _LEAST_WITH_DATA * min(len(voxels), int(has_data.sum())):
            raise barely_overlaps(
                atlas_name, f"Only {covered:,} of its {len(voxels):,} voxels hold data."
            )

        def blocks() -> Iterator[Floats]:
            step = max(4 * BLOCK_CELLS // spill.height, 1)
            for start in range(0, len(voxels), step):
                yield spill.columns(start, start + step)

        writer.values(blocks(), len(voxels), spill.height, dtype)
    writer.array("voxels", voxels, np.int64)
    writer.array("members", members, np.int32)
    writer.samples(table.ids or [], table)
    writer.header["grid"] = {"shape": list(grid.shape), "affine": grid.affine.tolist()}
    writer.header["regions"] = [
        {"id": r.id, "name": r.name, "collection": r.collection, "size": len(r.members)}
        for r in regions
    ]
