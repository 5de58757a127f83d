"""Work that the contrasts of a study, and the passes over one, would repeat."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

_Method = TypeVar("_Method", bound=Callable[..., Any])


def remembers_last(method: _Method) -> _Method:
    """For a method of an immutable object: called again with equal arguments, it gives the same
    result, which must not be changed and must not refer to the object. Nothing is kept in the
    object itself, so it pickles no larger."""
    last: WeakKeyDictionary[Any, tuple[list[Any], Any]] = WeakKeyDictionary()

    @wraps(method)
    def remembering(self: Any, *arguments: Any) -> Any:
        asked = [(a.dtype, a.tobytes()) if isinstance(a, np.ndarray) else a for a in arguments]
        if (known := last.get(self)) is None or known[0] != asked:
            known = last[self] = asked, method(self, *arguments)
        return known[1]

    return cast(_Method, remembering)
