"""What explains a set's result: its features' statistics, and values for a heat map."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.readers.images.grids import Grid, grid_of
from setsweep.readers.sets.collection import SetKey
from setsweep.results.sample_check import SampleCheck
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.features.joint import strongest
from setsweep_tasks.features.prior import ModeratedT
from setsweep_tasks.sets import FlatSets

TOP = 25
HEAT_MAP_STEPS = 32  # of a heat map's bytes, in one standard deviation


@dataclass(frozen=True)
class HeatMap:
    """Standardised values of the features that lead some set, in some of the samples."""

    rows: Ints
    values: Ints
    samples: list[str]
    groups: list[str]
    is_filled: Bools | None = None

    @classmethod
    def without_samples(cls) -> "HeatMap":
        return cls(np.zeros(0, int), np.zeros((0, 0), np.int8), [], [])

    def at(self, rows: Ints) -> Ints:
        """(rows, samples)"""
        if not self.samples:
            return np.zeros((len(rows), 0), np.int8)
        return self.values[self.rows.searchsorted(rows)]

    def filled_at(self, rows: Ints) -> Bools:
        """(rows, samples)"""
        if self.is_filled is None:
            return np.zeros((len(rows), len(self.samples)), bool)
        return self.is_filled[self.rows.searchsorted(rows)]


@dataclass(frozen=True)
class SampleScores:
    """Each set's score in some of a contrast's samples: (sets, samples). `outcomes` are their
    values of the number that it tests, if any."""

    values: Floats
    samples: list[str]
    groups: list[str]
    outcomes: list[float] | None


def up_or_down(rows: Ints, t: Floats, by_direction: Mapping[str, Floats]) -> list[str]:
    """Which way these features move, and in a term of several columns in which direction."""
    if not by_direction:
        return list(np.array(["up", "down"], object)[(t[rows] < 0).astype(int)])
    each = np.array([values[rows] for values in by_direction.values()])
    picks = strongest(each)
    ways = np.array([[f"up in {name}", f"down in {name}"] for name in by_direction], object)
    return list(ways[picks, (each[picks, np.arange(len(rows))] < 0).astype(int)])


@dataclass(frozen=True)
class ContrastDetails:
    """One contrast's statistics for every feature of the store; NaN where it is not usable.

    `t` is the moderated one if the run was moderated. Runs of format 1 have no `moderated`.
    A term of several columns has each shown direction's moderated t in `by_direction`. Its `t` has
    no sign, and a feature's `difference` is that in its strongest direction.
    """

    t: Floats
    difference: Floats
    moderated: ModeratedT | None
    by_direction: Mapping[str, Floats]
    heat_map: HeatMap = field(default_factory=HeatMap.without_samples)
    scores: SampleScores | None = None

    def ranking(self, direction: str = "") -> Floats:
        """What ranks the features in a barcode: the moderated t, if the run kept it."""
        if direction:
            return self.by_direction[direction]
        return self.moderated.t if self.moderated else self.t


@dataclass(frozen=True)
class Details:
    """For images `ids` is empty, and the features are `voxels` of `grid`."""

    ids: list[str]
    grid: Grid | None
    voxels: Ints
    keys: list[SetKey]
    sets: FlatSets
    contrasts: Mapping[str, ContrastDetails]
    samples: SampleCheck | None

    @cached_property
    def _ids(self) -> np.ndarray:
        return np.array(self.ids, object)

    @cached_property
    def numbers(self) -> dict[SetKey, int]:
        return {key: number for number, key in enumerate(self.keys)}

    def names(self, rows: Ints) -> list[str]:
        return self.grid.names(self.voxels[rows]) if self.grid else list(self._ids[rows])

    def members(self, contrast: str, collection: str, key: str) -> FlatSets:
        """The one set, with its usable features. It has weights only if some are not 1."""
        one = self.sets.at(np.array([self.numbers[collection, key]]))
        one = one.among(np.isfinite(self.contrasts[contrast].t))
        return replace(one, weights=None) if np.all(one.weights == 1) else one

    def rows(self, contrast: str, collection: str, key: str) -> Ints:
        """The set's usable ones."""
        members = self.sets[self.numbers[collection, key]]
        return members[np.isfinite(self.contrasts[contrast].t[members])]

    def save(self, path: Path, more: Mapping[str, Any]) -> None:
        """With `more` arrays in the same archive."""
        texts = {
            "ids": self.ids,
            "grid": self.grid and self.grid.record,
            "sets": self.keys,
            "contrasts": [
                [name, f.heat_map.samples, f.heat_map.groups] for name, f in self.contrasts.items()
            ],
            "parts": {
                name: list(each.by_direction)
                for name, each in self.contrasts.items()
                if each.by_direction
            },
            "scored": {
                name: [each.scores.samples, each.scores.groups, each.scores.outcomes]
                for name, each in self.contrasts.items()
                if each.scores
            },
            "samples": self.samples and self.samples.texts,
        }
        arrays: dict[str, Any] = {
            "texts": np.frombuffer(json.dumps(texts).encode(), np.uint8),
            "voxels": self.voxels,
            "members": self.sets.members,
            "sizes": self.sets.sizes,
            **({} if self.sets.weights is None else {"weights": self.sets.weights}),
            **(self.samples.arrays if self.samples else {}),
        }
        for number, each in enumerate(self.contrasts.values()):
            of_contrast: dict[str, Any] = {
                "t": each.t,
                "difference": each.difference,
                "rows": each.heat_map.rows,
                "heat": each.heat_map.values,
            }
            if each.moderated:
                of_contrast |= {"moderated": each.moderated.t, "dof": np.array(each.moderated.dof)}
            if each.heat_map.is_filled is not None:
                of_contrast["filled"] = each.heat_map.is_filled
            if each.scores:
                of_contrast["scores"] = each.scores.values
            if each.by_direction:
                of_contrast["parts"] = np.array(list(each.by_direction.values()))
            arrays |= {f"{name}_{number}": array for name, array in of_contrast.items()}
        with path.open("wb") as file:
            np.savez(file, **arrays, **more)

    @classmethod
    def of_saved(cls, saved: Any) -> "Details":
        texts = json.loads(saved["texts"].tobytes())
        keys = [(collection, key) for collection, key in texts["sets"]]
        sets = FlatSets.sized(saved["members"], saved["sizes"], saved.get("weights"))
        directions = texts.get("parts", {})
        contrasts = {}
        for n, (name, samples, groups) in enumerate(texts["contrasts"]):
            dof, names = saved.get(f"dof_{n}"), directions.get(name, [])
            scored = texts.get("scored", {}).get(name)
            contrasts[name] = ContrastDetails(
                saved[f"t_{n}"],
                saved[f"difference_{n}"],
                None if dof is None else ModeratedT(saved[f"moderated_{n}"], float(dof)),
                dict(zip(names, saved.get(f"parts_{n}", ()), strict=True)),
                HeatMap(
                    saved[f"rows_{n}"],
                    saved[f"heat_{n}"],
                    samples,
                    groups,
                    saved.get(f"filled_{n}"),
                ),
                scored and SampleScores(saved[f"scores_{n}"], *scored),
            )
        grid = texts["grid"] and grid_of(texts["grid"])
        check = SampleCheck.of_saved(texts["samples"], saved) if texts.get("samples") else None
        return cls(texts["ids"], grid, saved["voxels"], keys, sets, contrasts, check)
