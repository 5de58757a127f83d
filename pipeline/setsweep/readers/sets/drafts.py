"""Sets are read before the data, as drafts, and interpreted once the features are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from setsweep.common.notes import Notes
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.text.matching import Ids


@dataclass(frozen=True)
class Source:
    """What a reader of sets is asked for. `columns` are those of the sets and of the members."""

    path: Path
    name: str
    notes: Notes
    columns: tuple[str, str] | None = None
    evidence: Evidence = Evidence()  # noqa: RUF009 (it is frozen)
    weights: str | None = None  # as --weights
    decimal: str | None = None


@dataclass(frozen=True)
class Draft:
    """`texts` hold all that may turn out to be members. `settle` takes the data's features."""

    texts: Sequence[str]
    settle: Callable[[Ids], Collection]
    has_evidence: bool = False

    @classmethod
    def of(cls, collection: Collection, has_evidence: bool = False) -> "Draft":
        return cls(collection.vocabulary, lambda _: collection, has_evidence)
