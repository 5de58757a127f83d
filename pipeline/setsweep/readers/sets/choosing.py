"""Which columns of a table hold the members, the sets, and the sets' names."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from setsweep.errors import InputError
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.evidence import CODES
from setsweep.readers.sets.table import (
    ACCESSION,
    ENOUGH,
    MEMBER_WORDS,
    Table,
    is_about_sets,
    set_rank,
)
from setsweep.readers.text.columns import may_hold_ids, words_of
from setsweep.readers.text.matching import Ids
from setsweep.readers.text.numbers import is_number

Splitter = Callable[[str], list[str]]

# msigdbr and NCBI's gene2go: the column of sets, and another by which the table is known.
_KNOWN_KEYS = {"gsname": "gsname", "goid": "taxid"}
_KEY_WORDS = ("set", "term", "pathway", "source", "go", "category", "module", "region")


def whole(cell: str) -> list[str]:
    return [cell]


def _at(marks: str, around: str = " ") -> Splitter:
    between = re.compile(marks)
    return lambda cell: [part for part in (p.strip(around) for p in between.split(cell)) if part]


# From the least cutting to the most: ids may hold commas, slashes and spaces. Python's lists
# are written with quotes and brackets. The last is for ids that hold semicolons.
_MEMBER_LISTS = [
    _at(marks, " '\"[]")
    for marks in (r"[;|]|///", r"[;|,]|///", r"[;|,/]", r"[;|,/\s]", r"[|,/\s]")
]
_NAME_LISTS = (_at(r"[;|]|///"), _at(r"[;|]|///|,(?! )"))
_ACCESSION_LISTS = _at(r"[;|,/\s]")
_HAS_MARKS = re.compile(r"[;|,/\s]")
has_marks = _HAS_MARKS.search


def _is_index(table: Table, place: int) -> bool:
    if place or len(table.names) < 3:
        return False
    cells = table.body.spelled(table.column(place)[:50])
    is_nameless = table.names[place] in ("", "Unnamed: 0", "X", "...1") and any(table.names)
    is_count = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    return (is_nameless or is_count) and all(map(str.isdecimal, cells))


def member_lists(values: list[str], features: Ids) -> Splitter:
    """The function that splits a cell into members: the one that matches most features."""
    marked = [cell for cell in values if cell not in features and has_marks(cell)]
    marked = marked[:: max(len(marked) // 200, 1)]
    best: Splitter = whole
    reach, tried = features.count(marked), [set(marked)]
    for split in _MEMBER_LISTS:
        parts = {part for cell in marked for part in split(cell)}
        if parts not in tried and (count := features.count(sorted(parts))) > 1.1 * reach:
            best, reach = split, count
        tried.append(parts)
    return lambda cell: [cell] if cell in features else best(cell)


def _reach(values: list[str], features: Ids) -> int:
    split = member_lists(values, features)
    return features.count(part[:ENOUGH] for cell in values for part in split(cell))


def member_column(table: Table, features: Ids) -> int:
    """The column that the header names, unless another matches clearly more features."""
    names = [name.lower() for name in table.names]
    places = [place for place in range(len(names)) if not _is_index(table, place)]
    ranks = {p: rank for p in places if (rank := set_rank(table.names[p])) is not None}
    key = min(ranks, key=lambda place: ranks[place], default=None)
    named = [p for word in MEMBER_WORDS for p in places if word in names[p] and p != key]
    # 'gene set' and 'Gene Ontology IDs' name no genes.
    named.sort(key=lambda place: ranks.get(place, 2) < 2)
    usual = [*named, *(place for place in places[1:] if place != key), places[0]][0]

    def holds_ids(place: int) -> bool:
        name = names[place]
        return not name or len(places) == 2 or may_hold_ids(name, table.values(place))

    fitting = [place for place in places if (place != key or not named) and holds_ids(place)]
    exact = {p: features.count_exact(table.values(p)) for p in (usual, *fitting)}
    if named and exact[usual] >= max(*exact.values(), len(table.values(usual)) / 2, 1):
        return usual
    reach = {p: _reach(table.values(p), features) for p in dict.fromkeys([usual, *fitting])}
    best = max(reach, key=lambda place: (reach[place], exact[place]))
    return usual if reach[usual] >= 0.9 * reach[best] else best


def set_lists(table: Table, key: int, member: int) -> Splitter:
    """How cells divide into sets. Names may hold any mark, so they are divided only in a table
    with one row for each member, and only if the parts recur."""
    values = table.values(key)
    marked = [cell for cell in values if has_marks(cell)]
    if not marked:
        return whole
    if all(ACCESSION.fullmatch(part) for cell in values for part in _ACCESSION_LISTS(cell)):
        return _ACCESSION_LISTS
    if len(table.values(member)) < 0.9 * np.count_nonzero(table.column(member)):
        return whole
    for split in _NAME_LISTS:
        lists = [parts for parts in map(split, values) if len(parts) > 1]
        counts = Counter(part for cell in values for part in set(split(cell)))
        recurring = [counts[part] > 1 for parts in lists for part in parts]
        if 2 * sum(recurring) > len(recurring):
            return split
    return whole


def _may_hold_sets(table: Table, place: int) -> bool:
    values = table.values(place)
    is_measure = any(is_number(cell) and not cell.isdecimal() for cell in values[:50])
    is_link = any("://" in cell for cell in values[:5])
    is_evidence = set(values[:50]).issubset(CODES)
    return not (is_measure or is_link or is_evidence or _is_index(table, place))


def _has_accessions(table: Table, place: int) -> bool:
    firsts = (_HAS_MARKS.split(cell, 1)[0] for cell in table.values(place)[:200])
    return all(map(ACCESSION.fullmatch, firsts))


def _is_another_id(table: Table, place: int, member: int) -> bool:
    """Whether a column is one to one with the members. That says nothing if they are lists."""
    are_lists = any(map(has_marks, table.values(member)[:50]))
    return not are_lists and table.determines(place, member) and table.determines(member, place)


def _has_words(table: Table, place: int) -> bool:
    some = table.values(place)[:200]
    return 2 * sum(" " in cell or not any(map(str.isdigit, cell)) for cell in some) > len(some)


def set_column(table: Table, member: int, source: Source) -> int:
    """The column of sets, by the header's words or else by content. A column that another
    determines, such as a category of the sets, does not compete with it."""
    others = [p for p in range(len(table.names)) if p != member and not _is_index(table, p)]
    if len(others) == 1:
        return others[0]
    others = [place for place in others if _may_hold_sets(table, place)]
    plain = ["".join(words_of(name)) for name in table.names]
    if known := [place for place in others if _KNOWN_KEYS.get(plain[place]) in plain]:
        return known[0]
    ranks = {
        place: (rank, rank > 0 and len(words_of(table.names[place])) > 1)
        for place in others
        if (rank := set_rank(table.names[place])) is not None
    }
    if ranks:
        surest = [place for place in ranks if ranks[place] == min(ranks.values())]
        key = _first_of_equals(table, _only(table, surest, source), list(ranks))
        rank, _ = ranks[key]
        if rank > 1:
            _warn_of_finer(table, key, others, source)
        return key
    # Other ids of the members, and what is the same for all, are no sets.
    unnamed = [
        place
        for place in others
        if not is_about_sets(table.names[place]) and not _is_another_id(table, place, member)
    ]
    unnamed = [place for place in unnamed if len(table.values(place)) > 1] or unnamed
    if not unnamed:
        raise InputError(
            f"{source.path} has its members in {table.label(member)}, but no column that looks "
            "like their sets. Name both with --set-columns SET MEMBER."
        )
    if not any(table.names):
        return _only(table, [p for p in unnamed if _has_accessions(table, p)] or unnamed, source)
    first = unnamed[0]
    if rivals := [table.label(p) for p in unnamed[1:] if not table.determines(first, p)]:
        source.notes.warn(
            f"No column of {source.path.name} is named as sets are, so they were taken from "
            f"{table.label(first)}, not from {' or '.join(rivals[:3])}. To choose, use "
            "--set-columns SET MEMBER."
        )
    return first


def _only(table: Table, places: list[int], source: Source) -> int:
    finest = max(places, key=lambda place: len(table.values(place)))
    for place in places:
        if place != finest and not table.determines(finest, place):
            first, second = sorted((finest, place))
            raise InputError(
                f"The sets of {source.path} could be in {table.label(first)} or in "
                f"{table.label(second)}. Choose with --set-columns SET MEMBER, by name or number."
            )
    return finest


def _warn_of_finer(table: Table, key: int, others: list[int], source: Source) -> None:
    """A 'category' or a 'cell type' may only group the sets, which another column holds."""
    fewest, most = len(table.values(key)), len(table.body) / 3
    for place in others:
        is_between = fewest < len(table.values(place)) <= most
        if is_between and not is_about_sets(table.names[place]) and table.determines(place, key):
            source.notes.warn(
                f"The sets of {source.path.name} were taken from {table.label(key)}, which "
                f"{table.label(place)} divides further. To choose, use --set-columns SET MEMBER."
            )
            return


def _first_of_equals(table: Table, key: int, places: list[int]) -> int:
    """Of columns that make the same sets, such as id and name, the one with a preferred header."""
    count = len(table.values(key))
    equals = [p for p in places if len(table.values(p)) == count and table.determines(p, key)]
    named = (p for word in _KEY_WORDS for p in equals if word in table.names[p].lower())
    return next(named, key)


def name_column(table: Table, key: int, member: int) -> int | None:
    """If the sets are accessions, the column that has their names."""
    if not _has_accessions(table, key):
        return None
    count = len(table.values(key))
    worded = [
        place
        for place, name in enumerate(table.names)
        if place not in (key, member)
        and not is_about_sets(name)
        and 2 * len(table.values(place)) > count
        and _may_hold_sets(table, place)
        and _has_words(table, place)
        and table.determines(key, place)
    ]
    return worded[0] if worded else None
