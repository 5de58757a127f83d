"""A table of each feature's difference under the null."""

import math
from pathlib import Path

from setsweep.errors import InputError, examples
from setsweep.readers.text import tables
from setsweep.readers.text.decoding import TextOptions
from setsweep.readers.text.numbers import Numbers


def read_differences(path: Path, options: TextOptions) -> dict[str, float]:
    """Two columns, feature and value, with or without a header."""
    rows = tables.read_rows(path, options)
    start = tables.find_header(rows)
    pairs = [(number, [*tables.trimmed(cells), ""][:2]) for number, cells in rows.after(start)]
    values = [value for _, (_, value) in pairs]
    numbers = Numbers.infer(values, rows.delimiter, options.decimal, str(path))
    found: dict[str, float] = {}
    for number, (feature, cell) in pairs[not numbers.accepts(values[0]) :]:
        if not numbers.accepts(cell) or not math.isfinite(numbers.parse(cell)) or feature in found:
            raise InputError(
                f"{path}, line {number}: {examples([feature, cell])}. Give each feature one number."
            )
        found[feature] = numbers.parse(cell)
    return found
