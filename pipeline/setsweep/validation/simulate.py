"""Size and power by simulation, over Dask."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from setsweep.common.folder import jobs_folder, open_folder
from setsweep.common.progress import Progress, duration
from setsweep.config.choices import choose_all
from setsweep.errors import InputError
from setsweep.execution.connecting import connect
from setsweep.results.formats import write_tsv
from setsweep.validation.scenarios import FACTORS, Scenario, Simulation
from setsweep_tasks.arrays import Floats
from setsweep_tasks.choice import Choice
from setsweep_tasks.simulation import cells

_RUNS_PER_TASK = 100
_FILES = ("simulation.tsv", "scores.tsv", "simulation.png")


@dataclass(frozen=True)
class _Entry:
    scenario: Scenario
    place: int
    cell: cells.Cell
    choices: list[Choice]

    @property
    def seconds_per_run(self) -> float:
        p, n = self.cell.features, self.cell.groups.n
        return 1e-10 * p * n * (p + 200) + sum(
            float(c.seconds(np.array([float(p)]), n)[0]) for c in self.choices
        )


def _simulate(shared: tuple[float, int], item: tuple[cells.Cell, list[Choice], int, int]) -> Floats:
    (alpha, seed), (cell, choices, runs, block) = shared, item
    try:
        return cells.simulate(cell, choices, runs, alpha, seed, block)
    except cells.BadModel as error:
        raise InputError(f"In the simulation, {error}. Change its options.") from None


def run_simulation(settings: Simulation, progress: Progress) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of cells and that of scores, which are also written to the output folder."""
    from setsweep.validation.figures import simulation_figure

    entries = _entries(settings)
    starts = range(0, settings.runs, _RUNS_PER_TASK)
    tasks = [
        (e, min(_RUNS_PER_TASK, settings.runs - start), n)
        for e in entries
        for n, start in enumerate(starts)
    ]
    found: dict[int, Floats] = {}

    def arrived(index: int, totals: Floats) -> None:
        found[index] = totals
        progress.advance(tasks[index][0].seconds_per_run * tasks[index][1])

    with open_folder(settings.out) as folder:
        folder.check_free("simulate", _FILES)
        with connect(settings, jobs_folder(settings.out), progress) as runner:
            runner.check(None)
            seconds = settings.runs * sum(entry.seconds_per_run for entry in entries)
            progress.say(
                f"{len(entries):,} cells of {settings.runs:,} runs: roughly "
                f"{duration(seconds / runner.capacity.slots)}."
            )
            progress.start("Simulating", seconds)
            items = [(entry.cell, entry.choices, runs, block) for entry, runs, block in tasks]
            runner.run(_simulate, (settings.alpha, settings.seed), items, arrived)
        sums = (
            np.sum([found[n * len(starts) + k] for k in range(len(starts))], axis=0)
            for n in range(len(entries))
        )
        table = pd.concat(
            [_rows(*pair, settings.runs) for pair in zip(entries, sums, strict=True)],
            ignore_index=True,
        )
        scores = power_scores(table, settings.rivals)
        figure = simulation_figure(table, settings.alpha)
        writers: list[Callable[[Path], object]] = [
            partial(write_tsv, table),
            partial(write_tsv, scores),
            figure.savefig,
        ]
        folder.publish("simulate", dict(zip(_FILES, writers, strict=True)))
    return table, scores


def _entries(settings: Simulation) -> list[_Entry]:
    entries = []
    for scenario in settings.scenario:
        choices = choose_all(settings.tests_of(scenario), settings.budget)
        for place, cell in enumerate(scenario.cells()):
            for choice in choices:
                if not cell.groups.n2 and not choice.method.one_sample:
                    raise InputError(
                        f"{choice.label} compares two groups, and {scenario.name} has one. Drop "
                        "it there."
                    )
            entries.append(_Entry(scenario, place, cell, choices))
    if absent := set(settings.rivals) - {
        choice.label for entry in entries for choice in entry.choices
    }:
        raise InputError(
            f"The rivals {', '.join(sorted(absent))} are not among the tests. Add them there."
        )
    return entries


def _rows(entry: _Entry, totals: Floats, runs: int) -> pd.DataFrame:
    cell, scenario, labels = entry.cell, entry.scenario, [choice.label for choice in entry.choices]
    rejected, tested, asymptotic = (pd.Series(column) for column in totals.T)
    rate = rejected / tested
    published = pd.Series(
        [scenario.published[x][entry.place] if x in scenario.published else np.nan for x in labels]
    )
    pooled = (rejected + published * scenario.published_runs) / (tested + scenario.published_runs)
    error_of_gap = np.sqrt(pooled * (1 - pooled) * (1 / tested + 1 / scenario.published_runs))
    return pd.DataFrame(
        {
            "scenario": scenario.name,
            "samples": " + ".join(map(str, cell.groups.sizes)),
            "features": cell.features,
            "covariance": " / ".join(map(str, cell.covariances)),
            "noise": " / ".join(map(str, cell.noises)),
            "signal": str(cell.signal),
            "test": labels,
            "runs": tested.astype(int),
            "rate": rate,
            "error": np.sqrt(rate * (1 - rate) / tested),
            "asymptotic": asymptotic / runs,
            "published": published,
            "z": ((rate - published) / error_of_gap).mask(rate == published, 0.0),
        }
    )


def power_scores(table: pd.DataFrame, rivals: tuple[str, ...]) -> pd.DataFrame:
    """Mean power, and Frostig and Benjamini's min-min score (eq. 5.1), by scenario and size."""
    rows = []
    for (scenario, samples), powers in table[table["signal"] != "none"].groupby(
        ["scenario", "samples"], sort=False
    ):
        power = powers.pivot_table("rate", FACTORS[1:], "test", sort=False)
        best = power[[test for test in power if not rivals or test in rivals]].max(axis=1)
        for test in power:
            ratio = (power[test] / np.fmax(best, power[test])).fillna(1.0)
            rows.append((scenario, samples, test, power[test].mean(), ratio.min()))
    return pd.DataFrame(rows, columns=["scenario", "samples", "test", "mean_power", "min_min"])
