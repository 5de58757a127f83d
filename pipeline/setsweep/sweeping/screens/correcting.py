"""A screen's second stage: the exact correction of each family. Workers sort the p-values by
ranges, and the driver gets only the steps of the adjusted values."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from setsweep.common.places import remove
from setsweep.common.sections import Arrays, Sections
from setsweep.plan.study import Study
from setsweep.results.block_files import saved_log_p
from setsweep.results.correction import Correction, FamilyKey, Rule, p_by_family
from setsweep.results.steps import Family, Stretch
from setsweep.sweeping.screens.crew import Crew
from setsweep.sweeping.screens.finding import Found
from setsweep.sweeping.screens.histograms import EDGES, cuts_of
from setsweep_tasks.arrays import Ints

_MOST_IN_A_RANGE = 2**21
_BLOCKS_A_TASK = 8


@dataclass(frozen=True)
class _Range:
    """The p-values of one family from `low` to below `high`. So many come `before` them."""

    key: FamilyKey
    family: Family
    low: float
    high: float
    before: int


def correct_blocks(found: Found, study: Study, folder: Path, crew: Crew) -> Correction:
    rule, histograms = Rule.of(vars(study.settings)), found.histograms.counts
    families = {
        key: Family(rule.correction, rule.alpha, int(n.sum())) for key, n in histograms.items()
    }
    ranges = [each for key, n in histograms.items() for each in _ranges(key, families[key], n)]
    files = [folder / name for name, _ in found.files if ranges]
    step = max(min(_BLOCKS_A_TASK, len(files) // (2 * crew.runner.slots)), 1)
    items = [files[start : start + step] for start in range(0, len(files), step)]
    shared = (ranges, study.families, crew.scratch)
    sections = crew.collect("Gathering p-values", _deal_out, shared, items)
    stretches = crew.collect("Correcting", _stretch, sections, list(enumerate(ranges)))
    for each in sections:
        remove(each.file)
    by_family: dict[FamilyKey, list[Stretch]] = {key: [] for key in families}
    for each_range, stretch in zip(ranges, stretches, strict=True):
        by_family[each_range.key].append(stretch)
    return Correction(rule, {key: families[key].joined(some) for key, some in by_family.items()})


def _ranges(key: FamilyKey, family: Family, counts: Ints) -> Iterator[_Range]:
    edges, before = np.r_[EDGES, np.inf], np.r_[0, np.cumsum(counts)]
    cuts = cuts_of(counts[: family.bins_to_sort(EDGES, counts)], _MOST_IN_A_RANGE)
    for start, stop in itertools.pairwise(cuts):
        if before[stop] > before[start]:
            yield _Range(key, family, edges[start], edges[stop], int(before[start]))


def _deal_out(shared: tuple[Sequence[_Range], Ints, Path], files: Sequence[Path]) -> Sections:
    """A section for each range, with these blocks' p-values in it."""
    ranges, families, scratch = shared
    log_p = (each for file in files for each in saved_log_p(file))
    by_family = {key: np.sort(p) for key, p in p_by_family(log_p, families).items()}

    def section(each: _Range) -> Arrays:
        p = by_family.get(each.key, np.zeros(0))
        return {"p": p[slice(*p.searchsorted([each.low, each.high]))]}

    return Sections.write(scratch, map(section, ranges))


def _stretch(sections: Sequence[Sections], item: tuple[int, _Range]) -> Stretch:
    number, each = item
    pieces = [arrays["p"] for file in sections for arrays in file.read(number, number + 1)]
    return each.family.stretch(np.sort(np.concatenate(pieces)), each.before)
