"""The syntax of OBO files: tags and values, comments, trailing modifiers and escapes."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from setsweep.readers.text.decoding import TextOptions, lines

# Chemical names hold bare braces, so only a closing {name=value, ...} is taken as modifiers.
_MODIFIERS = r'\{[^{}=]++=(?:"(?:\\.|[^"\\])*+"|\\.|[^{}"\\])*+\}\s*+(?:!|$)'
_SPECIAL = re.compile(rf"\\(?P<escaped>.?)|!|{_MODIFIERS}")
# Names are shown on one line, so a line break or a tab becomes a space too.
_SPACES = frozenset("Wnt")


def tagged_values(
    path: Path, tags: Collection[str], options: TextOptions
) -> Iterator[tuple[str, str]]:
    """These tags with their plain values. A stanza's heading is a tag such as [Term]."""
    texts = (line for _, line in lines(path, options))
    for line in texts:
        tag, _, written = line.partition(":")
        tag = tag.strip()
        if tag.startswith("["):
            yield tag.partition("!")[0].strip(), ""
        elif tag in tags:
            yield tag, _value(written, texts)


def _value(written: str, following: Iterator[str]) -> str:
    pieces, start = [], 0
    while found := _SPECIAL.search(written, start):
        pieces.append(written[start : found.start()])
        escaped, start = found["escaped"], found.end()
        if escaped is None:
            return "".join(pieces).strip()
        if escaped:
            pieces.append(" " if escaped in _SPACES else escaped)
        else:  # an escaped line end
            written, start = next(following, ""), 0
    return "".join([*pieces, written[start:]]).strip()
