"""Where an image's values lie: on a grid of voxels, or on the structures of a surface file."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from setsweep_tasks.arrays import Floats, Ints

LEFT, RIGHT = "CORTEX_LEFT", "CORTEX_RIGHT"
SHORT_SIDES = {LEFT: "lh", RIGHT: "rh"}
SUBCORTEX = "subcortex"
# NIfTI's codes for the spaces of the sform and the qform: aligned to something, and absent.
ALIGNED = (2, 0)
_SAME_PLACE_MM = 1e-2


@dataclass(frozen=True, eq=False)
class VoxelGrid:
    shape: tuple[int, ...]
    affine: Floats
    codes: tuple[int, ...] = ALIGNED

    def __str__(self) -> str:
        sizes = " x ".join(
            f"{size:g}" for size in np.linalg.norm(self.affine[:3, :3], axis=0).round(3)
        )
        origin = ", ".join(f"{value:g}" for value in self.affine[:3, 3].round(2))
        shape = " x ".join(map(str, self.shape))
        return f"{shape} voxels of {sizes} mm from ({origin}), {self.axes}"

    @property
    def unit(self) -> str:
        """What one feature is called."""
        return "voxel"

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def axes(self) -> str:
        """Where each axis points, such as RAS for right, anterior and superior."""
        nearest = np.abs(self.affine[:3, :3]).argmax(axis=0)
        return "".join(
            ("RAS" if self.affine[way, axis] > 0 else "LPI")[way]
            for axis, way in enumerate(nearest)
        )

    @property
    def record(self) -> dict[str, Any]:
        """As a store and a run folder keep it."""
        return {"shape": list(self.shape), "affine": self.affine.tolist(), "codes": [*self.codes]}

    def matches(self, other: "Grid") -> bool:
        if not isinstance(other, VoxelGrid):
            return False
        reach = np.abs(self.affine - other.affine) @ np.array([*self.shape, 1])
        return self.shape == other.shape and bool(reach.max() < _SAME_PLACE_MM)

    def millimetres(self, voxels: Ints) -> Floats:
        """World coordinates, (voxels, 3), of voxels given by flat, column-major index."""
        places = np.stack(np.unravel_index(voxels, self.shape, order="F"), axis=-1)
        return np.asarray(places @ self.affine[:3, :3].T + self.affine[:3, 3])

    def names(self, voxels: Ints) -> list[str]:
        points = (self.millimetres(voxels).round(1) + 0.0).tolist()
        return [f"({x:g}, {y:g}, {z:g})" for x, y, z in points]


@dataclass(frozen=True, eq=False)
class Structure:
    """Vertices of one mesh, or voxels of one nucleus by flat index.

    `name` is CIFTI's without its prefix, or empty if the file does not tell. `mesh` is the mesh's
    number of vertices: 0 if the file does not tell, and None for voxels.
    """

    name: str
    mesh: int | None
    indices: Ints

    @classmethod
    def whole(cls, name: str, mesh: int) -> "Structure":
        # The numbers are shared, since each of hundreds of files would hold its own.
        return cls(name, mesh, _numbers(mesh))

    @property
    def title(self) -> str:
        """Such as 'left cortex'. All voxels are the subcortex."""
        if self.mesh is None:
            return SUBCORTEX
        words = self.name.lower().split("_") if self.name else ["surface"]
        return " ".join(sorted(words, key=lambda word: word not in ("left", "right")))

    @property
    def short(self) -> str:
        return SHORT_SIDES.get(self.name, self.name.lower())

    def matches(self, other: "Structure") -> bool:
        is_alike = (self.name, self.mesh) == (other.name, other.mesh)
        return is_alike and np.array_equal(self.indices, other.indices)


@lru_cache(maxsize=4)
def _numbers(count: int) -> Ints:
    return np.arange(count)


@dataclass(frozen=True, eq=False)
class SurfaceGrid:
    """Structures, whose values follow each other.

    `suffix` tells the format. `volume` is the grid of CIFTI's voxels, or else that of the volume
    in which FreeSurfer packed an overlay.
    """

    suffix: str
    structures: tuple[Structure, ...]
    volume: VoxelGrid | None = None

    def __str__(self) -> str:
        sizes = dict.fromkeys(self.titles, 0)
        for structure in self.structures:
            sizes[structure.title] += len(structure.indices)
        return ", ".join(
            f"{size:,} {'voxels' if title == SUBCORTEX else 'vertices'} of the {title}"
            for title, size in sizes.items()
        )

    @property
    def unit(self) -> str:
        return "grayordinate" if self.suffix == ".dscalar.nii" else "vertex"

    @cached_property
    def starts(self) -> Ints:
        """Where each structure's values start, and where the last end."""
        return np.cumsum([0, *(len(structure.indices) for structure in self.structures)])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @property
    def spans(self) -> list[tuple[Structure, slice]]:
        return list(zip(self.structures, map(slice, self.starts, self.starts[1:]), strict=False))

    @property
    def meshes(self) -> list[Structure]:
        return [structure for structure in self.structures if structure.mesh is not None]

    @property
    def titles(self) -> list[str]:
        return list(dict.fromkeys(structure.title for structure in self.structures))

    @cached_property
    def indices(self) -> Ints:
        return np.concatenate([structure.indices for structure in self.structures])

    def owners(self, places: Ints) -> Ints:
        """The number of each place's structure."""
        return np.searchsorted(self.starts, places, "right") - 1

    @property
    def record(self) -> dict[str, Any]:
        return {
            "suffix": self.suffix,
            "structures": [[s.name, s.mesh, _runs(s.indices)] for s in self.structures],
            "volume": self.volume and self.volume.record,
        }

    def matches(self, other: "Grid") -> bool:
        if not isinstance(other, SurfaceGrid) or len(self.structures) != len(other.structures):
            return False
        if not all(map(Structure.matches, self.structures, other.structures)):
            return False
        return SUBCORTEX not in self.titles or bool(
            self.volume and other.volume and self.volume.matches(other.volume)
        )

    def names(self, places: Ints) -> list[str]:
        """A vertex by its hemisphere and number, and a voxel by its coordinates."""
        owners, indices = self.owners(places), self.indices[places]
        prefixes = [f"{structure.short or 'vertex'}:" for structure in self.structures]
        pairs = zip(owners.tolist(), indices.tolist(), strict=True)
        names = np.array([f"{prefixes[owner]}{index}" for owner, index in pairs], object)
        is_voxel = np.array([structure.mesh is None for structure in self.structures])[owners]
        if self.volume and is_voxel.any():
            names[is_voxel] = self.volume.names(indices[is_voxel])
        return list(names)


