"""Which column of a sample table holds the data's samples, and one row for each of them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.samples.matching import find_samples
from setsweep.readers.samples.table import BLANKS, SampleTable

# The ids along each axis of the data, the samples' usual one first.
Sides = Sequence[Sequence[str]]


def with_named_ids(table: SampleTable, column: str) -> SampleTable:
    if table.ids is None:
        raise InputError(
            f"{table.source} is matched to the data by position, so --sample-column does not "
            "apply. Drop it."
        )
    return replace(table, ids=table.column(column, "--sample-column"))


def with_fitting_ids(
    table: SampleTable, in_use: Collection[str], sides: Callable[[], Sides], notes: Notes
) -> SampleTable:
    """The usual ids stay, unless under half of them are in the data and another column's are.

    The data are looked at only if there is such a column.
    """
    used, usual = {table.find(name) for name in in_use}, table.ids or []
    others = {
        name: cells
        for name, cells in table.columns.items()
        if name not in used and cells != usual and len(set(cells) - BLANKS) > 1
    }
    if not others or not usual:
        return table
    axes = sides()
    paired = _pairing(usual, axes)
    if 2 * len(paired) >= len(set(usual)):
        return table
    pairings = {name: _pairing(cells, axes) for name, cells in others.items()}
    best, *rest = sorted(pairings, key=lambda name: -len(pairings[name]))
    if len(pairings[best]) <= max(len(paired), 1):
        return table
    for name in rest:
        if len(pairings[name]) == len(pairings[best]) and pairings[name] != pairings[best]:
            raise InputError(
                f"The columns {best!r} and {name!r} of {table.source} both hold the data's "
                "samples, in different rows. Name the right one with --sample-column."
            )
    notes.remark(
        f"Samples are from the column {best!r} of the sample table, which fits the data "
        "(--sample-column)."
    )
    # A sample that was not measured has no such id, and is counted among those that the data lack.
    ids = (new if new not in BLANKS else old for new, old in zip(others[best], usual, strict=True))
    return replace(table, ids=list(ids))


def _pairing(cells: Sequence[str], sides: Sides) -> dict[str, int]:
    """Each of the data's samples that these cells name, with the first row that does."""
    rows = {cell: row for row, cell in reversed(list(enumerate(cells))) if cell not in BLANKS}
    # On the other axis, numbers such as ages would pass for Entrez ids.
    axes = sides[:1] if all(map(str.isdecimal, rows)) else sides
    pairings = (
        {side[place]: rows[name] for place, name in find_samples(side, list(rows)).items()}
        for side in axes
    )
    return max(pairings, key=len, default={})


def merged(table: SampleTable, in_use: Collection[str], notes: Notes) -> SampleTable:
    """One row for each id, as from a sheet with one for each lane. Columns that differ among a
    sample's rows are left out, unless the run needs them."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(table.ids or ()):
        rows.setdefault(name, []).append(row)
    repeated = [name for name, group in rows.items() if len(group) > 1]
    if not repeated or "" in rows:
        return table
    used, columns = {table.find(name) for name in in_use}, {}
    for header, cells in table.columns.items():
        said = {
            name: sorted({cells[row] for row in group} - BLANKS) for name, group in rows.items()
        }
        clash = next((name for name in repeated if len(said[name]) > 1), None)
        if clash is None:
            columns[header] = [[*said[name], cells[group[0]]][0] for name, group in rows.items()]
        elif header in used:
            raise InputError(
                f"{table.source} repeats the sample ids {examples(repeated)}, and the rows of "
                f"{clash!r} differ in {header!r}: {examples(said[clash])}. Make them agree, or "
                "name the column of ids with --sample-column."
            )
    differing = [header for header in table.columns if header not in columns]
    notes.remark(
        f"Merged the sample table's rows of {counted(len(repeated), 'sample')} with several "
        f"({examples(repeated, 2)})"
        + (f", leaving out the columns that differ: {examples(differing)}." if differing else ".")
    )
    return replace(table, ids=list(rows), columns=columns)
