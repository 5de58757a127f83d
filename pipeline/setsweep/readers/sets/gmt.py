"""GSEA's two formats: GMT has a set on each line, and GMX a set in each column."""

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.sets.collection import Collection, from_pairs
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.text import tables
from setsweep.readers.text.cells import Cells
from setsweep.readers.text.matching import Ids

# By --set-columns, the place of a line's first member.
FIRST_MEMBER = {None: 2, ("1", "3"): 2, ("1", "2"): 1}


def _name_in(description: str) -> str:
    """A description is the set's name, unless it is a link or a placeholder."""
    text = description.strip()
    return "" if text.lower() in ("na", "n/a") or "://" in text else text


def read_gmt(rows: tables.Rows, source: Source) -> Draft:
    return gmt_of(Cells.read(rows), source)


def gmt_of(cells: Cells, source: Source) -> Draft:
    if source.columns not in FIRST_MEMBER:
        raise InputError(
            f"{source.path} is GMT, with a set on each line, so --set-columns can only be 1 3, or "
            "1 2 if there are no descriptions."
        )
    first = FIRST_MEMBER[source.columns]
    cells = cells.where(~cells.is_comment | (cells.column(2) > 0))
    titles = int(np.argmax(np.append(cells.widths, 2) > 1))
    for line in cells.lines[:titles][:3]:
        source.notes.remark(f"{source.path.name}, line {line}, has no tab: taken as a title.")
    cells = cells.below(titles)
    ids = cells.spelled(cells.column(0))
    if "" in ids:
        raise InputError(
            f"{source.path}, line {cells.lines[ids.index('')]}, has no set id in its first cell. "
            "Add one."
        )
    descriptions = cells.spelled(cells.column(1)) if first == 2 else [""] * len(ids)
    labels = list(zip(ids, map(_name_in, descriptions), strict=True))
    is_member = np.ones(len(cells.codes), bool)
    for place in range(first):
        is_member[cells.starts[cells.widths > place] + place] = False
    sizes = np.maximum(cells.widths - first, 0)
    pairs = np.repeat(np.arange(len(cells), dtype=np.int32), sizes), cells.codes[is_member]
    collection = from_pairs(source.name, labels, cells.texts, pairs, source.notes)
    if not collection.vocabulary:
        raise InputError(
            f"{source.path} holds no set with members. A GMT line is an id, a description and the "
            "members, with tabs between them."
        )

    def settle(features: Ids) -> Collection:
        if not source.columns:
            _warn_of_descriptions(collection, features, source)
        return collection

    return Draft(collection.vocabulary, settle)


def _warn_of_descriptions(collection: Collection, features: Ids, source: Source) -> None:
    """A description may also be the set's size, or the regulator that its id names."""
    sets = zip(collection.ids, collection.names, collection.members.sizes.tolist(), strict=True)
    suspects = [name for key, name, size in sets if name not in key and name != str(size)]
    if 2 * len(suspects) <= len(collection.ids):
        return
    # They are told from the first few, and need be in the data only as often as members are.
    suspects, members = suspects[:200], collection.vocabulary[:200]
    if 2 * sum(name in features or " " not in name for name in suspects) <= len(suspects):
        return
    distinct = list(dict.fromkeys(suspects))
    share = features.count(distinct) / len(distinct)
    if share and share >= 0.6 * features.count(members) / len(members):
        source.notes.warn(
            f"The descriptions in {source.path.name} are features of the data "
            f"({examples(distinct, 3)}), and were not counted as members. If the file has no "
            "descriptions, add --set-columns 1 2."
        )


def read_gmx(rows: tables.Rows, source: Source) -> Draft:
    if source.columns:
        raise InputError(f"{source.path} has a set in each column. Drop --set-columns.")
    start = next((i for i, (_, cells) in enumerate(rows.head) if not tables.is_comment(cells)), 0)
    cells = Cells.read(rows.after(start))
    # By line number, since a line of empty descriptions is blank.
    has_descriptions = len(cells) > 1 and cells.lines[1] == cells.lines[0] + 1
    collection = in_columns(cells, has_descriptions, source)
    if not collection.vocabulary:
        raise InputError(
            f"{source.path} holds no set with members. A GMX column is an id, a description and "
            "the members."
        )

    def settle(features: Ids) -> Collection:
        found = [name for name in collection.names if name in features]
        if 2 * len(set(found) - set(collection.ids)) > len(collection.ids):
            source.notes.warn(
                f"The descriptions on the second line of {source.path.name} are features of the "
                "data, and were not counted as members. If they are members, name the file .tsv."
            )
        return collection

    return Draft(collection.vocabulary, settle)


def in_columns(cells: Cells, has_descriptions: bool, source: Source) -> Collection:
    """The first row has the sets' ids."""
    keys = tables.trimmed(cells.row(0))
    widest = int(cells.filled_widths.argmax())
    tables.check_width(source.path, (cells.lines[widest], cells.row(widest)), len(keys), 1)
    descriptions = [*(cells.row(1) if has_descriptions else ()), *[""] * len(keys)]
    named = [place for place, key in enumerate(keys) if key]
    labels = [(keys[place], _name_in(descriptions[place])) for place in named]
    body = cells.below(1 + has_descriptions)
    is_member = np.isin(body.places, named)
    pairs = np.searchsorted(named, body.places[is_member]), body.codes[is_member]
    return from_pairs(source.name, labels, cells.texts, pairs, source.notes)
