"""Which columns of the sample table --outcome names, when it is repeated or is a pattern."""

from fnmatch import fnmatchcase

from setsweep.config.settings import Design
from setsweep.design.formula import Factor
from setsweep.design.variables import AS_FACTOR, DesignInputs
from setsweep.errors import InputError, counted, examples
from setsweep.readers.samples.table import SampleTable


def is_pattern(typed: str, table: SampleTable) -> bool:
    """A column's own name wins."""
    return any(mark in typed for mark in "*?[") and table.find(typed) is None


def columns_like(settings: Design, table: SampleTable) -> list[str]:
    """Those that fit any pattern."""
    patterns = [typed for typed in settings.outcomes if is_pattern(typed, table)]
    return [name for name in table.columns if any(fnmatchcase(name, each) for each in patterns)]


def outcome_columns(inputs: DesignInputs, within: str | None) -> list[str]:
    """In the order typed. A pattern takes the numeric columns that have no other role."""
    settings, table, chosen = inputs.settings, inputs.table, dict[str, str]()
    roles = [name.removesuffix(AS_FACTOR) for name in settings.covariate]
    roles += filter(None, [settings.subject, settings.strata, within])
    taken = {table.find(name) for name in roles}
    for typed in settings.outcomes:
        if not is_pattern(typed, table):
            chosen.setdefault(table.find(typed) or typed, typed)
            continue
        fitting = [name for name in table.columns if fnmatchcase(name, typed) and name not in taken]
        fitting = [name for name in fitting if table.columns[name] != table.ids]
        numeric = dict.fromkeys(
            name for name in fitting if inputs.numbers(Factor(name)) is not None
        )
        if not numeric:
            raise InputError(
                f"No numeric column of {table.source} fits --outcome {typed!r}. Its columns are "
                f"{examples(table.columns)}; * stands for any text, and ? for one character."
            )
        if others := [name for name in fitting if name not in numeric]:
            inputs.notes.remark(
                f"--outcome {typed} leaves out {counted(len(others), 'column')} of text: "
                f"{examples(others)}."
            )
        chosen |= {name: name for name in numeric if name not in chosen}
    return list(chosen.values())
