"""From the images of a run, and its atlas, to a store."""

from dataclasses import replace
from typing import Any

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.images.atlas import read_regions
from setsweep.readers.images.listing import listed_paths
from setsweep.readers.images.stack import Stack, stack_images
from setsweep.readers.images.volumes import how_to_choose, load_image
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.samples.table import SampleTable, numbered_ids
from setsweep.store.from_images import write_images
from setsweep.store.levels import write_levels
from setsweep.store.sources import Sources
from setsweep.store.writing import Writer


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
    name = regional[0].name if regional else "The atlas"
    write_images(stack, regions, name, _titles(stack, ids), missing, request, writer)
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
