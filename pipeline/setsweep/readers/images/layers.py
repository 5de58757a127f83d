"""An atlas or a mask, laid on the data's grid."""

from dataclasses import dataclass

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images.grids import SUBCORTEX, Grid, SurfaceGrid, VoxelGrid
from setsweep.readers.images.image import Image, with_whole_numbers
from setsweep.readers.images.matching import by_structure, counterpart, nearest, reordering, taken
from setsweep.readers.images.volumes import how_to_choose
from setsweep.readers.images.voxels import as_overlay
from setsweep_tasks.arrays import Floats

_LEAST_OVERLAP = 0.1
_FEWEST_GRADES, _LARGEST_GRADE = 8, 10_000


@dataclass(frozen=True)
class Layer:
    """An atlas or mask on the data's grid. `values` is (grid.size,), with NaN where the file has
    none. `native` is on the file's grid, and `distinct` its sorted values. `reach` has the titles
    of the surface structures that it covers."""

    image: Image
    values: Floats
    native: Floats
    distinct: Floats
    reach: frozenset[str]

    @property
    def is_set(self) -> np.ndarray:
        return np.asarray(np.abs(self.values) > 0)

    @property
    def is_binary(self) -> bool:
        return bool(np.count_nonzero(self.distinct) <= 1)

    @property
    def is_whole(self) -> bool:
        return bool(np.abs(self.distinct - np.rint(self.distinct)).max(initial=0) <= 1e-3)

    @property
    def is_graded(self) -> bool:
        """Whether it looks like a probability map in percent: neighbours mostly differ, but by
        little. Neighbouring labels are mostly equal, or else differ by any amount."""
        if len(self.distinct) < _FEWEST_GRADES or self.distinct[-1] > _LARGEST_GRADE:
            return False
        if self.image.maps[0].names:
            return False
        grid, pairs = self.image.grid, []
        block = self.native.reshape(grid.shape if isinstance(grid, VoxelGrid) else -1, order="F")
        for axis in range(block.ndim):
            turned = np.moveaxis(block, axis, 0)
            before, after = turned[:-1], turned[1:]
            is_inside = (before > 0) & (after > 0)
            pairs.append(np.array([before[is_inside], after[is_inside]], np.float32))
        before, after = np.concatenate(pairs, axis=1)
        steps = np.abs(before - after)
        if np.count_nonzero(steps) <= 0.5 * len(steps):
            return False
        by_chance = np.abs(before - np.random.default_rng(0).permutation(after))
        return bool(steps[steps > 0].mean() < 0.6 * by_chance.mean())


def lay(image: Image, grid: Grid, notes: Notes, may_vanish: bool = False) -> Layer:
    if image.count != 1:
        is_volume = isinstance(image.grid, VoxelGrid)
        raise InputError(
            f"{image.name} has {image.count} {'volumes' if is_volume else 'maps'}. Give one label "
            f"image, or one file a mask. {how_to_choose(image)}"
            + " Of a probabilistic atlas, give the maxprob image."
            * is_volume
        )
    native = next(image.volumes())
    if native.dtype.kind == "f":
        native = np.where(np.isfinite(native), native, np.nan)
    native = with_whole_numbers(native, image, notes)
    distinct = np.unique(native).astype(float)
    distinct = distinct[~np.isnan(distinct)]
    if not distinct.any() and not may_vanish:
        raise InputError(f"{image.name} is zero everywhere. Check that this is the right file.")
    if isinstance(grid, SurfaceGrid):
        has_voxels = SUBCORTEX in grid.titles and grid.volume and 1 in grid.volume.shape
        image = image if has_voxels else as_overlay(image)
        values, reach = _on_surface(image, native, grid, notes)
        return Layer(image, values, native, distinct, frozenset(reach))
    if not isinstance(image.grid, VoxelGrid):
        raise InputError(
            f"{image.name} is of a surface ({image.grid}), but the data are volumes ({grid}). Give "
            "an atlas and a mask that are volumes, or project the data onto the surface."
        )
    values = _on_voxels(image, image.grid, native, grid, notes, may_vanish)
    return Layer(image, values, native, distinct, frozenset())


def _on_voxels(
    image: Image, source: VoxelGrid, native: Floats, grid: VoxelGrid, notes: Notes, may_vanish: bool
) -> Floats:
    if source.matches(grid):
        return native
    what = "The masks were" if may_vanish else f"{image.short_name} ({source}) was"
    if (places := reordering(source, grid)) is not None:
        notes.remark(f"{what} reordered to the data's axes, {grid.axes}, which loses nothing.")
        return native[places]
    moved = taken(native, nearest(source, grid, np.arange(grid.size)), 0)
    before, after = (np.count_nonzero(np.abs(values) > 0) for values in (native, moved))
    ours, theirs = (abs(np.linalg.det(space.affine)) for space in (source, grid))
    if not may_vanish and after * theirs < _LEAST_OVERLAP * min(before * ours, grid.size * theirs):
        raise barely_overlaps(image.name, f"It has {source}; they have {grid}.")
    notes.remark(f"{what} resampled to the data's grid by nearest neighbour.")
    return moved


def _on_surface(
    image: Image, native: Floats, grid: SurfaceGrid, notes: Notes
) -> tuple[Floats, list[str]]:
    source = image.grid
    if isinstance(source, SurfaceGrid):
        places = by_structure(source, grid, image.name, "the data")
        reach = [mesh.title for mesh in grid.meshes if counterpart(mesh, source, grid, image.name)]
        reach += [SUBCORTEX] * (SUBCORTEX in source.titles and SUBCORTEX in grid.titles)
        if not reach:
            raise InputError(
                f"{image.name} has {source}, but the data have {grid}. Give files of the same "
                "hemisphere."
            )
        volume = source.volume
    elif SUBCORTEX in grid.titles and grid.volume:
        places, reach, volume = np.full(grid.size, -1), [SUBCORTEX], source
        for structure, span in grid.spans:
            if structure.mesh is None:
                places[span] = nearest(source, grid.volume, structure.indices)
    else:
        raise InputError(
            f"{image.name} is a volume ({source}), but the data have {grid}. Give a .annot, "
            ".label.gii or .dlabel.nii file on the data's mesh."
        )
    if SUBCORTEX in reach and volume and grid.volume and reordering(volume, grid.volume) is None:
        notes.remark(
            f"{image.short_name} ({volume}) was resampled to the data's voxels by nearest "
            "neighbour."
        )
    return taken(native, places, np.nan), reach


def barely_overlaps(name: str, detail: str) -> InputError:
    return InputError(
        f"{name} barely overlaps the images. {detail} Check that both are in the same space."
    )
