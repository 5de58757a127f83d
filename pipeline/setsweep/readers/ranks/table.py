"""A table of results, as its columns of text and of numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.text import tables
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.columns import is_named_as_ids
from setsweep.readers.text.decoding import TextOptions, stem
from setsweep.readers.text.ids import texts
from setsweep.readers.text.numbers import Numbers, is_number
from setsweep_tasks.arrays import Floats

# Seurat's FindAllMarkers and scanpy's rank_genes_groups_df put many lists in one table.
_OF_LISTS = ("cluster", "group", "contrast", "comparison")
_ROWS_TO_JUDGE_BY = 200


@dataclass(frozen=True)
class ResultTable:
    """`labels` are the columns that could name the features, the likeliest first."""

    source: str
    name: str
    labels: dict[str, list[str]]
    numbers: dict[str, Floats]

    def divided(self) -> list["ResultTable"]:
        """One table for each list in it."""
        key = next((name for name in self.labels if name.casefold() in _OF_LISTS), None)
        if key is None or len(self.labels) < 2:
            return [self]
        cells, others = np.array(self.labels[key]), [name for name in self.labels if name != key]
        # R makes repeated row names unique, so the column of genes is the better one.
        others.sort(key=lambda name: name.casefold() not in ("gene", "names"))
        return [
            replace(
                self,
                name=f"{key} {level}",
                labels={name: [self.labels[name][row] for row in rows] for name in others},
                numbers={name: values[rows] for name, values in self.numbers.items()},
            )
            for level in dict.fromkeys(self.labels[key])
            for rows in [np.flatnonzero(cells == level)]
        ]


def read_table(given: Any, options: TextOptions, sheet: str | None) -> ResultTable:
    """From a path, a Series, a mapping or a DataFrame."""
    if isinstance(given, str):
        path = Path(given)
        return _of_rows(tables.read_rows(path, options, sheet=sheet), stem(path), options)
    import pandas as pd

    if isinstance(given, Mapping | pd.Series):
        series = pd.Series(given)
        given = series.to_frame(series.name or "statistic")
    if not isinstance(given, pd.DataFrame) or given.empty:
        raise InputError("ranks must be a path, a Series or a DataFrame, and not empty.")
    has_ids = not all(pd.api.types.is_numeric_dtype(kind) for kind in given.dtypes)
    if not (has_ids and given.index.dtype.kind in "iu"):
        given = given.reset_index(allow_duplicates=True)
    lines = [texts(given.columns), *map(texts, given.itertuples(index=False))]
    return _of_rows(tables.Rows.of(Path("ranks"), "\t", enumerate(lines, 1)), "ranks", options)


def _of_rows(rows: tables.Rows, name: str, options: TextOptions) -> ResultTable:
    top, path = tables.find_top(rows), rows.path
    below = (cell for _, cells in rows.head[top + 1 :] for cell in cells[1:])
    reader = Numbers.infer(below, rows.delimiter, options.decimal, str(path))
    first = tables.trimmed(rows.cells_at(top))
    if len(first) == 2 and reader.accepts(first[1]):  # a .rnk needs no header
        names, body = ["", "column 2"], rows.after(top)
    else:
        names, body = tables.split_header(rows, top)
        names = [header.lstrip("# ") for header in names]
    cells = Cells.read(body)
    cells = cells.where(~cells.is_comment) if len(cells) else cells
    if len(names) < 2 or not len(cells):
        raise InputError(
            f"{path} has no statistics. A ranked list has a line for each gene that was measured, "
            "with its id and a signed statistic; the order of the lines is not enough."
        )
    for place in (int(cells.filled_widths.argmax()), int(cells.widths.argmin())):
        tables.check_width(
            path, (cells.lines[place], cells.row(place)), len(names), min(2, len(names))
        )
    labels: dict[str, list[str]] = {}
    numbers: dict[str, Floats] = {}
    for place, header in enumerate(names):
        column = cells.spelled(cells.column(place))
        header = header if header not in labels | numbers else f"{header} ({place + 1})"
        some = column[:_ROWS_TO_JUDGE_BY]
        if not place and len(names) > 2 and _are_row_numbers(header, some):
            continue
        # Numbers with the other decimal mark count too, so that they are refused and not lost.
        is_numeric = 2 * sum(is_number(cell) or reader.accepts(cell) for cell in some) > len(some)
        is_label = is_named_as_ids(header) or header.casefold() in _OF_LISTS
        are_first_ids = not place and (
            len(names) == 2 or 2 * sum(map(str.isdecimal, some)) > len(some)
        )
        if is_label or are_first_ids or not is_numeric:
            labels[header] = column
        else:
            numbers[header] = _parsed(column, cells, reader, f"{path}, column {header!r}")
    if not labels or not numbers:
        lacking = "statistics" if labels else "ids (a column that numbers the rows is none)"
        raise InputError(f"{path} has no column of {lacking}. Write it with both.")
    return ResultTable(str(path), name, labels, numbers)


def _are_row_numbers(header: str, some: list[str]) -> bool:
    counts = ([str(n + start) for n in range(len(some))] for start in (0, 1))
    return tables.is_row_numbers(header, some) and some in counts


def _parsed(column: list[str], cells: Cells, reader: Numbers, where: str) -> Floats:
    if reader.mark == "." and reader.is_certain:
        try:
            return np.array(column, float)
        except ValueError:
            pass
    values = np.empty(len(column))
    for row, cell in enumerate(column):
        try:
            values[row] = reader.parse(cell)
        except ValueError as reason:
            why = str(reason).partition(" Correct it;")[0]
            raise InputError(
                f"{where}, line {cells.lines[row]}: {why} Correct it, or write NA."
            ) from None
    return values
