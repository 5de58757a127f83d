"""Detect the layout of a file of sets from where the data's features occur in it."""

import re

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.sets import gmt
from setsweep.readers.sets.collection import Collection, Pairs, from_pairs
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.sets.long_table import evidence_column, read_long_table
from setsweep.readers.sets.table import ENOUGH, Table, has_header
from setsweep.readers.sets.weights import if_wanted
from setsweep.readers.text import tables
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.columns import NOTHING, named_column
from setsweep.readers.text.matching import Ids
from setsweep.readers.text.numbers import is_number
from setsweep_tasks.arrays import Bools

_YES = frozenset({"1", "1.0", "true", "yes", "y", "x"})
_NO = frozenset({"", "0", "0.0", "false", "no", "n", "na"})
_DESCRIPTION = re.compile(r"na|n/a||.*(://| ).*", re.IGNORECASE)


def read_by_content(rows: tables.Rows, source: Source) -> Draft:
    top, _ = rows.head[tables.find_top(rows)]
    cells = Cells.read(rows)
    is_row = (cells.lines == top) | ((cells.lines > top) & (cells.filled_widths > 1))
    cells = cells.where(is_row | ~cells.is_comment)
    table = cells.where(cells.lines >= top)
    headed = Table.of(table, True)
    first = headed.names
    for given in source.columns or ():
        if not given.isdecimal():
            named_column(given, first, source.path, "--set-columns")
    # R's numbers of the rows would pass for Entrez ids.
    is_numbered = len(first) > 2 and tables.is_row_numbers(first[0], [])
    texts = cells.distinct(cells.codes[cells.places >= is_numbered])
    has_evidence = evidence_column(headed) is not None
    return Draft(texts, lambda features: _settled(cells, table, features, source), has_evidence)


def _settled(cells: Cells, table: Cells, features: Ids, source: Source) -> Collection:
    """`table` is `cells` without the titles above it, if it is a table."""
    # The start of a long list tells enough.
    is_feature = features.find([text[:ENOUGH] for text in cells.texts]).places >= 0
    is_headed = has_header(table, is_feature, source.columns)
    is_free = not source.columns
    if is_free and table.filled_widths.max() == 1:
        return _one_set(table, is_feature, source)
    if is_free and _has_sets_in_columns(table, is_feature):
        return _from_columns(table, is_feature, source)
    if not is_headed and source.columns in gmt.FIRST_MEMBER and _has_a_line_each(cells):
        hits = np.bincount(cells.places[is_feature[cells.codes]], minlength=3)
        if is_free and hits[0] > 2 * hits[1:].sum() and _is_one_kind(cells):
            return _from_lines_of_members(cells, source)
        is_ragged = len(set(cells.widths.tolist())) > 2 - (cells.widths.max() > 4)
        if is_ragged or 0 < hits[2:].max() <= 0.6 * hits[2:].sum():
            return gmt.gmt_of(cells, source).settle(features)
    columns = Table.of(table, is_headed)
    for read_matrix in (_from_marks, _from_weights) if is_free and is_headed else ():
        if marked := read_matrix(columns, is_feature, source):
            return marked
    return read_long_table(columns, features, source)


def _one_set(cells: Cells, is_feature: Bools, source: Source) -> Collection:
    codes = cells.column(0)
    if not is_feature[codes].any():
        raise InputError(
            f"{source.path} starts with {examples(cells.row(0))}. A table of sets needs two "
            "columns, 'set' and 'gene'; a GMT line has tabs between its members."
        )
    is_headed = not is_feature[codes[0]] and is_feature[codes[1:]].mean() > 0.5
    source.notes.remark(f"{source.path.name} has one column, which was read as one set.")
    name, members = cells.texts[codes[0]] if is_headed else "", codes[int(is_headed) :]
    pairs = np.zeros(len(members), int), members
    return from_pairs(source.name, [(source.name, name)], cells.texts, pairs, source.notes)


def _without_nothing(cells: Cells, is_feature: Bools) -> Cells:
    """Blank the placeholders such as NA, with which R pads short columns."""
    is_nothing = np.array([text in NOTHING for text in cells.texts]) & ~is_feature
    codes = np.where(is_nothing[cells.codes], 0, cells.codes)
    return Cells(cells.texts, codes, cells.widths, cells.lines)


