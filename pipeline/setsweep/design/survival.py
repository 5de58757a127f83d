"""--survival as a term of the linear model, whose column is the martingale residuals."""

from dataclasses import replace

import numpy as np

from setsweep.design.contrasts import Sample, SampleGroups, Wording
from setsweep.design.events import CENSORED, EVENT, event_column, event_levels, how_read
from setsweep.design.formula import Factor, label
from setsweep.design.matrix import DesignMatrix
from setsweep.design.variables import DesignInputs
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.arrays import Bools, Floats, Ints
from setsweep_tasks.design.survival import martingale_residuals

_LEAST_EVENTS, _FEW_EVENTS = 3, 10


def _typed(inputs: DesignInputs) -> tuple[str, str]:
    return inputs.settings.survival or ("", "")


def time_factor(inputs: DesignInputs) -> Factor:
    factor = Factor(inputs.table.header(_typed(inputs)[0], "--survival"))
    if (times := inputs.numbers(factor)) is None:
        raise InputError(
            f"The column {factor.column!r} has {examples(inputs.levels(factor))}, not times. Write "
            "--survival TIME EVENT, with the time to the event or the last follow-up as a number."
        )
    if len(negative := np.flatnonzero(times < 0)):
        ids = inputs.table.ids or []
        raise InputError(
            f"The time {factor.column} is negative for {examples(ids[row] for row in negative)}. "
            "Correct it, or write NA."
        )
    return factor


def _outcomes(rows: Ints, inputs: DesignInputs) -> tuple[Floats, Bools]:
    typed, table = _typed(inputs)[1], inputs.table
    name, levels = (
        table.header(event_column(typed, table)[0], "--survival"),
        event_levels(typed, table),
    )
    if name in map(table.find, [*inputs.settings.covariate, inputs.settings.strata or ""]):
        raise InputError(f"{name} holds the events, so it cannot be adjusted for. Drop that.")
    inputs.notes.remark(how_read(name, levels))
    times = np.asarray(inputs.numbers(time_factor(inputs)))[rows]
    return times, np.array([levels[table.columns[name][row]] for row in rows])


def with_residuals(
    matrix: DesignMatrix, rows: Ints, name: str, inputs: DesignInputs
) -> DesignMatrix:
    """With the residuals in place of the times, for these rows of the table."""
    (times, events), time = _outcomes(rows, inputs), time_factor(inputs)
    count = counted(int(events.sum()), "event")
    if events.sum() < _LEAST_EVENTS:
        raise InputError(
            f"{name} has {count} among {len(rows):,} samples, and needs {_LEAST_EVENTS}. Check "
            "which level is the event; COLUMN=LEVEL names it."
        )
    if events.sum() < _FEW_EVENTS:
        inputs.notes.warn(
            f"{name} has only {count}. Those few samples decide every result, so little will be "
            "found, and small p-values are less sure."
        )
    strata = np.zeros(len(rows), int)
    if column := inputs.settings.strata:
        cells = np.array(inputs.table.column(column, "--strata"))[rows]
        strata = np.unique(cells, return_inverse=True)[1]
    others = [matrix.columns(term) for term in matrix.terms if term != (time,)]
    residuals = martingale_residuals(
        times, events, np.vstack([np.zeros((0, len(rows))), *others]), strata
    )
    hazard = replace(matrix.variables[time], rows=residuals[None], may_be_scored=False)
    return replace(matrix, variables={**matrix.variables, time: hazard})


def shown_and_worded(
    samples: list[Sample], matrix: DesignMatrix, inputs: DesignInputs
) -> tuple[SampleGroups, Wording]:
    """Those with an event and then the censored, each in the order of their times."""
    times, events = _outcomes(np.array([sample.row for sample in samples]), inputs)
    groups: SampleGroups = {}
    for place in np.lexsort((times, ~events)):
        groups.setdefault(EVENT if events[place] else CENSORED, []).append(samples[place])
    time, table = time_factor(inputs), inputs.table
    inputs.notes.remark(
        "For survival, mean_difference is the slope on the martingale residuals: how much higher a "
        "feature is for one event more than expected. It is no hazard ratio."
    )
    who = f"{counted(len(samples), 'sample')}, {counted(int(events.sum()), 'event')}"
    return groups, Wording(
        question=f"association with the hazard ({who})",
        up="higher in those with earlier events",
        side="with earlier events",
        formula=" + ".join(
            ["~ martingale residuals", *(label(t) for t in matrix.terms if t != (time,))]
        ),
        grouped_by=table.header(event_column(_typed(inputs)[1], table)[0], "--survival"),
        ordered_by=time.column,
    )
