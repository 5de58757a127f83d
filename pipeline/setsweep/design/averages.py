"""The two sides of --contrast. Each is a group, or an average of groups such as (A+B)/2."""

import re
from collections.abc import Collection, Iterator

from setsweep.errors import InputError, examples

# The groups that are averaged, each with the same weight.
Side = tuple[str, ...]
_AVERAGE = re.compile(r"\s*\((.+)\)\s*/\s*(\d{1,6})\s*", re.DOTALL)
_MOST_PLUSES = 200


def side_of(typed: str, levels: Collection[str]) -> Side:
    """A group's own name wins. What is neither comes back as one name, which is not a level."""
    if typed in levels or not 0 < typed.count("+") <= _MOST_PLUSES:
        return (typed,)
    average = _AVERAGE.fullmatch(typed)
    inside = average[1] if average else typed.strip().removeprefix("(").removesuffix(")")
    readings = _readings(inside.split("+"), levels)
    if not readings:
        unknown = (name for name in map(_bare, inside.split("+")) if name not in levels)
        return (next(filter(None, unknown), typed) if average else typed,)
    names, *others = readings
    if others:
        raise InputError(
            f"{typed} may average {examples(names)}, or {examples(others[0])}. Put each group's "
            "name in backticks."
        )
    if not average or int(average[2]) != len(names) or len(set(names)) < len(names):
        names = tuple(dict.fromkeys(names))
        raise InputError(
            f"{typed} is no average of groups, each taken once. Write "
            f"'({'+'.join(names)})/{len(names)}'."
        )
    return names


def sides_of(pair: tuple[str, str], levels: Collection[str]) -> tuple[Side, Side]:
    first, second = (side_of(typed, levels) for typed in pair)
    if set(first) == set(second) and len(first) > 1:
        raise InputError(f"Both sides of --contrast {' '.join(pair)} are the same. Change one.")
    return first, second


def _bare(name: str) -> str:
    return name.strip().removeprefix("`").removesuffix("`")


def _readings(pieces: list[str], levels: Collection[str]) -> list[Side]:
    """Up to two ways to join the pieces into levels, whose names may hold a plus, as CD4+ does."""
    ways: list[list[Side]] = [[()]]

    def ending_at(end: int) -> Iterator[Side]:
        for start in range(end):
            written = "+".join(pieces[start:end]).strip()
            if written.count("`") in (0, 2) and (name := _bare(written)) in levels:
                yield from ((*way, name) for way in ways[start])

    for end in range(1, len(pieces) + 1):
        ways.append(list(ending_at(end))[:2])
    return ways[-1]
