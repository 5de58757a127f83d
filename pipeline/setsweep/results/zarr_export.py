"""results.zarr: each numeric column as an array of contrasts by sets, laid out for xarray.

A chunk is one block of contrasts, so no two tasks write to the same one.
"""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import zarr
from zarr.codecs import BloscCodec

from setsweep.common.sections import Arrays
from setsweep.results.cells import Tabulator
from setsweep.results.formats import TEXT_COLUMNS
from setsweep_tasks.arrays import Ints

_FLAGS = {"significant": np.dtype(bool), "enriched": np.dtype(np.int8)}


def _columns(tabulator: Tabulator) -> dict[str, np.dtype[Any]]:
    names = (n for n in tabulator.layout.columns if n in _FLAGS or n not in TEXT_COLUMNS)
    return {name: _FLAGS.get(name, np.dtype(float)) for name in names}


def _groups(tabulator: Tabulator) -> list[str]:
    """The first test is at the root, and each other in a group of its own."""
    paths = [""]
    for label in list(tabulator.layout.tests)[1:]:
        path = re.sub(r"[^\w.=-]+", "_", label)
        paths.append(f"{path}_{len(paths) + 1}" if path in paths else path)
    return paths


def _blank(kind: np.dtype[Any]) -> Any:
    return np.nan if kind.kind == "f" else kind.type(0)


def create_arrays(location: str, tabulator: Tabulator, block_size: int) -> None:
    root, sets = zarr.open_group(location, mode="w"), tabulator.sets
    labels = {"contrast": tabulator.contrasts, "set": sets.ids}
    labels |= {"name": sets.names, "collection": sets.collections}
    shape = (len(tabulator.contrasts), len(sets.ids))
    for path, test in zip(_groups(tabulator), tabulator.layout.tests, strict=True):
        group = root.create_group(path) if path else root
        group.attrs.update({"test": test, "coordinates": "name collection"})
        for name, texts in labels.items():
            along = ("contrast" if name == "contrast" else "set",)
            size = (len(texts),)
            array = group.create_array(
                name, shape=size, chunks=size, dtype=str, dimension_names=along
            )
            array[:] = np.array(texts, np.dtypes.StringDType())
        for name, kind in _columns(tabulator).items():
            group.create_array(
                name,
                shape=shape,
                chunks=(block_size, shape[1]),
                dtype=kind,
                fill_value=_blank(kind),
                compressors=BloscCodec(cname="lz4", clevel=1, shuffle="shuffle"),
                dimension_names=("contrast", "set"),
            )
    with warnings.catch_warnings():
        # zarr warns that this is not yet in its specification; xarray warns if it is lacking.
        warnings.simplefilter("ignore", UserWarning)
        zarr.consolidate_metadata(location)


def fill_arrays(
    location: str, tabulator: Tabulator, places: range, cells: Sequence[Arrays]
) -> None:
    """With all rows of the block of contrasts at these `places`."""
    root = zarr.open_group(location, mode="r+")
    for code, path in enumerate(_groups(tabulator)):
        rows = [np.flatnonzero(each["test"] == code) for each in cells]
        spots = [
            (each["contrast"][own] - places.start) * len(tabulator.sets.ids) + each["number"][own]
            for each, own in zip(cells, rows, strict=True)
        ]
        for name, kind in _columns(tabulator).items():
            values = np.full((len(places), len(tabulator.sets.ids)), _blank(kind), kind)
            for each, own, at in zip(cells, rows, spots, strict=True):
                values.ravel()[at] = each[name][own]
            array: Any = root[f"{path}/{name}".lstrip("/")]
            array[places.start : places.stop] = values


def export_table(location: str, tabulator: Tabulator, table: pd.DataFrame, numbers: Ints) -> None:
    """From all rows of a run that is no screen. `numbers` are those of their sets."""
    cells = {name: table[name].to_numpy() for name in _columns(tabulator)} | {
        "number": numbers,
        "contrast": pd.Index(tabulator.contrasts).get_indexer(table["contrast"]),
        "test": pd.Index(list(tabulator.layout.tests)).get_indexer(table["test"]),
        "enriched": table["enriched"].map({"": 0, "up": 1, "down": -1}).to_numpy(),
    }
    create_arrays(location, tabulator, len(tabulator.contrasts))
    fill_arrays(location, tabulator, range(len(tabulator.contrasts)), [cells])
