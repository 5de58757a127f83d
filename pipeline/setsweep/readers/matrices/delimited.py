"""A matrix from rows of text cells, whichever way round it is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from setsweep.errors import InputError, examples
from setsweep.readers.matrices import measures
from setsweep.readers.matrices.long_table import LongLayout, read_long
from setsweep.readers.matrices.matrix import Block, Matrix, Request, select_samples
from setsweep.readers.matrices.non_genes import is_flag
from setsweep.readers.matrices.result_tables import refuse_results
from setsweep.readers.matrices.spill import turned
from setsweep.readers.matrices.values import read_values
from setsweep.readers.samples.matching import NoSampleError, find_samples, no_match
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text import tables
from setsweep.readers.text.columns import NOTHING, may_hold_ids
from setsweep.readers.text.numbers import MISSING, Numbers, is_number
from setsweep.readers.text.tables import Rows
from setsweep_tasks.arrays import Floats

# Annotation columns that may look like numbers. Those that hold text need no list.
_POSITIONS = frozenset({"chr", "chromosome", "start", "end", "strand", "length", "width"})
_ANNOTATIONS = _POSITIONS | {"description", "gene_length", "gene_id", "geneid"}
_ANNOTATIONS |= {"entrez", "entrezid", "entrez_id", "entrez_gene_id"}
_NAMES_OF_GROUPS = frozenset({"label", "labels", "group", "groups", "class", "condition"})


def read_table(rows: Rows, request: Request) -> Matrix:
    names, body = tables.split_header(rows, _find_header(rows, request.wanted or []))
    if layout := LongLayout.of(names, partial(_column, body), str(rows.path), request):
        # Spectronaut's word for a value that it left out.
        parsing = replace(request, missing=request.missing or "Filtered")
        return read_long(
            layout,
            lambda texts, value: read_values(body, names, texts, [value], parsing),
            str(rows.path),
            request,
        )
    if body.head and not any(map(str.strip, body.cells_at(0)[1:])) and not names[0]:
        body = body.after(1)  # pandas puts the name of the index on a line of its own
    elif len(body.head) > 1 and _names_units(body.cells_at(0), request):
        line, _ = body.head[0]
        request.notes.remark(f"{rows.path.name}, line {line}, is a second header.")
        body = body.after(1)
    elif len(body.head) > 1 and _labels_groups(body, request):
        return _with_groups(names, body, request)
    return read_body(names, body, request)


def _labels_groups(body: Rows, request: Request) -> bool:
    """Whether the first row gives each sample's group, as in MetaboAnalyst's tables: it is named
    so, or it has words that repeat wherever the next rows have numbers."""
    name, *cells = map(str.strip, body.cells_at(0))
    below = [row[1:] for _, row in body.head[1:6]]
    labels = [
        cell
        for place, cell in enumerate(cells)
        if any(place < len(row) and _looks_numeric(row[place].strip()) for row in below)
    ]
    if name.casefold() in _NAMES_OF_GROUPS and len(set(labels)) < len(labels):
        return True
    no_words = MISSING | {request.missing.lower(), "inf", "-inf"}
    are_words = not any(cell.lower() in no_words or _looks_numeric(cell) for cell in labels)
    return are_words and 1 < len(set(labels)) < len(labels)


def _with_groups(names: list[str], body: Rows, request: Request) -> Matrix:
    (line, written), matrix = body.head[0], read_body(names, body.after(1), request)
    labels = dict(zip(names, map(str.strip, written), strict=False))
    groups = [labels.get(sample, "") for sample in matrix.samples]
    if request.wanted is not None:
        request.notes.remark(
            f"{body.path.name}, line {line}, holds labels. The sample table is used instead."
        )
        return matrix
    if written[0].strip() in groups:
        raise InputError(
            f"The first column of {body.path} has a group's label, so it is a sample. Put the "
            "features' ids in the first column."
        )
    request.notes.remark(
        f"{body.path.name}, line {line}, gives the groups: {examples(dict.fromkeys(groups))}."
    )
    columns = {"group": groups} | {name: groups for name in [written[0].strip()] if name}
    table = SampleTable(f"Line {line} of {body.path}", matrix.samples, columns)
    return replace(matrix, table=table)


def _find_header(rows: Rows, wanted: list[str]) -> int:
    """The first row with a sample's id, unless that is a row of values: where the samples are
    numbered, any count may equal an id."""
    first, named = tables.find_header(rows), tables.find_header(rows, set(wanted))

    def holds_values(place: int) -> bool:
        return sum(is_number(cell.strip()) for cell in rows.cells_at(place)[1:]) > 1

    def matches(place: int) -> int:
        return len(set(find_samples(tables.trimmed(rows.cells_at(place))[1:], wanted).values()))

    if named <= first or not holds_values(named):
        return named
    is_first_of_values = not any(map(holds_values, range(first, named)))
    return named if is_first_of_values and matches(first) < matches(named) == len(wanted) else first


def _names_units(cells: list[str], request: Request) -> bool:
    """Whether the row repeats one word under every sample, like TCGA's 'normalized_count'."""
    first, *others = tables.trimmed(cells)[1:] or [""]
    is_word = first.lower() not in (*MISSING, request.missing.lower()) and not _looks_numeric(first)
    return is_word and set(others) == {first}


