"""The first stage: users' files and objects, read into a store, a sample table and sets."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from setsweep.common.digests import Fingerprints
from setsweep.common.locations import is_set_name
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.settings import Execution, Settings
from setsweep.design.outcomes import columns_like
from setsweep.design.questions import named_columns
from setsweep.design.sums import table_of_sums
from setsweep.errors import InputError
from setsweep.plan.study import Inputs
from setsweep.readers.features.differences import read_differences
from setsweep.readers.images.volumes import is_image
from setsweep.readers.samples.id_column import Sides, merged, with_fitting_ids, with_named_ids
from setsweep.readers.samples.table import SampleTable, numbered_ids, read_samples
from setsweep.readers.sets.drafts import Draft
from setsweep.store.from_ranks import store_ranks
from setsweep.store.ingest import obtain_store, sample_ids_in
from setsweep.store.sources import SetMembers, Sources, text_options
from setsweep.store.store import Store, header_at
from setsweep.sweeping.fetching import Copies, copying
from setsweep.sweeping.set_reading import SetsRead

# Objects given in place of files, under the settings' keys. That for `samples` is a SampleTable.
Objects = Mapping[str, Any]
# Gives a new store's location, from the digest of its sources if they are files.
Place = Callable[[str | None], str]
_FOR_RANKS = frozenset(
    {"ranks", "rank_column", "id_column", "chip", "chip_columns", "layer", "encoding", "decimal"}
    | {"sets", "set_columns", "weights", "join_up_down", "evidence", "exclude_evidence"}
    | {"min_size", "max_size", "correction", "family", "alpha", "seed", "out", "rows", "export"}
    | set(Execution.model_fields)
)


def read_inputs(
    settings: Settings,
    objects: Objects,
    place: Place,
    scratch: Path,
    notes: Notes,
    progress: Progress,
) -> Inputs:
    with copying(scratch, progress) as copies:
        inputs = _read_copies(copies.of_settings(settings), objects, place, copies, notes)
        return replace(inputs, fingerprints=copies.by_url(inputs.fingerprints))


def _read_copies(
    settings: Settings, objects: Objects, place: Place, copies: Copies, notes: Notes
) -> Inputs:
    """The sets come first, so that a typo in their name does not wait for a long ingest."""
    options, fingerprints = text_options(settings, notes), Fingerprints()
    sets = SetsRead.of(settings, objects, notes, copies.progress)
    drafts, named = sets.drafts, sets.named.records if sets.named else []
    copies.progress.start("Reading")
    for file in settings.sets:
        fingerprints.of(file)
    if settings.ranks or "ranks" in objects:
        _refuse_beside_ranks(settings, objects)
        sources = Sources(settings, objects, None, fingerprints, SetMembers(drafts))
        store, rankings = store_ranks(sources, place(None))
        notes.extend(store.notes)
        notes.remark(
            "A ranked list does not show how its genes are correlated, so enrichment assumes a "
            "strong correlation. The samples, as --data, would give a surer answer."
        )
        collections, features = sets.settled(store, is_ranked=True)
        return Inputs(store, features, collections, named, fingerprints, rankings=rankings)
    if settings.store and settings.data and header_at(settings.data) is not None:
        raise InputError(
            f"{settings.data} is a store, and is used as it is, so --store does not apply. Drop it."
        )
    sources = read_sources(settings, objects, fingerprints, copies, notes, drafts)
    store = obtain_store(sources, place, copies.root.parent)
    notes.extend(store.notes)
    collections, features = sets.settled(store)
    difference = objects.get("difference", settings.difference)
    if isinstance(difference, str):
        fingerprints.of(difference)
        difference = read_differences(Path(difference), options)
    table = _sample_table(sources.table, store, is_summed_now=bool(settings.sum_by))
    table = table and replace(table, decimal=settings.decimal)
    within = store.within or settings.within
    return Inputs(store, features, collections, named, fingerprints, table, difference, within)


def _refuse_beside_ranks(settings: Settings, objects: Objects) -> None:
    given = [
        k for k, field in Settings.model_fields.items() if getattr(settings, k) != field.default
    ]
    unfit = [key for key in (*objects, *given) if key not in _FOR_RANKS]
    unfit += [f"export {kind}" for kind in settings.export if kind in ("features", "scores")]
    if unfit:
        raise InputError(
            f"--{unfit[0].replace('_', '-')} needs samples, and a ranked list has none. Drop it, "
            "or give --data in place of --ranks."
        )
    if not (settings.sets or "sets" in objects):
        raise InputError("A ranked list needs sets to compare its genes by. Give --sets.")


def _sample_table(
    given: SampleTable | None, store: Store, is_summed_now: bool
) -> SampleTable | None:
    if given is None or is_summed_now:
        return store.table
    return table_of_sums(given, store) if store.sum_by else given


def read_sources(
    settings: Settings,
    objects: Objects,
    fingerprints: Fingerprints,
    copies: Copies,
    notes: Notes,
    drafts: Sequence[Draft] | None = None,
) -> Sources:
    """The sample table says which samples go into the store, and the sets which ids suit them."""
    if settings.ranks:
        raise InputError("A ranked list needs no store. Give it to a run as --ranks.")
    if settings.rank_column:
        raise InputError("--rank-column names a column of a ranked list. Give --ranks FILE.")
    if drafts is None:
        are_there = bool(settings.sets) and all(
            Path(file).is_file() or is_set_name(file) for file in settings.sets
        )
        drafts = SetsRead.of(settings, objects, Notes(), Progress()).drafts if are_there else []
    named = [name for name, _ in named_columns(settings)]
    expected = [*named, *filter(None, [settings.within]), *settings.sum_by]
    expected += re.findall(r"[^\W\d][\w.]*(?![\w(])", settings.design or "")
    table: SampleTable | None = objects.get("samples")
    if table is None and settings.samples:
        path, options = Path(settings.samples), text_options(settings, notes)
        headers = [*expected, *filter(None, [settings.sample_column])]
        table = read_samples(path, options, settings.group, headers, bool(settings.sum_by))
        fingerprints.of(settings.samples)
    if table and not (settings.data or "data" in objects):
        table = copies.of_images(table)
    table = table and replace(table, source=copies.as_urls(table.source))
    sources = Sources(settings, objects, table, fingerprints, SetMembers(drafts))
    if table is None and settings.sample_column:
        raise InputError("--sample-column names a column of the sample table. Give --samples FILE.")
    in_use = [settings.group, *expected, *(columns_like(settings, table) if table else ())]
    return replace(sources, table=table and _with_ids(table, in_use, sources, notes))


def _with_ids(table: SampleTable, in_use: list[str], sources: Sources, notes: Notes) -> SampleTable:
    settings, data = sources.settings, sources.get("data")
    if settings.sample_column:
        table = with_named_ids(table, settings.sample_column)
    if settings.sum_by:
        return table if settings.sample_column else table.of_cells()
    if table.ids is None:
        return table
    if data is None or is_image(data):
        # Images follow the rows, so the first column may be a subject with several of them.
        is_repeated = len(set(table.ids)) < len(table)
        return replace(table, ids=numbered_ids(len(table))) if is_repeated else table
    store = Store.open(data) if isinstance(data, str) and header_at(data) is not None else None
    if store and (store.grid or store.sum_by):
        return table

    def sides() -> Sides:
        return [store.samples] if store else sample_ids_in(sources)

    if not settings.sample_column:
        table = with_fitting_ids(table, in_use, sides, notes)
    return merged(table, in_use, notes)
