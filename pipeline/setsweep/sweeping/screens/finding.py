"""A screen's first stage: each block goes through all passes in one task, which saves its findings
and hands back only a summary."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from setsweep.common.notes import Notes
from setsweep.common.places import entries, remove
from setsweep.common.progress import Progress, duration
from setsweep.errors import counted
from setsweep.execution.chunks import HeldColumns, StoreReader
from setsweep.plan.batches import TOO_LARGE, Capacity
from setsweep.plan.study import Study
from setsweep.results.block_files import BlockFindings
from setsweep.results.census import Census
from setsweep.results.correction import p_by_family
from setsweep.results.recorded import DAMAGE
from setsweep.store.store import Store
from setsweep.sweeping.finding import find
from setsweep.sweeping.screens.blocks import Block
from setsweep.sweeping.screens.crew import Crew
from setsweep.sweeping.screens.histograms import Histograms
from setsweep.sweeping.screens.regrouping import Tiles, regroup
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Ints

# A longer block is spread over the workers by its sets, with checkpoints of its own. The second
# limit is for blocks that are fewer than the workers.
_LONGEST_SECONDS, _LONGEST_IF_FEW = 300.0, 30.0
_WORTH_A_FORECAST = 60.0


@dataclass
class Found:
    """Of some blocks. `files` has each one's name and its number of contrasts."""

    files: list[tuple[str, int]] = field(default_factory=list)
    census: Census = field(default_factory=Census)
    histograms: Histograms = field(default_factory=Histograms)
    notes: Notes = field(default_factory=Notes)
    null_counts: Ints | None = None
    reused: int = 0

    def add(self, later: "Found") -> None:
        self.files += later.files
        self.census.add(later.census)
        self.histograms.add(later.histograms)
        self.notes.remarks += later.notes.remarks
        self.notes.warnings += later.notes.warnings
        if later.null_counts is not None:
            self.null_counts = later.null_counts + (
                0 if self.null_counts is None else self.null_counts
            )
        self.reused += later.reused


@dataclass(frozen=True)
class _Work:
    """What all blocks share. The `study` has none of the contrasts."""

    study: Study
    reader: StoreReader
    capacity: Capacity
    folder: Path
    tiles: Tiles | None


def find_in_blocks(
    blocks: Sequence[Block], study: Study, folder: Path, crew: Crew, workspace: Workspace
) -> Found:
    saved, capacity = {entry.name for entry in entries(folder)}, workspace.runner.capacity
    lacking = [block for block in blocks if block.file not in saved]
    _forecast(lacking, workspace)
    longest = _LONGEST_SECONDS if len(lacking) >= capacity.slots else _LONGEST_IF_FEW
    are_tasks = crew.runner is workspace.runner and all(b.seconds <= longest for b in lacking)
    height = study.store.shape[0]
    held = [
        block
        for block in lacking
        if are_tasks and capacity.holds_columns(height, len(block.columns))
    ]
    tiles = regroup(held, study.store, workspace.reader, crew) if held else None
    work = _Work(_for_workers(study), workspace.reader, capacity, folder, tiles)
    total, waiting = Found(), dict[int, Found]()
    in_driver = [] if are_tasks else list(range(len(blocks)))

    def arrived(place: int, found: Found) -> None:
        waiting[place] = found
        while len(total.files) in waiting:
            total.add(waiting.pop(len(total.files)))

    if are_tasks:
        # The driver can find out which of a lost block's sets it is that kills workers.
        crew.run("Testing", _on_a_worker, work, blocks, arrived, lambda at, _: in_driver.append(at))
    if in_driver:
        workspace.progress.start("Testing", len(in_driver))
    for place in in_driver:
        block, quiet = blocks[place], replace(workspace, progress=Progress())
        arrived(place, _reused(work, block) or _computed(work, block, quiet))
        workspace.progress.advance(1)
    for band in tiles.bands if tiles else ():
        remove(band.file)
    if total.reused:
        text = f"Reused {total.reused:,} of {len(study.contrasts):,} contrasts from an earlier run."
        workspace.progress.say(text)
        study.notes.remark(text)
    study.notes.extend(total.notes)
    return total


def _forecast(blocks: Sequence[Block], workspace: Workspace) -> None:
    slots = workspace.runner.slots
    if (wall := sum(block.seconds for block in blocks) / slots) > _WORTH_A_FORECAST:
        workspace.progress.say(
            f"This will take roughly {duration(wall)} on {counted(slots, 'core')}."
        )


def _for_workers(study: Study) -> Study:
    store = Store(study.store.location, study.store.header)
    inputs = replace(
        study.inputs, store=store, features=[], collections=[], table=None, difference=0.0
    )
    return replace(study, inputs=inputs, contrasts=[], notes=Notes())


def _on_a_worker(work: _Work, block: Block) -> Found:
    if found := _reused(work, block):
        return found
    store, reader, columns = work.study.store, work.reader, block.columns
    if work.capacity.holds_columns(store.shape[0], len(columns)):
        if work.tiles and (work.tiles.places[columns] >= 0).all():
            values = work.tiles.read(columns)
        else:
            values = reader.rows(np.arange(store.shape[0]), columns)
        reader = HeldColumns.of(reader, columns, values)
    return _computed(work, block, Workspace.alone(store, reader, work.capacity.memory))


def _reused(work: _Work, block: Block) -> Found | None:
    """None if it is not saved, or is damaged."""
    with suppress(*DAMAGE):
        saved = BlockFindings.load(work.folder / block.file)
        return replace(_summary(saved, block.file, work.study), reused=len(block.contrasts))
    return None


def _computed(work: _Work, block: Block, workspace: Workspace) -> Found:
    notes = Notes()
    study = replace(work.study, contrasts=block.contrasts, notes=notes)
    findings, calibration = find(study, replace(workspace, notes=notes))
    computed = BlockFindings(findings, notes, calibration.counts if calibration else None)
    found = _summary(computed, block.file, study)
    if found.census.failures or any(text.startswith(TOO_LARGE) for _, text in found.census.skips):
        # Under a name that no run looks for, so that the next one tries again.
        found.files = [(f"{uuid.uuid4().hex}.npz", len(findings))]
    computed.save(work.folder / found.files[0][0])
    return found


def _summary(block: BlockFindings, file: str, study: Study) -> Found:
    log_p = (each.log_p_by_answer for each in block.findings)
    histograms = Histograms.of(p_by_family(log_p, study.families))
    census, files = Census.of(block.findings), [(file, len(block.findings))]
    return Found(files, census, histograms, block.notes, block.null_counts)
