"""Work in pieces, by those who need not know whether there are workers."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from setsweep_tasks.arrays import Floats

_Shared = TypeVar("_Shared")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Spread(Protocol):
    @property
    def slots(self) -> int:
        """How many items it can work on at once."""

    def collect(
        self, function: Callable[[_Shared, _Item], _Result], shared: _Shared, items: Sequence[_Item]
    ) -> list[_Result]:
        """`function(shared, item)` for each item."""

    def total(
        self, function: Callable[[_Shared, _Item], Floats], shared: _Shared, items: Sequence[_Item]
    ) -> Floats:
        """Their sum, in the order of the items."""


class _InTurn:
    slots = 1

    def collect(
        self, function: Callable[[_Shared, _Item], _Result], shared: _Shared, items: Sequence[_Item]
    ) -> list[_Result]:
        return [function(shared, item) for item in items]

    def total(
        self, function: Callable[[_Shared, _Item], Floats], shared: _Shared, items: Sequence[_Item]
    ) -> Floats:
        return sum((function(shared, item) for item in items), np.zeros(()))


IN_TURN: Spread = _InTurn()
