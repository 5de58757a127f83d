"""A tested term for the reader: what it asks, what "up" means, and how its samples are shown."""

from setsweep.common.notes import Notes
from setsweep.design.contrasts import OTHER_LEVELS, SampleGroups, Wording
from setsweep.design.formula import Term, label
from setsweep.design.matrix import DesignMatrix
from setsweep.design.model import Model
from setsweep.design.variables import Variable
from setsweep.errors import counted, listed

ABOVE_NULL = "above the null value"


def word_term(model: Model, notes: Notes) -> Wording:
    term, levels, matrix = model.question.tested, model.question.levels, model.matrix
    variables = [matrix.variables[factor] for factor in term]
    is_single = matrix.single_column(term) is not None
    if not term:
        question, up, side = "the mean", ABOVE_NULL, ""
    elif len(term) == 1 and variables[0].cells and (levels or is_single):
        sides = levels or [(name,) for name in variables[0].names]
        named = ([variables[0].label(level) for level in side] for side in sides)
        a, b = ("the average of " * (len(names) > 1) + listed(names) for names in named)
        question, up, side = f"{a} against {b}", f"higher in {a} than in {b}", f"in {a}"
    elif len(term) == 1 and is_single:
        name = label(term)
        question, up, side = f"association with {name}", f"rising with {name}", f"with {name}"
    elif is_single:
        question, up, side = f"the interaction {label(term)}", _up_in_interaction(variables), ""
    else:
        question, up, side = (
            _question_of_several_columns(term, matrix),
            _up_in_several_columns(term, matrix),
            "",
        )
    scored = [str(each.factor) for each in variables if is_single and each.scored() is not each]
    for name in scored:
        notes.remark(
            f"{name} is skewed or has outliers, so a few samples would decide. The normal scores "
            "of its ranks were tested; differences are still in its own units."
        )
    beside, who = _beside_interactions(term, matrix), counted(len(model.samples), "sample")
    if model.subjects:
        who += f" of {counted(len(model.subjects.sizes), 'subject')}"
    return Wording(
        question=f"{question}{beside} ({who})",
        up=up + beside,
        side=side,
        formula="~ " + (" + ".join(map(label, matrix.terms)) or "1"),
        grouped_by=":".join(each.factor.column for each in variables if each.cells),
        ordered_by=next((each.factor.column for each in variables if not each.cells), ""),
        scored=scored,
    )


def _up_in_interaction(variables: list[Variable]) -> str:
    """Such as "that drug minus vehicle is higher in ko than in wt"."""

    def where(variable: Variable) -> str:
        if variable.cells:
            return "in {} than in {}".format(*map(variable.label, variable.names))
        return f"at higher {variable.factor}"

    # A slope reads best as what changes; of factors, the last is usually the treatment.
    changing, *others = sorted(variables, key=lambda each: not each.cells)[::-1]
    names = list(map(changing.label, changing.names))
    effect = " minus ".join(names) if changing.cells else f"the {names[0]}"
    return f"that {effect} is higher " + ", and more so ".join(map(where, others))


def _question_of_several_columns(term: Term, matrix: DesignMatrix) -> str:
    first = matrix.variables[term[0]]
    if len(term) == 1 and first.cells:
        return f"any difference among the {len(first.names)} levels of {label(term)}"
    if len(term) == 1:
        return f"any change along {label(term)}"
    # Without a margin in the model, the term holds that margin's effects too.
    inner = tuple(factor for factor in term if matrix.has_margin(factor, term))
    outer = tuple(factor for factor in term if factor not in inner)
    if inner and outer:
        return f"any effect of {label(inner)} within {label(outer)}"
    if inner:
        return f"any interaction {label(term)}"
    return f"any effect of {label(term)}, main effects too"


def _up_in_several_columns(term: Term, matrix: DesignMatrix) -> str:
    if len(term) > 1:
        return "higher in the named part than the other terms predict"
    if matrix.variables[term[0]].cells:
        return "higher in the named level than in the rest"
    return f"higher near the named value of {term[0].column} than elsewhere"


def _beside_interactions(term: Term, matrix: DesignMatrix) -> str:
    """If the term is part of an interaction, a clause that says where its effect is taken."""
    wider = (other for other in matrix.terms if set(other) > set(term))
    others = {f: matrix.has_margin(f, other) for other in wider for f in other if f not in term}
    numbers = [factor for factor in others if not matrix.variables[factor].cells]
    clauses = {
        ", averaged over the levels of {}": [f for f in others if f not in numbers],
        ", at the mean of {}": [f for f in numbers if others[f]],
        ", at zero of {}": [f for f in numbers if not others[f]],
    }
    return "".join(text.format(listed(list(map(str, fs)))) for text, fs in clauses.items() if fs)


def shown_groups(model: Model) -> SampleGroups:
    """The samples by the tested term's levels, and within each in the order of its number. Where
    two levels are compared those come first, and the rest form one group."""
    variables = [model.matrix.variables[factor] for factor in model.question.tested]
    categorical = [(each, each.cells) for each in variables if each.cells]
    values, whole = [0.0] * len(model.samples), "all"
    for each in reversed(variables):
        if each.numbers is not None:
            values = each.numbers.tolist()
            whole = f"{each.factor.column} {min(values):g} to {max(values):g}"

    def rank(place: int) -> tuple[list[int], float, str]:
        levels = [variable.names.index(cells[place]) for variable, cells in categorical]
        return levels, values[place], model.samples[place].id

    groups: SampleGroups = {}
    for place in sorted(range(len(model.samples)), key=rank):
        name = ", ".join(variable.label(cells[place]) for variable, cells in categorical)
        groups.setdefault(name or whole, []).append(model.samples[place])
    if not model.question.levels:
        return groups
    compared = {name: groups.pop(name) for name in map(variables[0].label, model.question.compared)}
    others = [sample for members in groups.values() for sample in members]
    return compared | ({OTHER_LEVELS: others} if others else {})
