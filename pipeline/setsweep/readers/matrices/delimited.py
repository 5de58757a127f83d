"""A matrix from rows of text cells, whichever way round it is."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.matrices.matrix import BLOCK_CELLS, Block, Matrix, Request, select_samples
from setsweep.readers.matrices.spill import turned
from setsweep.readers.samples.matching import match_samples, no_match
from setsweep.readers.text import tables
from setsweep.readers.text.numbers import MISSING, Numbers
from setsweep.readers.text.tables import Row, Rows
from setsweep_tasks.arrays import Floats

# Annotation columns that may look like numbers. Those that hold text need no list.
_ANNOTATIONS = frozenset(
    [
        "chr",
        "chromosome",
        "start",
        "end",
        "strand",
        "length",
        "description",
        "entrez",
        "entrezid",
        "entrez_id",
        "gene_length",
        "gene_id",
        "geneid",
        "width",
    ]
)


def read_table(rows: Rows, request: Request) -> Matrix:
    names, body = tables.split_header(rows, tables.find_header(rows, set(request.wanted or ())))
    if body.head and not any(map(str.strip, body.head[0][1][1:])) and not names[0]:
        body = body.after(1)  # pandas puts the name of the index on a line of its own
    return read_body(names, body, request)


def read_body(names: list[str], body: Rows, request: Request, annotations: int = 0) -> Matrix:
    """The first `annotations` columns after the ids are known not to be samples."""
    source = str(body.path)
    if not body.head:
        raise InputError(
            f"{source} has a header with {len(names) - 1} samples and 0 rows of values. "
            "Give a file that holds the matrix."
        )
    key = _id_column(names, body, request)
    start = key + 1 + annotations
    if request.wanted is not None:
        places: Sequence[int] = [p for p in range(len(names)) if not key <= p < start]
        across = len(match_samples([names[place] for place in places], request.wanted))
        down = len(match_samples(_column(body, key), request.wanted))
        if not across or (down > across and across < len(places) / 2):
            return _read_turned(names, key, body, request)
    else:
        places = _numeric_columns(names, start, body, request)
    chosen = select_samples(source, [names[place] for place in places], request)
    blocks = _blocks(body, names, key, [places[i] for i in chosen], request)
    return Matrix(source, list(chosen.values()), blocks)


def _column(body: Rows, place: int) -> list[str]:
    return [cells[place].strip() for _, cells in body.head if len(cells) > place]


def _id_column(names: list[str], body: Rows, request: Request) -> int:
    """The first that is no sample, unless it is empty or only numbers the rows."""
    samples = match_samples(names, request.wanted or ())
    if 0 in samples:
        others = [place for place in range(len(names)) if place not in samples]
        if not others:
            raise InputError(f"{body.path} has only samples' columns. Add a column of feature ids.")
        named = (place for place in others if not any(map(_looks_numeric, _column(body, place))))
        return next(named, others[0])
    first, second = _column(body, 0), _column(body, 1)
    if len(names) < 3 or 1 in samples:
        return 0
    is_index = tables.is_row_numbers(names[0], first) and not any(map(_looks_numeric, second))
    return int(is_index or not any(first))


def _looks_numeric(cell: str) -> bool:
    return cell.lower() not in MISSING and (
        Numbers(".").accepts(cell) or Numbers(",").accepts(cell)
    )


def _numeric_columns(names: list[str], start: int, body: Rows, request: Request) -> list[int]:
    def holds_values(place: int) -> bool:
        cells = [cell for cell in _column(body, place)[:20] if cell.lower() not in MISSING]
        is_known = not names[place] or names[place].lower() in _ANNOTATIONS
        return not is_known and 2 * sum(map(_looks_numeric, cells)) >= len(cells)

    places = [place for place in range(start, len(names)) if holds_values(place)]
    if not places:
        raise InputError(
            f"{body.path} has no column of numbers after its first; the header is "
            f"{examples(names)}. Give a table of features by samples."
        )
    others = [names[place] for place in sorted(set(range(start, len(names))) - set(places))]
    if others:
        request.notes.remark(f"Columns taken as annotation, not as values: {examples(others, 6)}.")
    return places


def _read_turned(names: list[str], key: int, body: Rows, request: Request) -> Matrix:
    source, seen, wanted = str(body.path), [], request.wanted or []
    places = _numeric_columns(names, key + 1, body, request)

    def samples() -> Iterator[Floats]:
        for ids, values in _blocks(body, names, key, places, request):
            seen.extend(ids)
            yield values

    blocks = turned(samples(), [names[place] for place in places], request.scratch)
    if not match_samples(seen, wanted):
        raise no_match(source, wanted, names[key + 1 :], seen)
    chosen = select_samples(source, seen, request)
    request.notes.remark(f"{body.path.name} has its samples in rows.")
    picked = ((ids, values[:, list(chosen)]) for ids, values in blocks)
    return Matrix(source, list(chosen.values()), picked)


def _blocks(
    body: Rows, names: list[str], key: int, places: list[int], request: Request
) -> Iterator[Block]:
    path, last = body.path, max(key, *places)
    head = (cells[place] for _, cells in body.head if len(cells) > last for place in places)
    numbers = Numbers.infer(head, body.delimiter, request.text.decimal, str(path))

    def careful(row: Row) -> list[float]:
        values = []
        for place in places:
            try:
                values.append(numbers.parse(row[1][place]))
            except ValueError as reason:
                raise InputError(
                    f"{path}, line {row[0]}, column {names[place]!r}: {reason}"
                ) from None
        return values

    def quick(row: Row) -> list[float]:
        try:
            return [float(row[1][place]) for place in places]
        except ValueError:
            return careful(row)

    def is_data(row: Row) -> bool:
        cells = row[1]
        is_remark = tables.is_comment(cells) and len(tables.trimmed(cells)) < len(names)
        return not is_remark and (cells[-1].strip() != names[-1] or tables.trimmed(cells) != names)

    data = filter(is_data, body)
    while True:
        ids: list[str] = []
        values = np.empty((max(BLOCK_CELLS // len(places), 1), len(places)))
        for row in itertools.islice(data, len(values)):
            tables.check_width(path, row, len(names), last + 1)
            values[len(ids)] = quick(row) if numbers.mark == "." else careful(row)
            ids.append(row[1][key].strip())
        if not ids:
            return
        yield ids, values[: len(ids)]
