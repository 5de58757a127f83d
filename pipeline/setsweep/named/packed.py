"""Sets and texts as NumPy archives, which load many times faster than text is parsed."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from setsweep.readers.sets.collection import Collection
from setsweep_tasks.sets import FlatSets

PACKAGED = Path(__file__).parent / "data"


def packed_texts(texts: Sequence[str]) -> Any:
    return np.frombuffer("\n".join(texts).encode(), np.uint8)


def unpacked_texts(array: Any) -> list[str]:
    return str(array.tobytes().decode()).split("\n") if len(array) else []


def save_arrays(arrays: dict[str, Any], path: Path) -> None:
    aside = path.with_name(f"{path.name}.{os.getpid()}.tmp")
    try:
        with aside.open("wb") as file:
            np.savez_compressed(file, **arrays)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)


def save_sets(sets: Collection, groups: Sequence[str], path: Path) -> None:
    """`groups` has each set's namespace. Members are kept as steps, which compress well."""
    members, kind = sets.members, np.min_scalar_type(len(sets.vocabulary))
    texts = {"ids": sets.ids, "names": sets.names, "vocabulary": sets.vocabulary, "groups": groups}
    arrays = {name: packed_texts(each) for name, each in texts.items()}
    arrays |= {"steps": np.diff(members.members, prepend=0).astype(kind), "sizes": members.sizes}
    save_arrays(arrays | ({} if members.weights is None else {"weights": members.weights}), path)


def load_sets(path: Path, name: str, group: str | None) -> Collection:
    """All, or those of one `group`."""
    with np.load(path) as saved:
        ids, names, vocabulary = (
            unpacked_texts(saved[key]) for key in ("ids", "names", "vocabulary")
        )
        steps = saved["steps"]  # they wrap around at the start of each set
        members = FlatSets.sized(
            steps.cumsum(dtype=steps.dtype), saved["sizes"], saved.get("weights")
        )
        whole = Collection(name, ids, names, vocabulary, members)
        if group is None:
            return whole
        return whole.at(np.flatnonzero(np.array(unpacked_texts(saved["groups"])) == group))
