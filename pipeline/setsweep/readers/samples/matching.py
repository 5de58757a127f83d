"""Matching the data's samples to the sample table's."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from setsweep.errors import InputError, examples


def _as_r_name(name: str) -> str:
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{dotted}"


def _without_bam_path(name: str) -> str:
    found = re.fullmatch(r"(?:.*[/\\])?(.+?)(?:[._]sorted)?\.(?:bam|sam|cram)", name)
    return found[1] if found else name


def match_samples(names: Sequence[str], wanted: Sequence[str]) -> dict[int, str]:
    """The wanted id at each place of `names` that has one.

    Besides the id itself, a name may be that id in another case, what R makes of it, or the path
    of its BAM file, as long as only one id fits.
    """
    ids, present = set(wanted), set(names)
    absent = [name for name in wanted if name not in present]
    spelled = [
        (spelling, name)
        for name in absent
        for spelling in {name.casefold(), _as_r_name(name).casefold()}
    ]
    counts = Counter(spelling for spelling, _ in spelled)
    aliases = {spelling: name for spelling, name in spelled if counts[spelling] == 1}
    found = (
        name if name in ids else aliases.get(_without_bam_path(name).casefold()) for name in names
    )
    return {place: name for place, name in enumerate(found) if name is not None}


def no_match(source: str, wanted: Sequence[str], *sides: Iterable[str]) -> InputError:
    theirs = "; and ".join(examples(filter(None, side)) for side in sides)
    return InputError(
        f"No sample of the sample table is in {source}. The table has {examples(wanted)}. "
        f"The data have {theirs}. Make the ids the same in both."
    )
