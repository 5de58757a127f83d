"""The names of a run folder's files, and whether they can be written."""

from collections.abc import Sequence

from setsweep.common.folder import Folder
from setsweep.common.progress import Progress, amount
from setsweep.errors import optional_module
from setsweep.plan.study import Study

EXPORTS = {
    "parquet": "results.parquet",
    "xlsx": "results.xlsx",
    "zarr": "results.zarr",
    "features": "features.tsv",
    "scores": "scores.tsv",
}
_ALWAYS_WRITTEN = ("results.tsv", "skipped.tsv", "details.npz", "report.html", "run.json")
_NUMBER_BYTES, _MUCH = 230, 1e9  # of a row, with its leading features; of a table
_MODULES = {"parquet": "pyarrow", "xlsx": "openpyxl"}


def check_writable(folder: Folder, exports: Sequence[str]) -> None:
    """Before the work, so that it is not done in vain."""
    for kind in filter(_MODULES.__contains__, exports):
        optional_module(_MODULES[kind], "formats", f"Writing {kind}")
    folder.check_free("run", (*_ALWAYS_WRITTEN, *(EXPORTS[kind] for kind in exports)))


def warn_of_size(study: Study, progress: Progress) -> None:
    """Before the work, so that the user can think again."""
    sets, contrasts = study.matched, study.contrasts
    rows = len(sets.ids) * len(contrasts) * len(study.tests)
    if study.settings.rows == "all" and rows * _NUMBER_BYTES > _MUCH / 2:
        names = sum(len("".join(texts)) for texts in (sets.ids, sets.names, sets.collections))
        size = rows * (_NUMBER_BYTES + names / len(sets.ids) + len(contrasts[0].name))
        if size >= _MUCH:
            progress.say(
                f"results.tsv will have up to {rows:,} rows, or about {amount(size)}. With --rows "
                "significant it keeps only the findings, and --export zarr then has every number."
            )
