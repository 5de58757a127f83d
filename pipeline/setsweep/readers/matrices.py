"""Choose the reader for a matrix."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.config.fields import is_url
from setsweep.config.settings import Reading
from setsweep.errors import InputError, optional_module
from setsweep.readers import annotated, arrays, delimited, gct, geo, plain_zarr
from setsweep.readers.matrix import Matrix, Request
from setsweep.readers.tables import read_rows
from setsweep.readers.text import require_file, suffix


def read_matrix(
    data: Any, settings: Reading, label_count: int | None, request: Request, files: ExitStack
) -> Matrix:
    """`data` is a location or an object. Files stay open in `files` while the blocks are read."""
    if hasattr(data, "obs_names"):
        return annotated.read_anndata(data, request)
    if isinstance(data, str) and (is_url(data) or Path(data).is_dir()):
        return _read_zarr(data, settings, request)
    kind = suffix(Path(data)) if isinstance(data, str) else None
    if settings.feature_ids or settings.sample_ids:
        raise InputError("--feature-ids and --sample-ids are for a plain zarr array. Drop them.")
    if request.layer and kind not in (".h5ad", ".xlsx", ".xlsm"):
        raise InputError(
            "--layer is for AnnData and xlsx files, and the data are neither. Drop it."
        )
    if kind is not None:
        return _read_file(Path(data), request, files)
    if hasattr(data, "columns"):
        return arrays.read_frame(data, request)
    array = data.tocsr() if hasattr(data, "tocsr") else data
    return arrays.read_array(
        array if hasattr(array, "shape") else np.array(array), label_count, request
    )


def _read_file(path: Path, request: Request, files: ExitStack) -> Matrix:
    if suffix(path) in (".parquet", ".pq"):
        return arrays.read_parquet(path, request)
    if suffix(path) == ".h5ad":
        h5py = optional_module("h5py", "formats", "Reading AnnData")
        require_file(path)
        try:
            file = files.enter_context(h5py.File(path, "r"))
        except OSError as error:
            raise InputError(f"{path} is not a sound h5ad file: {error}") from None
        return annotated.read_h5ad(file, str(path), request)
    rows = read_rows(path, request.text, sheet=request.layer)
    if gct.is_gct(rows):
        return gct.read_gct(rows, request)
    if geo.is_series_matrix(rows):
        return geo.read_series_matrix(rows, request)
    return delimited.read_table(rows, request)


def _read_zarr(location: str, settings: Reading, request: Request) -> Matrix:
    import zarr

    try:
        node = zarr.open(location, mode="r")
    except (OSError, ValueError, ImportError) as error:
        raise InputError(
            f"{location} is not a zarr array, AnnData or a setsweep store ({error}). "
            "Give the path of the matrix itself."
        ) from None
    if isinstance(node, zarr.Group):
        return annotated.read_anndata_zarr(node, location, request)
    return plain_zarr.read_zarr_array(
        node, location, settings.feature_ids, settings.sample_ids, request
    )
