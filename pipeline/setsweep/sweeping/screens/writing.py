"""A screen's third stage: workers turn each block into its rows, and write them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from setsweep.common.folder import Files, Staged, Writer
from setsweep.common.places import remove, unique, written_locally
from setsweep.common.sections import Arrays, Sections
from setsweep.execution.chunks import HeldColumns
from setsweep.plan.study import Study
from setsweep.report.page import report_writers
from setsweep.results import formats, zarr_export
from setsweep.results.assembling import assemble_run
from setsweep.results.block_files import BlockFindings
from setsweep.results.cells import rows_of, stacked
from setsweep.results.features import write_features
from setsweep.results.findings import ENRICHMENT, Findings
from setsweep.results.maps import feature_map_writers, map_writers
from setsweep.results.overview import ROWS, Overview
from setsweep.results.screen import Screen
from setsweep.results.table import skipped_table
from setsweep.sweeping.scoring import write_scores
from setsweep.sweeping.screens.crew import Crew
from setsweep.sweeping.screens.histograms import EDGES, Histograms, cuts_of
from setsweep.sweeping.screens.joining import Pieces, joined, sort_rows
from setsweep.sweeping.screens.opening import narrowed
from setsweep.sweeping.screens.regrouping import read_in_bands
from setsweep.sweeping.workspace import Workspace
from setsweep_tasks.arrays import Floats

_ROWS_A_RANGE = 2**17
_ARRAYS = "results.zarr"


@dataclass(frozen=True)
class _Writing:
    """The rows go into a section for each range of p-values, which start at `edges`."""

    screen: Screen
    edges: Floats
    scratch: Path


@dataclass(frozen=True)
class _Written:
    """Of one block. `pieces` are its parts of the tables that go by contrast."""

    overview: Overview
    rows: Sections
    pieces: dict[str, Path]
    maps: dict[str, Staged]


def write_screen(
    screen: Screen, histograms: Histograms, study: Study, crew: Crew, workspace: Workspace
) -> Files:
    """Also fills in the screen's overview."""
    wanted, scratch = study.settings.export, crew.scratch
    counts = sum(n for (answer, _), n in histograms.counts.items() if answer != ENRICHMENT)
    if "xlsx" in wanted and study.settings.rows == "all":
        formats.require_room_in_xlsx(int(np.sum(counts)))
    if "zarr" in wanted:
        zarr_export.create_arrays(
            str(scratch / _ARRAYS), screen.tabulator, len(screen.blocks[0][1])
        )
    edges = EDGES[cuts_of(np.atleast_1d(counts), _ROWS_A_RANGE)[:-1]]
    rows, pieces, maps = _write_blocks(_Writing(screen, edges, scratch), crew)
    pieces = sort_rows(rows, screen.tabulator, "parquet" in wanted, crew) | pieces
    for each in rows:
        remove(each.file)
    files: dict[str, Writer | Staged] = {}
    shared = (screen, _leading_samples(screen, study, crew, workspace), scratch)
    for staged in crew.collect("Joining the files", _finish, shared, [None, *pieces.items()])[::-1]:
        files |= staged
    files["overview.tsv"] = partial(formats.write_tsv, screen.contrast_table())
    files["details.npz"] = screen.save
    if "zarr" in wanted:
        files[_ARRAYS] = Staged.at(scratch / _ARRAYS)
    if "xlsx" in wanted:
        sheets = dict(zip(("results", "skipped"), screen.tables(), strict=True))
        files["results.xlsx"] = partial(formats.write_xlsx, sheets)
    if "scores" in wanted:
        tested = np.flatnonzero(screen.overview.by_set[:, ROWS])
        write = partial(write_scores, study, tested, workspace)
        files["scores.tsv"] = Staged.written(write, "scores.tsv", scratch)
    return files | maps


