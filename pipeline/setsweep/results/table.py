"""The table of results, and that of the sets that were not tested."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from setsweep.config.settings import Settings
from setsweep.results import correction
from setsweep.results.details import Details
from setsweep.results.effects import Effect
from setsweep.results.themes import find_themes
from setsweep.stages.session import Session
from setsweep.stages.testing import Outcomes
from setsweep_tasks.running import Choice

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
    session: Session, outcomes: Outcomes, effects: Sequence[Mapping[str, Effect]], details: Details
) -> tuple[pd.DataFrame, pd.DataFrame]:
    tested: list[dict[str, Any]] = []
    skipped: list[dict[str, Any]] = []
    for row in _rows(session, outcomes, effects, details):
        (skipped if "reason" in row else tested).append(row)
    table = pd.DataFrame(tested)
    if tested:
        table["p_value"] = correction.p_values(table.pop("log_p").to_numpy())
        # By names and not by the files' order, so that the order of sets changes nothing.
        table = table.sort_values(
            ["log10_p", "test", "contrast", "collection", "set"], ignore_index=True
        )
        _correct(table, session.study.choices, session.inputs.settings)
        _add_themes(table, details)
        table = table[COLUMNS + sorted(set(table.columns) - {*COLUMNS, "top"})]
    return table, pd.DataFrame(skipped, columns=SKIPPED_COLUMNS)


def _rows(
    session: Session, outcomes: Outcomes, effects: Sequence[Mapping[str, Effect]], details: Details
) -> Iterator[dict[str, Any]]:
    for number, side in enumerate(session.sides):
        t = side.scan.t
        for place, entry in enumerate(session.study.matched.sets):
            key = side.units.keys.get(place)
            size = len(side.units.rows[key]) if key else int(np.isfinite(t[entry.members]).sum())
            row = {"set": entry.id, "name": entry.name, "collection": entry.collection}
            shared = row | {
                "contrast": side.contrast.name,
                "size": size,
                "dropped": len(entry.members) - size,
            }
            if key:
                found = effects[number][key]
                named = zip(
                    details.names(found.top[:_NAMED]), t[found.top[:_NAMED]].tolist(), strict=True
                )
                shared |= {
                    "effect": found.effect,
                    "standout": found.standout,
                    "top": found.top,
                    "top_features": "; ".join(f"{n} {'down' if v < 0 else 'up'}" for n, v in named),
                }
            for choice in session.study.choices:
                outcome = outcomes[number, choice.label][key] if key else None
                if outcome is None or outcome.status != "tested":
                    reason = outcome.note if outcome else side.units.reasons[place]
                    status = outcome.status if outcome else "skipped"
                    yield shared | {"test": choice.label, "reason": reason, "status": status}
                    continue
                yield (
                    shared
                    | outcome.columns
                    | {
                        "test": choice.label,
                        "statistic": outcome.statistic + 0.0,
                        "log_p": outcome.log_p,
                        "log10_p": outcome.log_p / np.log(10) + 0.0,
                        "note": outcome.note,
                    }
                )


def families(table: pd.DataFrame, settings: Settings) -> list[Any]:
    """The places of each family's rows."""
    keys = ["test", "collection"] if settings.family == "collection" else ["test"]
    return list(table.groupby(keys).indices.values())


def _correct(table: pd.DataFrame, choices: Sequence[Choice], settings: Settings) -> None:
    p, rule = table["p_value"].to_numpy(), (settings.correction, settings.alpha)
    decided, adjusted, levels = np.zeros(len(p), bool), np.ones(len(p)), np.zeros(len(p))
    for rows in families(table, settings):
        decided[rows], adjusted[rows] = correction.correct(p[rows], *rule)
        levels[rows] = correction.levels(p[rows], decided[rows], *rule)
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
        members = [
            details.rows(contrast, *key)
            for key in zip(found["collection"], found["set"], strict=True)
        ]
        leaders = find_themes(members, list(found["top"]), details.contrasts[contrast].t)
        table.loc[found.index, "theme"] = theme_names(found).to_numpy()[leaders]


def theme_names(rows: pd.DataFrame) -> pd.Series:
    """What each of one test's discoveries is called in the `theme` column: its id, and its
    collection too if another discovery has that id."""
    is_shared = rows["set"].duplicated(keep=False)
    return rows["set"].where(~is_shared, rows["set"] + " [" + rows["collection"] + "]")
