"""Tables as files in which users' text stays text."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from setsweep.errors import InputError, optional_module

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
)
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")
# All that XML 1.0 forbids; openpyxl knows only of the control characters.
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MODULES = {"parquet": "pyarrow", "xlsx": "openpyxl"}
_MOST_XLSX_ROWS = 2**20 - 1


def require_writer(kind: str) -> None:
    if kind in _MODULES:
        optional_module(_MODULES[kind], "formats", f"Writing {kind}")


def write_tsv(table: pd.DataFrame, path: Path, is_continued: bool = False) -> None:
    """A cell that a spreadsheet would run as a formula gets an apostrophe in front."""
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    guarded = {name: [_FORMULA.sub("'", text) for text in table[name]] for name in texts}
    table.assign(**guarded).to_csv(
        path,
        mode="a" if is_continued else "w",
        header=not is_continued,
        sep="\t",
        index=False,
        float_format="%.12g",
        lineterminator="\n",
    )


def read_tsv(path: Path) -> pd.DataFrame:
    names = pd.read_csv(path, sep="\t", nrows=0).columns
    texts = [name for name in names if name in TEXT_COLUMNS]
    blanks = {name: [""] for name in names if name not in texts}
    table = pd.read_csv(
        path, sep="\t", dtype=dict.fromkeys(texts, str), keep_default_na=False, na_values=blanks
    )
    return table.assign(**{name: table[name].str.replace(_GUARD, "", regex=True) for name in texts})


def write_parquet(table: pd.DataFrame, path: Path) -> None:
    table.to_parquet(path, index=False)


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
        if len(table) > _MOST_XLSX_ROWS:
            raise InputError(f"{len(table):,} rows do not fit an xlsx sheet. Use --export parquet.")
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for row in (table.columns, *table.itertuples(index=False)):
            sheet.append([cell(sheet, value) for value in row])
    book.save(path)
