"""A run's sets, from files, objects and names: read before the data, and settled after."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from setsweep.common.locations import is_set_name
from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.config.settings import Settings
from setsweep.errors import InputError
from setsweep.plan.matching import is_hopeless
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.sets.formats import read_sets, require_evidence, settled
from setsweep.readers.sets.weights import with_sides_joined
from setsweep.store.sources import text_options
from setsweep.store.store import Store

if TYPE_CHECKING:
    from setsweep.named.matching import Merit
    from setsweep.named.reading import NamedSets


def asked_of_sets(settings: Settings, notes: Notes) -> Source:
    evidence = Evidence(settings.evidence, settings.exclude_evidence)
    columns, weights = settings.set_columns, settings.weights
    return Source(Path("sets"), "sets", notes, columns, evidence, weights, settings.decimal)


def named_sets(settings: Settings, notes: Notes, progress: Progress) -> "NamedSets | None":
    """Downloads those that are not here."""
    if not (names := list(filter(is_set_name, settings.sets))):
        return None
    from setsweep.named.reading import NamedSets

    return NamedSets.of(names, asked_of_sets(settings, notes), progress)


@dataclass(frozen=True)
class SetsRead:
    """`own` are the user's, and `named` the others."""

    own: list[Draft]
    named: "NamedSets | None"
    settings: Settings
    notes: Notes

    @classmethod
    def of(
        cls, settings: Settings, objects: Mapping[str, Any], notes: Notes, progress: Progress
    ) -> "SetsRead":
        asked = asked_of_sets(settings, notes)
        given = objects.get("sets", [each for each in settings.sets if not is_set_name(each)])
        own = read_sets(given, asked, text_options(settings, notes))
        read = cls(own, named_sets(settings, notes, progress), settings, notes)
        require_evidence(read.drafts, asked.evidence)
        return read

    @property
    def drafts(self) -> list[Draft]:
        return [*(self.named.drafts if self.named else ()), *self.own]

    def settled(self, store: Store, is_ranked: bool = False) -> tuple[list[Collection], list[str]]:
        """The collections, and the names of the store's features among their members."""
        merit: Merit = (lambda rows: [0] * len(rows)) if is_ranked else partial(_means, store)
        features = store.features
        collections = settled(self.drafts, features, asked_of_sets(self.settings, self.notes))
        if self.named and features:
            from setsweep.named.matching import with_symbols

            features, count = self.named.features(features, merit), len(self.named.obtained)
            if features != store.features:
                collections[count:] = [
                    with_symbols(c, self.named.table) for c in collections[count:]
                ]
        own = collections[len(collections) - len(self.own) :]
        if features and any(is_hopeless(each, features) for each in own):
            collections, features = self._as_human_symbols(collections, features, merit)
        return self._joined(collections), features

    def _as_human_symbols(
        self, collections: list[Collection], ids: list[str], merit: "Merit"
    ) -> tuple[list[Collection], list[str]]:
        """For a run that would stop otherwise. If this does not help, nothing changes."""
        from setsweep.named.genes import packaged_table
        from setsweep.named.matching import renamed, symbols_in, with_symbols

        table, notes = self.named.table if self.named else packaged_table(), Notes()
        if (symbols := symbols_in(ids, table)) is None:
            return collections, ids
        features = renamed(ids, symbols, merit, notes)
        mapped = [with_symbols(each, table) for each in collections]
        if any(is_hopeless(each, features) for each in mapped):
            return collections, ids
        self.notes.remark(
            "The data and the sets have different kinds of id, so both were brought to gene symbols"
            + (" by setsweep's table of human genes" * (not self.named))
            + ". To use a table of your own, give --chip."
        )
        self.notes.extend(notes)
        return mapped, features

    def _joined(self, collections: list[Collection]) -> list[Collection]:
        if not self.settings.join_up_down:
            return collections
        joined = [with_sides_joined(collection, self.notes) for collection in collections]
        if all(map(operator.is_, joined, collections)):
            raise InputError(
                "--join-up-down joins sets such as NAME_UP and NAME_DN, and the sets have no such "
                "pair. Drop it."
            )
        return joined


def _means(store: Store, rows: Sequence[int]) -> list[float]:
    """A row with a missing value comes last."""
    chunks, offsets = np.divmod(np.array(rows, int), store.chunk_rows)
    means = np.empty(len(rows))
    for index in np.unique(chunks).tolist():
        means[chunks == index] = store.chunk(index)[offsets[chunks == index]].mean(axis=1)
    return list(np.nan_to_num(means, nan=-np.inf).tolist())
