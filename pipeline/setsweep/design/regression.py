"""The last step for an outcome, a formula or subjects: the other terms are projected out."""

import math
from collections import Counter
from functools import partial

import numpy as np

from setsweep.design.contrasts import Contrast, Direction
from setsweep.design.directions import NamedColumn, Transform, tested_columns
from setsweep.design.formula import Factor, label
from setsweep.design.model import Model, checked_model
from setsweep.design.questions import Question
from setsweep.design.survival import shown_and_worded
from setsweep.design.variables import DesignInputs
from setsweep.design.wording import shown_groups, word_term
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.subjects import Subjects, Variation

# Warn above this leverage: one sample then decides the contrast.
_HIGH_LEVERAGE = 0.6
_HOW_TESTED = {
    "between": "is tested between subjects, on the mean of each {}'s samples",
    "within": "is tested within subjects: each {} gives one estimate of it",
    "both": "varies both within and between subjects: each {} gives one weighted estimate of it",
}


def contrast_of_term(question: Question, inputs: DesignInputs) -> Contrast:
    samples = [sample for members in question.groups.values() for sample in members]
    model = checked_model(question, sorted(samples, key=lambda sample: sample.id), inputs)
    variation: Variation = "between"
    transform: Transform = np.asarray
    if model.subjects:
        variation = model.subjects.variation_of(model.columns[question.tested], model.nuisance)
        how = _HOW_TESTED[variation].format(inputs.settings.subject)
        inputs.notes.remark(f"{label(question.tested) or 'The mean'} {how}.")
        if variation == "within":
            model = _of_varying_subjects(model, model.subjects, inputs)
    if subjects := model.subjects:
        whiten = partial(subjects.whitened, variation=variation)
        transform = subjects.means.apply if variation == "between" else whiten
    directions = [_direction(each, model, variation) for each in tested_columns(model, transform)]
    _check_directions(directions, model, inputs)
    if inputs.settings.survival:
        groups, wording = shown_and_worded(model.samples, model.matrix, inputs)
    else:
        groups, wording = shown_groups(model), word_term(model, inputs.notes)
    numbers = inputs.numbers(Factor(wording.ordered_by)) if wording.ordered_by else None
    rows = [sample.row for samples in groups.values() for sample in samples]
    return Contrast(
        question.name,
        groups,
        np.array([sample.column for sample in model.samples]),
        tuple(directions),
        model.strata,
        wording=wording,
        has_one_variance=variation != "both",
        outcomes=np.zeros(0) if numbers is None else numbers[rows],
    )


def _of_varying_subjects(model: Model, subjects: Subjects, inputs: DesignInputs) -> Model:
    """The model again, without the subjects within whom the tested term is constant."""
    varies = np.repeat(subjects.vary_in(model.columns[model.question.tested]), subjects.sizes)
    kept = [sample for sample, is_kept in zip(model.samples, varies, strict=True) if is_kept]
    if left_out := [model.samples[place].id for place in np.flatnonzero(~varies)]:
        inputs.notes.warn(
            f"{model.question.name}: left out {counted(len(left_out), 'sample')} of subjects in "
            f"whom it does not vary: {examples(left_out)}."
        )
    return checked_model(model.question, kept, inputs)


def _direction(named: NamedColumn, model: Model, variation: Variation) -> Direction:
    """With its reduction. A mean, or a subject's own estimate, is relabelled by flipping signs."""
    tested, term = named.tested, model.question.tested
    pooling = model.subjects.means if model.subjects else None
    if model.subjects and variation != "between":
        pooling, tested = model.subjects.pooled(tested, variation)
    flips = variation != "between" or not term
    regression = tested.regression(flips, 1 if flips else _symmetries(model))
    variables = map(model.matrix.variables.__getitem__, term)
    step = math.prod(float(each.rows.std(ddof=1)) for each in variables if each.is_numeric)
    reduction = Reduction(regression, pooling, is_mean=not term, step=step)
    return Direction(named.name, reduction, named.is_shown)


def _symmetries(model: Model) -> int:
    """How many permutations only swap samples, or subjects, with equal rows of the design."""
    rows = np.vstack([*model.columns.values(), *filter(None, [model.strata])])
    rows = model.subjects.means.apply(rows) if model.subjects else rows
    return math.prod(map(math.factorial, Counter(map(tuple, rows.round(9).T.tolist())).values()))


def _check_directions(directions: list[Direction], model: Model, inputs: DesignInputs) -> None:
    """They need residual degrees of freedom, and should not rest on one sample."""
    name, subjects = model.question.name, model.subjects
    if not directions or min(each.reduction.groups.dof for each in directions) < 1:
        units = (len(subjects.sizes), "subject") if subjects else (len(model.samples), "sample")
        raise InputError(
            f"{name} has {counted(*units)}, and the design leaves none to estimate the noise. Use "
            "fewer terms."
        )
    if inputs.settings.difference and directions[0].name:
        raise InputError(f"{name} has several columns, so it has no one --difference. Drop that.")
    leverages = np.array([each.reduction.groups.direction**2 for each in directions]).max(axis=0)
    if leverages.max() > _HIGH_LEVERAGE:
        place = int(subjects.means.starts[leverages.argmax()] if subjects else leverages.argmax())
        inputs.notes.warn(
            f"{name}: {'the subject of ' * bool(subjects)}{model.samples[place].id} alone has "
            f"{leverages.max():.0%} of the weight in a comparison. If that sample is odd in any "
            "way, discoveries may be false."
        )
