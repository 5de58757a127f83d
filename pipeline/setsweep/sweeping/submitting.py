"""Submit the driver itself as a batch job, or say what that would do."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from setsweep.common.folder import jobs_folder, open_folder
from setsweep.common.locations import is_set_name, is_url
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress, amount, duration
from setsweep.config.cluster import Cluster
from setsweep.config.settings import Settings
from setsweep.errors import InputError, counted
from setsweep.execution.batch.commands import Refused, submit_script
from setsweep.execution.batch.jobqueue import require_command
from setsweep.execution.batch.scripts import (
    check_resources,
    driver_script,
    lifetime_of,
    worker_script,
)
from setsweep.execution.connecting import planned_capacity
from setsweep.plan.batches import Capacity, Shape, make_batches, peak_memory
from setsweep.plan.study import Study, plan_study
from setsweep.plan.testable import find_testable
from setsweep.plan.tests import choose_tests
from setsweep.readers.images.volumes import image_files, is_image
from setsweep.readers.text.decoding import require_file
from setsweep.sweeping.reading import read_inputs
from setsweep.sweeping.screens.blocks import plan_blocks
from setsweep.sweeping.set_reading import named_sets


def _cluster_of(settings: Settings) -> Cluster:
    if settings.cluster is None:
        raise InputError(
            'To submit, the config needs a [cluster] table with at least kind = "slurm".'
        )
    if settings.ranks:
        raise InputError("A ranked list takes seconds, and needs no cluster. Use setsweep run.")
    return settings.cluster


def submit(settings: Settings, arguments: Sequence[str], progress: Progress) -> tuple[str, Path]:
    """The job's id and the folder of its logs. `arguments` are those for `setsweep run`."""
    cluster = _cluster_of(settings)
    command = require_command(cluster)
    # What can be found out at once should not wait in a queue.
    check_resources(cluster)
    choose_tests(settings.test, settings.budget, settings)
    for file in filter(
        None, (settings.data, settings.samples, settings.chip, *settings.sets, *settings.atlas)
    ):
        if (
            not is_url(file)
            and not Path(file).is_dir()
            and "*" not in file
            and not is_set_name(file)
        ):
            for part in image_files(file)[:1] if is_image(file) else [file]:
                require_file(Path(part))
    named_sets(settings, Notes(), progress)  # a compute node may have no network
    with open_folder(settings.out):
        logs = jobs_folder(settings.out) / "logs"
        script = driver_script(cluster, logs, arguments)
        logs.mkdir(parents=True, exist_ok=True)
    try:
        return submit_script(command, script), logs
    except Refused as reason:
        raise InputError(
            f"{command} refused the job: {reason} Check the [cluster] table."
        ) from None


def dry_run(settings: Settings, arguments: Sequence[str]) -> str:
    """The scripts and the plan. Nothing is submitted, and nothing is left behind."""
    cluster, logs = _cluster_of(settings), jobs_folder(settings.out) / "logs"
    scripts = driver_script(cluster, logs, arguments), worker_script(cluster, logs)
    return "# The driver's job\n{}\n# Each worker job\n{}\n# The plan\n{}".format(
        *scripts, _plan(settings, cluster)
    )


def _plan(settings: Settings, cluster: Cluster) -> str:
    capacity, notes = planned_capacity(settings), Notes()
    choices = choose_tests(settings.test, settings.budget, settings)
    with tempfile.TemporaryDirectory() as scratch:
        inputs = read_inputs(
            settings, {}, lambda _: f"{scratch}/store.zarr", Path(scratch), notes, Progress()
        )
        study = plan_study(inputs, settings, choices, notes)
        (height, width), batches, largest, count = study.store.shape, [], 0, 0
    if study.is_screen:
        return _plan_of_screen(study, capacity)
    for contrast in study.contrasts:
        is_kept = study.store.kept_in(contrast.level)
        limits = (settings.min_size, settings.max_size)
        sets = find_testable(study.members, is_kept, contrast.reduction.groups, limits)
        if sets:
            rows = sets.rows(study.members)
            starts = rows.members[rows.offsets[:-1]]
            shape = Shape(
                rows.sizes, starts, sets.used, len(contrast.columns), len(contrast.directions)
            )
            batches += make_batches(shape, choices, capacity, contrasts=len(study.contrasts))
            largest, count = (
                max(largest, int(rows.sizes.max())),
                count + int((sets.places >= 0).sum()),
            )
    seconds = [batch.seconds for batch in batches] or [0.0]
    wall = max(sum(seconds) / capacity.slots, *seconds)
    n = max(contrast.width for contrast in study.contrasts)
    lines = [
        f"Data: {height:,} features by {width:,} samples",
        f"Sets: {count:,} to test over {counted(len(study.contrasts), 'contrast')}, with "
        f"{', '.join(settings.test)}",
        f"Batches: {len(batches):,}",
        f"Estimated time: {duration(sum(seconds))} of one core; {duration(wall)} on "
        f"{counted(capacity.slots, 'worker')}, once they have started",
        f"Estimated memory: {amount(peak_memory(largest, n))} for the largest set; a worker has "
        f"{amount(capacity.memory)}",
    ]
    lines += [
        f"The largest set is {refusal}"
        for c in choices
        if (refusal := capacity.refusal(c, largest, n))
    ]
    slowest = max(float(c.seconds(np.array([float(largest)]), n)[0]) for c in choices)
    if slowest > lifetime_of(cluster) / 2:
        lines.append(
            f"Warning: the largest set may take {duration(slowest)}, and workers retire after "
            f"{duration(lifetime_of(cluster))}. A set that outlasts them fails: raise walltime."
        )
    return "\n".join(lines)


def _plan_of_screen(study: Study, capacity: Capacity) -> str:
    blocks, (height, width) = plan_blocks(study), study.store.shape
    seconds = sum(block.seconds for block in blocks)
    lines = [
        f"Data: {height:,} features by {width:,} samples",
        f"Sets: up to {len(study.members):,} in each of {len(study.contrasts):,} contrasts, with "
        f"{', '.join(study.settings.test)}",
        f"Blocks: {len(blocks):,}, of up to {counted(len(blocks[0].contrasts), 'contrast')}",
        f"Estimated time: {duration(seconds)} of one core; "
        f"{duration(seconds / min(capacity.slots, len(blocks)))} on "
        f"{counted(capacity.slots, 'worker')}, once they have started",
    ]
    return "\n".join(lines)
