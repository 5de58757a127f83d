"""What the readers of label tables take and give."""

import re
from dataclasses import dataclass
from pathlib import Path

from setsweep.readers.text.decoding import TextOptions
from setsweep.readers.text.numbers import is_number

Entry = tuple[int, str]  # a label's value and its name

_LARGEST = 2**53


@dataclass(frozen=True)
class LabelFile:
    """`lines` are those that are neither blank nor comments. `present` are the atlas's values."""

    path: Path
    lines: list[tuple[int, str]]
    present: set[int]
    options: TextOptions

    def say(self, how: str) -> None:
        self.options.notes.remark(f"Region names from {self.path.name}: {how}.")


def whole(cell: str) -> int | None:
    """A spreadsheet may write 2001 as 2,001, or with decimals or an exponent."""
    if not is_number(cell):
        return None
    value = float(cell.replace(",", "" if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) else "."))
    return int(value) if value.is_integer() and abs(value) < _LARGEST else None
