"""The first stage: users' files and objects, read into a store, a sample table and sets."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from setsweep.common.digests import Fingerprints
from setsweep.common.notes import Notes
from setsweep.config.settings import Design, Settings
from setsweep.errors import InputError
from setsweep.plan.study import Inputs
from setsweep.plan.sums import table_of_sums
from setsweep.readers.features.differences import read_differences
from setsweep.readers.images.volumes import is_image
from setsweep.readers.samples.table import SampleTable, numbered_ids, read_samples
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.formats import from_mapping, read_collections
from setsweep.readers.sets.ontology import Evidence
from setsweep.readers.text.decoding import TextOptions
from setsweep.store.ingest import obtain_store
from setsweep.store.sources import Sources, text_options
from setsweep.store.store import Store, header_at

# Objects given in place of files, under the settings' keys. That for `samples` is a SampleTable.
Objects = Mapping[str, Any]
# Gives a new store's location, from the digest of its sources if they are files.
Place = Callable[[str | None], str]


def read_inputs(
    settings: Settings, objects: Objects, place: Place, scratch: Path, notes: Notes
) -> Inputs:
    """The sets come first, so that a typo in their name does not wait for a long ingest."""
    options, fingerprints = text_options(settings, notes), Fingerprints()
    collections = _collections(objects.get("sets", settings.sets), settings, options)
    for file in settings.sets:
        fingerprints.of(file)
    if settings.store and settings.data and header_at(settings.data) is not None:
        raise InputError(
            f"{settings.data} is a store, and is used as it is, so --store does not apply. Drop it."
        )
    sources = read_sources(settings, objects, fingerprints, notes)
    store = obtain_store(sources, place, scratch)
    notes.extend(store.notes)
    difference = objects.get("difference", settings.difference)
    if isinstance(difference, str):
        fingerprints.of(difference)
        difference = read_differences(Path(difference), options)
    table = _sample_table(sources.table, store, is_summed_now=bool(settings.sum_by))
    table = table and replace(table, decimal=settings.decimal)
    return Inputs(
        store, table, collections, difference, fingerprints, store.within or settings.within
    )


def _sample_table(
    given: SampleTable | None, store: Store, is_summed_now: bool
) -> SampleTable | None:
    if given is None or is_summed_now:
        return store.table
    return table_of_sums(given, store) if store.sum_by else given


def read_sources(
    settings: Settings, objects: Objects, fingerprints: Fingerprints, notes: Notes
) -> Sources:
    """The sample table is read first, since it says which samples go into the store."""
    table: SampleTable | None = objects.get("samples")
    if table is None and settings.samples:
        named = (settings.pair, settings.strata, settings.within)
        expected = [*filter(None, named), *settings.covariate, *settings.sum_by]
        path, options = Path(settings.samples), text_options(settings, notes)
        table = read_samples(path, options, settings.group, expected, bool(settings.sum_by))
        fingerprints.of(settings.samples)
    if table is not None and settings.sum_by:
        table = table.of_parts()
    if table is not None and table.ids is not None and len(set(table.ids)) < len(table):
        data = objects.get("data", settings.data)
        if is_image(data) or (data is None and table.find("path")):
            # Images follow the rows, so the first column may be a subject with several of them.
            table = replace(table, ids=numbered_ids(len(table)))
    return Sources(settings, objects, table, fingerprints)


def _collections(sets: Any, design: Design, options: TextOptions) -> list[Collection]:
    evidence = Evidence(design.evidence, design.exclude_evidence)
    collections = read_collections(() if isinstance(sets, Mapping) else sets, evidence, options)
    return [from_mapping(sets, options.notes)] if isinstance(sets, Mapping) else collections
