"""Which statistic of a table of results ranks its features, and whether it is fit to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from setsweep.common.notes import Notes
from setsweep.errors import InputError, examples
from setsweep.readers.ranks.table import ResultTable
from setsweep.readers.text.columns import named_column
from setsweep_tasks.arrays import TINY, Floats

# Headers, without case or punctuation.
_P = re.compile(r"p|pvals?|pvalues?|rawp|prt|prz")
_ADJUSTED = re.compile(r"padj.*|adjp.*|pvals?adj|fdr|qvals?|qvalues?")
_Z = re.compile(r"stat|statistic|z|zscores?|zvalue|zstat|wald|waldstat")
_T = re.compile(r"t|tstat|tstatistic|tvalue|tscore|moderatedt")
_SCORE = re.compile(r"scores?|rank|metric|rankmetric")
_CHANGE = re.compile(r"(avg)?log2?(fc|foldchanges?|ratio)|lfc|b|beta|estimate|coef|avgdiff")
_ERROR = re.compile(r"lfcse|se|seb|stderr|stderror")
# Tests of single cells, which count each cell as a replicate.
_OF_CELLS = re.compile(r"pct1|pvalsadj")

_MOST_TIED = 0.3
_LEAST_SHARE_A_SIDE = 0.01
_FEWEST_TO_JUDGE = 50


@dataclass(frozen=True)
class Ranking:
    """What run.json keeps of a list. `is_scaled` says that its statistic is a z-score, and so
    has a known spread under the null."""

    name: str
    source: str
    statistic: str
    is_scaled: bool
    has_p: bool


@dataclass(frozen=True)
class RankedList:
    """`columns` (3, rows) are the statistic, the p-value and the log fold change, or NaN."""

    ranking: Ranking
    columns: Floats


def _plain(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold())


def _named(table: ResultTable, pattern: re.Pattern[str]) -> str | None:
    return next((name for name in table.numbers if pattern.fullmatch(_plain(name))), None)


def lists_in(table: ResultTable, asked: Sequence[str], notes: Notes) -> list[RankedList]:
    """One for each column that is `asked` for, or else by the table's best statistic."""
    names = list(table.numbers)
    columns = [names[named_column(c, names, table.source, "--rank-column", False)] for c in asked]
    table = _with_wald(table)
    columns = list(dict.fromkeys(columns)) or _usual_columns(table, notes)
    return [_ranked(table, column, len(columns) == 1, notes) for column in columns]


def _wald_name(table: ResultTable) -> str | None:
    change, error = _named(table, _CHANGE), _named(table, _ERROR)
    return change and error and f"{change} / {error}"


def _with_wald(table: ResultTable) -> ResultTable:
    """With a further column, for when the table's own test is not against 0."""
    if not (name := _wald_name(table)):
        return table
    change, error = (table.numbers[_named(table, pattern) or ""] for pattern in (_CHANGE, _ERROR))
    with np.errstate(divide="ignore", invalid="ignore"):
        return replace(table, numbers=table.numbers | {name: change / error})


def _usual_columns(table: ResultTable, notes: Notes) -> list[str]:
    change, p = _named(table, _CHANGE), _named(table, _P)
    statistics = [_named(table, pattern) for pattern in (_Z, _T, _SCORE)]
    signed = [name for name in statistics if name and _is_signed(table.numbers[name])]
    candidates = [*signed, *filter(None, [change and p, _wald_name(table), change])]
    if fit := [name for name in candidates if _tied_share(table.numbers[name]) <= _MOST_TIED]:
        if fit[0] != candidates[0]:
            notes.warn(
                f"{table.name}: {_tied_share(table.numbers[candidates[0]]):.0%} of "
                f"{candidates[0]!r} are ties, as a test against a threshold gives, so {fit[0]!r} "
                "was used instead."
            )
        return fit[:1]
    if candidates or len(table.numbers) == 1 or (p and not change):
        return candidates[:1] or [p or next(iter(table.numbers))]
    if all(map(_is_signed, table.numbers.values())):
        return list(table.numbers)
    raise InputError(
        f"None of the columns of {table.source} ({examples(table.numbers, 6)}) is named as a "
        "signed statistic is. Name one with --rank-column; or if they are samples, use --data."
    )


