"""AnnData, in memory or on disk, dense or sparse."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError, examples, optional_module, suggestion
from setsweep.readers.matrices import arrays
from setsweep.readers.matrices.arrays import from_slices, label_columns, slicer
from setsweep.readers.matrices.cell_matrix import Band, CellMatrix, Tile
from setsweep.readers.matrices.matrix import BLOCK_VALUES, Block, Matrix, Request
from setsweep.readers.matrices.non_genes import GENES, genes_among, is_named_as_genes
from setsweep.readers.matrices.zarr_chunks import check_anndata_chunks
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.decoding import explained_damage, require_file
from setsweep.readers.text.ids import texts
from setsweep_tasks.arrays import Bools

_RAW = "raw"
_TYPE_COLUMNS = ("feature_types", "feature_type", "modality")


class _Turned:
    """The transpose of a CSC matrix, so that slicing its rows is cheap."""

    def __init__(self, values: Any) -> None:
        self.values, self.shape = values, values.shape[::-1]

    def __getitem__(self, span: slice) -> Any:
        return self.values[:, span].T


@dataclass(frozen=True)
class Annotated:
    """An open AnnData. Its values, samples by features, stay on disk until they are sliced."""

    source: str
    values: Any
    obs: Any
    var: Any

    def __post_init__(self) -> None:
        shape = tuple(self.values.shape)
        if shape != (len(self.obs), len(self.var)):
            raise InputError(
                f"{self.source} has values of the shape {shape}, but {len(self.obs):,} rows in "
                f"obs and {len(self.var):,} in var. Write it again."
            )

    @property
    def _format(self) -> str | None:
        return getattr(self.values, "format", None)

    @property
    def _id_name(self) -> str:
        name = self.var.index.name
        return str(name) if name and name not in self.var.columns else "var_names"

    def matrix(self, request: Request) -> Matrix:
        source, samples, features = self.source, texts(self.obs.index), texts(self.var.index)
        if self._format == "csc":
            slices = slicer(_Turned(self.values), source)
            matrix = from_slices(source, features, samples, slices, request, samples_in_rows=False)
        else:
            slices = slicer(self.values, source)
            matrix = from_slices(source, samples, features, slices, request, samples_in_rows=True)
        columns = {str(name): texts(self.obs[name]) for name in self.obs.columns}
        table = SampleTable(f"obs of {source}", samples, columns)
        is_gene = self._genes(request)
        labels = label_columns(self.var[is_gene], request.id_column)
        blocks = matrix.blocks if is_gene.all() else _blocks_of_genes(matrix.blocks, is_gene)
        return replace(matrix, blocks=blocks, table=table, id_name=self._id_name, labels=labels)

    def cells(self, request: Request) -> CellMatrix:
        if not all(self.values.shape):
            raise InputError(f"{self.source} has the shape {tuple(self.values.shape)}: no values.")
        columns = {str(name): self.obs[name] for name in self.obs.columns}
        ids = texts(self.obs.index.tolist())
        is_gene = self._genes(request)
        labels = label_columns(self.var[is_gene], request.id_column)
        bands = self._bands() if is_gene.all() else _bands_of_genes(self._bands(), is_gene)
        features = texts(self.var.index[is_gene])
        return CellMatrix(self.source, ids, bands, columns, True, self._id_name, labels, features)

    def _genes(self, request: Request) -> Bools:
        column = next((name for name in _TYPE_COLUMNS if name in self.var.columns), None)
        types = texts(self.var[column]) if column else [GENES] * len(self.var)
        return genes_among(types, self.source, request.notes)

    def _bands(self) -> Iterator[Band]:
        features = texts(self.var.index)
        if self._format == "csr":
            yield features, arrays.compressed_blocks(self.values, self.source)
        elif self._format == "csc":
            for start, block in arrays.compressed_blocks(self.values, self.source):
                yield features[start : start + block.shape[0]], iter([(0, block.T)])
        else:
            yield features, arrays.float_blocks(self.values, self.source, BLOCK_VALUES)


def _blocks_of_genes(blocks: Iterator[Block], is_gene: Bools) -> Iterator[Block]:
    for ids, rows in blocks:
        kept, is_gene = np.split(is_gene, [len(ids)])
        if kept.any():
            yield list(compress(ids, kept)), rows[kept]


def _bands_of_genes(bands: Iterator[Band], is_gene: Bools) -> Iterator[Band]:
    def narrowed(tiles: Iterator[Tile], kept: Bools) -> Iterator[Tile]:
        return ((start, tile[:, kept]) for start, tile in tiles)

    for ids, tiles in bands:
        kept, is_gene = np.split(is_gene, [len(ids)])
        if kept.any():
            yield list(compress(ids, kept)), narrowed(tiles, kept)


def open_anndata(data: Any, request: Request, source: str = "the AnnData") -> Annotated:
    if _means_raw(request.layer, data.layers) and data.raw is not None:
        var = data.raw.var  # SeuratDisk's comes with its index as a column
        var = var.set_index("_index").rename_axis(None) if "_index" in var else var
        return Annotated(source, data.raw.X, data.obs, var)
    default = None if data.isbacked and "X" not in data.file else data.X
    values = _layer(source, default, data.layers, request.layer, data.raw is not None)
    if data.raw is not None:
        _tell_of_raw(source, data.raw.X, values, request)
    return Annotated(source, values, data.obs, data.var)


def open_hdf5(path: Path, request: Request) -> Any:
    h5py = optional_module("h5py", "formats", f"Reading {path.suffix} files")
    require_file(path)
    try:
        return request.files.enter_context(h5py.File(path, "r"))
    except OSError as error:
        raise InputError(f"{path} is not a sound {path.suffix[1:]} file: {error}") from None


def open_h5ad(path: Path, request: Request) -> Annotated:
    file, source = open_hdf5(path, request), str(path)
    frames = (file[name] for name in ("obs", "var", "raw/var", "raw.var") if name in file)
    with explained_damage(source, TypeError):
        if "obs" in file and any(each.attrs.get("encoding-type") != "dataframe" for each in frames):
            return _open_older(source, request)
        return _open_group(file, source, request)


def open_h5mu(path: Path, request: Request) -> Annotated:
    """MuData holds an AnnData for each modality, and what they share of `obs`."""
    file, source = open_hdf5(path, request), str(path)
    names = list(file.get("mod", ()))
    if not (chosen := [name for name in names if is_named_as_genes(name) or len(names) == 1]):
        raise InputError(
            f"{path} has no modality named rna, only {examples(names) or 'none'}. Write the one "
            "with the counts as h5ad: mdata[NAME].write_h5ad(FILE)."
        )
    request.notes.remark(f"Read the modality {chosen[0]} of {path.name}; another needs an h5ad.")
    with explained_damage(source, TypeError):
        data = _open_group(file["mod"][chosen[0]], source, request)
        shared = _anndata().read_elem(file["obs"])
        shared = shared[[name for name in shared if name not in data.obs and ":" not in name]]
        shared = shared[~shared.index.duplicated()].reindex(data.obs.index)
        return replace(data, obs=data.obs.assign(**{n: shared[n].array for n in shared}))


def _open_group(group: Any, source: str, request: Request) -> Annotated:
    values, var = _stored(group, source, request)
    return Annotated(source, _sliceable(values), *_frames(group["obs"], var))


def _open_older(path: str, request: Request) -> Annotated:
    """anndata knows the layouts of its old releases, and of SeuratDisk. It holds layers whole."""
    with warnings.catch_warnings(action="ignore"):  # that the layout is old
        data = _anndata("anndata").read_h5ad(path, backed="r")
    request.files.callback(data.file.close)
    return open_anndata(data, request, path)


def open_anndata_zarr(group: Any, source: str, request: Request) -> Annotated:
    values, var = _stored(group, source, request)
    if _is_array(group["obs"]):
        raise InputError(
            f"{source} has the layout of anndata 0.6. Read it with anndata.read_zarr, and write it "
            "again."
        )
    with explained_damage(source, TypeError):
        check_anndata_chunks(group["obs"], var, values, source, request)
        return Annotated(source, _sliceable(values), *_frames(group["obs"], var))


def _anndata(module: str = "anndata.io") -> Any:
    return optional_module(module, "formats", "Reading AnnData")


def _stored(group: Any, source: str, request: Request) -> tuple[Any, Any]:
    """The HDF5 or zarr nodes of the values and of `var`. `raw` has a `var` of its own."""
    if "obs" not in group or "var" not in group:
        raise InputError(
            f"{source} is neither AnnData nor a setsweep store. For a plain array inside it, "
            "give the path of that array."
        )
    layers, raw = group.get("layers", {}), group.get(_RAW)
    has_raw = raw is not None and not _is_array(raw) and "X" in raw and "var" in raw
    if has_raw and _means_raw(request.layer, layers):
        return raw["X"], raw["var"]
    values = _layer(source, group.get("X"), layers, request.layer, has_raw)
    if has_raw:
        _tell_of_raw(source, raw["X"], values, request)
    return values, group["var"]


def _tell_of_raw(source: str, raw: Any, values: Any, request: Request) -> None:
    """Warn if `.raw` has more features: Scanpy's tutorials leave only the variable genes in X."""
    full, kept = (
        [0, *(node.shape if _is_array(node) else node.attrs.get("shape", ()))][-1]
        for node in (raw, values)
    )
    if full > kept > 0:
        request.notes.warn(
            f"{Path(source).name} has {kept:,} features in {request.layer or 'X'}, but {full:,} in "
            ".raw, so sets may lack members. To read that, use --layer raw."
        )


def _means_raw(name: str | None, layers: Any) -> bool:
    return name == _RAW and _RAW not in layers


def _is_array(node: Any) -> bool:
    return hasattr(node, "shape")


def _sliceable(values: Any) -> Any:
    return values if _is_array(values) else _anndata().sparse_dataset(values)


def _frames(obs: Any, var: Any) -> tuple[Any, Any]:
    return _anndata().read_elem(obs), _anndata().read_elem(var)


def _layer(source: str, default: Any, layers: Any, name: str | None, has_raw: bool) -> Any:
    names = [key for key in layers.keys() if key]  # noqa: SIM118 (zarr groups do not iterate)
    if name is None and default is not None:
        return default
    if name not in names:
        names += [_RAW] * has_raw
        advice = suggestion(name or "", names) if names else "It has no layers."
        raise InputError(
            f"{source} has no {f'layer {name!r}' if name else 'X; use --layer'}. {advice}"
        )
    return layers[name]
