"""The data that the page's script draws from."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from setsweep.report import barcode, words
from setsweep.report.across import across_contrasts
from setsweep.results.details import HEAT_MAP_STEPS
from setsweep.results.sample_check import SampleCheck
from setsweep.results.saved import SavedRun
from setsweep.results.table import theme_names

# Heat maps and barcodes go to the best sets first, up to so many values in all.
_MOST_HEAT_CELLS = 2_500_000
_MOST_MEMBERS = 1_500_000
_MOST_POSITIONS = 3_000_000
# A feature's position is one of so many steps; the next number marks it as not usable.
_STEPS = 2**16 - 1
MOST_SAMPLES = 1000

_Numbers = dict[tuple[str, str], int]


def as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def _rounded(values: Any, decimals: int) -> list[Any]:
    """JSON has no NaN."""
    rounded = np.round(np.asarray(values, float), decimals)
    cells = rounded.astype(object)
    cells[np.isnan(rounded)] = None
    return list(cells.tolist())


def _digits(values: Any) -> list[float]:
    """For numbers in the data's own units."""
    return [float(f"{value:.3g}") for value in values]


def _numbered(rows: pd.DataFrame, numbers: _Numbers) -> list[int]:
    return [numbers[key] for key in zip(rows["collection"], rows["set"], strict=True)]


def page_data(run: SavedRun, pictures: dict[tuple[str, str], bytes]) -> list[dict[str, Any]]:
    """What the contrasts share, and then each one's own, which the page reads when it shows it."""
    sets = run.table.drop_duplicates(["collection", "set"])
    numbers = {key: n for n, key in enumerate(zip(sets["collection"], sets["set"], strict=True))}
    named = list(zip(sets["set"], sets["name"], strict=True))
    collections, members = sorted(set(sets["collection"])), _members(run, numbers)
    shared = {
        "noun": run.noun,
        "unit": run.unit,
        "ids": list(sets["set"]),
        "names": ["" if words.title(key, name) == key else name for key, name in named],
        "descriptions": ["" if words.title(key, name) == name else name for key, name in named],
        "collections": collections,
        "collection": np.searchsorted(np.array(collections, object), sets["collection"]).tolist(),
        "tests": run.tests,
        "contrasts": run.contrasts,
        "hasAnswers": run.has_answers,
        "confidence": words.confidence(run),
        "heatSteps": HEAT_MAP_STEPS,
        "barcode": members,
        "samples": run.details.samples and _samples(run.details.samples),
        "across": [_across(run, test, numbers) for test in run.tests if len(run.contrasts) > 1],
    }
    own = (
        _features(run, name, numbers)
        | _enriched(run, name, numbers)
        | (_ranking(run, name) if members else {})
        | {"views": [_view(run, test, name, numbers, pictures) for test in run.tests]}
        for name in run.contrasts
    )
    return [shared, *own]


def _view(
    run: SavedRun,
    test: str,
    contrast: str,
    numbers: _Numbers,
    pictures: dict[tuple[str, str], bytes],
) -> dict[str, Any]:
    rows = run.select(test, contrast)
    own, found = pd.Series(_numbered(rows, numbers), rows.index), rows[rows["significant"]]
    leaders = dict(zip(theme_names(found), own[found.index].tolist(), strict=True))
    verdicts = rows["verdict"].map(lambda v: v and f"differs in: {v}") if "verdict" in rows else ""
    columns = {
        "set": own.tolist(),
        "size": rows["size"].tolist(),
        "logP": _rounded(rows["log10_p"], 3),
        "logAdjusted": _rounded(np.log10(rows["p_adjusted"]), 3),
        "effect": _rounded(rows["effect"], 3),
        "standout": _rounded(rows["standout"], 1),
        "significant": rows["significant"].astype(int).tolist(),
        "theme": [leaders.get(name, -1) for name in rows["theme"]],
        "note": list((rows["note"] + " " + verdicts).str.strip()) if len(rows) else [],
        "restsOn": run.rests_on[rows.index].tolist(),
    }
    if run.has_answers:
        columns |= {
            "atLeast": rows["differing_at_least"].tolist(),
            "mean": _digits(rows["mean_difference"]),
            "z": _rounded(rows["enrichment_z"], 2),
            "logEnriched": _rounded(np.log10(rows["enrichment_adjusted"]), 3),
        }
    return {"columns": columns, "slices": as_base64(pictures.get((test, contrast), b""))}


def _enriched(run: SavedRun, name: str, numbers: _Numbers) -> dict[str, Any]:
    found, contrast = run.enriched[run.enriched["contrast"] == name], run.contrast_record(name)
    sets, leaders = _numbered(found, numbers), _numbered(found.loc[found["leader"]], numbers)
    leading = [run.details.names(top[:3]) for top in found["leading"]]
    return {
        "enriched": list(zip(sets, found["enriched"], leaders, leading, strict=True)),
        "sides": {way: words.side(contrast, way) for way in ("up", "down")},
        "noEnrichment": words.no_enrichment(run, name),
        "whyUntested": words.why_untested(run, name),
    }


