"""Regions on the data's grid, from a label image or from masks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.images.labels import read_labels
from setsweep.readers.images.volumes import Grid, Image, load_image, resampled
from setsweep.readers.sets.collection import NamedSet
from setsweep.readers.text.decoding import TextOptions, stem
from setsweep_tasks.arrays import Floats

_LEAST_OVERLAP = 0.1


def read_regions(
    atlases: Sequence[Any], labels: Any, mask: Any, grid: Grid, options: TextOptions
) -> list[NamedSet]:
    """Each region's voxels as flat indices. Without an atlas, the mask is the one region."""
    images = [load_image(atlas, f"atlas {number}") for number, atlas in enumerate(atlases, 1)]
    inside = np.ones(int(np.prod(grid.shape)), bool)
    if mask is not None:
        inside = _on_grid(load_image(mask, "the mask"), grid, options.notes)[0] != 0
    names = read_labels(labels, options)
    if not images:
        return [NamedSet("all", "all voxels", "all", np.flatnonzero(inside))]
    if len(images) > 1:
        return _from_masks(images, names, inside, grid, options.notes)
    (image,) = images
    volume, values = _on_grid(image, grid, options.notes)
    if np.abs(values - np.rint(values)).max() > 1e-3:
        raise InputError(
            f"{image.name} has values that are not whole numbers, so it is no label image. "
            "If it is a probability map, threshold it; if it was resampled, use nearest neighbour."
        )
    present = {int(value) for value in np.rint(values)} - {0}
    unnamed = sorted(present - set(names))
    if names and unnamed:
        options.notes.warn(f"The label table does not name the atlas's values {examples(unnamed)}.")
    voxels = np.flatnonzero(inside & (np.rint(volume) != 0))
    voxels = voxels[np.argsort(np.rint(volume[voxels]), kind="stable")]
    keys, ordered = sorted(present | set(names) - {0}), np.rint(volume[voxels])
    spans = zip(ordered.searchsorted(keys), ordered.searchsorted(keys, "right"), strict=True)
    return [
        NamedSet(str(key), names.get(key, str(key)), stem(Path(image.name)), voxels[start:stop])
        for key, (start, stop) in zip(keys, spans, strict=True)
    ]


def _from_masks(
    images: Sequence[Image], names: Mapping[int, str], inside: Any, grid: Grid, notes: Notes
) -> list[NamedSet]:
    regions = []
    for key, image in enumerate(images, 1):
        volume, values = _on_grid(image, grid, notes, may_vanish=True)
        if np.count_nonzero(values) > 1:
            raise InputError(
                f"{image.name} has {len(values)} different values. With several --atlas files, "
                "each must be a binary mask; give a label image alone."
            )
        voxels = np.flatnonzero(inside & (volume != 0))
        regions.append(NamedSet(str(key), names.get(key, stem(Path(image.name))), "masks", voxels))
    return regions


def _on_grid(
    image: Image, grid: Grid, notes: Notes, may_vanish: bool = False
) -> tuple[Floats, Floats]:
    """The image on the data's grid, and the distinct values that it had on its own."""
    if image.count != 1:
        raise InputError(
            f"{image.name} has {image.count} volumes. Give one label image, or one file a mask."
        )
    volume = np.nan_to_num(next(image.volumes()), posinf=0, neginf=0)
    values = np.unique(volume)
    if not values.any() and not may_vanish:
        raise InputError(f"{image.name} is zero everywhere. Check that this is the right file.")
    if image.grid.matches(grid):
        return volume, values
    moved = resampled(volume, image.grid, grid)
    own, other = (abs(np.linalg.det(g.affine)) for g in (image.grid, grid))
    reach = min(np.count_nonzero(volume) * own, moved.size * other)
    if not may_vanish and np.count_nonzero(moved) * other < _LEAST_OVERLAP * reach:
        raise barely_overlaps(image.name, f"It has {image.grid}; they have {grid}.")
    what = "The masks were" if may_vanish else f"{Path(image.name).name} ({image.grid}) was"
    notes.remark(f"{what} resampled to the data's grid by nearest neighbour.")
    return moved, values


def barely_overlaps(name: str, detail: str) -> InputError:
    return InputError(
        f"{name} barely overlaps the images. {detail} Check that both are in the same space."
    )
