"""Rows of an xlsx sheet, as text."""

import datetime
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from setsweep.common.notes import Notes
from setsweep.errors import InputError, optional_module, suggestion
from setsweep.readers.text.decoding import check_expansion, require_file
from setsweep.readers.text.ids import plain_spaces

_MOST_ROWS = 2**20


def workbook_rows(path: Path, sheet: str | None, notes: Notes) -> Iterator[tuple[int, list[str]]]:
    openpyxl = optional_module("openpyxl", "formats", "Reading xlsx")
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_expansion(path, size, path.stat().st_size)
        with warnings.catch_warnings(action="ignore"):  # of styles, which do not matter here
            book = openpyxl.load_workbook(path, read_only=True, data_only=True)
        try:
            yield from _rows(book, path, sheet, notes)
        finally:
            book.close()
    except (zipfile.BadZipFile, KeyError, ParseError, OSError) as error:
        raise InputError(f"{path} is not a sound xlsx file ({error}). Save it again.") from None


def _rows(
    book: Any, path: Path, sheet: str | None, notes: Notes
) -> Iterator[tuple[int, list[str]]]:
    if sheet is not None and sheet not in book.sheetnames:
        raise InputError(f"{path} has no sheet {sheet!r}. {suggestion(sheet, book.sheetnames)}")
    visible = [page for page in book.worksheets if page.sheet_state == "visible"]
    for page in visible:
        page.reset_dimensions()  # some programs write a wrong size into the file
    page = book[sheet] if sheet else next(filter(_holds_a_table, visible), visible[0])
    if sheet is None and len(visible) > 1:
        notes.remark(f"{path.name} has several sheets; {page.title!r} was read.")
    width = 0
    for number, cells in enumerate(page.iter_rows(), 1):
        # openpyxl makes up the empty rows before a cell, however far down it claims to be.
        if number > _MOST_ROWS:
            raise InputError(
                f"{path} has more than the {_MOST_ROWS:,} rows that a sheet can hold. "
                "Save it again, or as CSV."
            )
        texts = [_text(cell) for cell in cells]
        if any(texts):
            width = max(width, len(texts))
            yield number, texts + [""] * (width - len(texts))


def _holds_a_table(page: Any) -> bool:
    """Whether several rows have several cells, which tells data from a cover sheet."""
    filled = (
        sum(value is not None for value in row)
        for row in page.iter_rows(max_row=50, values_only=True)
    )
    return sum(count > 1 for count in filled) > 2


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if type(value) in (int, float) and float(value).is_integer() and abs(value) < 1e15:
        # An id such as 01005 may be a number shown with leading zeros.
        shown = cell.number_format or ""
        return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
    return "" if value is None else plain_spaces(unicodedata.normalize("NFC", str(value)))
