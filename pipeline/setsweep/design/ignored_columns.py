"""Columns of the sample table that the design ignores, though they matter to a contrast."""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from setsweep.common.notes import Notes
from setsweep.design.contrasts import OTHER_LEVELS, Contrast
from setsweep.readers.samples.table import BLANKS, SampleTable
from setsweep.readers.text.columns import words_of

_SUBJECT = re.compile(
    r"(sub|subj|subject|donor|patient|participant|individual|person|volunteer|animal|mouse|rat|"
    r"sample|biosample|specimen|orig.ident)s?"
    r"[\W_]*(id|no|nr|num|number|name|code|identifier)?(:ch\d)?",
    re.IGNORECASE,
)
_BATCH = re.compile(
    r"batch|run|lane|flowcell|plate|chip|slide|plex|pool|kit|lot|date|operator|technician|lab|"
    r"site|cent(er|re)|cohort|study|platform|instrument|machine|scanner|sequencer|sex|gender"
)


@dataclass(frozen=True)
class Ignored:
    """`columns` are those that the design does not use. `units` has, for each row of the table, the
    pair, subject or sample that is taken as independent."""

    table: SampleTable
    columns: Collection[str]
    units: Sequence[str]
    sum_by: Sequence[str]


def warn_of_repeats(contrasts: Sequence[Contrast], ignored: Ignored, notes: Notes) -> None:
    """Warn once if samples that seem to share a subject are taken as independent."""
    for contrast in contrasts:
        found = filter(None, (_repeats(name, contrast, ignored) for name in ignored.columns))
        if best := max(found, key=lambda repeats: repeats.evidence, default=None):
            others = [key for key in ignored.sum_by if key != best.column]
            within = f"; or test each {others[0]} on its own, with --within" if others else ""
            notes.warn(
                f"The column {best.column!r} repeats ({best.value!r} occurs {best.count} times), "
                "but the design takes those as independent, which can make p-values far too small. "
                f"If they are one subject, use --subject {shlex.quote(best.column)}{within}."
            )
            return


@dataclass(frozen=True)
class _Repeats:
    column: str
    value: str
    count: int
    evidence: tuple[bool, bool, bool, int]


def _repeats(name: str, contrast: Contrast, ignored: Ignored) -> _Repeats | None:
    """The column's commonest value, if that repeats and the column may hold subjects: by its name,
    as a key of --sum-by, or by how it divides the groups."""
    cells, samples = ignored.table.columns[name], contrast.samples
    units = {(cells[sample.row], ignored.units[sample.row]) for sample in samples}
    counts = Counter(cell for cell, _ in sorted(units) if cell not in BLANKS)
    if len(counts) < 2 or (most := counts.most_common(1)[0])[1] < 2:
        return None
    is_named, levels = bool(_SUBJECT.fullmatch(name)), _nested_levels(cells, contrast)
    # As donors are in a table of their cell types: several in each group, and each several times.
    is_nested = min(levels, default=0) > 1 and 2 * len(counts) <= len(units)
    # Sums share a sample unless the subjects are named, or another key tells all of them apart.
    keys = (ignored.table.columns[key] for key in ignored.sum_by)
    has_unique_key = any(len({key[s.row] for s in samples}) == len(samples) for key in keys)
    has_subjects = len({unit for _, unit in units}) < len(samples)
    is_key = name in ignored.sum_by and (is_nested or not (has_subjects or has_unique_key))
    evidence = (is_named, is_key, is_nested, len(counts))
    return _Repeats(name, *most, evidence) if is_named or is_key or is_nested else None


def _nested_levels(cells: Sequence[str], contrast: Contrast) -> list[int]:
    """Each group's number of values, if no value is blank or in two groups."""
    groups = (samples for name, samples in contrast.groups.items() if name != OTHER_LEVELS)
    values = [{cells[sample.row] for sample in samples} for samples in groups]
    every = set[str]().union(*values)
    is_nested = len(values) > 1 and len(every) == sum(map(len, values)) and not every & BLANKS
    return list(map(len, values)) if is_nested else []


def warn_of_confounding(contrasts: Sequence[Contrast], ignored: Ignored, notes: Notes) -> None:
    """Warn of a batch that has no value in two groups. A column that equals the groups under any
    other name is more often the groups in other words, and gets only a remark."""
    for name in ignored.columns:
        is_batch = any(map(_BATCH.fullmatch, words_of(name))) or "batch" in name.lower()
        for contrast in contrasts:
            levels = _nested_levels(ignored.table.columns[name], contrast)
            is_same = set(levels) == {1}
            if is_same or (is_batch and 0 < 2 * sum(levels) <= len(contrast.samples)):
                (notes.warn if is_batch else notes.remark)(
                    f"The column {name!r} {'is the same as' if is_same else 'separates'} the "
                    f"groups of {contrast.name}. No analysis can tell their effects apart, so any "
                    f"difference may be due to {name}."
                )
                break
