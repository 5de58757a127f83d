"""A screen from end to end. The driver only plans, adds up small summaries, and publishes."""

from pathlib import Path

from setsweep.common.folder import Files, Folder
from setsweep.plan.study import Study
from setsweep.results.assembling import concluded, require_results, shared_details
from setsweep.results.calibration import Calibration
from setsweep.results.overview import Overview
from setsweep.results.screen import Screen
from setsweep.sweeping.calibrating import draws_of_screen
from setsweep.sweeping.sample_check import check_samples
from setsweep.sweeping.screens.blocks import plan_blocks
from setsweep.sweeping.screens.correcting import correct_blocks
from setsweep.sweeping.screens.crew import Crew
from setsweep.sweeping.screens.finding import find_in_blocks
from setsweep.sweeping.screens.writing import write_screen
from setsweep.sweeping.workspace import Workspace


def sweep_screen(
    study: Study, workspace: Workspace, folder: Folder, scratch: Path, is_kept: bool
) -> tuple[Screen, Files]:
    """If the folder is not to be kept, only the blocks are written."""
    if is_kept:
        folder.check_free("run", ["overview.tsv"])
    folder.blocks.mkdir(exist_ok=True)
    crew = Crew.at(scratch, workspace)
    found = find_in_blocks(plan_blocks(study), study, folder.blocks, crew, workspace)
    require_results(found.census, study)
    has_check = is_kept and not study.inputs.rankings
    details = shared_details(study, check_samples(study, workspace) if has_check else None)
    correction, calibration = correct_blocks(found, study, folder.blocks, crew), None
    if found.null_counts is not None:
        draws = draws_of_screen(study.settings.alpha)
        calibration = Calibration.beside(correction, draws, found.null_counts)
    record, tabulator = concluded(found.census, correction, calibration, study, details.names)
    record["blocks"] = found.files
    overview = Overview.empty(len(study.contrasts), tabulator)
    screen = Screen(record, folder.path, details, tabulator, overview)
    return screen, write_screen(screen, found.histograms, study, crew, workspace) if is_kept else {}
