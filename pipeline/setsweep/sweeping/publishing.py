"""The last stage: the files of a run folder."""

import json
from functools import partial
from pathlib import Path

import numpy as np

from setsweep.common.folder import Files, Folder, Staged, Writer
from setsweep.common.progress import Progress
from setsweep.execution.checkpoints import Checkpoints
from setsweep.plan.study import Study
from setsweep.report.page import report_writers
from setsweep.results import formats
from setsweep.results.cells import Tabulator
from setsweep.results.features import write_features
from setsweep.results.maps import feature_map_writers, map_writers
from setsweep.results.recorded import Recorded
from setsweep.results.saved import SavedRun
from setsweep.results.zarr_export import export_table
from setsweep.sweeping.outputs import EXPORTS
from setsweep.sweeping.scoring import write_scores
from setsweep.sweeping.workspace import Workspace


def publish(
    run: Recorded, files: Files, folder: Folder, checkpoints: Checkpoints, progress: Progress
) -> None:
    """Also removes the work of earlier runs that this one had no use for."""
    run.record["files"] = list(files)

    def write_record(path: Path) -> None:
        text = json.dumps(run.record, indent=1, ensure_ascii=False) + "\n"
        path.write_text(text, "utf-8", "backslashreplace")

    progress.start("Saving", len(files) + 1)
    folder.publish("run", {**files, "run.json": write_record}, progress=progress)
    checkpoints.prune()
    folder.remove_stores(kept=[run.record["store"]["location"]])
    folder.remove_blocks(kept=[name for name, _ in run.record.get("blocks", ())])


def files_of(
    run: SavedRun, tabulator: Tabulator, study: Study, workspace: Workspace, scratch: Path
) -> Files:
    """What needs the workers is done now, so that they can go before the files are written."""
    wanted, (table, skipped) = study.settings.export, run.tables()
    exports: dict[str, Writer | Staged] = {
        "parquet": partial(formats.write_parquet, table),
        "xlsx": partial(formats.write_xlsx, {"results": table, "skipped": skipped}),
        "features": partial(write_features, run, run.contrasts),
    }
    if "scores" in wanted:
        write = partial(write_scores, study, np.unique(run.numbers), workspace)
        exports["scores"] = Staged.written(write, "scores.tsv", scratch)
    if "zarr" in wanted:
        export_table(str(scratch / "results.zarr"), tabulator, run.table, run.numbers)
        exports["zarr"] = Staged.at(scratch / "results.zarr")
    workspace.progress.start("Writing")
    return {
        "results.tsv": partial(formats.write_tsv, table),
        "skipped.tsv": partial(formats.write_tsv, skipped),
        "details.npz": run.save,
        **{EXPORTS[kind]: exports[kind] for kind in wanted},
        **dict(feature_map_writers(run) if "features" in wanted else ()),
        **dict(map_writers(run)),
        **report_writers(run, workspace.by_contrast),
    }
