"""The images that a sample table lists."""

import re
from collections import Counter
from pathlib import Path

from setsweep.common.locations import is_url, mirrored, without_file_scheme
from setsweep.errors import InputError
from setsweep.readers.samples.table import BLANKS, SampleTable

_SIDES = (("left", "lh", "l"), ("right", "rh", "r"))


def path_columns(table: SampleTable) -> list[str]:
    """`path`, or the columns of the left and the right hemisphere; none if it lists no images."""
    if found := table.find("path"):
        return [found]
    words = {re.sub(r"[\W_]", "", header.lower()): header for header in table.columns}
    spellings = ([s for word in side for s in (f"path{word}", f"{word}path")] for side in _SIDES)
    return [words[fits[0]] for side in spellings if (fits := [s for s in side if s in words])]


def listed_paths(table: SampleTable) -> dict[int, tuple[str, ...]]:
    """The files of each row that has them all."""
    cells = enumerate(zip(*(table.columns[name] for name in path_columns(table)), strict=True))
    rows = {row: paths for row, paths in cells if BLANKS.isdisjoint(paths)}
    if not rows or (table.ids is None and len(rows) < len(table)):
        row = next(row for row in range(len(table)) if row not in rows)
        raise InputError(f"{table.source} has no path in row {row + 1}. Add it.")
    path, times = Counter(path for paths in rows.values() for path in paths).most_common(1)[0]
    if times > 1:
        raise InputError(f"{table.source} lists {path} twice. Give each image one row.")

    def located(cell: str) -> str:
        path = without_file_scheme(cell)
        return str(
            mirrored(path, table.copies) if is_url(path) else table.folder / Path(path).expanduser()
        )

    return {row: tuple(map(located, paths)) for row, paths in rows.items()}
