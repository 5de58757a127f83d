"""GCT 1.2 and 1.3."""

import re
from collections.abc import Iterator
from dataclasses import replace

from setsweep.errors import InputError
from setsweep.readers.matrices.delimited import read_body
from setsweep.readers.matrices.matrix import Block, Matrix, Request
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text import tables

_COUNT = re.compile(r"\d{1,18}")
# cmapPy's and cmapR's marker of a missing annotation. Among the values it may be a measurement.
_NO_ANNOTATION = re.compile(r"-666(\.0*)?")


def is_gct(rows: tables.Rows) -> bool:
    return tables.trimmed(rows.cells_at(0)) in (["#1.2"], ["#1.3"])


def read_gct(rows: tables.Rows, request: Request) -> Matrix:
    sizes = " ".join(rows.cells_at(1)).split() if len(rows.head) > 2 else []
    if len(sizes) not in (2, 4) or not all(map(_COUNT.fullmatch, sizes)):
        raise InputError(
            f"{rows.path}, line 2, should give the numbers of rows and samples. Mend it."
        )
    height, width, annotations, descriptions = [*map(int, sizes), 1, 0][:4]
    names, start = tables.trimmed(rows.cells_at(2)), 1 + annotations
    if len(names) != start + width:
        raise _miscounted(rows, width, len(names) - start, "samples")
    taken, body = rows.after(3).divided(lambda count, _: count < descriptions)
    described = [cells for _, cells in taken]
    rows_below = f"rows below its {descriptions:,} of annotations" if descriptions else "rows"
    if described and not body.head:
        raise _miscounted(rows, height, 0, rows_below)
    columns = {cells[0].strip(): _annotations(cells[start:], width) for cells in described}
    matrix = read_body(names, body, request, annotations)

    def counted_blocks() -> Iterator[Block]:
        total = 0
        for ids, values in matrix.blocks:
            total += len(ids)
            yield ids, values
        if total != height:
            raise _miscounted(rows, height, total, rows_below)

    table = SampleTable(str(rows.path), names[start:], columns) if columns else None
    return replace(matrix, blocks=counted_blocks(), table=table)


def _annotations(cells: list[str], width: int) -> list[str]:
    texts = [cell.strip() for cell in cells[:width]] + [""] * (width - len(cells))
    return ["" if _NO_ANNOTATION.fullmatch(text) else text for text in texts]


def _miscounted(rows: tables.Rows, announced: int, found: int, what: str) -> InputError:
    return InputError(
        f"{rows.path} announces {announced:,} {what} on line 2 but has {found:,}. "
        "If it is cut short, copy it again; if it was edited, correct line 2."
    )
