"""A design's formula, as terms. formulaic parses it, and nothing of it is ever run as code."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from setsweep.errors import InputError, examples, suggestion
from setsweep.readers.samples.table import SampleTable

# Each function's name, and for a curve its degrees of freedom by default.
_FUNCTIONS = {name: (name, 0) for name in ("factor", "log", "log2", "log10", "sqrt", "rank")} | {
    "spline": ("spline", 3),
    "poly": ("poly", 2),
}
_ALIASES = {"C": "factor", "as.factor": "factor", "ns": "spline", "cr": "spline"}
_CALL = re.compile(
    r"(?P<function>[\w.]+) *\( *(?:`(?P<quoted>[^`]+)`|(?P<plain>[\w.]+))"
    r" *(?:, *(?:(?:df|degree) *= *)?(?P<degrees>\d{1,2}) *)?\)"
)
# A call of any function, or a column's name. The operator %in% is matched so as to be passed over.
_VARIABLE = re.compile(r"%in%|[\w.]+ *\((?:`[^`]*`|[^()])*\)?|`[^`]*`|[^\W\d][\w.]*")
_NESTED = re.compile(r"(v\d+|\([^()]*\)) *%in% *(v\d+(?: *: *v\d+)*)(?! *[:^\d])")
_LONGEST, _MOST_PRODUCTS, _MOST_TERMS = 1000, 12, 64
_GRAMMAR = (
    "A formula has columns, the operators + - : * / ( ) ^2 ^3, and the functions factor, log, "
    "log2, log10, sqrt, rank, spline(x, df) and poly(x, df) of one column."
)


@dataclass(frozen=True)
class Factor:
    """A column of the sample table, or a function of one. Only a curve has `degrees`."""

    column: str
    function: str = ""
    degrees: int = 0

    def __str__(self) -> str:
        if self.function in ("", "factor"):
            return self.column
        return f"{self.function}({self.column}{f', {self.degrees}' * bool(self.degrees)})"


Term = tuple[Factor, ...]


def label(term: Term) -> str:
    return ":".join(map(str, term))


class Formula(NamedTuple):
    terms: list[Term]
    has_intercept: bool


def parse_formula(text: str, table: SampleTable, flag: str = "--design") -> Formula:
    """Its terms, as R would expand it. `flag` is the one to name in an error."""
    import formulaic
    from formulaic.errors import FormulaicError

    def refusal(why: str) -> InputError:
        return InputError(f"{flag} {examples([text])} {why}")

    quoted = _quoted(text, table.columns) if len(text) <= _LONGEST else ""
    bare = re.sub(r"`[^`]*`", "x", quoted).replace("**", "^")
    if "|" in bare:
        raise refusal("has a random effect. Drop it, and name that column with --subject.")
    if "~" in bare.lstrip()[1:]:
        raise refusal("has a left side. Start it with ~: each feature is the response.")
    powers = re.findall(r"\^ *(\w*)", bare)
    if not quoted or len(re.findall("[*:/]|%in%", bare)) > _MOST_PRODUCTS or len(powers) > 1:
        raise refusal("is empty or too long. Give only the terms that matter.")
    if powers not in ([], ["2"], ["3"]) or re.search(r"\w *\^", bare):
        raise refusal("has a power that it cannot take. For a curve, write poly(x, 2).")
    symbolic, factors = _with_symbols(quoted, table, flag)
    # formulaic reads b %in% a as a/b, where R reads a:b.
    if "%in%" in (symbolic := _NESTED.sub(r"\2:\1", symbolic)):
        raise refusal("has a %in% that could mean several things. Write b %in% a as a:b.")
    if re.search(r"[^-+:*/^~()\sv\d]", symbolic):
        raise refusal(f"is not a formula. {_GRAMMAR}")
    try:
        parsed = [[each.expr for each in term.factors] for term in formulaic.Formula(symbolic)]
        terms = [tuple(map(factors.__getitem__, term)) for term in parsed if term != ["1"]]
    except (FormulaicError, SyntaxError, ValueError, TypeError, KeyError, RecursionError):
        raise refusal(f"is not a formula. {_GRAMMAR}") from None
    if len(terms) > _MOST_TERMS:
        raise refusal(f"has over {_MOST_TERMS} terms. Give only those that matter.")
    return Formula(distinct(terms), ["1"] in parsed)


def _with_symbols(formula: str, table: SampleTable, flag: str) -> tuple[str, dict[str, Factor]]:
    """The formula with v0, v1, ... for its variables, and what each stands for. So each is checked,
    even in a term that is removed, and all spellings of one are the same to the parser."""
    symbols: dict[Factor, str] = {}

    def symbol(found: re.Match[str]) -> str:
        if found[0] == "%in%":
            return found[0]
        name = symbols.setdefault(_factor(found[0], table, flag), f"v{len(symbols)}")
        return f" {name} "

    return _VARIABLE.sub(symbol, formula), {name: factor for factor, name in symbols.items()}


def distinct(terms: Iterable[Term]) -> list[Term]:
    """Without repeats. a:b and b:a are one term."""
    found: dict[frozenset[Factor], Term] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    return list(found.values())


def _quoted(text: str, columns: Iterable[str]) -> str:
    """With backticks round the columns that need them, such as those with a space."""
    odd = [name for name in columns if not name.isidentifier() and re.search(r"[^\W\d]", name)]
    names = [rf"(?<![\w.]){re.escape(name)}(?![\w.])" for name in sorted(odd, key=len)[::-1]]
    pattern = re.compile("|".join(["`[^`]*`", *names]), re.IGNORECASE)
    return pattern.sub(lambda found: f"`{found[0].strip('`')}`", text.strip())


def _factor(expression: str, table: SampleTable, flag: str) -> Factor:
    """Parses a column's name, or a call such as log(dose) or spline(time, 4)."""
    if expression.startswith("`") or "(" not in expression:
        return Factor(table.header(expression.strip("`"), flag))
    if call := _CALL.fullmatch(expression):
        name = _ALIASES.get(call["function"], call["function"])
        function, default_degrees = _FUNCTIONS.get(name, ("", 0))
        degrees = int(call["degrees"] or default_degrees)
        are_degrees_valid = degrees > 0 if default_degrees else not call["degrees"]
        if function and are_degrees_valid:
            return Factor(table.header(call["quoted"] or call["plain"], flag), function, degrees)
    raise InputError(f"{flag} cannot take {examples([expression])}. {_GRAMMAR}")


def find_term(typed: str, terms: Sequence[Term], table: SampleTable) -> Term:
    """The term that --term names, in any order of its factors. `time` will do for spline(time),
    if that leaves no doubt."""
    column = table.find(typed)
    wanted = [(Factor(column),)] if column else parse_formula(typed, table, "--term").terms
    if len(wanted) != 1:
        raise InputError(
            f"--term {typed!r} is {len(wanted)} terms. Give each its own --term, and write an "
            "interaction as a:b."
        )
    for plain in (lambda factor: factor, lambda factor: replace(factor, function="", degrees=0)):
        fitting = [term for term in terms if set(map(plain, term)) == set(wanted[0])]
        if len(fitting) == 1:
            return fitting[0]
    raise InputError(f"The design has no term {typed!r}. {suggestion(typed, map(label, terms))}")
