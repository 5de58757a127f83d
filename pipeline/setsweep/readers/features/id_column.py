"""Which of a matrix's columns of annotation names its features."""

from collections.abc import Mapping, Sequence

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.readers.text.columns import NOTHING, best_fitting, may_hold_ids, named_column
from setsweep.readers.text.matching import LazyIds

# A column of types or chromosomes has fewer distinct values than this share of the rows.
_LEAST_DISTINCT = 0.02
Columns = Mapping[str, Sequence[str]]


def feature_ids(
    columns: Columns, given: str | None, sought: LazyIds, source: str, notes: Notes
) -> Sequence[str]:
    """The first column, unless another is given, or has far more of the ids that are sought.

    A row that has nothing in the other column keeps its first id.
    """
    names = list(columns)
    usual = names[0]
    if given is None:
        chosen = _fitting(columns, sought, source, notes)
    elif len(names) == 1 and given.casefold() != usual.casefold():
        raise InputError(
            f"The features of {source} have one list of ids, and no column {given!r} beside it. "
            "Drop --id-column."
        )
    else:
        chosen = names[named_column(given, names, source, "--id-column", by_number=False)]
    if chosen == usual:
        return columns[usual]
    if blank := sum(cell in NOTHING for cell in columns[chosen]):
        notes.remark(f"Kept the first id of {counted(blank, 'row')} with no {chosen!r}.")
    pairs = zip(columns[usual], columns[chosen], strict=True)
    return [first if cell in NOTHING else cell for first, cell in pairs]


def _fitting(columns: Columns, sought: LazyIds, source: str, notes: Notes) -> str:
    usual, *names = columns
    others = [
        name
        for name in names
        if len(set(columns[name]) - NOTHING) > max(_LEAST_DISTINCT * len(columns[name]), 1)
        and may_hold_ids(name, columns[name])
    ]
    if not others:
        return usual
    known = sought()
    if known is None:
        notes.remark(f"Features are named by their first id; --id-column takes {examples(others)}.")
        return usual

    def rivals(first: str, second: str) -> InputError:
        return InputError(
            f"The columns {first!r} and {second!r} of {source} could each name its features. "
            "Choose with --id-column."
        )

    chosen = best_fitting([usual, *others], columns.__getitem__, known, rivals)
    if chosen != usual:
        notes.remark(
            f"Features are named by the column {chosen!r}, which fits where ids such as "
            f"{examples(columns[usual][:1])} do not (--id-column)."
        )
    return chosen
