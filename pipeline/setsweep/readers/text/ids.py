"""Ids and labels, which are always text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ", "\u200b\u2060")


_FAMILY_MEMBER = re.compile(r"[A-Za-z][\w.-]*;\d{1,2}[a-zA-Z]?")


def are_named_with_semicolons(names: Iterable[str]) -> bool:
    """Whether a semicolon is part of these names, as in the plant genes PIP1;1 and PIP1;2."""
    marked = [name.strip(' "') for name in names if ";" in name]
    return 2 * sum(map(bool, map(_FAMILY_MEMBER.fullmatch, marked))) > len(marked)


def plain_spaces(text: str) -> str:
    """A no-break space is a space, and one of no width is nothing."""
    return text if text.isascii() else text.translate(_SPACES)


def texts(values: Any) -> list[str]:
    """Ids or labels as text; a missing one is empty, and 7157.0 is 7157."""
    import pandas as pd

    def text(value: Any) -> str:
        if type(value) is str:
            return plain_spaces(value).strip()
        if isinstance(value, float | np.floating) and float(value).is_integer():
            return str(int(value))
        return "" if pd.isna(value) is True else str(value).strip()

    return [text(value) for value in values]


def lookalikes(names: Collection[str]) -> list[str]:
    """The names that differ from another only in case, width or a closing full stop."""
    keys = {name: unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names}
    counts = Counter(keys.values())
    return [name for name, key in keys.items() if counts[key] > 1]
