"""Values on the data's grid as files: NIfTI for volumes, and for surfaces the data's own format."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType

import numpy as np

from setsweep.errors import optional_module
from setsweep.readers.images.grids import SHORT_SIDES, Grid, Structure, SurfaceGrid, VoxelGrid
from setsweep_tasks.arrays import Floats

# It takes the values on the whole grid, the map's name, and the file.
MapWriter = Callable[[Floats, str, Path], None]


def file_writers(grid: Grid) -> dict[str, MapWriter]:
    """By the end of the file's name. Each hemisphere has a file, except in CIFTI."""
    if isinstance(grid, VoxelGrid):
        return {".nii.gz": partial(_write_nifti, grid)}
    if grid.suffix == ".dscalar.nii":
        return {grid.suffix: partial(_write_cifti, grid)}
    writers: dict[str, MapWriter] = {}
    for structure, span in grid.spans:
        side = SHORT_SIDES.get(structure.name, "")
        side = side[:1].upper() if grid.suffix == ".func.gii" else side
        writers[f".{side}" * bool(side) + grid.suffix] = partial(_write_mesh, grid, structure, span)
    return writers


def _nibabel() -> ModuleType:
    return optional_module("nibabel", "fmri", "Writing maps")


def _write_nifti(grid: VoxelGrid, values: Floats, title: str, path: Path) -> None:
    with warnings.catch_warnings():
        # nibabel warns as it writes a long overlay in FreeSurfer's way.
        warnings.simplefilter("ignore", UserWarning)
        image = _nibabel().Nifti1Image(values.reshape(grid.shape, order="F"), grid.affine)
        image.header.set_sform(grid.affine, grid.codes[0])
        image.header.set_qform(grid.affine, grid.codes[1])
        image.header.set_xyzt_units("mm")
        image.header["descrip"] = title.encode("ascii", "replace")[:79]
        image.to_filename(path)


def _write_mesh(
    grid: SurfaceGrid, structure: Structure, span: slice, values: Floats, title: str, path: Path
) -> None:
    nibabel, on_mesh = _nibabel(), values[span]
    packing = grid.volume
    if packing is None or packing.size != len(on_mesh):
        packing = VoxelGrid((len(on_mesh), 1, 1), np.eye(4))
    if grid.suffix == ".func.gii":
        spelled = structure.name.title().replace("_", "")
        about = {"AnatomicalStructurePrimary": spelled} if spelled else {}
        array = nibabel.gifti.GiftiDataArray(on_mesh, meta={"Name": title})
        meta = nibabel.gifti.GiftiMetaData(about)
        nibabel.GiftiImage(meta=meta, darrays=[array]).to_filename(path)
    elif grid.suffix == ".curv":
        nibabel.freesurfer.write_morph_data(path, on_mesh)
    elif grid.suffix == ".nii.gz":
        _write_nifti(packing, on_mesh, title, path)
    else:
        nibabel.MGHImage(on_mesh.reshape(packing.shape, order="F"), packing.affine).to_filename(
            path
        )


def _write_cifti(grid: SurfaceGrid, values: Floats, title: str, path: Path) -> None:
    cifti = _nibabel().cifti2
    maps = cifti.ScalarAxis([title]).to_mapping(0)
    brain = cifti.Cifti2MatrixIndicesMap([1], "CIFTI_INDEX_TYPE_BRAIN_MODELS")
    if grid.volume:
        affine = cifti.Cifti2TransformationMatrixVoxelIndicesIJKtoXYZ(-3, grid.volume.affine)
        brain.volume = cifti.Cifti2Volume(grid.volume.shape, affine)
    for structure, span in grid.spans:
        model = cifti.Cifti2BrainModel(
            int(span.start),
            len(structure.indices),
            "CIFTI_MODEL_TYPE_VOXELS" if structure.mesh is None else "CIFTI_MODEL_TYPE_SURFACE",
            f"CIFTI_STRUCTURE_{structure.name}",
            structure.mesh,
        )
        if structure.mesh is None and grid.volume:
            places = np.transpose(np.unravel_index(structure.indices, grid.volume.shape, order="F"))
            model.voxel_indices_ijk = cifti.Cifti2VoxelIndicesIJK(places.tolist())
        else:
            model.vertex_indices = cifti.Cifti2VertexIndices(structure.indices.tolist())
        brain.append(model)
    matrix = cifti.Cifti2Matrix()
    matrix.extend([maps, brain])
    image = cifti.Cifti2Image(values[None], cifti.Cifti2Header(matrix))
    image.nifti_header.set_intent("ConnDenseScalar", name="ConnDenseScalar")
    image.to_filename(path)
