"""The names of a run folder's files, and whether they can be written."""

from collections.abc import Sequence

from setsweep.common.folder import Folder
from setsweep.errors import optional_module

EXPORTS = {
    "parquet": "results.parquet",
    "xlsx": "results.xlsx",
    "features": "features.tsv",
    "scores": "scores.tsv",
}
_ALWAYS_WRITTEN = ("results.tsv", "skipped.tsv", "details.npz", "report.html", "run.json")
_MODULES = {"parquet": "pyarrow", "xlsx": "openpyxl"}


def check_writable(folder: Folder, exports: Sequence[str]) -> None:
    """Before the work, so that it is not done in vain."""
    for kind in filter(_MODULES.__contains__, exports):
        optional_module(_MODULES[kind], "formats", f"Writing {kind}")
    folder.check_free("run", (*_ALWAYS_WRITTEN, *(EXPORTS[kind] for kind in exports)))
