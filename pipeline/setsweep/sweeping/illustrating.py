"""The last pass: the samples' values that only plots need. A screen makes it on demand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from setsweep.common.digests import digest
from setsweep.execution.chunks import StoreReader
from setsweep.results.details import HEAT_MAP_STEPS, TOP, HeatMap, SampleScores
from setsweep.results.findings import Findings
from setsweep.sweeping.scoring import Scoring, score_briefly, scoring_pieces
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.standardising import standardised
from setsweep_tasks.features.summaries import leading
from setsweep_tasks.sets import FlatSets

_MOST_IN_HEAT_MAP, _MOST_SCORED = 100, 500


def illustrate(
    findings: Sequence[Findings], members: FlatSets, workspace: Workspace
) -> list[Findings]:
    """With heat maps of the features that lead these sets, and the sets' scores."""
    tested = [each for each in findings if each.sets and each.record["groups"]]
    workspace.progress.start("Scoring the samples")
    maps, scores = _heat_maps(tested, members, workspace), _scores(tested, members, workspace)
    done = {
        each.name: replace(each, details=replace(each.details, heat_map=heat_map, scores=scored))
        for each, heat_map, scored in zip(tested, maps, scores, strict=True)
    }
    return [done.get(each.name, each) for each in findings]


def _spaced(findings: Findings, count: int) -> tuple[Ints, list[str], list[str]]:
    """The places, ids and groups of the samples; beyond `count`, evenly spaced ones of each
    group."""
    groups = findings.record["groups"]
    most, start, places = max(count // len(groups), 1), 0, list[int]()
    for size in map(len, groups.values()):
        places += (start + np.linspace(0, size - 1, min(size, most)).astype(int)).tolist()
        start += size
    every = [(sample, name) for name, samples in groups.items() for sample in samples]
    return np.array(places), [every[at][0] for at in places], [every[at][1] for at in places]


def _heat_maps(
    findings: Sequence[Findings], members: FlatSets, workspace: Workspace
) -> list[HeatMap]:
    items = [(each.details.t, each.sets.places >= 0) for each in findings]
    leaders, jobs, maps = workspace.by_contrast.collect(_leaders, members, items), {}, []
    for each, rows in zip(findings, leaders, strict=True):
        places, ids, groups = _spaced(each, _MOST_IN_HEAT_MAP)
        columns, is_centred = each.shown.columns[places], each.shown.is_centred
        key = digest("heat", workspace.reader.fingerprint, columns, is_centred, rows)
        is_filled = workspace.store.is_filled(rows, columns) if workspace.store.has_fills else None
        maps.append((key, HeatMap(rows, np.zeros((0, len(ids)), np.int8), ids, groups, is_filled)))
        if blocks := workspace.blocks_of(rows, len(columns)):
            jobs[key] = [(block, columns, is_centred) for block in blocks]
    found = workspace.gather(_standardised, workspace.reader, jobs)
    return [replace(empty, values=found.get(key, empty.values)) for key, empty in maps]


def _leaders(members: FlatSets, item: tuple[Floats, Bools]) -> Ints:
    t, is_tested = item
    sets = members if is_tested.all() else members.at(np.flatnonzero(is_tested))
    return leading(sets.among(np.isfinite(t)), t, TOP).union()


def _standardised(reader: StoreReader, item: tuple[Ints, Ints, bool]) -> Ints:
    """Some samples' values in standard deviations, from each feature's mean or else from zero."""
    rows, columns, is_centred = item
    steps = np.rint(HEAT_MAP_STEPS * standardised(reader.rows(rows, columns), is_centred))
    return np.asarray(np.clip(steps, -127, 127), np.int8)


def _scores(
    findings: Sequence[Findings], members: FlatSets, workspace: Workspace
) -> list[SampleScores]:
    """Standardised over each contrast's own samples, of which evenly spaced ones are kept."""
    every, source = np.arange(len(members)), (workspace.reader.fingerprint, digest(members.keys()))
    jobs, scored = {}, []
    for each in findings:
        (places, ids, groups), shown = _spaced(each, _MOST_SCORED), each.shown
        columns, is_usable = np.sort(shown.columns), each.sets.is_usable
        kept = columns.searchsorted(shown.columns[places])
        blocks = workspace.blocks_of(np.flatnonzero(is_usable), len(columns))
        scoring = Scoring(blocks, columns, kept, not workspace.store.grid, shown.is_centred)
        key = digest("scores", source, columns, kept, is_usable, shown.is_centred)
        pieces = scoring_pieces(every, len(kept), len(blocks), workspace.runner.slots)
        jobs[key] = [([scoring], numbers) for numbers in pieces]
        outcomes = shown.outcomes[places].tolist() if len(shown.outcomes) else None
        scored.append((key, (ids, groups, outcomes)))
    found = workspace.gather(score_briefly, (members, workspace.reader), jobs)
    return [SampleScores(found[key], *samples) for key, samples in scored]
