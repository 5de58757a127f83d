"""A simulation's config, and the cells that it spans."""

import inspect
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from setsweep.config.choices import split
from setsweep.config.fields import OneOrMore, Table, Texts
from setsweep.config.settings import Execution, Testing
from setsweep.errors import InputError, suggestion
from setsweep_tasks.design.samples import Groups
from setsweep_tasks.simulation.cells import Cell, Model
from setsweep_tasks.simulation.covariances import COVARIANCES
from setsweep_tasks.simulation.noises import NOISES
from setsweep_tasks.simulation.signals import SIGNALS

# The columns of the table that name a cell.
FACTORS = ["samples", "features", "covariance", "noise", "signal"]
_MOST_FEATURES = 5000


def _nested(value: object) -> object:
    if isinstance(value, list) and not all(isinstance(item, list) for item in value):
        raise ValueError(
            "give a list of sizes for each study, such as [[20, 20], [50, 50]] or [[30]]"
        )
    return value


_Sizes = Annotated[tuple[Annotated[int, Field(ge=2)], ...], Field(min_length=1, max_length=2)]


class Scenario(Table):
    name: str = Field(description="its name in the table and the plot")
    samples: Annotated[tuple[_Sizes, ...], BeforeValidator(_nested)] = Field(
        min_length=1,
        description="the groups' sizes: `[[20, 20], [50, 50]]`, or `[[30]]` for one sample",
    )
    features: Annotated[tuple[Annotated[int, Field(ge=1, le=_MOST_FEATURES)], ...], OneOrMore] = (
        Field(min_length=1, description="numbers of features, up to 5,000")
    )
    covariance: Texts = Field(
        ("identity",), min_length=1, description="models; `A / B` gives each group its own"
    )
    scale: tuple[PositiveFloat, PositiveFloat] = Field(
        (1, 1), description="multiplies each group's covariance"
    )
    noise: Texts = Field(
        ("normal",), min_length=1, description="models; `A / B` gives each group its own"
    )
    signal: Texts = Field(("none",), min_length=1, description="models")
    test: Texts = Field((), description="in place of the simulation's tests")
    published: dict[str, tuple[Annotated[float, Field(allow_inf_nan=True)], ...]] = Field(
        {}, description="by test, a paper's figure or `nan` for each cell; later keys vary faster"
    )
    published_runs: int = Field(1000, ge=1, description="the paper's number of runs")

    def cells(self) -> list[Cell]:
        return [
            Cell(
                Groups(*sizes),
                features,
                _models(covariance, COVARIANCES, "covariance"),
                self.scale,
                _models(noise, NOISES, "noise"),
                _model(signal, SIGNALS, "signal"),
            )
            for sizes, features, covariance, noise, signal in itertools.product(
                self.samples, self.features, self.covariance, self.noise, self.signal
            )
        ]


class Simulation(Execution, Testing):
    runs: int = Field(1000, ge=1, description="simulated studies in each cell")
    rivals: Texts = Field(
        (), description="the tests that the min-min score compares with; by default all"
    )
    scenario: tuple[Scenario, ...] = Field(
        min_length=1, description="a `[[scenario]]` table for each"
    )

    def tests_of(self, scenario: Scenario) -> tuple[str, ...]:
        return scenario.test or self.test

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({scenario.name for scenario in self.scenario}) < len(self.scenario):
            raise ValueError("give each scenario its own name")
        for scenario in self.scenario:
            count = len(scenario.cells())
            for test, figures in scenario.published.items():
                if len(figures) != count:
                    raise ValueError(
                        f"{scenario.name} has {count} cells, but {len(figures)} published figures "
                        f"for {test}"
                    )
        return self


def options_of(model: Callable[..., Any]) -> dict[str, float]:
    parameters = inspect.signature(model).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


def _models(text: str, known: Mapping[str, Callable[..., Any]], kind: str) -> tuple[Model, ...]:
    return tuple(_model(part, known, kind) for part in text.split("/", 1))


def _model(text: str, known: Mapping[str, Callable[..., Any]], kind: str) -> Model:
    name, given = split(text)
    if name not in known:
        raise InputError(f"there is no {kind} {name!r}. {suggestion(name, known)}")
    options = options_of(known[name])
    for key, value in given.items():
        if key not in options:
            raise InputError(
                f"the {kind} {name} has no option {key!r}. It takes: {', '.join(options) or 'none'}"
            )
        try:
            options[key] = float(value)
        except ValueError:
            options[key] = math.nan
        if not math.isfinite(options[key]):
            raise InputError(f"in {text!r}, {key} must be a number")
    return Model(name, tuple((key, float(value)) for key, value in options.items()))