Grid = VoxelGrid | SurfaceGrid


def _runs(indices: Ints) -> list[int]:
    """The first number and the length of each run of consecutive numbers."""
    starts = np.flatnonzero(np.diff(indices, prepend=-2) != 1)
    runs: list[int] = np.c_[indices[starts], np.diff(starts, append=len(indices))].ravel().tolist()
    return runs


def _from_runs(runs: list[int]) -> Ints:
    firsts, lengths = np.array(runs, np.int64).reshape(-1, 2).T
    return np.asarray(
        np.repeat(firsts - lengths.cumsum() + lengths, lengths) + np.arange(lengths.sum())
    )


def _voxel_grid(record: Any) -> VoxelGrid:
    codes = tuple(record.get("codes", ALIGNED))
    return VoxelGrid(tuple(record["shape"]), np.array(record["affine"]), codes)


def grid_of(record: Any) -> Grid:
    if not isinstance(record, dict):  # a run folder of format 1
        return VoxelGrid(tuple(record[0]), np.array(record[1]))
    if "structures" not in record:
        return _voxel_grid(record)
    structures = tuple(
        Structure(name, mesh, _from_runs(runs)) for name, mesh, runs in record["structures"]
    )
    volume = record["volume"] and _voxel_grid(record["volume"])
    return SurfaceGrid(record["suffix"], structures, volume)