def _ranked(table: ResultTable, column: str, is_alone: bool, notes: Notes) -> RankedList:
    """The table's p-values and fold changes belong to a column only if it `is_alone`."""
    name = table.name if is_alone else f"{table.name}: {column}"
    values, statistic, is_scaled = _statistic(table, column, is_alone)
    lacking = np.full(len(values), np.nan)
    p, change = (
        table.numbers.get(_named(table, pattern) or "", lacking) if is_alone else lacking
        for pattern in (_P, _CHANGE)
    )
    if ((p < 0) | (p > 1)).any():
        raise InputError(f"{table.source} has p-values outside 0 to 1. Correct or rename them.")
    _check(values, p, f"{name}: {statistic}", notes)
    if _named(table, _OF_CELLS):
        is_scaled = False
        notes.warn(
            f"{table.source} is from a test of single cells, whose p-values take cells as "
            "replicates and are far too small. Enrichment allows for that, but whether a set "
            "differs, and its bound, do not. Samples give a valid answer: see --sum-by."
        )
    scale = (
        "Its spread under the null is not known, so all of it is taken for noise, which is "
        "cautious. If it is a t or z statistic, give it the header t or z."
    )
    notes.remark(f"{name} is ranked by {statistic}." + f" {scale}" * (not is_scaled))
    has_p = bool(np.isfinite(p).any())
    return RankedList(
        Ranking(name, table.source, statistic, is_scaled, has_p), np.array([values, p, change])
    )


def _statistic(table: ResultTable, column: str, is_alone: bool) -> tuple[Floats, str, bool]:
    """Its values, a description, and whether they are z-scores."""
    values, plain, numbers = table.numbers[column], _plain(column), table.numbers
    p, change = _named(table, _P), _named(table, _CHANGE)
    if _ADJUSTED.fullmatch(plain):
        raise InputError(f"{column!r} has adjusted p-values, which tie. Rank by the raw ones.")
    if _P.fullmatch(plain):
        if change is None:
            raise InputError(
                f"{table.source} has p-values but no fold changes, so nothing says which genes go "
                "up. Add a column such as logFC, or name a signed one with --rank-column."
            )
        return _z_of(values, numbers[change]), f"the z-score of {column}, signed by {change}", True
    if _T.fullmatch(plain) and p and is_alone:
        return _z_of(numbers[p], values), f"{column}, as the z-score of {p}", True
    return (
        values,
        column,
        bool(_Z.fullmatch(plain) or _T.fullmatch(plain) or column == _wald_name(table)),
    )


def _z_of(p: Floats, signs: Floats) -> Floats:
    return np.asarray(-special.ndtri(np.clip(p, TINY, 1) / 2) * np.sign(signs))


def _is_signed(values: Floats) -> bool:
    return bool((values < 0).any() and (values > 0).any())


def _tied_share(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.unique(known, return_counts=True)[1].max(initial=0) / max(len(known), 1))


def _check(values: Floats, p: Floats, what: str, notes: Notes) -> None:
    """Enrichment compares a set with the rest, so the list must hold the rest."""
    known, p = values[~np.isnan(values)], p[~np.isnan(p)]
    whole = "Export the results of all genes, with no threshold on p or on the fold change"
    if len(p) >= _FEWEST_TO_JUDGE and p.max() < 0.25:
        raise InputError(f"{what} has only significant genes: no p is over {p.max():.2g}. {whole}.")
    if min((known < 0).sum(), (known > 0).sum()) <= _LEAST_SHARE_A_SIDE * np.count_nonzero(known):
        raise InputError(
            f"{what} has no sign, or only the genes that go one way. Rank by a signed statistic "
            "such as t, with --rank-column, and keep the genes that go either way."
        )
    sizes = np.abs(known)
    if len(known) >= _FEWEST_TO_JUDGE and np.quantile(sizes, 0.01) > 0.3 * np.median(sizes):
        raise InputError(f"{what} has no gene near 0, so it holds only the leading ones. {whole}.")
    if (tied := _tied_share(known)) > _MOST_TIED:
        notes.warn(
            f"{what}: {tied:.0%} of its values are ties, which rank nothing. Enrichment rests on "
            "the few others, and may be false. Choose another statistic with --rank-column."
        )
