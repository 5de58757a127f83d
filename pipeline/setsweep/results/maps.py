"""Results as images on the data's grid."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from setsweep.results.details import Details
from setsweep.results.features import feature_tests
from setsweep.results.map_files import MapWriter, file_writers
from setsweep.results.saved import SavedRun
from setsweep_tasks.arrays import Floats, Ints

_Key = TypeVar("_Key")


def on_grid(details: Details, rows: Ints, values: Floats) -> Floats:
    """Values at rows of the store, and 0 elsewhere. Of a row that is repeated, the first counts."""
    flat = np.zeros(details.grid.size if details.grid else 0, np.float32)
    distinct, first = np.unique(rows, return_index=True)
    flat[details.voxels[distinct]] = values[first]
    return flat


def painted(details: Details, rows: pd.DataFrame, values: Any) -> Floats:
    """Each row's value on its tested voxels. Where regions overlap, the earlier wins."""
    keys = zip(rows["contrast"], rows["collection"], rows["set"], strict=True)
    members = [details.rows(*key) for key in keys]
    repeated = np.repeat(np.asarray(values), [len(region) for region in members])
    return on_grid(details, np.concatenate([np.zeros(0, int), *members]), repeated)


def significance(rows: pd.DataFrame) -> "pd.Series[float]":
    return 0.0 - np.log10(rows["p_adjusted"])


def file_word(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower()).strip("-")[:60]


def unique_stems(words: Mapping[_Key, Sequence[str]]) -> dict[str, _Key]:
    """For each key, the start of a file name made of its words."""
    stems: dict[str, _Key] = {}
    for key, text in words.items():
        stem = "maps/" + "_".join(map(file_word, text))
        stems[stem if stem not in stems else f"{stem}_{len(stems) + 1}"] = key
    return stems


def map_stems(run: SavedRun) -> dict[str, tuple[str, str]]:
    """The start of each test and contrast's file names."""
    # All of a screen's are named, so that each name is the same in any part of it.
    labels, names = (
        [each[key] for each in run.record[kind]]
        for kind, key in (("tests", "label"), ("contrasts", "name"))
    )
    stems = unique_stems({pair: pair for pair in itertools.product(labels, names)})
    return {stem: pair for stem, pair in stems.items() if pair in run.places}


def map_writers(run: SavedRun) -> Iterator[tuple[str, Callable[[Path], None]]]:
    for stem, key in map_stems(run).items() if run.details.grid else ():
        rows = run.select(*key)
        for kind, values in (("logp", significance(rows)), ("effect", rows["effect"])):
            yield from _files(run, f"{stem}_{kind}", partial(painted, run.details, rows, values))


def feature_map_writers(run: SavedRun) -> Iterator[tuple[str, Callable[[Path], None]]]:
    names = [each["name"] for each in run.record["contrasts"]] if run.details.grid else []
    for stem, contrast in unique_stems({name: ("features", name) for name in names}).items():
        for kind in ("t", "logp") if contrast in run.contrasts else ():
            yield from _files(run, f"{stem}_{kind}", partial(_feature_map, run, contrast, kind))


def _feature_map(run: SavedRun, contrast: str, kind: str) -> Floats:
    tests = feature_tests(run, contrast)
    values = tests["t"] if kind == "t" else significance(tests)
    return on_grid(run.details, tests.index.to_numpy(), values.to_numpy())


def _files(
    run: SavedRun, stem: str, values: Callable[[], Floats]
) -> Iterator[tuple[str, Callable[[Path], None]]]:
    """A map is made only as it is written, so that one is held at a time."""

    def write(writer: MapWriter, path: Path) -> None:
        writer(values(), stem.removeprefix("maps/"), path)

    for ending, writer in file_writers(run.details.grid).items() if run.details.grid else ():
        yield stem + ending, partial(write, writer)
