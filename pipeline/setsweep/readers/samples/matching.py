"""Matching the data's samples to the sample table's."""

import re
from collections import Counter
from collections.abc import Sequence

from setsweep.errors import InputError, examples
from setsweep.readers.text import matching
from setsweep.readers.text.matching import Ids, Spelling, folded, replacing

_ENDING = (
    r"\.(?:bam|sam|cram|txt|tsv|csv|tab|counts?|sf|results|cel|idat|gpr|fastq|fq|raw|mzml|wiff|d)"
    r"(?:\.gz)?$"
)
_STEPS = r"[._-]?(?:Aligned|ReadsPerGene)\b[^/\\\n]*|(?:[._](?:sorted|markdup|dedup))*"
_IS_FILE = re.compile(rf"{_ENDING}|\.(?:bam|out|counts?|htseq)\b|Aligned\b", re.IGNORECASE)
_stem = replacing(rf"^(?:.*[/\\])?([^/\\\n]+?)(?:{_STEPS}){_ENDING}", r"\1", re.IGNORECASE)
_joined = replacing(r"(?<=[^\W_])[-_. ](?=[^\W_])", "_")
_SPELLINGS = (
    matching.CASE,
    matching.R_NAMES,
    matching.TRAILING_ZERO,
    Spelling("with other marks between words", lambda ids: folded(_joined(ids))),
    Spelling("as the names of files", lambda ids: folded(_stem(ids)), folded),
)
_BETWEEN_WORDS = re.compile(r"[-_. :]+|(?=aligned|readspergene)")


class NoSampleError(InputError):
    """`sides` are the ids that the data have, along each axis that could be the samples'."""

    sides: Sequence[Sequence[str]] = ()


def find_samples(
    names: Sequence[str], wanted: Sequence[str], are_files: bool = False
) -> dict[int, str]:
    """The wanted id at each place of `names` that has one. Several places may fit one id.

    Besides the id itself, a name may be another spelling of it, or that of a file named after it.
    """
    ids = set(wanted)
    chosen = {place: name for place, name in enumerate(names) if name in ids}
    absent = sorted(ids.difference(chosen.values()))
    free = [place for place in range(len(names)) if place not in chosen] if absent else []
    found = Ids([names[place] for place in free], _SPELLINGS, parts=False).find(absent)
    chosen |= {free[found.places[at]]: absent[at] for at in found.loose}
    chosen |= {free[place]: absent[at] for at, (_, fits) in found.unclear.items() for place in fits}
    if 2 * len(set(chosen.values())) <= len(ids):
        files = {p: names[p] for p in free if are_files or _IS_FILE.search(names[p])}
        inside, taken = IdsInside(wanted if files else ()), set(chosen.values())
        for place, file in files.items():
            if (sample := inside.of_file(file)) and sample not in taken:
                chosen.setdefault(place, sample)
    return dict(sorted(chosen.items()))


def _words(text: str) -> tuple[str, ...]:
    return tuple(filter(None, _BETWEEN_WORDS.split(text.casefold())))


class IdsInside:
    """Finds the longest id that is whole words of a name."""

    def __init__(self, ids: Sequence[str]) -> None:
        counts = Counter(map(_words, ids))
        self._ids = {words: name for name in ids if (words := _words(name)) and counts[words] == 1}
        self._lengths = sorted(set(map(len, self._ids)), reverse=True)

    def among_words(self, text: str) -> tuple[str, str] | None:
        """The id that is in the text, and the text's other words."""
        words = _words(text)
        for length in self._lengths:
            for start in range(len(words) - length + 1):
                if name := self._ids.get(words[start : start + length]):
                    return name, " ".join(words[:start] + words[start + length :])
        return None

    def of_file(self, path: str) -> str | None:
        """The id in a file's name, or else in the name of a folder above it."""
        for part in reversed(re.split(r"[/\\]", path)):
            name, _ = self.among_words(part) or ("", "")
            # Inside a name, a number may be that of a lane, a replicate or a version.
            if name and not (name.isdigit() and _words(part)[0] != name):
                return name
        return None


def match_samples(
    names: Sequence[str], wanted: Sequence[str], are_files: bool = False
) -> dict[int, str]:
    """As `find_samples`, but different names that fit one id stop the run."""
    chosen, first = find_samples(names, wanted, are_files), dict[str, str]()
    for place, name in chosen.items():
        if first.setdefault(name, names[place]) != names[place]:
            raise InputError(
                f"The data's {first[name]!r} and {names[place]!r} both fit the sample {name!r}. "
                "Give the sample table the data's own ids; to add up lanes, use --sum-by."
            )
    return chosen


def no_match(
    source: str, wanted: Sequence[str], *sides: Sequence[str], advice: str = ""
) -> NoSampleError:
    theirs = "; and ".join(examples(filter(None, side)) for side in sides)
    error = NoSampleError(
        f"No sample of the sample table is in {source}. The table has {examples(wanted)}. "
        f"The data have {theirs}. "
        + (advice or "Make the ids the same in both, or name the table's with --sample-column.")
    )
    error.sides = sides
    return error
