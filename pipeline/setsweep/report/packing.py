"""Arrays as the page holds them: as bytes, which are smaller and quicker than their digits.

`unpacked` in assets/data.js reads them.
"""

import base64
import json
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from setsweep_tasks.sets import FlatSets

Packed = dict[str, Any]


def as_base64(content: bytes) -> str:
    return base64.b64encode(content).decode()


def as_json(data: dict[str, Any]) -> str:
    """No "<" is left, so no name can end the element that holds it."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def rounded(values: ArrayLike, decimals: int) -> list[Any]:
    """For short lists. JSON has no NaN."""
    numbers = np.round(np.asarray(values, float), decimals)
    return list(np.where(np.isnan(numbers), np.array(None), numbers).tolist())


def fixed(values: ArrayLike, decimals: int = 0) -> Packed:
    """As whole numbers of the fewest bytes. The least such number stands for NaN."""
    steps = np.rint(np.asarray(values, float) * 10**decimals).clip(1 - 2**31, 2**31 - 1)
    largest = np.fmax.reduce(np.abs(steps), initial=0)
    bits = next(bits for bits in (8, 16, 32) if largest < 2 ** (bits - 1))
    steps[np.isnan(steps)] = -(2 ** (bits - 1))
    content = as_base64(steps.astype(f"<i{bits // 8}").tobytes())
    return {"bits": bits, "scale": 10**decimals, "content": content}


def significant(values: ArrayLike) -> Packed:
    """For numbers in the data's own units, of which three digits are shown."""
    return {
        "digits": 3,
        "content": as_base64(np.asarray(values).clip(-3e38, 3e38).astype("<f4").tobytes()),
    }


def coded(texts: list[str]) -> Packed:
    """For texts of which many are the same."""
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return {"texts": list(codes), "codes": fixed(list(map(codes.__getitem__, texts)))}


def lists(sets: FlatSets) -> Packed:
    bits = 16 if sets.members.max(initial=0) < 2**16 else 32
    content = as_base64(sets.members.astype(f"<u{bits // 8}").tobytes())
    weights = {} if sets.weights is None else {"weights": significant(sets.weights)}
    return {"sizes": fixed(sets.sizes), "bits": bits, "content": content, **weights}
