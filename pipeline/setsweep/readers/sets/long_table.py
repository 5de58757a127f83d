"""A table with a set and a member on each line, or a list of either."""

import re
from collections import Counter
from collections.abc import Callable

import numpy as np

from setsweep.errors import InputError, counted, examples
from setsweep.readers.sets import choosing
from setsweep.readers.sets.collection import Collection, Pairs, expanded, from_pairs
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.evidence import CODES
from setsweep.readers.sets.table import Table, set_rank
from setsweep.readers.sets.weights import weight_column, weights_in
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.columns import NOTHING, named_column, words_of
from setsweep.readers.text.ids import lookalikes
from setsweep.readers.text.matching import Ids
from setsweep_tasks.arrays import Bools, Ints

_NEGATED = re.compile(r"NOT(?:$|[| ])")
_QUALIFIER = re.compile(r"NOT|(?:NOT[| ])?[a-z_]+")
_SPECIES = re.compile(r"[A-Z][a-z]+ [a-z]+")
_SPECIES_WORDS = frozenset({"species", "organism", "tax", "taxid", "taxon"})
# A species is left out if its members are in the data this much less often than another's.
_FOREIGN = 0.1


def read_long_table(table: Table, features: Ids, source: Source) -> Collection:
    _check_shape(table, source)
    key, member = _columns(table, features, source)
    others = [place for place in range(len(table.names)) if place not in (key, member)]
    split_members = choosing.member_lists(table.values(member), features)
    split_sets = choosing.set_lists(table, key, member)
    name = choosing.name_column(table, key, member) if split_sets is choosing.whole else None
    weight = weight_column(table, [place for place in others if place != name], source)
    _tell_columns(table, (key, member, name, weight), source)
    is_kept = _usable_rows(table, key, member, others, features, source)
    set_parts, set_cells = _parts(table, key, split_sets, is_kept)
    member_parts, member_cells = _parts(table, member, split_members, is_kept)
    for parts, place in ((set_parts, key), (member_parts, member)):
        if parts.widths.max(initial=0) > 1:
            source.notes.remark(f"{source.path.name}: the cells of {table.label(place)} are lists.")
    rows, sets = expanded(set_parts, np.arange(len(set_cells)), set_cells)
    rows, sets = rows[sets > 0], sets[sets > 0]
    if not len(sets):
        raise InputError(f"{source.path} has no line with a set and a member. Check the file.")
    # In the order in which they first appear.
    codes, firsts, numbers = np.unique(sets, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    ids = set_parts.spelled(codes[order])
    if alike := lookalikes(ids):
        source.notes.warn(f"The sets {examples(alike)} look alike, but were kept apart.")
    names = [""] * len(ids)
    if name is not None:
        names = table.body.spelled(table.column(name)[is_kept][rows[firsts[order]]])
    weights = None if weight is None else weights_in(table, weight, is_kept, source)
    lines = Pairs(np.argsort(order)[numbers], rows, None if weights is None else weights[rows])
    places, members = expanded(member_parts, np.arange(len(rows)), member_cells[rows])
    pairs = lines.at(places)._replace(codes=members)
    labels = [
        (set_id, "" if text in NOTHING else text) for set_id, text in zip(ids, names, strict=True)
    ]
    return from_pairs(source.name, labels, member_parts.texts, pairs, source.notes)


def _check_shape(table: Table, source: Source) -> None:
    body = table.body
    if len(table.names) < 2 or not len(body):
        raise InputError(
            f"{source.path} is no table of sets, which needs a column of sets, one of members, and "
            "lines below any header. If this is GMT or GMX, name the file .gmt or .gmx."
        )
    if len(long := np.flatnonzero(body.filled_widths > len(table.names))):
        raise InputError(
            f"{source.path}, line {body.lines[long[0]]}, has {body.filled_widths[long[0]]} cells, "
            f"but the table has {len(table.names)} columns. Mend it; or if this is GMT or GMX, "
            "name the file .gmt or .gmx."
        )


def _columns(table: Table, features: Ids, source: Source) -> tuple[int, int]:
    if source.columns:
        key, member = (
            named_column(given, table.names, source.path, "--set-columns")
            for given in source.columns
        )
        if key == member:
            raise InputError("--set-columns names one column twice. Give two.")
        return key, member
    member = choosing.member_column(table, features)
    key = choosing.set_column(table, member, source)
    if set_rank(table.names[key]) is None:
        _refuse_lists(table, member, features, source)
    return key, member


def _refuse_lists(table: Table, member: int, features: Ids, source: Source) -> None:
    """Two columns of different features, of which neither repeats any, may each be a set."""

    def is_list(place: int) -> bool:
        values = table.values(place)
        is_distinct = len(values) == int(np.count_nonzero(table.column(place))) > 3
        is_plain = is_distinct and not any(map(choosing.has_marks, values))
        return is_plain and 2 * features.count(values) > len(values)

    members = {text.casefold() for text in table.values(member)}
    for place in range(len(table.names)) if is_list(member) else ():
        texts = {text.casefold() for text in table.values(place)}
        if 2 * len(texts - members) > len(texts) and is_list(place):
            first, second = map(table.label, sorted((place, member)))
            raise InputError(
                f"In {source.path}, {first} and {second} both hold features, and repeat none. If "
                "each column is a set, keep only those, under a header that names them; if a line "
                "is a set and its member, add --set-columns SET MEMBER."
            )


def _tell_columns(
    table: Table, used: tuple[int, int, int | None, int | None], source: Source
) -> None:
    key, member, name, _ = used
    unused = [header for p, header in enumerate(table.names) if header and p not in used]
    source.notes.remark(
        f"{source.path.name}: sets from {table.label(key)}, members from {table.label(member)}"
        + (f", names from {table.label(name)}" if name is not None else "")
        + (f"; not from {examples(unused, 3)}" if unused else "")
        + " (--set-columns)."
    )


def _parts(table: Table, place: int, split: choosing.Splitter, rows: Bools) -> tuple[Cells, Ints]:
    """The parts of each distinct cell of a column, and for these rows, their cell's number."""
    codes, numbers = np.unique(table.column(place)[rows], return_inverse=True)
    lists = (split(cell) for cell in table.body.spelled(codes))
    kept = (items if len(items) < 2 else [p for p in items if p not in NOTHING] for items in lists)
    return Cells.of(enumerate(kept)), numbers


def _where(table: Table, place: int, test: Callable[[str], object]) -> Bools:
    codes, numbers = np.unique(table.column(place), return_inverse=True)
    return np.array([bool(test(text)) for text in table.body.spelled(codes)])[numbers]


def evidence_column(table: Table) -> int | None:
    def holds_codes(place: int) -> bool:
        values = table.values(place)
        return 2 * len(set(values).intersection(CODES)) > len(values)

    places = range(min(len(table.names), 50)) if len(table.body) else ()
    return next(filter(holds_codes, places), None)


def _usable_rows(
    table: Table, key: int, member: int, others: list[int], features: Ids, source: Source
) -> Bools:
    reasons = {
        "with no set": _where(table, key, NOTHING.__contains__),
        "with no member": _where(table, member, lambda t: t in NOTHING and t not in features),
    }
    for place in others:
        values = table.values(place)
        is_named = "qualifier" in table.names[place].lower()
        if any(map(_NEGATED.match, values)) and (
            is_named or all(map(_QUALIFIER.fullmatch, values))
        ):
            reasons["negated by NOT"] = _where(table, place, _NEGATED.match)
        elif len(values) > 1 and _holds_species(table, place, key):
            reasons |= _foreign_rows(table, place, member, features, source)
    if source.evidence.filters and (codes := evidence_column(table)) is not None:
        reasons["of other evidence"] = ~_where(table, codes, source.evidence.allows)
    is_kept, tally = np.ones(len(table.body), bool), Counter[str]()
    for reason, is_dropped in reasons.items():
        tally[reason] = int((is_dropped & is_kept).sum())
        is_kept &= ~is_dropped
    if dropped := [f"{counted(count, 'line')} {reason}" for reason, count in (+tally).items()]:
        source.notes.remark(f"Skipped in {source.path.name}: {', '.join(dropped)}.")
    return is_kept


def _holds_species(table: Table, place: int, key: int) -> bool:
    if table.names[place]:
        return not _SPECIES_WORDS.isdisjoint(words_of(table.names[place]))
    values = table.values(place)
    is_coarse = 2 * len(values) <= len(table.values(key))
    return is_coarse and all(map(_SPECIES.fullmatch, values)) and table.determines(key, place)


def _foreign_rows(
    table: Table, place: int, member: int, features: Ids, source: Source
) -> dict[str, Bools]:
    members, numbers = np.unique(table.column(member), return_inverse=True)
    is_found = (features.find(table.body.spelled(members)).places >= 0)[numbers]
    codes, species = np.unique(table.column(place), return_inverse=True)
    shares = np.bincount(species, is_found) / np.bincount(species)
    is_native = shares >= _FOREIGN * shares.max()
    if len(native := [t for t in table.body.spelled(codes[is_native]) if t not in NOTHING]) > 1:
        source.notes.warn(
            f"{source.path.name} has lines of several species in {table.label(place)} "
            f"({examples(native)}), and all were used. Keep only those of yours."
        )
    return {"of species that the data are not": ~is_native[species]}
