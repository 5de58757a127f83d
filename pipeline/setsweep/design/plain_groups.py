"""The last step for two groups, pairs or one sample: the model's covariates are rotated away.

That leaves plain groups, which every test can take. Released p-values rest on the order of the
samples and of the covariates' columns here.
"""

import numpy as np

from setsweep.design.contrasts import Contrast, Direction, Sample, SampleGroups
from setsweep.design.estimability import adjusted_for
from setsweep.design.model import Model, checked_model
from setsweep.design.questions import Question
from setsweep.design.variables import DesignInputs
from setsweep.errors import InputError, counted, examples
from setsweep_tasks.arrays import DEPENDENT, Floats
from setsweep_tasks.design.reduction import Reduction
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.design.subjects import Pairs


def contrast_of_groups(question: Question, inputs: DesignInputs) -> Contrast:
    """One whose group has a single sample gets no model: the run reports it as not tested."""
    pair = inputs.settings.pair
    groups = _paired(question.groups, pair, inputs) if pair else question.groups
    samples = [sample for members in groups.values() for sample in members]
    reduction = Reduction(Groups(*map(len, groups.values())), is_mean=not question.tested)
    if pair:
        reduction = Reduction(Groups(len(samples) // 2), Pairs(len(samples) // 2))
    strata: tuple[int, ...] = ()
    if min(reduction.groups.sizes) >= 2:
        model = checked_model(question, samples, inputs)
        strata = model.strata
        if len(covariates := _covariate_basis(model, reduction)):
            reduction = adjusted_for(reduction, covariates, question.name)
    columns = np.array([sample.column for sample in samples], int)
    return Contrast(question.name, groups, columns, (Direction("", reduction),), strata)


def _covariate_basis(model: Model, reduction: Reduction) -> Floats:
    """(k, n) The covariates' columns, made orthonormal by Gram-Schmidt in the order typed, with
    levels in the order of their names. They are centred, or for pairs differenced."""
    groups, pairs = reduction.groups, reduction.pooling
    basis = [np.full(groups.n, groups.n**-0.5)] if groups.n2 else []
    intercepts = len(basis)
    for (factor,) in (term for term in model.matrix.terms if term != model.question.tested):
        variable = model.matrix.variables[factor]
        rows = variable.rows[np.argsort(variable.names)]
        for column in pairs.apply(rows) if pairs else rows - rows.mean(axis=1)[:, None]:
            residual = column - sum((column @ unit) * unit for unit in basis)
            is_rounding = np.abs(residual).max() <= 1e-12 * np.abs(rows).max()
            if residual @ residual > DEPENDENT * (column @ column) and not is_rounding:
                basis.append(residual / np.linalg.norm(residual))
    return np.array(basis[intercepts:])


def _paired(groups: SampleGroups, column: str, inputs: DesignInputs) -> SampleGroups:
    """Both groups in the order of their pairs, without the samples that have no partner."""
    keys = inputs.table.column(column, "--pair")
    by_key: dict[str, dict[str, Sample]] = {name: {} for name in groups}
    for name, samples in groups.items():
        for sample in samples:
            if other := by_key[name].get(keys[sample.row]):
                raise InputError(
                    f"The {column} {keys[sample.row]!r} has two samples of {name!r}: {other.id!r} "
                    f"and {sample.id!r}. A pair has one of each group: keep one, or use "
                    "--subject in place of --pair."
                )
            by_key[name][keys[sample.row]] = sample
    first, second = by_key.values()
    whole = [key for key in first if key in second]
    alone = [s.id for samples in groups.values() for s in samples if keys[s.row] not in whole]
    if not whole:
        raise InputError(f"No {column} has a sample of both {examples(groups)}. Check --pair.")
    if alone:
        inputs.notes.warn(
            f"Left out {counted(len(alone), 'sample')} without a partner: {examples(alone)}."
        )
    return {name: [samples[key] for key in whole] for name, samples in by_key.items()}