def _write_blocks(
    writing: _Writing, crew: Crew
) -> tuple[list[Sections], Pieces, dict[str, Staged]]:
    screen, written = (
        writing.screen,
        dict[int, tuple[Sections, dict[str, Path], dict[str, Staged]]](),
    )

    def arrived(number: int, block: _Written) -> None:
        screen.overview.add(screen.blocks[number][1].start, block.overview)
        written[number] = (block.rows, block.pieces, block.maps)

    crew.run("Writing", _write_block, writing, range(len(screen.blocks)), arrived)
    rows, pieces, maps = zip(*(written[number] for number in sorted(written)), strict=True)
    by_table = {name: [each[name] for each in pieces] for name in pieces[0]}
    return list(rows), by_table, {name: file for each in maps for name, file in each.items()}


def _write_block(writing: _Writing, number: int) -> _Written:
    screen, scratch = writing.screen, writing.scratch
    (file, places), tabulator = screen.blocks[number], screen.tabulator
    findings, wanted = BlockFindings.load(file).findings, screen.record["config"]["export"]
    overview, every, kept = Overview.empty(len(places), tabulator), [], []
    for place, each in enumerate(findings):
        if each.sets:
            every.append(cells := tabulator.numbers(each))
            overview.count(place, cells, tabulator)
            kept.append(screen.kept_rows(each, cells))
    if "zarr" in wanted:
        zarr_export.fill_arrays(str(scratch / _ARRAYS), tabulator, places, every)
    del every
    with_rows = [each for place, each in enumerate(findings) if overview.by_contrast[place, ROWS]]
    writers = {"skipped.tsv": partial(formats.write_tsv, skipped_table(findings, tabulator.sets))}
    if "features" in wanted:
        contrasts = {each.name: each.details for each in with_rows}
        loaded = replace(screen, details=replace(screen.details, contrasts=contrasts))
        writers["features.tsv"] = partial(write_features, loaded, contrasts)
    pieces = {name: scratch / unique(name) for name in writers}
    for name, write in writers.items():
        with written_locally(pieces[name]) as path:
            write(path, is_continued=number > 0)
    rows = Sections.write(scratch, _by_range(stacked(kept), writing.edges) if kept else [])
    return _Written(overview, rows, pieces, _maps(screen, with_rows, scratch))


def _by_range(cells: Arrays, edges: Floats) -> list[Arrays | None]:
    """The first is never left out, so that a table without rows still has its columns."""
    ranges = edges.searchsorted(cells["p_value"], "right") - 1
    order = np.argsort(ranges, kind="stable")
    each = np.split(order, ranges[order].searchsorted(np.arange(1, len(edges))))
    return [rows_of(cells, rows) if len(rows) or not at else None for at, rows in enumerate(each)]


def _maps(screen: Screen, findings: list[Findings], scratch: Path) -> dict[str, Staged]:
    if not (screen.details.grid and findings):
        return {}
    run = assemble_run(findings, screen.record, screen.details, screen.tabulator)
    of_features = (
        feature_map_writers(run) if "features" in screen.record["config"]["export"] else ()
    )
    return {
        name: Staged.written(write, name, scratch)
        for name, write in (*of_features, *map_writers(run))
    }


def _leading_samples(
    screen: Screen, study: Study, crew: Crew, workspace: Workspace
) -> HeldColumns | None:
    if screen.is_ranked:
        return None
    leading = (study.contrasts[screen.tabulator.places[name]] for name in screen.leading)
    columns = np.unique([sample.column for contrast in leading for sample in contrast.samples])
    return read_in_bands(columns, study.store, workspace.reader, crew)


def _finish(
    shared: tuple[Screen, HeldColumns | None, Path], table: tuple[str, Sequence[Path]] | None
) -> dict[str, Staged]:
    """One table from its pieces, or else the report, which takes about as long."""
    screen, held, scratch = shared
    if table:
        return {table[0]: joined(*table, scratch)}
    writers = report_writers(narrowed(screen, screen.leading, held=held), screen=screen)
    return {name: Staged.written(write, name, scratch) for name, write in writers.items()}
