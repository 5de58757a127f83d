"""The record that describes a test. The command line, the docs and the audit all read it."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from setsweep_tasks.engines import costs
from setsweep_tasks.engines.kinds import Engine, Options

LIBERAL = "is liberal in the tail on correlated data"


@dataclass(frozen=True)
class Option:
    """A test's option: one of `choices`, or else a number of type `kind`, at least `least`.

    A default of None leaves the value to the test, as `help` explains.
    """

    default: str | float | None
    help: str
    choices: tuple[str, ...] = ()
    kind: type[float] | type[int] = int
    least: float = 1
    takes_matrix: bool = False

    @property
    def expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices) + (", or a matrix" * self.takes_matrix)
        return f"a {'whole ' * (self.kind is int)}number, at least {self.least:g}"

    def parse(self, value: object) -> object:
        """The value in its proper type; ValueError if it has none."""
        if value is None and self.default is None:
            return None
        if self.choices:
            if not isinstance(value, str) or value not in self.choices:
                raise ValueError(self.expected)
            return value
        number = float(str(value))
        if not math.isfinite(number) or number < self.least or self.kind(number) != number:
            raise ValueError(self.expected)
        return self.kind(number)


def always(_options: Options) -> bool:
    return True


def never(_options: Options) -> bool:
    return False


@dataclass(frozen=True)
class Method:
    name: str
    engine: Engine
    summary: str
    citation: str
    tier: Literal["recommended", "paper", "comparator"] = "paper"
    options: Mapping[str, Option] = field(default_factory=dict)
    one_sample: bool = True
    # Whether it is defined for a term of any linear model, and not only for groups.
    any_design: bool = False
    # Whether it uses a sandwich estimate of the noise, and so allows samples of unequal variance.
    has_sandwich: Callable[[Options], bool] = never
    # A test that rests on each group's own covariance cannot have covariates projected out:
    # that mixes the groups.
    keeps_groups_apart: Callable[[Options], bool] = never
    # Whether it borrows variance across features when they come with a prior.
    moderates: Callable[[Options], bool] = never
    # Completes the sentence "<name> ...", where the test is known to lose its level.
    caveat: str = ""
    cost: costs.Model = costs.gram
    # Seconds for each distinct feature of a batch, given n: work that large batches share.
    feature_cost: Callable[[int, Options], float] = lambda _n, _options: 0.0
    # Gives the `verdict` column from a significant row's columns and the level it passed.
    verdict: Callable[[Mapping[str, float], float], str] | None = None

    @property
    def description(self) -> str:
        return inspect.getdoc(self.engine.formula) or ""


def method(
    name: str, engine: type[Engine], **record: Any
) -> Callable[[Callable[..., Any]], Method]:
    """Make a formula into a Method; its docstring becomes the test's reference page."""
    return lambda formula: Method(name, engine(formula), **record)
