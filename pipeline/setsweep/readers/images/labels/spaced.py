"""Cells from lines in which spaces divide the columns, and may be inside a name too.

These are the colour tables of FreeSurfer, FSLeyes, ITK-SNAP and MRtrix, and MRIcron's lists.
"""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import takewhile

from setsweep.readers.images.labels.entries import LabelFile, whole
from setsweep.readers.text.numbers import is_number
from setsweep.readers.text.tables import Row

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_MARK = re.compile(r"^\s*(\d+)([.:)]|\s+[:=-])\s+(?=\S)")  # as in "1: Insula"
_REMARK = re.compile(r"(?<=\s\d)\s+#\s.*|(?<=\s255)\s+#\s.*")  # after a colour
_GAP = re.compile(r"\s*\t\s*|\s{2,}")
_COLOUR = re.compile(r"(?:^| )[\d.]+ +[\d.]+ +[\d.]+(?: |$)")


@dataclass(frozen=True)
class _Line:
    """`before` and `after` count the words at its two ends that are not part of the name."""

    number: int
    words: list[re.Match[str]]
    before: int
    after: int

    @property
    def texts(self) -> list[str]:
        return [word[0] for word in self.words]

    @property
    def middle(self) -> str:
        inner = self.words[self.before : len(self.words) - self.after]
        return inner[0].string[inner[0].start() : inner[-1].end()] if inner else ""

    def cells(self, middle: list[str]) -> list[str]:
        texts = self.texts
        middle = [text[1:-1].strip() if re.fullmatch('"[^"]*"', text) else text for text in middle]
        return [*texts[: self.before], *middle, *texts[len(texts) - self.after :]]


def is_spaced(file: LabelFile) -> bool:
    """Lines that start with a value, unless tabs make a regular table of them."""
    texts = [line.strip() for _, line in file.lines]
    starts = [text for text in texts if re.match(r"-?\d+[.:)]?\s+[^\s,;|]", text)]
    if 2 * len(starts) < len(texts) or not starts:
        return False
    tabbed = [text.split("\t") for text in starts if re.match(r"-?\d+ *\t", text)]
    if len(tabbed) < len(starts):
        return True
    has_header = "\t" in texts[0] and texts[0] != starts[0]
    is_regular = len(set(map(len, tabbed))) == 1 or all(all(cells) for cells in tabbed)
    return not has_header and (not is_regular or all(_COLOUR.search(row[1]) for row in tabbed))


def spaced_rows(file: LabelFile) -> list[Row]:
    lines = _with_numbers_as_names([_parsed(number, text) for number, text in file.lines])
    body = [line for line in lines if line.before or line.after]
    if not body:
        return [(line.number, [line.middle]) for line in lines]
    before, after = (_usual([getattr(line, end) for line in body]) for end in ("before", "after"))
    start = next((n for n, one in enumerate(lines) if (one.before if before else one.after)), 0)
    above, body = lines[:start], lines[start:]
    # A name may be a number, or start with one, so only a colour's numbers are all columns.
    before = min(before, 1) if before == 2 and any(line.before < 2 for line in body) else before
    body = [replace(line, before=min(line.before, before)) for line in body]
    body = _without_ends(body, after) if before < 4 else [replace(one, after=0) for one in body]
    rows = list(zip(body, _middles(body), strict=True))
    return [(one.number, one.texts) for one in above] + [(r.number, r.cells(m)) for r, m in rows]


def _parsed(number: int, text: str) -> _Line:
    words = list(_WORD.finditer(_REMARK.sub("", _MARK.sub(r"\1 ", text))))
    texts = [word[0] for word in words]
    before = len(list(takewhile(is_number, texts)))
    return _Line(number, words, before, len(list(takewhile(is_number, reversed(texts)))))


def _with_numbers_as_names(lines: list[_Line]) -> list[_Line]:
    """In a line of nothing but numbers, the name is where the other lines have theirs."""
    usual = _usual([line.before for line in lines if line.before and line.middle] or [1])

    def named(line: _Line) -> _Line:
        before = max(min(usual, len(line.words) - 1), 1)
        return replace(line, before=before, after=max(len(line.words) - before - 1, 0))

    return [line if line.middle else named(line) for line in lines]


def _usual(counts: list[int]) -> int:
    """The smallest count that is at least a third as frequent as the commonest."""
    tally = Counter(counts)
    return min(count for count, times in tally.items() if 3 * times >= max(tally.values()))


def _without_ends(lines: list[_Line], count: int) -> list[_Line]:
    """Numbers after a name are columns, unless the names need them, as in 'Area 1'."""

    def cut(most: int) -> list[_Line]:
        return [replace(line, after=min(line.after, most)) for line in lines]

    def are_distinct(texts: list[str]) -> bool:
        return len(set(texts)) == len(texts)

    if count and not lines[0].before:
        return cut(count)
    if count in (3, 4):  # some colours may lack their opacity
        return cut(4 if 2 * sum(line.after >= 4 for line in lines) > len(lines) else 3)
    if count > 4:
        return cut(count if are_distinct([line.middle for line in cut(count)]) else count - 1)
    if count and all(line.after >= count or whole(line.texts[0]) == 0 for line in lines):
        ends = [line.texts[-1] for line in lines]
        if are_distinct([line.middle for line in cut(count)]) and are_distinct(ends):
            return cut(count)

    def trailing_columns(line: _Line) -> int:
        is_code = line.after > 0 and bool(re.fullmatch(r"\d{4}", line.texts[-1]))
        return min(line.after, 4) if line.after >= 3 else int(is_code)

    return [replace(line, after=trailing_columns(line)) for line in lines]


def _middles(lines: list[_Line]) -> list[list[str]]:
    """The text of each line, as one cell or as an abbreviation and a name."""
    gapped = [[one.middle] if one.middle[:1] == '"' else _GAP.split(one.middle) for one in lines]
    words = [one.texts[one.before : len(one.words) - one.after] for one in lines]
    if all(len(pair) == 2 for pair in words):
        shorts, longs = zip(*words, strict=True)
        parted = sum(
            short[:2].isupper() and (len(cells) == 2 or bool(re.search("[_-]", long)))
            for (short, long), cells in zip(words, gapped, strict=True)
        )
        if 2 * min(parted, len(set(shorts)) - 1, len(set(longs))) >= len(lines):
            return words
    if len(set(map(len, gapped))) == 1 and all("\t" in one.middle for one in lines):
        return gapped
    return [[" ".join(line.middle.partition("\t")[0].split())] for line in lines]
