"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from setsweep.errors import InputError

MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "--", ".", "?"}
    | {"#div/0!", "#value!", "#num!", "#ref!"}
)
_SPACERS = re.compile("[ '\u2019\u00a0\u202f]")
_MARKED = re.compile(r"[-+]?[\d.,]*[.,][\d.,]*([eE][-+]?\d+)?")


def number_pattern(decimal_marks: str) -> str:
    """The regular expression for a plain number, such as -1.5e3. It captures no group."""
    return rf"[-+]?(?:\d+(?:[{decimal_marks}]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def _grouped(separator: str) -> re.Pattern[str]:
    return re.compile(rf"[-+]?[1-9]\d{{0,2}}({separator}\d{{3}})+")


_NUMBER = re.compile(number_pattern(".,"))
_GROUPED = {".": _grouped(r"\."), ",": _grouped(","), " ": _grouped(_SPACERS.pattern)}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


@dataclass(frozen=True)
class Numbers:
    """Reads numbers with one decimal mark. The other mark may only group thousands."""

    mark: str = "."
    # Whether the file showed which mark is which; if not, 1,234 is refused.
    is_certain: bool = True
    # A further word for a missing value, in lower case.
    missing: str = ""

    @classmethod
    def infer(
        cls, cells: Iterable[str], delimiter: str, decimal: str | None, where: str
    ) -> "Numbers":
        if decimal:
            return cls("," if decimal == "comma" else ".")
        open_cells: dict[str, str] = {}
        marked = (cell for cell in cells if "." in cell or "," in cell)
        for cell in (_SPACERS.sub("", cell) for cell in marked):
            if not _MARKED.fullmatch(cell) or cell in MISSING:
                continue
            last = max(".,", key=cell.rfind)
            if not _GROUPED[last].fullmatch(cell):
                return cls(last)
            if cell.count(last) > 1:
                return cls(".,".replace(last, ""))
            open_cells.setdefault(last, cell)
        if delimiter == ";" and list(open_cells) == [","]:
            return cls(",")
        if "," in open_cells or (open_cells and delimiter == ";"):
            raise InputError(f"{where}: {_ambiguous(open_cells.get(',') or open_cells['.'])}")
        return cls("," if delimiter == ";" else ".", is_certain=False)

    def parse(self, cell: str) -> float:
        """NaN for a missing value; ValueError, with the reason, for what is no number."""
        text = cell.strip().replace("\u2212", "-")
        if text.lower() in MISSING or text.lower() == self.missing:
            return math.nan
        other = ".,".replace(self.mark, "")
        whole, mark, fraction = text.partition(self.mark)
        if _GROUPED[other].fullmatch(whole):
            if not self.is_certain and not mark:
                raise ValueError(_ambiguous(text))
            whole = whole.replace(other, "")
        elif _GROUPED[" "].fullmatch(whole):
            whole = _SPACERS.sub("", whole)
        if other in whole + fraction and _MARKED.fullmatch(text):
            raise ValueError(
                f"{text!r} does not fit the decimal mark {self.mark!r} that was taken from the "
                "first rows. Use one mark throughout, or name it with --decimal."
            )
        try:
            return float(whole + "." * bool(mark) + fraction)
        except ValueError:
            raise ValueError(
                f"{text[:60]!r} is not a number. Correct it; or if the value is missing, write NA "
                "or name the word with --missing."
            ) from None

    def accepts(self, cell: str) -> bool:
        try:
            self.parse(cell)
        except ValueError:
            return False
        return True


def _ambiguous(cell: str) -> str:
    return (
        f"in {cell!r} the mark may be a decimal mark or may group thousands. "
        "Name the decimal mark with --decimal point or --decimal comma."
    )
