"""Get a run's store: the one given, an earlier one of the same files, or a new one."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from setsweep.common.digests import digest
from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.errors import InputError
from setsweep.readers.images.listing import listed_paths, path_columns
from setsweep.readers.images.volumes import image_files, is_image
from setsweep.readers.matrices.formats import ids_along, matrix_files, read_cells, read_matrix
from setsweep.readers.matrices.matrix import Request
from setsweep.readers.matrices.sample_files import sample_files
from setsweep.readers.text.decoding import suffix
from setsweep.store.from_matrix import write_matrix, write_sums
from setsweep.store.placing import writing
from setsweep.store.sources import Sources, text_options
from setsweep.store.store import FORMAT, Store, header_at
from setsweep_tasks import __version__

_ID_FILES = ("feature_ids", "sample_ids")
_FOR_MATRICES = (
    *("chip", "collapse", "transform", "incomplete", "normalise"),
    *("sum_by", "cells", "layer", *_ID_FILES, "id_column"),
)
_FOR_IMAGES = ("atlas", "labels", "mask")
_FILES = ("chip", "cells", *_ID_FILES, "labels", "mask")
# Raise this whenever the same files come to be read differently, so that no run reuses a store
# that was made the old way.
_READER_REVISION = 6


def obtain_store(
    sources: Sources, place: Callable[[str | None], str], scratch: Path, may_reuse: bool = True
) -> Store:
    """`place` gives the location for a store, from the digest of its sources if they are files."""
    data, table, settings = sources.get("data"), sources.table, sources.settings
    if isinstance(data, str) and header_at(data) is not None:
        keys = (*_FOR_MATRICES, *_FOR_IMAGES, "missing")
        _refuse(sources, keys, f"{data} is a store, and is used as it is")
        return _checked_levels(Store.open(data).verified(), settings.within)
    if isinstance(data, str) and suffix(Path(data)) == ".rnk":
        raise InputError(f"{data} is a ranked list, and has no samples. Give it as --ranks.")
    images = _images_of(sources)
    if images:
        _refuse(sources, _FOR_MATRICES, "The data are images")
    else:
        _refuse(sources, _FOR_IMAGES, "The data are a matrix, not images")
    source = _source_digest(sources, images) if may_reuse else None
    # If the sets helped to choose columns, the store is good for those sets alone.
    for_sets = source and digest(source, sources.members.digest)
    location = place(source)
    made_from = (header_at(location) or {}).get("source")
    if source is not None and made_from in (source, for_sets):
        return Store.open(location).verified()
    if source is not None and (beside := place(for_sets)) != location:
        if (header_at(beside) or {}).get("source") == for_sets:
            return Store.open(beside).verified()
        location = beside if made_from else location
    with writing(location) as writer, ExitStack() as files:
        request = _request(sources, scratch, files)
        if images:
            from setsweep.store.from_images import ingest_images

            ingest_images(sources, images, request, writer)
        elif settings.sum_by:
            write_sums(read_cells(data, request), sources, request, writer)
        else:
            write_matrix(read_matrix(data, request), table, sources, request, writer)
        writer.finish(for_sets if sources.members.was_consulted else source, request.notes)
    return Store.open(location).verified()


def sample_ids_in(sources: Sources) -> Sequence[Sequence[str]]:
    """The ids on each axis of the matrix that could be its samples', with no values read."""
    with ExitStack() as files:
        return ids_along(sources.get("data"), _request(replace(sources, table=None), Path(), files))


def _checked_levels(store: Store, within: str | None) -> Store:
    """Counts are filtered and normalised level by level, and gaps are filled so. Their levels are
    settled at ingest."""
    is_settled = store.within is not None or store.depths is not None or store.has_fills
    if within and is_settled and within.casefold() != (store.within or "").casefold():
        kind = "with fills" if store.has_fills else "from counts"
        made = f"with --within {store.within}" if store.within else f"{kind}, without --within"
        raise InputError(
            f"{store.location} was ingested {made}. Ingest again with --within {within}."
        )
    return store


def _request(sources: Sources, scratch: Path, files: ExitStack) -> Request:
    """The request gets fresh notes, since the reader's notes are kept in the store."""
    table, settings = sources.table, sources.settings
    return Request(
        text_options(settings, Notes()),
        scratch,
        files,
        wanted=(table.ids if settings.sum_by else table.unique_ids()) if table else None,
        label_count=len(table) if table else None,
        layer=settings.layer,
        feature_ids=settings.feature_ids,
        sample_ids=settings.sample_ids,
        has_chip=settings.chip is not None,
        id_column=settings.id_column,
        missing=settings.missing.strip() if isinstance(settings.missing, str) else "",
        are_intensities=settings.transform == "intensities",
    )


def _refuse(sources: Sources, keys: tuple[str, ...], because: str) -> None:
    fields = Reading.model_fields
    for key in keys:
        if key in sources.objects or sources.get(key) != fields[key].default:
            raise InputError(f"{because}, so --{key.replace('_', '-')} does not apply. Drop it.")


def _source_digest(sources: Sources, images: list[Any]) -> str | None:
    atlases = sources.get("atlas")
    named = [*(images or [sources.get("data")]), *atlases, *(sources.get(key) for key in _FILES)]
    if not all(isinstance(source, str | None) for source in named):
        return None
    every_image = {*images, *atlases, sources.get("mask")}
    data, lists = sources.get("data"), (sources.get("feature_ids"), sources.get("sample_ids"))
    matrix = [] if images else matrix_files(data, lists)
    prints = [
        sources.fingerprints.of(file)
        for source in filter(None, named)
        for file in (
            image_files(source) if source in every_image else matrix if source == data else [source]
        )
    ]
    if None in prints:
        return None
    # In a folder of counts, the files' names say which sample is which.
    inside = [Path(file).parts[-2:] for file in matrix if file != data]
    inside += [tuple(sample_files(Path(data)))] if inside else []
    table, names = sources.table, [*(source and Path(source).name for source in named), *inside]
    options = sources.settings.model_dump(
        include=set(Reading.model_fields) - {"data", "samples", "atlas", *_FILES}
    )
    uses_columns = images or sources.settings.sum_by or sources.settings.within
    described = table and (table.ids, table.columns if uses_columns else None)
    return digest(FORMAT, __version__, _READER_REVISION, prints, names, options, described)


def _images_of(sources: Sources) -> list[Any]:
    data, table = sources.get("data"), sources.table
    if data is not None:
        return (list(data) if isinstance(data, list | tuple) else [data]) if is_image(data) else []
    if table is None or not path_columns(table):
        raise InputError(
            "There are no data. Give --data FILE, or a sample table with a column 'path' of "
            "images. To see a run first, try: setsweep example leukemia"
        )
    return [path for paths in listed_paths(table).values() for path in paths]