def read_body(names: list[str], body: Rows, request: Request, annotations: int = 0) -> Matrix:
    """The first `annotations` columns after the ids are known not to be samples."""
    source, wanted = str(body.path), request.wanted
    if not body.head:
        raise InputError(
            f"{source} has a header with {len(names) - 1} samples and 0 rows of values. "
            "Give a file that holds the matrix."
        )
    key = _id_column(names, body, request)
    start = key + 1 + annotations
    samples = measures.of_measure(names, source, request) if request.layer else names
    if wanted is None:
        places = _numeric_columns(names, start, body, request)
        places = [place for place in places if samples[place]]
        if _lacks_header(names, key, body):
            request.notes.warn(
                f"The first line of {body.path.name} holds only numbers, and was taken as the "
                "header. If it is a feature's, add a header with the samples' ids."
            )
    else:
        places = [place for place in range(len(names)) if not key <= place < start]
        found = find_samples([samples[place] for place in places], wanted)
        down = len(find_samples(_column(body, key), wanted))
        # A row of counts may hold the numbers of some samples by chance.
        is_partial = len(set(found.values())) < min(len(places), len(wanted))
        across = 0 if is_partial and _lacks_header(names, key, body) else len(found)
        if not across and not down and (inside := measures.of_only_measure(names, source, request)):
            samples = inside
        elif not across or (down > across and across < len(places) / 2):
            return _read_turned(names, samples, key, body, request)
    chosen = select_samples(source, [samples[place] for place in places], request)
    if not chosen:
        raise InputError(f"{source} has no columns of numbers for --layer {request.layer}.")
    values = [places[at] for at in chosen]
    labels = _label_columns(names, {key, *values}, body, request)
    columns: dict[str, list[str]] = {names[place]: [] for place in labels}

    def blocks() -> Iterator[Block]:
        for (ids, *texts), rows in read_values(body, names, [key, *labels], values, request):
            for column, more in zip(columns.values(), texts, strict=True):
                column += more
            yield ids, rows

    return Matrix(source, list(chosen.values()), blocks(), None, names[key], columns)


def _label_columns(names: list[str], taken: set[int], body: Rows, request: Request) -> list[int]:
    """The other columns that could name the features."""

    def could_name(place: int) -> bool:
        name, cells = names[place], [cell for cell in _column(body, place) if cell not in NOTHING]
        if name.casefold() == (request.id_column or "").casefold() or is_flag(name):
            return True
        return name.lower() not in _POSITIONS and bool(cells) and may_hold_ids(name, cells[:20])

    firsts = {name: place for place, name in reversed(list(enumerate(names))) if name}
    return sorted(place for place in firsts.values() if place not in taken and could_name(place))


def _lacks_header(names: list[str], key: int, body: Rows) -> bool:
    """Whether the first row is data: all numbers, after a cell that looks like the ids below."""
    if not all(map(is_number, names[key + 1 :])) or not names[key]:
        return False
    shapes = {_shape(cell) for cell in _column(body, key)}
    return _shape(names[key]) in shapes and names[key].lower() not in ("id", "gene", "name")


def _shape(cell: str) -> tuple[bool, bool]:
    return cell.isupper(), any(map(str.isdigit, cell))


def _column(body: Rows, place: int) -> list[str]:
    return [cells[place].strip() for _, cells in body.head if len(cells) > place]


def _id_column(names: list[str], body: Rows, request: Request) -> int:
    """The first column that is no sample, unless it is empty or only numbers the rows."""
    samples = find_samples(names, request.wanted or ())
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
    marks = (Numbers(mark).accepts(cell) for mark in ".,")
    return is_number(cell) or (cell.lower() not in MISSING and any(marks))


def _numeric_columns(names: list[str], start: int, body: Rows, request: Request) -> list[int]:
    top, missing = replace(body, head=body.head[:20]), MISSING | {request.missing.lower()}
    annotations = _ANNOTATIONS | {(request.id_column or "").lower()}

    def holds_values(place: int) -> bool:
        cells = [cell for cell in _column(top, place) if cell.lower() not in missing]
        is_known = not names[place] or names[place].lower() in annotations
        is_known = is_known or (request.are_intensities and is_flag(names[place]))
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


def _read_turned(
    names: list[str], headings: list[str], key: int, body: Rows, request: Request
) -> Matrix:
    """Read samples in rows, or raise NoSampleError. `headings` name the columns in that error."""
    source, seen, wanted = str(body.path), list[str](), request.wanted or []
    places = _numeric_columns(names, key + 1, body, request)

    def unmatched() -> NoSampleError:
        advice = (
            "Its first line holds numbers, so the header is missing: add one with the samples' "
            "ids, or give the folder of all samples' files."
        ) * _lacks_header(names, key, body)
        refuse_results(source, names)
        sides = [headings[place] for place in places], seen or _column(body, key)
        return no_match(source, wanted, *sides, advice=advice)

    def samples() -> Iterator[Floats]:
        for (ids,), values in read_values(body, names, [key], places, request):
            seen.extend(ids)
            yield values

    if not wanted or request.layer:
        raise unmatched()
    try:
        blocks = turned(samples(), [names[place] for place in places], request.scratch)
    except InputError:
        if find_samples([*seen, *_column(body, key)], wanted):
            raise
        raise unmatched() from None
    if not find_samples(seen, wanted):
        raise unmatched()
    chosen = select_samples(source, seen, request)
    request.notes.remark(f"{body.path.name} has its samples in rows.")
    picked = ((ids, values[:, list(chosen)]) for ids, values in blocks)
    return Matrix(source, list(chosen.values()), picked)
