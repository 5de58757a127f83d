"""The directions in which a term is tested: one for a single column, and else several."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from setsweep.design.formula import label
from setsweep.design.model import Model
from setsweep.errors import InputError
from setsweep_tasks.arrays import Floats
from setsweep_tasks.design.terms import TestedColumn, TestedSpace, orthonormal_basis

_MOST_COLUMNS = 50
# Pairs find what no level shows against the rest, such as two up and two down. Their number grows
# with the square of the levels', so a larger factor goes without.
_MOST_LEVELS_IN_PAIRS = 6

# Takes columns over the samples to where the term is tested, such as to the subjects' means.
Transform = Callable[[Floats], Floats]


class NamedColumn(NamedTuple):
    name: str
    tested: TestedColumn
    is_shown: bool


def tested_columns(model: Model, transform: Transform) -> list[NamedColumn]:
    """The candidates that can be estimated, without any that is parallel to an earlier one."""
    found: list[NamedColumn] = []
    for name, tested, is_shown in _candidates(model, transform):
        if tested and not any(tested.is_parallel_to(earlier.tested) for earlier in found):
            found.append(NamedColumn(name, tested, is_shown))
    return found


def _candidates(
    model: Model, transform: Transform
) -> Iterator[tuple[str, TestedColumn | None, bool]]:
    """Two named levels, or the term's one column. Or else each of its columns against the rest,
    and then, not shown, a curve's trend and bend, or every two levels of a small factor."""
    term, matrix, levels = model.question.tested, model.matrix, model.question.levels
    columns, names = transform(matrix.columns(term)), matrix.names(term)
    space = TestedSpace.of(columns, orthonormal_basis(transform(model.nuisance), is_scaled=True))
    if levels:
        place_of = matrix.variables[term[0]].names.index
        yield "", space.between(*(list(map(place_of, side)) for side in levels)), True
        return
    if (column := matrix.single_column(term)) is not None:
        scores = np.asarray(matrix.scored(term).single_column(term))
        yield "", space.along(transform(column), transform(scores)), True
        return
    if len(names) > _MOST_COLUMNS:
        raise InputError(
            f"{label(term)} has {len(names)} columns, and a term may have {_MOST_COLUMNS}. Check "
            "that it is the right column; for a screen, use --group with --reference."
        )
    for name, column in zip(names, columns, strict=True):
        yield name, space.along(column), True
    if len(term) == 1 and (numbers := matrix.variables[term[0]].numbers) is not None:
        yield "trend", space.along(transform(numbers - numbers.mean())), False
        yield "bend", space.along(transform(np.abs(numbers - np.median(numbers)))), False
    elif len(term) == 1 and len(names) <= _MOST_LEVELS_IN_PAIRS:
        for first, second in itertools.combinations(range(len(names)), 2):
            yield f"{names[first]} vs {names[second]}", space.between([first], [second]), False
