"""Tables as files in which users' text stays text."""

import io
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from setsweep.errors import InputError
from setsweep.results.digits import lines_of

TEXT_COLUMNS = (
    "set",
    "name",
    "collection",
    "contrast",
    "test",
    "theme",
    "top_features",
    "note",
    "verdict",
    "reason",
    "status",
    "enriched",
    "feature",
    "part",
    "enrichment_note",
)
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_STARTS = tuple("'=+-@")
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")
# All that XML 1.0 forbids; openpyxl knows only of the control characters.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_QUOTED, _ROWS_AT_ONCE = '"\t\n\r', 2**13
_MOST_XLSX_ROWS = 2**20 - 1


def write_tsv(table: pd.DataFrame, path: Path, is_continued: bool = False) -> None:
    """A cell that a spreadsheet would run as a formula gets an apostrophe in front.

    It writes what `to_csv` would, several times as fast.
    """
    with path.open("a" if is_continued else "w", encoding="utf-8", newline="") as file:
        if not is_continued:
            file.write("\t".join(_texts(np.array(list(map(str, table)), object))) + "\n")
        columns = (column.to_numpy() for _, column in table.items())
        runs = [(key, list(run)) for key, run in itertools.groupby(columns, _is_of_numbers)]
        for start in range(0, len(table), _ROWS_AT_ONCE):
            pieces: list[list[str]] = []
            for is_of_numbers, run in runs:
                some = [column[start : start + _ROWS_AT_ONCE] for column in run]
                pieces += [lines_of(some)] if is_of_numbers else map(_texts, some)
            file.write("\n".join(map("\t".join, zip(*pieces, strict=True))) + "\n")


def _is_of_numbers(column: NDArray[Any]) -> bool:
    return column.dtype.kind in "fiu"


def _texts(column: NDArray[Any]) -> list[str]:
    if column.dtype == bool:
        return list(np.array(["False", "True"], object)[column.astype(int)])
    cells: list[str] = column.tolist()
    distinct = set(cells)
    joined, odd = "".join(distinct), [text for text in distinct if text.startswith(_STARTS)]
    odd += [text for mark in _QUOTED if mark in joined for text in distinct if mark in text]
    safe = {text: _quoted(_FORMULA.sub("'", text)) for text in odd}
    return list(map(safe.get, cells, cells)) if safe else cells


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in _QUOTED) else text


def read_tsv(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        names = pd.read_csv(io.BytesIO(file.readline()), sep="\t").columns
        texts = [name for name in names if name in TEXT_COLUMNS]
        blanks = {name: [""] for name in names if name not in texts}
        file.seek(0)
        table = pd.read_csv(
            file, sep="\t", dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=blanks
        )
    return table.assign(**{name: table[name].str.replace(_GUARD, "", regex=True) for name in texts})


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, index=False)


def require_room_in_xlsx(rows: int) -> None:
    if rows > _MOST_XLSX_ROWS:
        raise InputError(
            f"{rows:,} rows do not fit an xlsx sheet. Use --rows significant, or --export parquet."
        )


def write_xlsx(sheets: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", value))
        text.data_type, text.number_format = "s", "@"
        return text

    book = Workbook(write_only=True)
    for name, table in sheets.items():
        require_room_in_xlsx(len(table))
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)