def _has_sets_in_columns(cells: Cells, is_feature: Bools) -> bool:
    """Below a row of names, nearly every column is a list of features that repeats none."""
    names = cells.row(0)
    if len(cells) < 3 or is_feature[cells.codes[: len(names)]].mean() > 0.3:
        return False
    body, width = _without_nothing(cells.below(1), is_feature), len(tables.trimmed(names))
    if body.filled_widths.max() > width:
        return False
    filled = np.bincount(body.places[body.codes > 0], minlength=width)
    hits = np.bincount(body.places[is_feature[body.codes]], minlength=width)
    named = [place for place in range(width) if names[place] and filled[place]]
    if len(named) < 2 or not hits[named[0]]:
        return False
    shares = hits[named] / filled[named]
    if (shares > shares.max() / 4).mean() < 0.75:
        return False
    return all(len(body.distinct(body.column(p))) >= 0.8 * filled[p] for p in named[:20])


def _from_columns(cells: Cells, is_feature: Bools, source: Source) -> Collection:
    second = cells.codes[cells.starts[1] :][: cells.widths[1]]
    is_described = not is_feature[second].any() and all(map(_DESCRIPTION.fullmatch, cells.row(1)))
    source.notes.remark(
        f"The columns of {source.path.name} ({examples(filter(None, cells.row(0)), 2)}) all hold "
        "features, so each column was read as a set (--set-columns for pairs)."
    )
    blanked = _without_nothing(cells, is_feature)
    return gmt.in_columns(blanked, is_described, source)


def _has_a_line_each(cells: Cells) -> bool:
    """Whether the first column hardly repeats, as in GMT. A long table repeats its sets."""
    return cells.widths.max() > 2 and len(cells.distinct(cells.column(0))) >= 0.9 * len(cells)


def _is_one_kind(cells: Cells) -> bool:
    """Whether the cells after the first are a list, rather than columns with their own meanings."""
    third = set(cells.distinct(cells.column(2)))
    shared = third.intersection(cells.distinct(cells.column(1))) - NOTHING
    return len(set(cells.widths.tolist())) > 2 or 4 * len(shared) > len(third)


def _from_lines_of_members(cells: Cells, source: Source) -> Collection:
    source.notes.remark(f"{source.path.name} has a member on each line, and then its sets.")
    is_set = (cells.places > 0) & np.array([t not in NOTHING for t in cells.texts])[cells.codes]
    keys, owners = np.unique(cells.codes[is_set], return_inverse=True)
    labels = [(key, "") for key in cells.spelled(keys)]
    pairs = owners, cells.column(0)[cells.owners[is_set]]
    return from_pairs(source.name, labels, cells.texts, pairs, source.notes)


def _from_marks(table: Table, is_feature: Bools, source: Source) -> Collection | None:
    """A row for each feature and a column for each set, with 1 for its members."""
    body, folded = table.body, [text.lower() for text in table.body.texts]
    is_yes, is_no = (np.array([text in marks for text in folded]) for marks in (_YES, _NO))
    is_mark = (body.places > 0) & (body.places < len(table.names))
    if len(table.names) < 3 or not (is_yes | is_no)[body.codes[is_mark]].all():
        return None
    if not is_feature[body.column(0)].any():
        return None
    source.notes.remark(f"{source.path.name} marks each set's members in a column of its own.")
    is_member = is_mark & is_yes[body.codes]
    pairs = body.places[is_member] - 1, body.column(0)[body.owners[is_member]]
    labels = [(name or f"column {n}", "") for n, name in enumerate(table.names[1:], 2)]
    return from_pairs(source.name, labels, body.texts, pairs, source.notes)


def _from_weights(table: Table, is_feature: Bools, source: Source) -> Collection | None:
    """A row for each feature and a column for each set, with its members' weights and else 0."""
    body, width = table.body, len(table.names)
    is_cell = (body.places > 0) & (body.places < width)
    is_plain = np.array([not text or is_number(text) for text in body.texts])
    if width < 3 or not is_feature[body.column(0)].any() or not is_plain[body.codes[is_cell]].all():
        return None
    pairs = zip(body.texts, is_plain, strict=True)
    values = np.array([float(text.replace(",", ".") or 0) if ok else 0 for text, ok in pairs])
    is_member = is_cell & (values[body.codes] != 0)
    if 2 * is_member.sum() > is_cell.sum():
        return None
    source.notes.remark(f"{source.path.name} has each set's weights in a column of its own.")
    weights = if_wanted(values[body.codes[is_member]], "its numbers", source, not source.weights)
    members = Pairs(body.places[is_member] - 1, body.column(0)[body.owners[is_member]], weights)
    labels = [(name or f"column {n}", "") for n, name in enumerate(table.names[1:], 2)]
    return from_pairs(source.name, labels, body.texts, members, source.notes)
