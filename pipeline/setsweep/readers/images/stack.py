"""The samples' images on one grid, with the hemispheres of each side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images.grids import LEFT, RIGHT, SUBCORTEX, Grid, SurfaceGrid, VoxelGrid
from setsweep.readers.images.hemispheres import OTHER_SIDE, partner_names, word_for
from setsweep.readers.images.image import Image, with_true_zeros
from setsweep.readers.images.matching import by_structure, reordering, taken
from setsweep.readers.images.volumes import find_partner, load_image
from setsweep.readers.images.voxels import as_overlay
from setsweep_tasks.arrays import Floats, Ints

# A file, or the files of the left and the right hemisphere.
Row = tuple[Image, ...]


@dataclass(frozen=True)
class Stack:
    """`places` says for each file where the grid's places are in it, unless they are in order."""

    grid: Grid
    rows: Sequence[Row]
    places: Sequence[Sequence[Ints | None]] = field(repr=False)

    @property
    def count(self) -> int:
        return sum(row[0].count for row in self.rows)

    @property
    def is_single_precision(self) -> bool:
        return all(image.is_single_precision for row in self.rows for image in row)

    def maps(self, notes: Notes) -> Iterator[Floats]:
        """Each sample's values, as (grid.size,)."""
        for row, places in zip(self.rows, self.places, strict=True):
            for volumes in zip(*(image.volumes() for image in row), strict=True):
                found = [
                    with_true_zeros(
                        volume if at is None else taken(volume, at, np.nan), image, notes
                    )
                    for volume, image, at in zip(volumes, row, places, strict=True)
                ]
                yield found[0] if len(found) == 1 else np.concatenate(found)


def stack_images(rows: Sequence[Row], atlases: Sequence[Image], notes: Notes) -> Stack:
    """The atlases say whether flat volumes are surfaces, and which hemispheres are wanted."""
    of_surfaces = [image for image in atlases if isinstance(image.grid, SurfaceGrid)]
    if of_surfaces or len(rows[0]) > 1:
        rows = [tuple(map(as_overlay, row)) for row in rows]
    if len(rows) == 2 and {side(row[0]) for row in rows if len(row) == 1} == {LEFT, RIGHT}:
        rows = [tuple(sorted((row[0] for row in rows), key=lambda one: side(one) == RIGHT))]
    if len({len(row) for row in rows}) > 1 or len(rows[0]) > 2:
        raise InputError("Give each sample one image, or each a pair of the left and the right.")
    if len(rows[0]) == 1:
        rows = _with_wanted_sides([row[0] for row in rows], of_surfaces, notes)
    if len(rows[0]) == 2:
        rows = [_pair(*row) for row in rows]
    columns = [_aligned(column, notes) for column in zip(*rows, strict=True)]
    warn_of_orientation([image for row in rows for image in row], notes)
    first = [image.grid for image in rows[0]]
    grid = first[0]
    if isinstance(grid, SurfaceGrid):
        meshes = [half.structures for half in first if isinstance(half, SurfaceGrid)]
        grid = replace(grid, structures=sum(meshes, ()))
    return Stack(grid, rows, list(zip(*columns, strict=True)))


def side(image: Image) -> str | None:
    """The name of a file's only mesh, which may be empty; None if it is no such file."""
    grid = image.grid
    is_one_mesh = isinstance(grid, SurfaceGrid) and len(grid.structures) == len(grid.meshes) == 1
    return grid.structures[0].name if isinstance(grid, SurfaceGrid) and is_one_mesh else None


def _on_side(image: Image, wanted: str) -> Image:
    if side(image) not in ("", wanted) or not isinstance(image.grid, SurfaceGrid):
        raise InputError(
            f"{image.name} is given as the {word_for(wanted)} hemisphere, but has {image.grid}. "
            "Check the paths."
        )
    structures = (replace(image.grid.structures[0], name=wanted),)
    return replace(image, grid=replace(image.grid, structures=structures))


def _pair(left: Image, right: Image) -> Row:
    if left.count != right.count:
        raise InputError(
            f"{left.name} has {left.count} maps, but {right.name} has {right.count}. Give both "
            "hemispheres the same samples, in one order."
        )
    return _on_side(left, LEFT), _on_side(right, RIGHT)


