"""The last stage: the files of a run folder."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from setsweep.common.folder import Folder
from setsweep.execution.checkpoints import Checkpoints
from setsweep.plan.study import Study
from setsweep.report.page import report_writers
from setsweep.results import formats
from setsweep.results.features import write_features
from setsweep.results.maps import feature_map_writers, map_writers
from setsweep.results.saved import SavedRun
from setsweep.sweeping.outputs import EXPORTS
from setsweep.sweeping.scoring import write_scores
from setsweep.sweeping.workspace import Workspace

_Writers = dict[str, Callable[[Path], object]]


def publish(run: SavedRun, files: _Writers, folder: Folder, checkpoints: Checkpoints) -> None:
    """Also removes the work of earlier runs that this one had no use for."""
    folder.publish("run", files)
    checkpoints.prune()
    folder.remove_stores(kept=[run.record["store"]["location"]])


def files_of(run: SavedRun, study: Study, workspace: Workspace, scratch: Path) -> _Writers:
    """What needs the workers is done now, so that they can go before the files are written."""
    wanted, spread = study.settings.export, workspace.by_contrast
    if "scores" in wanted:
        write_scores(study, np.unique(run.numbers), workspace, scratch / "scores.tsv")
    exports: _Writers = {
        "parquet": partial(formats.write_parquet, run.table),
        "xlsx": partial(formats.write_xlsx, {"results": run.table, "skipped": run.skipped}),
        "features": partial(write_features, run),
        "scores": (scratch / "scores.tsv").replace,
    }
    writers: _Writers = {
        "results.tsv": partial(formats.write_tsv, run.table),
        "skipped.tsv": partial(formats.write_tsv, run.skipped),
        "details.npz": run.details.save,
        **{EXPORTS[kind]: exports[kind] for kind in wanted},
        **dict(feature_map_writers(run) if "features" in wanted else ()),
        **dict(map_writers(run)),
        **report_writers(run, spread),
    }
    run.record["files"] = list(writers)
    text = json.dumps(run.record, indent=1, ensure_ascii=False) + "\n"
    return writers | {"run.json": lambda path: path.write_text(text, "utf-8", "backslashreplace")}
