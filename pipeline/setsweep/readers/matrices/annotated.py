"""AnnData, in memory or on disk, dense or sparse."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from setsweep.errors import InputError, optional_module, suggestion
from setsweep.readers.matrices.arrays import DAMAGE, damaged, from_slices, slicer
from setsweep.readers.matrices.matrix import Matrix, Request
from setsweep.readers.matrices.zarr_chunks import check_anndata_chunks
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.decoding import require_file
from setsweep.readers.text.ids import texts


class _Turned:
    """A column-compressed matrix, whose columns are the cheap slices."""

    def __init__(self, values: Any) -> None:
        self.values, self.shape = values, values.shape[::-1]

    def __getitem__(self, span: slice) -> Any:
        return self.values[:, span].T


def read_anndata(data: Any, request: Request) -> Matrix:
    values = _layer("the AnnData", data.X, data.layers, request.layer)
    return _matrix("the AnnData", values, data.obs, data.var, request)


def read_h5ad(path: Path, request: Request) -> Matrix:
    h5py = optional_module("h5py", "formats", "Reading AnnData")
    require_file(path)
    try:
        file = request.files.enter_context(h5py.File(path, "r"))
    except OSError as error:
        raise InputError(f"{path} is not a sound h5ad file: {error}") from None
    return _read_h5(file, str(path), request)


def _read_h5(file: Any, source: str, request: Request) -> Matrix:
    """From an open h5py file; the values stay on disk until they are sliced."""
    values = _stored_values(file, source, request)
    with _explained_damage(source):
        frames = _old_frames(source) if _has_old_layout(file) else _frames(file)
        values = _sliceable(values)
    return _matrix(source, values, *frames, request)


def read_anndata_zarr(group: Any, source: str, request: Request) -> Matrix:
    values = _stored_values(group, source, request)
    if _has_old_layout(group):
        raise InputError(
            f"{source} has the layout of anndata 0.6. Read it with anndata.read_zarr, and write it "
            "again."
        )
    with _explained_damage(source):
        check_anndata_chunks(group, values, source, request)
        frames, values = _frames(group), _sliceable(values)
    return _matrix(source, values, *frames, request)


def _anndata(module: str = "anndata.io") -> Any:
    return optional_module(module, "formats", "Reading AnnData")


@contextmanager
def _explained_damage(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*DAMAGE, TypeError) as error:
        raise damaged(source, error) from None


def _stored_values(group: Any, source: str, request: Request) -> Any:
    if "obs" not in group or "var" not in group:
        raise InputError(
            f"{source} is neither AnnData nor a setsweep store. For a plain array inside it, "
            "give the path of that array."
        )
    return _layer(source, group.get("X"), group.get("layers", {}), request.layer)


def _is_array(node: Any) -> bool:
    return hasattr(node, "shape")


def _sliceable(values: Any) -> Any:
    return values if _is_array(values) else _anndata().sparse_dataset(values)


def _has_old_layout(group: Any) -> bool:
    """Up to anndata 0.6, a table was one array of records, with its categories in `uns`."""
    return _is_array(group["obs"])


def _frames(group: Any) -> tuple[Any, Any]:
    return _anndata().read_elem(group["obs"]), _anndata().read_elem(group["var"])


def _old_frames(path: str) -> tuple[Any, Any]:
    with warnings.catch_warnings(action="ignore"):  # that the layout is old
        data = _anndata("anndata").read_h5ad(path, backed="r")
    data.file.close()
    return data.obs, data.var


def _layer(source: str, default: Any, layers: Any, name: str | None) -> Any:
    names = [key for key in layers.keys() if key]  # noqa: SIM118 (zarr groups do not iterate)
    if name is None and default is not None:
        return default
    if name not in names:
        advice = suggestion(name or "", names) if names else "It has no layers."
        raise InputError(
            f"{source} has no {f'layer {name!r}' if name else 'X; use --layer'}. {advice}"
        )
    return layers[name]


def _matrix(source: str, values: Any, obs: Any, var: Any, request: Request) -> Matrix:
    samples, features = texts(obs.index), texts(var.index)
    if tuple(values.shape) != (len(samples), len(features)):
        raise InputError(
            f"{source} has values of the shape {tuple(values.shape)}, but {len(samples):,} rows in "
            f"obs and {len(features):,} in var. Write it again."
        )
    if getattr(values, "format", None) == "csc":
        slices = slicer(_Turned(values), source)
        matrix = from_slices(source, features, samples, slices, request, samples_in_rows=False)
    else:
        slices = slicer(values, source)
        matrix = from_slices(source, samples, features, slices, request, samples_in_rows=True)
    columns = {str(name): texts(obs[name]) for name in obs.columns}
    return replace(matrix, table=SampleTable(f"obs of {source}", samples, columns))
