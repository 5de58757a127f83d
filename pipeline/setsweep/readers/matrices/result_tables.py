"""Tables of another program's results, whose columns are statistics and not samples."""

import re
from collections.abc import Iterable

from setsweep.errors import InputError, examples

# The column that only this program writes, without case or punctuation.
_PROGRAMS = {
    "basemean": "DESeq2",
    "lfcse": "DESeq2",
    "aveexpr": "limma",
    "logcpm": "edgeR",
    "pct1": "Seurat",
    "pvalsadj": "scanpy",
}
_P_VALUE = re.compile(r"(p_?val(ue)?s?(_adj)?|p_?adj(ust(ed)?)?|q_?val(ue)?|fdr)")
_STATISTIC = re.compile(
    r"(log_?2?_?(fc|fold_?changes?)|lfc|fold_?change|(t_?)?stat(istic)?|scores)"
)


def _has(pattern: re.Pattern[str], name: str) -> bool:
    """Whether the name holds the pattern as whole words, perhaps beside a contrast's name."""
    words = re.sub(r"[\W_]+", "_", name.casefold())
    return bool(re.search(rf"(^|_){pattern.pattern}($|_)", words))


def refuse_results(source: str, columns: Iterable[str]) -> None:
    """Raise if the columns are p-values and statistics. Fold changes alone may be samples."""
    names = list(columns)
    p_values = [name for name in names if _has(_P_VALUE, name)]
    if not p_values:
        return
    plain = (re.sub(r"[\W_]", "", name.casefold()) for name in names)
    program = next((_PROGRAMS[name] for name in plain if name in _PROGRAMS), None)
    statistics = [name for name in names if name == "t" or _has(_STATISTIC, name)]
    if program or statistics:
        raise InputError(
            f"{source} holds the results of {program or 'another program'}: its columns "
            f"{examples([*statistics, *p_values])} are statistics, and not samples. Give it "
            "as --ranks; or for a surer answer, give the matrix that it was made from."
        )