def _with_wanted_sides(images: list[Image], atlases: list[Image], notes: Notes) -> Sequence[Row]:
    by_side = {side(image): image for image in reversed(images)}
    if LEFT in by_side and RIGHT in by_side:
        raise InputError(
            f"{by_side[LEFT].name} is of the left hemisphere, and {by_side[RIGHT].name} of the "
            "right. Give each sample one row, with the columns path_left and path_right."
        )
    wanted = {
        mesh.name
        for atlas in atlases
        if isinstance(atlas.grid, SurfaceGrid)
        for mesh in atlas.grid.meshes
    } & {LEFT, RIGHT}
    given = side(images[0])
    if given == "" and len(wanted) == 1 and set(by_side) == {""}:
        (only,) = wanted
        notes.remark(
            f"{images[0].short_name} does not say which hemisphere it is of, and was taken to be "
            f"of the {word_for(only)}, as the atlas is."
        )
        return [(_on_side(image, only),) for image in images]
    if given == "" and wanted == {LEFT, RIGHT}:
        raise InputError(
            f"The atlas has both hemispheres, but {images[0].name} does not say which it is of. "
            "Put lh or rh in the name of each hemisphere's file, or list them in the sample "
            "table's columns path_left and path_right."
        )
    if given not in OTHER_SIDE or wanted != {LEFT, RIGHT}:
        return [(image,) for image in images]
    other, partners = OTHER_SIDE[given], list(map(find_partner, images))
    if not any(partners) and all(side(atlas) is None for atlas in atlases):
        notes.warn(
            f"The atlas has both hemispheres, but no file of the {word_for(other)} was found "
            f"beside {images[0].short_name}, so only the {word_for(given)} was swept."
        )
        return [(image,) for image in images]
    rows = []
    for image, partner in zip(images, partners, strict=True):
        if partner is None:
            sought = " or ".join(partner_names(image.name)[:1]) or "no name to look for"
            raise InputError(
                f"The atlas has both hemispheres, but the {word_for(other)} one of {image.name} "
                f"was not found ({sought}). Name the files alike, or list them in the sample "
                "table's columns path_left and path_right."
            )
        found = as_overlay(load_image(partner, partner))
        rows.append((image, found) if given == LEFT else (found, image))
    notes.remark(
        f"The {word_for(other)} hemisphere was found by name: {Path(partners[0] or '').name} for "
        f"{images[0].short_name}" + (", and so on." if len(images) > 1 else ".")
    )
    return rows


def _aligned(images: Sequence[Image], notes: Notes) -> list[Ints | None]:
    """For each image, the indices that put it on the first one's grid; None if it is on it."""
    first = images[0]
    known: list[tuple[Grid, Ints | None]] = [(first.grid, None)]
    found = []
    for image in images:
        alike = [places for grid, places in known if image.grid.matches(grid)]
        found.append(alike[0] if alike else _places(image, first, notes))
        if not alike:
            known.append((image.grid, found[-1]))
    return found


def _places(image: Image, first: Image, notes: Notes) -> Ints:
    grid, target = image.grid, first.grid
    if isinstance(grid, VoxelGrid) and isinstance(target, VoxelGrid):
        if (places := reordering(grid, target)) is not None:
            notes.remark(
                f"Images stored as {grid.axes}, such as {image.short_name}, had their axes "
                f"reordered to the {target.axes} of {first.short_name}, which loses nothing."
            )
            return places
    elif isinstance(grid, SurfaceGrid) and isinstance(target, SurfaceGrid):
        is_alike = set(grid.titles) == set(target.titles) or "" in (side(image), side(first))
        if SUBCORTEX in grid.titles and grid.volume and target.volume:
            is_alike = is_alike and reordering(grid.volume, target.volume) is not None
        if is_alike:
            places = by_structure(grid, target, image.name, first.name)
            if len(places) != grid.size or places.min() < 0:
                notes.warn(
                    f"{image.short_name} has {grid}, but {first.short_name} has {target}. Only "
                    "those that all files have are tested."
                )
            return places
    raise InputError(
        f"{image.name} has {grid}, but {first.name} has {target}. Resample the images to one grid."
    )


def warn_of_orientation(images: Sequence[Image], notes: Notes) -> None:
    for doubt in list(dict.fromkeys(image.doubt for image in images if image.doubt))[:5]:
        first, *more = (image.short_name for image in images if image.doubt == doubt)
        notes.warn(f"In {first}{f' and {len(more):,} more' if more else ''}, {doubt}")
