"""The sample table of a store whose samples are sums."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from setsweep.errors import InputError, examples
from setsweep.readers.samples.joining import rows_in
from setsweep.readers.samples.table import SampleTable
from setsweep.store.store import Store


def table_of_sums(given: SampleTable, store: Store) -> SampleTable:
    """Adds the user's columns to the sample table that the store keeps of its sums.

    `given` has a row for each sum, or for each level of one --sum-by column, such as each donor;
    whichever its ids cover best is taken. Sums without a row are left out, and a given column
    replaces a stored one of its name.
    """
    stored = store.table.columns if store.table else {}
    given = given.by_position(store.samples) if given.ids is None else given
    ids = given.ids or []
    rows = rows_in(ids, [store.samples, *(stored[key] for key in store.sum_by)])
    if len(set(ids)) < len(ids) or (rows < 0).all():
        raise InputError(
            f"{store.location} holds sums ({examples(store.samples, 2)}) and their own sample "
            f"table. Drop --samples, or give a table with one row for each {store.sum_by[0]}."
        )
    listed = np.flatnonzero(rows >= 0)
    columns = {name: [cells[at] for at in listed] for name, cells in stored.items()}
    columns |= {name: [cells[at] for at in rows[listed]] for name, cells in given.columns.items()}
    return replace(given, ids=[store.samples[at] for at in listed], columns=columns)


def require_constant(names: Iterable[str], table: SampleTable, store: Store) -> None:
    """Refuse a column of the design, among `names`, that has several values inside one sum."""
    varying = {name.casefold(): (name, where) for name, where in store.varying.items()}
    for name in names:
        if name not in table.columns and name.casefold() in varying:
            column, where = varying[name.casefold()]
            raise InputError(
                f"The column {column!r} varies inside the sum {where!r}, so that sample has no one "
                f"{column}. Where the sums are made, add --sum-by {column} to keep its levels "
                "apart; or leave it out of the design."
            )
