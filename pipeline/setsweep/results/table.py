"""The table of results, and that of the sets that were not tested."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from setsweep.readers.sets.collection import NamedSet
from setsweep.results import correction
from setsweep.results.answers import with_answers
from setsweep.results.correction import Rule
from setsweep.results.details import Details
from setsweep.results.findings import Findings
from setsweep.results.summaries import summarise_sets
from setsweep.results.themes import find_themes
from setsweep_tasks.choice import Choice
from setsweep_tasks.outcome import Outcome

KEYS = ["set", "name", "collection", "contrast", "test"]
COLUMNS = [
    *KEYS,
    "size",
    "statistic",
    "p_value",
    "log10_p",
    "p_adjusted",
    "significant",
    "effect",
    "standout",
    "theme",
    "top_features",
    "dropped",
    "note",
]
SKIPPED_COLUMNS = [*KEYS, "size", "dropped", "reason", "status"]
_NAMED = 5


def build_tables(
    findings: Sequence[Findings],
    sets: Sequence[NamedSet],
    choices: Sequence[Choice],
    rule: Rule,
    details: Details,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    tested: list[dict[str, Any]] = []
    skipped: list[dict[str, Any]] = []
    for row in (row for each in findings for row in _rows(each, sets, details)):
        (skipped if "reason" in row else tested).append(row)
    table = pd.DataFrame(tested)
    if tested:
        table["p_value"] = correction.p_values(table.pop("log_p").to_numpy())
        # By names and not by the files' order, so that the order of sets changes nothing.
        table = table.sort_values(
            ["log10_p", "test", "contrast", "collection", "set"], ignore_index=True
        )
        _correct(table, choices, rule)
        _add_themes(table, details)
        table = table[COLUMNS + sorted(set(table.columns) - set(COLUMNS))]
        table = with_answers(table, findings, sets, rule)
    return table, pd.DataFrame(skipped, columns=SKIPPED_COLUMNS)


def _rows(
    findings: Findings, sets: Sequence[NamedSet], details: Details
) -> Iterator[dict[str, Any]]:
    testable, t = findings.sets, findings.details.t
    summaries = summarise_sets(testable.rows, findings.ordinary_t, findings.contrast.reduction)
    for number, entry in enumerate(sets):
        key = testable.keys.get(number)
        size = len(testable.rows[key]) if key else int(np.isfinite(t[entry.members]).sum())
        shared = {
            "set": entry.id,
            "name": entry.name,
            "collection": entry.collection,
            "contrast": findings.contrast.name,
            "size": size,
            "dropped": len(entry.members) - size,
        }
        if key:
            top = findings.details.leading[entry.key][:_NAMED]
            named = zip(details.names(top), t[top].tolist(), strict=True)
            shared |= {
                "effect": summaries[key].effect,
                "standout": summaries[key].standout,
                "top_features": "; ".join(f"{n} {'down' if v < 0 else 'up'}" for n, v in named),
            }
        for test, outcomes in findings.outcomes.items():
            outcome = outcomes[key] if key else Outcome.skipped(testable.reasons[number])
            yield shared | {"test": test} | _cells(outcome)


def _cells(outcome: Outcome) -> dict[str, Any]:
    if outcome.status != "tested":
        return {"reason": outcome.note, "status": outcome.status}
    return outcome.columns | {
        "statistic": outcome.statistic + 0.0,
        "log_p": outcome.log_p,
        "log10_p": outcome.log_p / np.log(10) + 0.0,
        "note": outcome.note,
    }


def _correct(table: pd.DataFrame, choices: Sequence[Choice], rule: Rule) -> None:
    p, how = table["p_value"].to_numpy(), (rule.correction, rule.alpha)
    decided, adjusted, levels = np.zeros(len(p), bool), np.ones(len(p)), np.zeros(len(p))
    for rows in rule.families(table):
        decided[rows], adjusted[rows] = correction.correct(p[rows], *how)
        levels[rows] = correction.levels(p[rows], decided[rows], *how)
    table["p_adjusted"], table["significant"] = adjusted, decided
    for choice in choices:
        if verdict := choice.method.verdict:
            table["verdict"] = table.get("verdict", "")
            rows = np.flatnonzero(decided & (table["test"] == choice.label))
            pairs = zip(table.loc[rows].to_dict("records"), levels[rows], strict=True)
            table.loc[rows, "verdict"] = [verdict(*pair) for pair in pairs]


def _add_themes(table: pd.DataFrame, details: Details) -> None:
    table["theme"] = ""
    for (contrast, _), found in table[table["significant"]].groupby(["contrast", "test"]):
        keys = list(zip(found["collection"], found["set"], strict=True))
        features = details.contrasts[contrast]
        members = [details.rows(contrast, *key) for key in keys]
        leaders = find_themes(members, [features.leading[key] for key in keys], features.t)
        table.loc[found.index, "theme"] = theme_names(found).to_numpy()[leaders]


def theme_names(rows: pd.DataFrame) -> pd.Series:
    """What each of one test's discoveries is called in the `theme` column: its id, and its
    collection too if another discovery has that id."""
    is_shared = rows["set"].duplicated(keep=False)
    return rows["set"].where(~is_shared, rows["set"] + " [" + rows["collection"] + "]")
