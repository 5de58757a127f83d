"""A sweep from end to end."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.errors import RunError
from setsweep.inputs import Inputs
from setsweep.progress import Progress
from setsweep.report.page import report_writers
from setsweep.results import formats
from setsweep.results.details import Details, Features
from setsweep.results.effects import effects_of
from setsweep.results.maps import map_writers
from setsweep.results.record import build_record
from setsweep.results.saved import SavedRun
from setsweep.results.table import build_tables
from setsweep.stages.heat import gather_heat
from setsweep.stages.session import Session, nothing_to_test, open_session
from setsweep.stages.testing import run_tests

_ALWAYS_WRITTEN = ("results.tsv", "skipped.tsv", "details.npz", "report.html", "run.json")


def run_sweep(
    inputs: Inputs, progress: Progress, client: Any = None, is_kept: bool = True
) -> SavedRun:
    """If the folder is not to be kept, no result files are written."""
    for kind in inputs.settings.export:
        formats.require_writer(kind)
    with open_session(inputs, progress, client, is_kept) as session:
        exports = (f"results.{kind}" for kind in inputs.settings.export)
        session.folder.check_free("run", (*_ALWAYS_WRITTEN, *exports))
        run = _results(session, is_kept)
        if is_kept:
            session.folder.publish("run", _writers(run))
            session.parts.prune()
            session.folder.remove_stores(kept=[session.study.store.location])
    return run


def _results(session: Session, has_heat: bool) -> SavedRun:
    outcomes, store = run_tests(session), session.study.store
    session.progress.start("Writing")
    effects, contrasts = [], {}
    for side in session.sides:
        own = (
            effects_of(side.units.rows, side.scan.t, side.contrast.reduction)
            if side.units.rows
            else {}
        )
        tops = [effect.top for effect in own.values() if has_heat]
        heat = gather_heat(session, side, np.unique(np.concatenate([np.zeros(0, int), *tops])))
        contrasts[side.contrast.name] = Features(side.scan.t, side.scan.difference, heat)
        effects.append(own)
    members = {(entry.collection, entry.id): entry.members for entry in session.study.matched.sets}
    voxels = store.voxels if store.grid else np.zeros(0, int)
    details = Details(store.features, store.grid, voxels, members, contrasts)
    table, skipped = build_tables(session, outcomes, effects, details)
    if table.empty:
        failures = skipped["reason"][skipped["status"] == "failed"]
        if len(failures):
            raise RunError(f"No test gave a result: {len(failures):,} {failures.iloc[0]}")
        raise nothing_to_test(list(skipped["reason"]), session.study, session.inputs.notes)
    return SavedRun(build_record(session, table, skipped), table, skipped, details)


def _writers(run: SavedRun) -> dict[str, Callable[[Path], object]]:
    exports: dict[str, Callable[[Path], object]] = {
        "parquet": partial(formats.write_parquet, run.table),
        "xlsx": partial(formats.write_xlsx, {"results": run.table, "skipped": run.skipped}),
    }
    writers: dict[str, Callable[[Path], object]] = {
        "results.tsv": partial(formats.write_tsv, run.table),
        "skipped.tsv": partial(formats.write_tsv, run.skipped),
        "details.npz": run.details.save,
        **{f"results.{kind}": exports[kind] for kind in run.record["config"]["export"]},
        **dict(map_writers(run)),
        **report_writers(run),
    }
    run.record["files"] = list(writers)
    text = json.dumps(run.record, indent=1, ensure_ascii=False) + "\n"
    return writers | {"run.json": lambda path: path.write_text(text, "utf-8", "backslashreplace")}
