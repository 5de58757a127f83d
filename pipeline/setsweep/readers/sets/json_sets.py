"""Sets in JSON: MSigDB's, or any that gives each set a list of members."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from setsweep.errors import InputError, suggestion
from setsweep.readers.sets.collection import Collection, Entry, from_entries
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.sets.weights import if_wanted
from setsweep.readers.text.columns import best_fitting
from setsweep.readers.text.ids import plain_spaces
from setsweep.readers.text.matching import Ids
from setsweep.readers.text.numbers import is_number
from setsweep.readers.text.tables import Line

LARGEST_JSON = 2**27
_DEEPEST = 5
_KEY = "key"  # for --set-columns: the name under which a set stands
_WEIGHTS = "\0weights"  # a field that no file has
_ID_FIELDS = (_KEY, "id", "set", "name", "term", "pathway")
_NAME_FIELDS = ("name", "description")
_MEMBER_FIELDS = ("geneSymbols", "genes", "members")


@dataclass(frozen=True)
class _Object:
    """A JSON object as pairs, since a dict would lose the first of two sets with one id."""

    pairs: list[tuple[str, Any]]


def is_json(first_line: str) -> bool:
    opening = "".join(first_line[:200].split())[:2]
    return opening in ("{", "[", '{"', "[{", "{}", "[]")


def read_json(lines: Iterator[Line], source: Source) -> Draft:
    records = _records(_parsed(lines, source), 0)
    fields = list(
        dict.fromkeys(f for r in records for f, value in r.items() if isinstance(value, list))
    )
    if not fields:
        raise InputError(
            f"{source.path} is JSON, but holds no sets. It needs each set's id with a list of "
            'members, as in {"SET": ["A", "B"]} or MSigDB\'s {"SET": {"geneSymbols": ["A", "B"]}}.'
        )
    texts = [f for f in records[0] if all(isinstance(record.get(f), str) for record in records)]
    key = next((field for field in (*_ID_FIELDS, *texts) if field in texts), None)
    usual = next(field for field in (*_MEMBER_FIELDS, *fields) if field in fields)
    if source.columns:
        for given, known in zip(source.columns, (texts, fields), strict=True):
            if given not in known:
                raise InputError(
                    f"The sets of {source.path} have no {given!r} for --set-columns. "
                    + suggestion(given, known)
                )
        key, usual = source.columns
        fields = [usual]
    if key is None or not all(record[key] for record in records):
        raise InputError(f"Some sets of {source.path} have no id. Give each an 'id'.")
    name = next((field for field in _NAME_FIELDS if field in texts and field != key), None)
    pooled = {f: [m for record in records for m in _listed(record, f)] for f in fields}

    def settle(features: Ids) -> Collection:
        distinct = {field: list(dict.fromkeys(members)) for field, members in pooled.items()}
        field = best_fitting([usual, *fields], distinct.__getitem__, features, None)
        if field:
            source.notes.remark(f"{source.path.name}: members from {field!r} (--set-columns).")
        entries: list[Entry] = [
            (record[key], record[name] if name else "", _listed(record, field))
            for record in records
        ]
        weights = None
        if not field and any(_WEIGHTS in record for record in records):
            each = (record.get(_WEIGHTS) or [1] * len(_listed(record, "")) for record in records)
            weights = if_wanted(np.concatenate(list(each), dtype=float), "its numbers", source)
        return from_entries(source.name, entries, source.notes, weights)

    return Draft(list({member: None for listed in pooled.values() for member in listed}), settle)


def _listed(record: dict[str, Any], field: str) -> list[str]:
    members = record.get(field, [])
    return [members] if isinstance(members, str) else members


def _parsed(lines: Iterator[Line], source: Source) -> Any:
    pieces, size = [], 0
    for _, line in lines:
        pieces.append(line)
        if (size := size + len(line) + 1) > LARGEST_JSON:
            raise InputError(
                f"{source.path} is longer than the limit of {LARGEST_JSON:,} characters for JSON. "
                "Give the sets as GMT."
            )
    try:
        # Numbers are ids, and stay as they are written.
        return json.loads(
            "\n".join(pieces), object_pairs_hook=_Object, parse_int=str, parse_float=str
        )
    except ValueError as error:
        raise InputError(
            f"{source.path} is not valid JSON: {error}. If it is cut short, copy it again."
        ) from None
    except RecursionError:
        raise InputError(f"{source.path} is JSON nested too deeply to hold sets.") from None


def _text(value: str) -> str:
    """Strip an id, and replace lone surrogates, which could not be written out."""
    if not value.isascii():
        value = plain_spaces(value.encode(errors="replace").decode())
    return value.strip()


def _members(value: Any) -> list[str] | None:
    """The ids in a JSON list; None for any other value."""
    if isinstance(value, list) and all(isinstance(member, str | None) for member in value):
        return [_text(member) for member in value if member]
    return None


def _record(value: Any) -> dict[str, Any]:
    """A set's texts and lists by their fields. A bare list, or ids with weights, have no field."""
    if not isinstance(value, _Object):
        return {} if (members := _members(value)) is None else {"": members}
    if value.pairs and all(isinstance(item, str) and is_number(item) for _, item in value.pairs):
        weights = tuple(float(item.replace(",", ".")) for _, item in value.pairs)
        return {"": [_text(member) for member, _ in value.pairs], _WEIGHTS: weights}
    fields = {
        f: _text(item) if isinstance(item, str) else _members(item) for f, item in value.pairs
    }
    return {field: item for field, item in fields.items() if item is not None}


def _records(node: Any, depth: int) -> list[dict[str, Any]]:
    """The sets at the top, or else those of the largest thing inside it that holds any."""
    if depth > _DEEPEST or not isinstance(node, _Object | list):
        return []
    if isinstance(node, list):
        children, records = node, [_record(child) for child in node if isinstance(child, _Object)]
    else:
        children = [child for _, child in node.pairs]
        # R's jsonlite may write a set of one member without its brackets.
        are_lists = 2 * sum(isinstance(child, list) for child in children) > len(children)
        records = [
            _record([child] if are_lists and isinstance(child, str) else child) | {_KEY: _text(key)}
            for key, child in node.pairs
        ]
    sets = [r for r in records if any(isinstance(child, list) for child in r.values())]
    if 2 * len(sets) >= len(children) and sets:
        return sets
    return max((_records(child, depth + 1) for child in children), key=len, default=[])
