"""Cell Ranger's .h5 files. From version 3 the counts are in the group `matrix`; before that, each
genome has a group."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from setsweep.errors import InputError, examples, suggestion
from setsweep.readers.matrices import annotated, arrays
from setsweep.readers.matrices.market import Market, market_of
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.text.decoding import explained_damage


@dataclass(frozen=True)
class _Counts:
    """Features by cells in compressed columns, which are compressed rows of cells by features."""

    group: Any
    shape: tuple[int, int]
    format: str = "csr"


def open_h5(path: Path, request: Request) -> Market | annotated.Annotated:
    file, source = annotated.open_hdf5(path, request), str(path)
    if "obs" in file and "var" in file:
        return annotated.open_h5ad(path, request)
    with explained_damage(source, TypeError):
        group = file[_group_name(file, source, request.layer)]
        if "features" in group:
            lists = [group["features"][name] for name in ("id", "name", "feature_type")]
        else:
            lists = [group["genes"], group["gene_names"]]
        barcodes, *columns = (
            each.asstr("utf-8")[:].tolist() for each in (group["barcodes"], *lists)
        )
        counts = _Counts(group, (len(barcodes), len(columns[0])))
        if tuple(group["shape"][:]) != counts.shape[::-1] or not all(counts.shape):
            raise ValueError("it is empty, or its shape does not fit its features and barcodes")
        features = [list(cells) for cells in zip(*columns, strict=True)]
    return market_of(
        source, barcodes, features, lambda: arrays.compressed_blocks(counts, source), request
    )


def _group_name(file: Any, source: str, layer: str | None) -> str:
    names = [name for name, node in file.items() if hasattr(node, "keys") and "barcodes" in node]
    if not names:
        raise InputError(
            f"{source} is neither AnnData nor a matrix of Cell Ranger; it holds {examples(file)}. "
            "Give the sample's filtered_feature_bc_matrix.h5, or write the counts as .h5ad."
        )
    if layer is None and len(names) > 1:
        raise InputError(f"{source} holds the genomes {examples(names)}. Choose one with --layer.")
    if layer is not None and layer not in names:
        raise InputError(
            f"{source} has no genome {layer!r} for --layer. {suggestion(layer, names)}"
        )
    return str(layer or names[0])
