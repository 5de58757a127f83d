"""Members that carry a weight, or that are several ids."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from setsweep.common.notes import Notes
from setsweep.errors import counted, examples
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.drafts import Source
from setsweep.readers.sets.weights import if_wanted
from setsweep.readers.text.matching import Ids, with_parts
from setsweep.readers.text.numbers import number_pattern

_WEIGHTED = re.compile(rf"(.{{1,200}}?) ?[,;:|= (\[] ?({number_pattern('.')})[)\]]?")
_FRACTION = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d+)?|[-+]?[01]")
_BETWEEN_IDS = re.compile(r"[,;|/'\"\[\](){}]+")


def possible_members(texts: Iterable[str]) -> list[str]:
    """The texts, and the ids that would be found in those that are lists or have weights."""
    whole = dict.fromkeys(texts)
    marked = [text for text in whole if not text.isalnum()]
    pieces = (piece.strip() for text in marked for piece in _BETWEEN_IDS.split(text))
    stems = (found[1] for found in map(_WEIGHTED.fullmatch, marked) if found)
    return list(filter(None, whole | dict.fromkeys(pieces) | dict.fromkeys(stems)))


def plain_members(collection: Collection, features: Ids, source: Source) -> Collection:
    """A member that is a feature as it is written is never changed."""
    if features.count_exact(collection.vocabulary) == len(collection.vocabulary):
        return collection
    return _split(_without_numbers(collection, features, source), features, source.notes)


def _without_numbers(collection: Collection, features: Ids, source: Source) -> Collection:
    """A weight follows its member in one cell, or has a cell of its own."""
    strange = [member for member in collection.vocabulary if member not in features]
    stems = {found[0]: [found[1]] for found in map(_WEIGHTED.fullmatch, strange) if found}
    if 2 * len(stems) < len(strange) or (
        stems and features.count(stem for (stem,) in stems.values()) < max(features.count(stems), 1)
    ):
        stems = {}
    if lone := _lone_weights(collection, strange, features):
        has_signs = any(weight.startswith("-") for weight in lone)
        (source.notes.warn if has_signs else source.notes.remark)(
            f"The numbers after the members of {collection.name} ({examples(lone, 2)}) were "
            "dropped: all members count alike."
            + " To use the negative ones, give a table of set, gene and weight."
            * has_signs
        )
    elif stems and collection.members.weights is None:
        found = (
            _WEIGHTED.fullmatch(text) if text in stems else None for text in collection.vocabulary
        )
        numbers = np.array([float(each[2]) if each else 1.0 for each in found])
        where = f"the numbers after its members ({examples(stems, 2)})"
        weights = if_wanted(numbers[collection.members.members], where, source)
        collection = replace(collection, members=replace(collection.members, weights=weights))
    stems |= {weight: [] for weight in lone}
    return collection.respelled(lambda member: stems.get(member, [member])) if stems else collection


def _lone_weights(collection: Collection, strange: list[str], features: Ids) -> list[str]:
    """The numbers that are no ids, if nearly every set has some."""
    numbers = list(filter(_FRACTION.fullmatch, strange))
    if not numbers or features.count(numbers):
        return []
    is_number = np.array(list(map(set(numbers).__contains__, collection.vocabulary)))
    have_some = collection.members.sums(is_number.astype(int)) > 0
    return numbers if have_some.mean() > 0.9 and not is_number.all() else []


def _split(collection: Collection, features: Ids, notes: Notes) -> Collection:
    strange = [member for member in collection.vocabulary if member not in features]
    split = {strange[place]: parts for place, parts in with_parts(strange).items()}
    parts = list(dict.fromkeys(part for ids in split.values() for part in ids))
    places = features.find(parts).places
    present = {part for part, place in zip(parts, places, strict=True) if place >= 0}
    kept = {cell: [part for part in ids if part in present] for cell, ids in split.items()}
    kept = {cell: ids for cell, ids in kept.items() if ids}
    if not kept:
        return collection
    notes.remark(
        f"In {collection.name}, each id counts in {counted(len(kept), 'member')} with several "
        f"({examples(kept, 2)})."
    )
    return collection.respelled(lambda member: kept.get(member, [member]))