def _features(run: SavedRun, name: str, numbers: _Numbers) -> dict[str, Any]:
    """The leading features of each set, numbered in the order in which the best sets name them."""
    contrast, details = run.contrast_record(name), run.details
    features, local = details.contrasts[name], np.full(len(details.contrasts[name].t), -1)
    tested = run.table[run.table["contrast"] == name].drop_duplicates(["collection", "set"])
    tested = pd.concat([run.enriched[run.enriched["contrast"] == name], tested])
    tops, totals = [np.zeros(0, int)] * len(numbers), np.zeros(len(numbers))
    keys = dict.fromkeys(zip(tested["collection"], tested["set"], strict=True))
    for key in keys:
        t = features.t[details.rows(name, *key)]
        tops[numbers[key]], totals[numbers[key]] = features.leading[key], t @ t
    shown = pd.unique(np.concatenate([features.leading[key] for key in keys]))
    local[shown] = np.arange(len(shown))
    heat = features.heat_map
    with_heat = shown[: _MOST_HEAT_CELLS // len(run.contrasts) // len(heat.samples)]
    return {
        "name": name,
        "direction": words.direction(contrast),
        "features": details.names(shown),
        "t": _rounded(features.t[shown], 2),
        "tops": _packed([local[top] for top in tops]),
        "totals": _rounded(totals, 2),
        "samples": heat.samples,
        "groups": heat.groups,
        "sizes": [[group, len(ids)] for group, ids in contrast["groups"].items()],
        "heat": as_base64(heat.values[heat.rows.searchsorted(with_heat)].tobytes()),
        "shared": run.shared_discoveries(name),
    }


def _packed(lists: list[Any]) -> dict[str, Any]:
    """Lists of whole numbers as bytes, which take half the room of their digits."""
    flat = np.concatenate(lists)
    width = 2 if flat.max(initial=0) < 2**16 else 4
    content = as_base64(flat.astype(f"<u{width}").tobytes())
    return {"sizes": [len(own) for own in lists], "width": width, "content": content}


def _members(run: SavedRun, numbers: _Numbers) -> dict[str, Any] | None:
    details = run.details
    if sum(len(each.t) for each in details.contrasts.values()) > _MOST_POSITIONS:
        return None
    enriched = zip(run.enriched["collection"], run.enriched["set"], strict=True)
    lists, room = [np.zeros(0, int)] * len(numbers), _MOST_MEMBERS
    for key in dict.fromkeys([*enriched, *numbers]):
        if len(details.members[key]) <= room:
            lists[numbers[key]], room = details.members[key], room - len(details.members[key])
    return {
        "members": _packed(lists),
        "steps": _STEPS,
        "bandwidth": barcode.BANDWIDTH,
        "statistic": barcode.statistic_name(run),
    }


def _ranking(run: SavedRun, name: str) -> dict[str, Any]:
    t = run.details.contrasts[name].ranking
    steps = np.nan_to_num(_STEPS * barcode.positions(t), nan=_STEPS)
    return {
        "positions": as_base64(steps.astype("<u2").tobytes()),
        "profile": _rounded(barcode.profile(t), 2),
        "ranked": int(np.isfinite(t).sum()),
        "shareDown": float((t < 0).sum() / np.isfinite(t).sum()),
    }


def _across(run: SavedRun, test: str, numbers: _Numbers) -> dict[str, Any]:
    across = across_contrasts(run, test)
    return {
        "sets": _numbered(across.sets, numbers),
        "names": words.short_names(run),
        "measure": across.measure,
        "limit": _digits([across.limit])[0],
        "shades": _rounded(across.values / across.limit, 3),
        "marks": np.where(across.is_enriched, 2, across.differs).tolist(),
    }


def _samples(check: SampleCheck) -> dict[str, Any]:
    """Of very many samples, evenly spaced ones and the farthest."""
    count = len(check.ids)
    spaced = np.linspace(0, count - 1, min(count, MOST_SAMPLES)).round().astype(int)
    shown = np.union1d(spaced, check.far[:MOST_SAMPLES])
    return {
        "ids": [check.ids[place] for place in shown],
        "columns": [[name, [cells[p] for p in shown]] for name, cells in check.columns.items()],
        "components": [_digits(own) for own in check.components[shown].T],
        "shares": _rounded(check.shares, 3),
        "distances": _rounded(check.distances[shown], 2),
        "isFar": check.is_far[shown].astype(int).tolist(),
        "depths": None if check.depths is None else _rounded(check.depths[shown], 0),
    }
