"""A run folder, opened as far as is needed. Of a screen, only the contrasts that are asked for are
read, and their heat maps and scores come from its store."""

import itertools
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from setsweep.common.folder import WORK
from setsweep.common.locations import without_file_scheme
from setsweep.common.places import place_of
from setsweep.errors import InputError, suggestion
from setsweep.results.findings import Findings
from setsweep.results.recorded import read_record
from setsweep.results.saved import SavedRun
from setsweep.results.screen import Screen
from setsweep.store.store import Store, header_at

if TYPE_CHECKING:
    from setsweep.execution.chunks import HeldColumns

_MEMORY = 1e9


def open_run(location: str | PathLike[str]) -> SavedRun | Screen:
    folder = place_of(without_file_scheme(str(location)))
    record = read_record(folder)
    return Screen.load(folder, record) if "blocks" in record else SavedRun.of(folder, record)


def with_contrast(run: SavedRun | Screen, contrast: str | None) -> SavedRun:
    """A run that has the rows of this contrast; by default, of the first."""
    if isinstance(run, SavedRun):
        return run
    if (name := contrast or run.contrasts[0]) not in run.contrasts:
        raise InputError(f"The run has no contrast {name!r}. {suggestion(name, run.contrasts)}")
    return run.run_of(_findings(run, [name]))


def with_leading(run: SavedRun | Screen) -> SavedRun:
    """A run that has the rows of the contrasts that its report shows."""
    return run if isinstance(run, SavedRun) else run.run_of(_findings(run, run.leading))


def find_set(
    run: SavedRun | Screen, name: str, contrasts: str | list[str] | None, collection: str | None
) -> tuple[SavedRun, pd.DataFrame]:
    """One set's rows in its best among these contrasts, and a run that can draw it."""
    if isinstance(run, SavedRun):
        return run, run.find(name, contrasts, collection)
    among = run.contrasts_of([contrasts], None) if isinstance(contrasts, str) else contrasts
    number, contrast = run.where_strongest(name, among or run.contrasts, collection)
    part, (collection, key) = narrowed(run, [contrast], number), run.details.keys[number]
    return part, part.find(key, contrast, collection)


def _findings(screen: Screen, contrasts: list[str]) -> list[Findings]:
    return list(itertools.chain.from_iterable(screen.by_block(contrasts)))


def narrowed(
    screen: Screen,
    contrasts: list[str],
    number: int | None = None,
    held: "HeldColumns | None" = None,
) -> SavedRun:
    """These contrasts, with heat maps and scores if the store is still there: for every set, or
    for the one of this `number`. Their samples may be `held` already."""
    from setsweep.execution.chunks import HeldColumns, reading
    from setsweep.plan.batches import Capacity
    from setsweep.sweeping.illustrating import illustrate
    from setsweep.sweeping.workspace import Workspace

    findings, members, capacity = (
        _findings(screen, contrasts),
        screen.details.sets,
        Capacity(1, _MEMORY),
    )
    if screen.is_ranked or not (store := _store_of(screen.folder, screen.record["store"])):
        return screen.run_of(findings)
    columns = np.unique(np.concatenate([each.shown.columns for each in findings]))
    with reading(store, capacity.cache) as reader:
        if number is not None:
            members = members.where(members.owners == number)
        elif held:
            reader = held
        elif capacity.holds_columns(store.shape[0], len(columns)):
            values = reader.rows(np.arange(store.shape[0]), columns)
            reader = HeldColumns.of(reader, columns, values)
        workspace = Workspace.alone(store, reader, _MEMORY)
        return screen.run_of(illustrate(findings, members, workspace))


def _store_of(folder: Path, recorded: dict[str, str]) -> Store | None:
    """One inside the folder has moved with it."""
    inside = str(folder / WORK / PurePosixPath(recorded["location"]).name)
    for location in (inside, recorded["location"]):
        try:
            if (header_at(location) or {}).get("fingerprint") == recorded["fingerprint"]:
                return Store.open(location)
        except InputError:  # it is out of reach from here
            continue
    return None
