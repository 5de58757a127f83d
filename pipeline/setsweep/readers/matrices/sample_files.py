"""A folder with a matrix of cells for each sample: which files they are, and what they are
called."""

import re
from collections import defaultdict
from pathlib import Path

from setsweep.errors import InputError, examples
from setsweep.readers.matrices import market
from setsweep.readers.matrices.count_files import files_under, is_count_folder

# As deep as outs/per_sample_outs/NAME/count/sample_filtered_feature_bc_matrix/matrix.mtx.gz.
_DEPTH = 7
_NO_COUNTS = re.compile(
    r"(^|/)(analysis(_csv)?|SC_\w+_CS|SJ|Velocyto)/|(molecule_info|abundance|probe_bc_matrix)\.h5$"
)
_STANDARD_ENDING = re.compile(
    r"[._-]?(sample_)?(filtered_|raw_)?((feature|gene)_bc_matri(x|ces)(_h5)?|matrix)?"
    r"(\.h5|\.h5ad|\.mtx|\.mtx\.gz)?$"
)
_UNFILTERED = re.compile(r"(?<![a-z])(raw|unfiltered)(?![a-z])")


def sample_files(path: Path) -> dict[str, Path]:
    """Each sample's matrix, by its name. Empty unless the folder or glob has several samples.

    A sample is named after its own file or folder in `path`.
    """
    if not is_count_folder(path):
        return {}
    by_sample = defaultdict[str, dict[str, Path]](dict)
    for name, file in files_under(path, _DEPTH).items():
        is_matrix = file.suffix in (".h5", ".h5ad") or file in market.matrices_beside(file)
        if is_matrix and not _NO_COUNTS.search(name):
            by_sample[_STANDARD_ENDING.sub("", name.partition("/")[0], count=1)][name] = file
    if len(by_sample) < 2 or "" in by_sample:
        return {}
    return {sample: _preferred(files, path) for sample, files in by_sample.items()}


def _preferred(files: dict[str, Path], path: Path) -> Path:
    """Cell Ranger writes the counts four times: of cells and of all droplets, in two formats."""
    names = [name for name in files if not _UNFILTERED.search(name.lower())] or list(files)
    names = [name for name in names if name.endswith(".h5")] or names
    if len(names) > 1:
        raise InputError(
            f"In {path}, one sample has several matrices: {examples(names)}. Choose with a pattern "
            f"in quotes, such as --data '{path}/*/{names[0].partition('/')[2]}', or keep one."
        )
    return files[names[0]]
