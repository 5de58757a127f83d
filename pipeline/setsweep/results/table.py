"""The table of results, and that of the sets that were not tested."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from setsweep.common.sections import Arrays
from setsweep.plan.matching import Matched
from setsweep.results.cells import Tabulator, rows_of, stacked
from setsweep.results.columns import SKIPPED_COLUMNS
from setsweep.results.findings import Findings
from setsweep_tasks.arrays import Floats, Ints


@dataclass(frozen=True)
class Results:
    """Rows in order. `numbers` are those of their sets, and `levels` what each discovery was held
    to."""

    table: pd.DataFrame
    numbers: Ints
    levels: Floats


def results_of(pieces: Sequence[Arrays], tabulator: Tabulator) -> Results:
    """From the cells of any contrasts, with their words."""
    cells, layout = stacked(pieces), tabulator.layout
    cells = rows_of(cells, tabulator.order(cells))
    numbers, levels = cells["number"], np.zeros(len(cells["number"]))
    verdicts = np.full(len(numbers), "", object)
    for code, (label, method) in enumerate(layout.tests.items()):
        rows = np.flatnonzero(cells["significant"] & (cells["test"] == code))
        families = tabulator.families[numbers[rows]]
        levels[rows] = tabulator.correction.levels(label, cells["p_value"][rows], families)
        if "verdict" in layout.columns:
            extra = {name: cells[name][rows] for name in layout.extra}
            verdicts[rows] = _verdicts(method, extra, levels[rows])
    cells |= tabulator.sets.labels(numbers) | {
        "contrast": np.array(tabulator.contrasts, object)[cells["contrast"]],
        "test": np.array(list(layout.tests), object)[cells["test"]],
        "enriched": np.array(["", "up", "down"], object)[cells["enriched"]],
        "verdict": verdicts,
    }
    table = pd.DataFrame({name: cells[name] for name in layout.columns}, copy=False)
    return Results(table, numbers, levels)


def _verdicts(method: str, extra: Arrays, levels: Floats) -> list[str]:
    from setsweep_tasks.registry import METHODS

    if not (verdict := METHODS[method].verdict):
        return [""] * len(levels)
    each = (
        {name: float(cells[row]) for name, cells in extra.items()} for row in range(len(levels))
    )
    return list(map(verdict, each, levels))


def skipped_table(findings: Sequence[Findings], sets: Matched) -> pd.DataFrame:
    """By contrast, set and test."""
    pieces = []
    for each in findings:
        cells = stacked([_skipped(each, test) for test in each.outcomes])
        pieces.append(rows_of(cells, np.argsort(cells["number"], kind="stable")))
    cells = stacked(pieces)
    numbers = cells["number"]
    cells |= sets.labels(numbers) | {"dropped": sets.members.sizes[numbers] - cells["size"]}
    return pd.DataFrame({name: cells[name] for name in SKIPPED_COLUMNS})


def _skipped(findings: Findings, test: str) -> Arrays:
    numbers, reasons, is_failed = findings.without_rows(test)
    return {
        "number": numbers,
        "contrast": np.full(len(numbers), findings.name, object),
        "test": np.full(len(numbers), test, object),
        "size": findings.sets.sizes[numbers],
        "reason": reasons,
        "status": np.array(["skipped", "failed"], object)[is_failed.astype(int)],
    }
