"""Which of the data's places a mask keeps."""

from collections.abc import Collection

import numpy as np

from setsweep.common.notes import Notes
from setsweep.readers.images.grids import Grid, SurfaceGrid
from setsweep.readers.images.hemispheres import OTHER_SIDE
from setsweep.readers.images.image import Image
from setsweep.readers.images.layers import Layer, lay
from setsweep.readers.images.stack import side
from setsweep.readers.images.volumes import find_partner, load_image
from setsweep_tasks.arrays import Bools


def inside_of(mask: Image | None, grid: Grid, needed: Collection[str], notes: Notes) -> Bools:
    """Whether the mask keeps each place: (grid.size,). `needed` are the structures with regions."""
    if mask is None:
        return np.ones(grid.size, bool)
    layers = [lay(mask, grid, notes)]
    if isinstance(grid, SurfaceGrid):
        other = OTHER_SIDE.get(side(layers[0].image) or "")
        is_needed = any(mesh.name == other and mesh.title in needed for mesh in grid.meshes)
        if is_needed and (partner := find_partner(mask)):
            layers.append(lay(load_image(partner, partner), grid, notes))
            notes.remark(f"The other hemisphere's mask is {layers[1].image.short_name}.")
        if lacking := [t for t in needed if all(t not in layer.reach for layer in layers)]:
            notes.warn(
                f"{mask.short_name} has nothing of the {' or the '.join(lacking)}, which is "
                "therefore outside the mask."
            )
    for layer in layers:
        _check_binary(layer, notes)
    return np.asarray(np.any([layer.is_set for layer in layers], axis=0))


def _check_binary(layer: Layer, notes: Notes) -> None:
    if layer.is_binary:
        return
    values = layer.distinct[layer.distinct != 0]
    name = layer.image.short_name
    has = f"{name} has {len(values):,} values from {values[0]:.2g} to {values[-1]:.4g}"
    if layer.is_whole and not layer.is_graded:
        notes.remark(f"{has}. As a mask, it keeps all that is not 0.")
    else:
        notes.warn(
            f"{has}, like a probability map, and is no binary mask. All that is not 0 was kept, "
            f"which is {layer.is_set.mean():.0%} of the grid. Threshold it first, as with fslmaths "
            f"-thr {values[-1] / 2:.1g} -bin."
        )
