"""Ingest images: the voxels or vertices of each region together, one map in memory at a time."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples, plural
from setsweep.readers.images.atlas import read_regions
from setsweep.readers.images.grids import SurfaceGrid
from setsweep.readers.images.layers import barely_overlaps
from setsweep.readers.images.listing import listed_paths
from setsweep.readers.images.stack import Stack, stack_images
from setsweep.readers.images.volumes import how_to_choose, load_image
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.samples.table import SampleTable, numbered_ids
from setsweep.readers.sets.collection import NamedSet
from setsweep.store.image_survey import ImageSurvey
from setsweep.store.sources import Sources
from setsweep.store.writing import Writer, write_levels
from setsweep_tasks.arrays import Floats

_LEAST_WITH_DATA = 0.05


class _Atlas(NamedTuple):
    name: str
    regions: Sequence[NamedSet]


def ingest_images(sources: Sources, given: list[Any], request: Request, writer: Writer) -> None:
    table, missing, notes = sources.table, sources.settings.missing, request.notes
    if isinstance(missing, str):
        raise InputError(f"Images hold only numbers, so --missing cannot be {missing!r}.")
    if sources.get("labels") is not None and not sources.get("atlas"):
        raise InputError("--labels names the regions of an atlas. Give --atlas too.")
    if table is not None and sources.get("data") is None:
        listed = listed_paths(table)
        given, table = list(listed.values()), _with_rows(table, list(listed), notes)
    rows = [
        tuple(
            load_image(source, f"image {number}")
            for source in (row if isinstance(row, list | tuple) else [row])
        )
        for number, row in enumerate(given, 1)
    ]
    atlases = [load_image(one, f"atlas {n}") for n, one in enumerate(sources.get("atlas"), 1)]
    mask = None if sources.get("mask") is None else load_image(sources.get("mask"), "the mask")
    regional = atlases or ([mask] if mask else [])
    stack = stack_images(rows, regional, notes)
    table = _table_of(stack, table)
    ids = table.ids or []
    write_levels(sources.settings.within, table, ids, writer)
    regions = read_regions(atlases, sources.get("labels"), mask, stack.grid, request.text)
    atlas = _Atlas(regional[0].name if regional else "The atlas", regions)
    _write_images(stack, atlas, _titles(stack, ids), missing, request, writer)
    writer.samples(ids, table)


def _with_rows(table: SampleTable, rows: list[int], notes: Notes) -> SampleTable:
    if len(rows) == len(table) or table.ids is None:
        return table
    lacking = [table.ids[row] for row in sorted(set(range(len(table))) - set(rows))]
    notes.remark(f"Left out {counted(len(lacking), 'sample')} with no path: {examples(lacking)}.")
    columns = {name: [cells[row] for row in rows] for name, cells in table.columns.items()}
    return replace(table, ids=[table.ids[row] for row in rows], columns=columns)


def _table_of(stack: Stack, table: SampleTable | None) -> SampleTable:
    """The sample table, checked or made up so that it has a row and an id for each map."""
    noun = "volume" if stack.grid.unit == "voxel" else "map"
    for image, *_ in stack.rows if len(stack.rows) > 1 else ():
        if image.count > 1:
            raise InputError(
                f"{image.name} has {image.count} {noun}s. Give one map a row. "
                f"{how_to_choose(image)}"
            )
    table = table or SampleTable("The images", numbered_ids(stack.count), {})
    if len(table) != stack.count:
        where = stack.rows[0][0].name if len(stack.rows) == 1 else "the images"
        raise InputError(
            f"{table.source} has {len(table)} rows, but there are {counted(stack.count, noun)} in "
            f"{where}. Give one row a {noun}, in order."
        )
    return replace(table, ids=table.ids or numbered_ids(stack.count))


def _titles(stack: Stack, ids: list[str]) -> list[str]:
    """What messages call each sample: its id, or its file if the ids are only numbers."""
    if ids != numbered_ids(len(ids)):
        return ids
    first = stack.rows[0][0]
    if len(stack.rows) == 1:
        return [f"{first.short_name}[{map_.number}]" for map_ in first.maps]
    names = [row[0].short_name for row in stack.rows]
    return names if len(set(names)) == len(names) else [row[0].name[-60:] for row in stack.rows]


def _write_images(
    stack: Stack,
    atlas: _Atlas,
    samples: Sequence[str],
    missing: float | None,
    request: Request,
    writer: Writer,
) -> None:
    """`samples` are what a message calls each."""
    grid, notes, (atlas_name, regions) = stack.grid, request.notes, atlas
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
        writer.header["format"] = 2  # the first that has surfaces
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
