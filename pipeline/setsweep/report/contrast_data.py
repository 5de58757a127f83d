"""One contrast's section of the page's data, from plain arrays, so that a worker can make it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from setsweep.report import barcode, packing
from setsweep.results.details import TOP, ContrastDetails, SampleScores
from setsweep_tasks.arrays import Floats, Ints
from setsweep_tasks.features.summaries import leading
from setsweep_tasks.sets import FlatSets

# A feature's position is one of so many steps; the next number marks it as not usable.
STEPS = 2**16 - 1
_HEAT_CELLS_A_SCORE = 8  # how the page's room is divided
_DECIMALS = {
    "logP": 3,
    "logAdjusted": 3,
    "effect": 3,
    "standout": 1,
    "z": 2,
    "logEnriched": 3,
    "filled": 3,
}


@dataclass(frozen=True)
class Common:
    """Every set's rows and its number on the page, and the room that a contrast has."""

    sets: FlatSets
    on_page: Ints
    heat_cells: int
    has_barcodes: bool


@dataclass(frozen=True)
class ContrastSection:
    """`numbers` are those of the sets that it shows, the best first. Each view has the `columns`
    of one test; `plain` and a view's other entries go to the page as they are."""

    plain: dict[str, Any]
    views: list[dict[str, Any]]
    numbers: Ints
    details: ContrastDetails


def contrast_json(common: Common, section: ContrastSection) -> tuple[str, Ints]:
    """With the rows of the features that it needs the names of."""
    details, t = section.details, section.details.t
    sets = common.sets.at(section.numbers).among(np.isfinite(t))
    if 2 * len(sets) > len(common.sets):  # the earlier passes have ranked all sets
        tops = leading(common.sets.among(np.isfinite(t)), t, TOP).at(section.numbers)
    else:
        tops = leading(sets, t, TOP)
    # The features go in the order in which the best sets name them, so the first have heat maps.
    first_named = np.full(len(t), len(tops.members))
    np.minimum.at(first_named, tops.members, np.arange(len(tops.members)))
    rows = tops.members[np.sort(first_named[first_named < len(tops.members)])]
    local, heat = np.zeros(len(t), np.int32), details.heat_map
    local[rows] = np.arange(len(rows))
    with_heat = rows[: common.heat_cells // max(len(heat.samples), 1)]
    packed: dict[str, Any] = {
        "rows": packing.fixed(rows),
        "t": packing.fixed(t[rows], 2),
        "sets": packing.fixed(common.on_page[section.numbers]),
        "tops": packing.lists(tops.renumbered(local)),
        "totals": packing.fixed(
            np.log(
                np.maximum(replace(sets, weights=sets.weighted(t)).weight_sums(np.square), 1e-9)
            ),
            3,
        ),
        "samples": heat.samples,
        "groups": heat.groups,
        "heat": packing.as_base64(heat.at(with_heat).tobytes()),
        "views": [view | {"columns": _packed(view["columns"])} for view in section.views],
    }
    if heat.is_filled is not None:
        packed["isFilled"] = packing.as_base64(np.packbits(heat.filled_at(with_heat)).tobytes())
    if details.scores:
        room = common.heat_cells // _HEAT_CELLS_A_SCORE // len(details.scores.samples)
        packed["scores"] = _scores(details.scores, section.numbers[:room])
    if common.has_barcodes:
        packed["rankings"] = [
            [name, _ranking(details.ranking(name))] for name in details.by_direction or [""]
        ]
    return packing.as_json(section.plain | packed), rows


def _scores(scores: SampleScores, numbers: Ints) -> dict[str, Any]:
    """Each set's as bytes, between its least and its largest."""
    values = np.nan_to_num(scores.values[numbers].astype(np.float32))
    low, high = values.min(axis=1, keepdims=True), values.max(axis=1, keepdims=True)
    steps = np.rint(255 * (values - low) / np.where(high > low, high - low, 1)).astype(np.uint8)
    return {
        "samples": scores.samples,
        "groups": scores.groups,
        "low": packing.significant(low),
        "high": packing.significant(high),
        "steps": packing.as_base64(steps.tobytes()),
    }


def _packed(columns: dict[str, NDArray[Any]]) -> dict[str, packing.Packed]:
    def pack(name: str, cells: NDArray[Any]) -> packing.Packed:
        if cells.dtype == object:
            return packing.coded(cells.tolist())
        if name == "mean":
            return packing.significant(cells)
        return packing.fixed(cells, _DECIMALS.get(name, 0))

    return {name: pack(name, cells) for name, cells in columns.items()}


def _ranking(t: Floats) -> dict[str, Any]:
    steps = np.nan_to_num(STEPS * barcode.positions(t), nan=STEPS)
    return {
        "positions": packing.as_base64(steps.astype("<u2").tobytes()),
        "profile": packing.rounded(barcode.profile(t), 2),
        "ranked": int(np.isfinite(t).sum()),
        "shareDown": float((t < 0).sum() / np.isfinite(t).sum()),
    }
