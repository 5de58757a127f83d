"""What a term of a model asks, and what "up" means for it, in words."""

from setsweep.errors import listed
from setsweep.plan.contrasts import Wording
from setsweep.plan.formula import Term, label
from setsweep.plan.variables import ModelMatrix, Variable

ABOVE_NULL = "above the null value"


def word_term(term: Term, matrix: ModelMatrix, pair: tuple[str, str] | None, who: str) -> Wording:
    """`pair` are the two levels that are compared, if it is not the whole term. `who` counts the
    samples."""
    variables = [matrix.variables[factor] for factor in term]
    is_single = matrix.single_column(term) is not None
    if not term:
        question, up, side = "the mean", ABOVE_NULL, ""
    elif len(term) == 1 and variables[0].cells and (pair or is_single):
        a, b = map(variables[0].label, pair or variables[0].names)
        question, up, side = f"{a} against {b}", f"higher in {a} than in {b}", f"in {a}"
    elif len(term) == 1 and is_single:
        name = label(term)
        question, up, side = f"association with {name}", f"rising with {name}", f"with {name}"
    elif is_single:
        question, up, side = f"the interaction {label(term)}", _up_in_interaction(variables), ""
    else:
        question, up, side = _question_of_parts(term, matrix), _up_in_parts(term, matrix), ""
    beside = _beside_interactions(term, matrix)
    return Wording(
        question=f"{question}{beside} ({who})",
        up=up + beside,
        side=side,
        formula="~ " + (" + ".join(map(label, matrix.terms)) or "1"),
        grouped_by=":".join(own.factor.column for own in variables if own.cells),
        ordered_by=next((own.factor.column for own in variables if not own.cells), ""),
    )


def _up_in_interaction(variables: list[Variable]) -> str:
    def where(own: Variable) -> str:
        return (
            "in {} than in {}".format(*map(own.label, own.names))
            if own.cells
            else f"at higher {own.factor}"
        )

    # A slope reads best as what changes; of factors, the last is usually the treatment.
    changing, *others = sorted(variables, key=lambda own: not own.cells)[::-1]
    effect = (
        "{} minus {}".format(*map(changing.label, changing.names))
        if changing.cells
        else f"the {changing.names[0]}"
    )
    return f"that {effect} is higher " + ", and more so ".join(map(where, others))


def _question_of_parts(term: Term, matrix: ModelMatrix) -> str:
    first = matrix.variables[term[0]]
    if len(term) == 1 and first.cells:
        return f"any difference among the {len(first.names)} levels of {label(term)}"
    if len(term) == 1:
        return f"any change along {label(term)}"
    # Without a margin in the model, the term holds that margin's effects too.
    inner = tuple(factor for factor in term if matrix.is_centred(factor, term))
    outer = tuple(factor for factor in term if factor not in inner)
    if inner and outer:
        return f"any effect of {label(inner)} within {label(outer)}"
    return (
        f"any interaction {label(term)}"
        if inner
        else f"any effect of {label(term)}, main effects too"
    )


def _up_in_parts(term: Term, matrix: ModelMatrix) -> str:
    if len(term) > 1:
        return "higher in the named part than the other terms predict"
    if matrix.variables[term[0]].cells:
        return "higher in the named level than in the rest"
    return f"higher near the named value of {term[0].column} than elsewhere"


def _beside_interactions(term: Term, matrix: ModelMatrix) -> str:
    wider = (other for other in matrix.terms if set(other) > set(term))
    others = {f: matrix.is_centred(f, other) for other in wider for f in other if f not in term}
    numbers = [factor for factor in others if not matrix.variables[factor].cells]
    clauses = {
        ", averaged over the levels of {}": [f for f in others if f not in numbers],
        ", at the mean of {}": [f for f in numbers if others[f]],
        ", at zero of {}": [f for f in numbers if not others[f]],
    }
    return "".join(text.format(listed(list(map(str, fs)))) for text, fs in clauses.items() if fs)
