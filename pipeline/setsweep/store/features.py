"""From a matrix's rows to the store's features: probes to genes, and one row a gene."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.features.chip import Chip
from setsweep.readers.features.id_column import feature_ids
from setsweep.readers.matrices.spill import Spill
from setsweep.readers.sets.collection import gathered
from setsweep.readers.text.cells import numbering
from setsweep.store.sources import Sources
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.sets import FlatSets

_RULES = {
    "max-mean": "the row with the highest mean was kept",
    "mean": "their rows were averaged",
    "sum": "their rows were summed",
}


def features_of(
    columns: dict[str, list[str]], chip: Chip | None, sources: Sources, source: str, notes: Notes
) -> tuple[list[str], FlatSets]:
    """The features and the rows of each, from the `columns` that could name them."""
    if not any(map(any, columns.values())):
        raise InputError(f"{source} has 0 rows with an id. Give a file that holds the matrix.")
    settings = sources.settings
    sought = sources.members if chip is None else lambda: chip.ids
    ids = feature_ids(columns, settings.id_column, sought, source, notes)
    if not any(ids):
        raise InputError(f"{source} has 0 rows with an id. Name their column with --id-column.")
    genes = chip.genes_of(ids, settings.chip_columns, sources.members, notes) if chip else None
    return rows_by_feature(ids, genes, settings.collapse, notes)


def rows_by_feature(
    ids: Sequence[str], chip: Mapping[str, list[str]] | None, rule: str, notes: Notes
) -> tuple[list[str], FlatSets]:
    """The features, in the order of first appearance, and the rows of each."""
    rows: Ints = np.arange(len(ids))
    names = ids
    if chip is not None:
        genes = [chip.get(name, ()) for name in ids]
        rows, names = np.repeat(rows, list(map(len, genes))), list(chain.from_iterable(genes))
    numbers = numbering([""])
    features = np.fromiter(map(numbers.__getitem__, names), int, len(names))
    every = gathered(features, rows, len(numbers))
    if unnamed := len(every[0]):
        notes.warn(f"Dropped {counted(unnamed, 'row')} without an id.")
    names, groups = list(numbers)[1:], every[1:]
    repeated = [names[place] for place in np.flatnonzero(groups.sizes > 1).tolist()]
    if chip is not None:
        _note_mapping(ids, chip, len(names), notes)
    if repeated:
        (notes.warn if chip is None else notes.remark)(
            f"More than one row stands for {counted(len(repeated), 'feature')} "
            f"({examples(repeated)}); {_RULES[rule]} (--collapse {rule})."
        )
    return names, groups


def _note_mapping(
    ids: Sequence[str], chip: Mapping[str, list[str]], genes: int, notes: Notes
) -> None:
    mapped = [len(chip[name]) for name in ids if chip.get(name)]
    shared = sum(count > 1 for count in mapped)
    (notes.warn if 2 * len(mapped) < len(ids) else notes.remark)(
        f"The chip maps {len(mapped):,} of {counted(len(ids), 'row')} to {counted(genes, 'gene')}"
        + ("; the others were dropped." if len(mapped) < len(ids) else ".")
        + f" {shared:,} name several genes, and count for each." * bool(shared)
    )


def collapsed(
    spill: Spill, groups: FlatSets, means: Floats, rule: str, seen: Ints | None = None
) -> Floats:
    """Collapse each group of the spill's rows into one: (groups, samples). `means` has each row's
    mean. A row with missing values is used only if all of its group have some. That is then the
    first, or with each row's number of `seen` values the fullest."""
    several = np.flatnonzero(groups.sizes > 1)
    best = groups.members[groups.offsets[:-1]].astype(int)
    for place, rows in zip(several, groups.at(several), strict=True):
        scores = means[rows] if seen is None or np.isfinite(means[rows]).any() else seen[rows]
        best[place] = rows[scores.argmax()]
    values = spill.rows(best)
    if rule != "max-mean":
        for place, rows in zip(several, groups.at(several), strict=True):
            if len(whole := rows[np.isfinite(means[rows])]):
                count = len(whole) if rule == "mean" else 1
                values[place] = spill.rows(whole).sum(axis=0) / count
    return values
