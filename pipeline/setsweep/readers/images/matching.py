"""For each place of one grid, the same place on another; -1 where it has none."""

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.images.grids import Structure, SurfaceGrid, VoxelGrid
from setsweep_tasks.arrays import Floats, Ints

_MESHES = {
    642: "fsaverage3",
    2562: "fsaverage4",
    10242: "fsaverage5",
    32492: "fs_LR 32k",
    40962: "fsaverage6",
    59292: "fs_LR 59k",
    163842: "fsaverage or fs_LR 164k",
}


def taken(values: Floats, places: Ints, fill: float) -> Floats:
    return np.where(places >= 0, values[places], fill)


def reordering(source: VoxelGrid, target: VoxelGrid) -> Ints | None:
    """Each target voxel's source index, if the grids differ only by swapped or reversed axes."""
    change = (np.linalg.inv(source.affine) @ target.affine)[:3, :3]
    axes = np.abs(change).argmax(axis=0)
    if len(set(axes)) < 3:
        return None
    is_reversed = change[axes, range(3)] < 0
    shape, affine = np.array(source.shape)[axes], source.affine[:, [*axes, 3]]
    affine[:, 3] += affine[:, :3] @ (is_reversed * (shape - 1))
    affine[:, :3] *= np.where(is_reversed, -1, 1)
    if not VoxelGrid(tuple(shape.tolist()), affine).matches(target):
        return None
    places = np.arange(source.size).reshape(source.shape, order="F").transpose(axes)
    return np.flip(places, tuple(np.flatnonzero(is_reversed))).ravel(order="F")


def nearest(source: VoxelGrid, target: VoxelGrid, voxels: Ints) -> Ints:
    """The flat index of the nearest source voxel for each of these target voxels, or -1.

    A point midway between two voxels goes to the one further right, front or up, so that the
    result does not depend on how the image is stored.
    """
    points = target.millimetres(voxels) + 1e-4
    inverse = np.linalg.inv(source.affine)
    places = np.rint(points @ inverse[:3, :3].T + inverse[:3, 3]).astype(np.intp)
    is_inside = ((places >= 0) & (places < source.shape)).all(axis=1)
    flat = np.ravel_multi_index(tuple(places.T), source.shape, mode="clip", order="F")
    return np.where(is_inside, flat, -1)


def _found(wanted: Ints, listed: Ints, places: Ints) -> Ints:
    order = np.argsort(listed, kind="stable")
    at = order[np.searchsorted(listed, wanted, sorter=order).clip(max=len(listed) - 1)]
    return np.where(listed[at] == wanted, places[at], -1)


def by_structure(source: SurfaceGrid, target: SurfaceGrid, name: str, theirs: str) -> Ints:
    """Each target place's source index: vertices by structure and number, voxels by position."""
    places, numbers = np.full(target.size, -1), np.arange(source.size)
    voxels = [numbers[span] for structure, span in source.spans if structure.mesh is None]
    for structure, span in target.spans:
        if structure.mesh is not None:
            for other, other_span in source.spans:
                if other is counterpart(structure, source, target, name):
                    _check_mesh(other, structure, name, theirs)
                    places[span] = _found(structure.indices, other.indices, numbers[other_span])
        elif voxels and source.volume and target.volume:
            wanted = nearest(source.volume, target.volume, structure.indices)
            listed = np.concatenate(voxels)
            places[span] = _found(wanted, source.indices[listed], listed)
    return places


def counterpart(
    structure: Structure, source: SurfaceGrid, target: SurfaceGrid, name: str
) -> Structure | None:
    """The source's mesh for one of the target's. One with no name fits if there is no choice."""
    names = [mesh.name for mesh in (*source.meshes, *target.meshes)]
    if "" in names and len(names) > 2:
        raise InputError(
            f"{name} and the data cannot be matched: one has both hemispheres, and the other does "
            "not say which it is of. Put lh or rh in the name of each hemisphere's file."
        )
    return next((m for m in source.meshes if "" in names or m.name == structure.name), None)


def _check_mesh(given: Structure, other: Structure, name: str, theirs: str) -> None:
    def described(count: int) -> str:
        return f"{count:,} vertices" + (f" ({_MESHES[count]})" if count in _MESHES else "")

    mesh, highest = other.mesh or 0, int(given.indices.max())
    if given.mesh != mesh and (given.mesh or highest >= mesh):
        has = (
            f"is on a mesh of {described(given.mesh)}" if given.mesh else f"has vertex {highest:,}"
        )
        raise InputError(
            f"{name} {has}, but the {other.title} of {theirs} has {described(mesh)}. Resample them "
            "to one mesh, with mri_surf2surf or wb_command."
        )
