"""The data that the page's script draws from."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from setsweep.report import words
from setsweep.results.details import HEAT_MAP_STEPS
from setsweep.results.saved import SavedRun
from setsweep.results.table import theme_names

# HeatMap maps go to the best sets' features first, up to this many values in all.
_MOST_HEAT_CELLS = 2_500_000


def as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _rounded(values: Any, decimals: int) -> list[float]:
    return list(np.round(np.asarray(values, float), decimals).tolist())


def page_data(run: SavedRun, pictures: dict[tuple[str, str], bytes]) -> dict[str, Any]:
    sets = run.table.drop_duplicates(["collection", "set"])
    numbers = {key: n for n, key in enumerate(zip(sets["collection"], sets["set"], strict=True))}
    named = list(zip(sets["set"], sets["name"], strict=True))
    collections = sorted(set(sets["collection"]))
    views = [
        _view(rows, numbers)
        | {
            "test": test,
            "contrast": contrast,
            "slices": as_base64(pictures.get((test, contrast), b"")),
        }
        for contrast in run.contrasts
        for test in run.tests
        if len(rows := run.select(test, contrast))
    ]
    return {
        "noun": run.noun,
        "unit": run.unit,
        "ids": list(sets["set"]),
        "names": ["" if words.title(key, name) == key else name for key, name in named],
        "descriptions": ["" if words.title(key, name) == name else name for key, name in named],
        "collections": collections,
        "collection": np.searchsorted(np.array(collections, object), sets["collection"]).tolist(),
        "tests": run.tests,
        "heatSteps": HEAT_MAP_STEPS,
        "contrasts": [_contrast(run, run.contrast_record(name), numbers) for name in run.contrasts],
        "views": views,
    }


def _view(rows: pd.DataFrame, numbers: dict[tuple[str, str], int]) -> dict[str, Any]:
    own = pd.Series(
        [numbers[key] for key in zip(rows["collection"], rows["set"], strict=True)], rows.index
    )
    found = rows[rows["significant"]]
    leaders = dict(zip(theme_names(found), own[found.index].tolist(), strict=True))
    verdicts = rows["verdict"].map(lambda v: v and f"differs in: {v}") if "verdict" in rows else ""
    return {
        "set": own.tolist(),
        "size": rows["size"].tolist(),
        "logP": _rounded(rows["log10_p"], 3),
        "logAdjusted": _rounded(np.log10(rows["p_adjusted"]), 3),
        "effect": _rounded(rows["effect"], 3),
        "standout": _rounded(rows["standout"], 2),
        "significant": rows["significant"].astype(int).tolist(),
        "theme": [leaders.get(name, -1) for name in rows["theme"]],
        "note": list((rows["note"] + " " + verdicts).str.strip()),
    }


def _contrast(
    run: SavedRun, contrast: dict[str, Any], numbers: dict[tuple[str, str], int]
) -> dict[str, Any]:
    """The leading features of each set, numbered in the order in which the best sets name them."""
    name, details = contrast["name"], run.details
    features, local = details.contrasts[name], np.full(len(details.contrasts[name].t), -1)
    tested = run.table[run.table["contrast"] == name].drop_duplicates(["collection", "set"])
    tops, totals = [np.zeros(0, int)] * len(numbers), np.zeros(len(numbers))
    for key in zip(tested["collection"], tested["set"], strict=True):
        t = features.t[details.rows(name, *key)]
        tops[numbers[key]], totals[numbers[key]] = features.leading[key], t @ t
    shown = pd.unique(np.concatenate(tops))
    local[shown] = np.arange(len(shown))
    heat = features.heat_map
    with_heat = shown[: _MOST_HEAT_CELLS // len(run.contrasts) // len(heat.samples)]
    return {
        "name": name,
        "direction": words.direction(contrast),
        "features": details.names(shown),
        "t": _rounded(features.t[shown], 2),
        "tops": [local[top].tolist() for top in tops],
        "totals": _rounded(totals, 2),
        "samples": heat.samples,
        "groups": heat.groups,
        "sizes": [[group, len(ids)] for group, ids in contrast["groups"].items()],
        "heat": as_base64(heat.values[heat.rows.searchsorted(with_heat)].tobytes()),
        "shared": run.shared_discoveries(name),
    }
