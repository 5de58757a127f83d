"""The column of --survival that says who had the event, and who was censored."""

import re
from collections.abc import Iterable

from setsweep.errors import InputError, examples
from setsweep.readers.samples.table import BLANKS, SampleTable

EVENT, CENSORED = "event", "censored"
_TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y"], True)
_TRUTHS |= dict.fromkeys(["0", "false", "f", "no", "n"], False)
_EVENTS = r"event|dead|death|died|deceased|relapsed?|recurr(ed|ence)|progress(ed|ion)|failure"
_WORDS = {
    re.compile(rf"({_EVENTS})(\W+({_EVENTS}))*"): True,
    re.compile(
        rf"censored|alive|living|survived|(disease|event|progression|relapse|recurrence)\W*free|"
        rf"no\W*({_EVENTS})"
    ): False,
}
_CODE_AND_WORD = re.compile(r"([01]) *: *(.+)")
# Under such a name, people write 1 for an event and for its absence alike.
_TWO_WAYS = re.compile(r"cens|alive|living", re.IGNORECASE)


def event_column(typed: str, table: SampleTable | None = None) -> tuple[str, str | None]:
    """The column's name, and the level that is the event if it was typed as COLUMN=LEVEL."""
    name, is_split, level = typed.partition("=")
    return (
        (name.strip(), level.strip())
        if is_split and not (table and table.find(typed))
        else (typed, None)
    )


def event_levels(typed: str, table: SampleTable) -> dict[str, bool]:
    """Whether each level of the column is an event."""
    name, named = event_column(typed, table)
    levels = sorted(set(table.column(name, "--survival")) - BLANKS)
    if named is not None:
        if _plain(named) not in map(_plain, levels):
            raise InputError(
                f"The column {name!r} has {examples(levels)}, and no {named!r}. So no sample had "
                "an event: check the level after =."
            )
        return {level: _plain(level) == _plain(named) for level in levels}
    meanings = {level: _meaning(_plain(level)) for level in levels}
    is_two_ways = _TWO_WAYS.search(name) and any(_plain(level) in _TRUTHS for level in levels)
    if None in meanings.values() or is_two_ways:
        raise InputError(
            f"The column {name!r} has {examples(levels)}, so it is not clear which is the event. "
            f"Name it, as in --survival TIME '{name}={levels[-1]}'; all others then count as "
            "censored. Write NA where it is unknown."
        )
    return {level: bool(meaning) for level, meaning in meanings.items()}


def how_read(name: str, levels: dict[str, bool]) -> str:
    def some(chosen: Iterable[str]) -> str:
        return examples(chosen, 6) or "nothing"

    events, others = ([level for level in levels if levels[level] is way] for way in (True, False))
    return f"In {name}, {some(events)} is read as an event, and {some(others)} as censored."


def _plain(level: str) -> str:
    return re.sub(r"(?<=^\d)[.,]0+$", "", level.strip().casefold().replace("_", " "))


def _meaning(level: str) -> bool | None:
    if coded := _CODE_AND_WORD.fullmatch(level):  # as cBioPortal writes it
        by_code = _TRUTHS[coded[1]]
        return by_code if _meaning(coded[2]) in (by_code, None) else None
    by_word = (meaning for pattern, meaning in _WORDS.items() if pattern.fullmatch(level))
    return _TRUTHS.get(level, next(by_word, None))
