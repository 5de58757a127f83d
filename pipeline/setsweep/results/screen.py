"""A finished screen, as it is kept in its folder. Its contrasts stay in their blocks' files until
some are asked for. docs/formats.md describes the format."""

import itertools
import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from setsweep.common.folder import BLOCKS
from setsweep.common.sections import Arrays
from setsweep.plan.matching import Matched
from setsweep.results.assembling import assemble_run
from setsweep.results.block_files import BlockFindings
from setsweep.results.calibration import Calibration
from setsweep.results.cells import Tabulator, is_found, rows_of
from setsweep.results.columns import Layout
from setsweep.results.correction import Correction, Rule
from setsweep.results.details import Details
from setsweep.results.findings import Findings
from setsweep.results.lookup import one_set_among
from setsweep.results.overview import COMPETING, COUNTS, ROWS, TESTED, Overview, strengths
from setsweep.results.recorded import Recorded, Scope, reading_run
from setsweep.results.saved import SavedRun
from setsweep.results.steps import Family, Steps
from setsweep.results.table import results_of, skipped_table

_LEADING = 8
_OF_STEPS = ("ends", "values", "ranks")


@dataclass(frozen=True)
class Screen(Recorded):
    """`details` has no contrast. The `overview` is empty until the blocks have been counted."""

    record: dict[str, Any]
    folder: Path
    details: Details
    tabulator: Tabulator
    overview: Overview

    @cached_property
    def contrasts(self) -> list[str]:
        return self._with_any(ROWS)

    @property
    def tests(self) -> list[str]:
        return list(self.tabulator.layout.tests)

    @property
    def has_p(self) -> bool:
        return any(answer in self.tests for answer, _ in self.tabulator.correction.steps)

    def _with_any(self, count: int) -> list[str]:
        return list(
            itertools.compress(self.tabulator.contrasts, self.overview.by_contrast[:, count])
        )

    @cached_property
    def scope(self) -> Scope:
        sets, (least, most) = np.count_nonzero(self.overview.by_set[:, ROWS]), self.overview.sizes
        return Scope(self.contrasts, self._with_any(COMPETING), int(sets), (int(least), int(most)))

    @property
    def leading(self) -> list[str]:
        """The contrasts that its report shows."""
        return self.leading_among(self.contrasts)

    def leading_among(self, contrasts: list[str]) -> list[str]:
        """A few: those with most findings, and then the first."""
        found = (self.tabulator.contrasts[place] for place in self.overview.with_findings)
        return list(dict.fromkeys([*filter(set(contrasts).__contains__, found), *contrasts]))[
            :_LEADING
        ]

    @cached_property
    def blocks(self) -> list[tuple[Path, range]]:
        """Each one's file, and the places of its contrasts."""
        ends = [0, *itertools.accumulate(count for _, count in self.record["blocks"])]
        files = (self.folder / BLOCKS / name for name, _ in self.record["blocks"])
        return list(zip(files, map(range, ends, ends[1:]), strict=True))

    def by_block(self, names: Collection[str]) -> Iterator[list[Findings]]:
        """Reads only these contrasts."""
        wanted = set(names)
        for file, places in self.blocks:
            if not wanted.isdisjoint(self.tabulator.contrasts[places.start : places.stop]):
                with reading_run(self.folder):
                    block = BlockFindings.load(file, wanted)
                yield block.findings

    def run_of(self, findings: list[Findings]) -> SavedRun:
        """These contrasts as a run of their own, with the whole screen's correction."""
        run = assemble_run(findings, self.record, self.details, self.tabulator)
        return replace(run, whole=self.scope)

    def tables(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those of results.tsv and skipped.tsv, all in memory."""
        tabulator, pieces, skipped = self.tabulator, [], []
        for findings in self.by_block(tabulator.contrasts):
            with_sets = (each for each in findings if each.sets)
            pieces += [self.kept_rows(each, tabulator.numbers(each)) for each in with_sets]
            skipped.append(skipped_table(findings, tabulator.sets))
        return results_of(pieces, tabulator).table, pd.concat(skipped, ignore_index=True)

    def kept_rows(self, findings: Findings, cells: Arrays) -> Arrays:
        """Of a contrast's rows, those that --rows asks for, with their words."""
        is_all = self.record["config"]["rows"] == "all"
        return self.tabulator.with_words(
            findings, cells if is_all else rows_of(cells, is_found(cells))
        )

    def where_strongest(
        self, name: str, contrasts: list[str], collection: str | None
    ) -> tuple[int, str]:
        """The number of the set of that id or name, and its best among these contrasts."""
        sets = pd.DataFrame(self.tabulator.sets.labels(np.arange(len(self.details.keys))))
        is_tested = self.overview.by_set[:, ROWS] > 0
        untested = sets[~is_tested].assign(reason="skipped.tsv says why")
        number = int(one_set_among(sets[is_tested], untested, name, collection, self.noun).index[0])
        if (best := self.tabulator.contrasts[self.overview.strongest_in[number]]) in contrasts:
            return number, best
        found = [(np.inf, contrasts[0])]
        for each in itertools.chain.from_iterable(self.by_block(contrasts)):
            if each.sets and each.has_row(self.tests[0])[number]:
                cells = each.columns | {"log10_p": each.log_p_of_sets(self.tests[0])}
                found.append((strengths(cells)[number], each.name))
        return number, min(found, key=lambda pair: pair[0])[1]

    def contrast_table(self) -> pd.DataFrame:
        """That of overview.tsv, in the run's order."""
        overview, labels = self.overview, self.tabulator.sets.labels(self.overview.best)
        counts = dict(zip(COUNTS[TESTED:COMPETING], overview.by_contrast.T[TESTED:], strict=False))
        best = {key: np.where(overview.best < 0, "", cells) for key, cells in labels.items()}
        return pd.DataFrame({"contrast": self.tabulator.contrasts} | counts | best)

    def save(self, path: Path) -> None:
        """As details.npz."""
        tabulator, steps = self.tabulator, self.tabulator.correction.steps
        texts = {
            "names": tabulator.sets.names,
            "layout": asdict(tabulator.layout),
            "families": [[*key, each.family.count, each.threshold] for key, each in steps.items()],
        }
        arrays = self.overview.arrays | {
            f"steps_{name}_{number}": getattr(each, name)
            for number, each in enumerate(steps.values())
            for name in _OF_STEPS
        }
        if tabulator.calibration:
            arrays["null_counts"] = tabulator.calibration.counts
        self.details.save(
            path, arrays | {"screen": np.frombuffer(json.dumps(texts).encode(), np.uint8)}
        )

    @classmethod
    def load(cls, folder: Path, record: dict[str, Any]) -> "Screen":
        rule, calibration = Rule.of(record["config"]), None
        with (
            reading_run(folder),
            (folder / "details.npz").open("rb") as file,
            np.load(file) as saved,
        ):
            details, texts = Details.of_saved(saved), json.loads(saved["screen"].tobytes())
            steps = {}
            for number, (answer, code, count, threshold) in enumerate(texts["families"]):
                ends, values, ranks = (saved[f"steps_{name}_{number}"] for name in _OF_STEPS)
                family = Family(rule.correction, rule.alpha, count)
                steps[answer, code] = Steps(family, ends, values, threshold, ranks)
            correction = Correction(rule, steps)
            if "null_counts" in saved:
                draws = max(each["null_draws"] for each in record["contrasts"])
                calibration = Calibration.beside(correction, draws, saved["null_counts"])
            collections, ids = map(list, zip(*details.keys, strict=True))
            sets = Matched(
                ids, texts["names"], collections, details.sets, record["sets"]["members"]
            )
            names, layout = (
                [each["name"] for each in record["contrasts"]],
                Layout(**texts["layout"]),
            )
            tabulator = Tabulator(sets, names, details.names, layout, correction, calibration)
            return cls(record, folder, details, tabulator, Overview.of_saved(saved))
