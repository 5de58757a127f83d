"""A run's named sets: obtained, described, and matched to the data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from setsweep.common.notes import Notes
from setsweep.common.progress import Progress
from setsweep.errors import InputError, listed
from setsweep.named.catalogue import CURRENT, parse_name
from setsweep.named.genes import SYMBOL, GeneTable, kind_of
from setsweep.named.matching import (
    Merit,
    other_species,
    renamed,
    require_species,
    symbols_in,
    with_symbols,
)
from setsweep.named.obtaining import Obtained, gene_table, obtain
from setsweep.named.species import Species, species_of_entrez
from setsweep.readers.sets.collection import Collection
from setsweep.readers.sets.drafts import Draft, Source
from setsweep.readers.sets.weights import NONE, if_wanted
from setsweep.readers.text.decoding import TextOptions

_RECORDED = ("title", "licence", "cited", "reference")


@dataclass(frozen=True)
class NamedSets:
    obtained: Sequence[Obtained]
    asked: Source
    progress: Progress

    @classmethod
    def of(cls, names: Sequence[str], asked: Source, progress: Progress) -> "NamedSets":
        parsed = list(dict.fromkeys(map(parse_name, names)))
        if len(species := sorted({name.species.name for name in parsed})) > 1:
            raise InputError(
                f"The sets are of {listed(species)}. Keep those of the data's species."
            )
        if len(set(map(str, parsed))) < len(parsed):
            raise InputError("The sets have two releases of one name. Keep one, or make two runs.")
        return cls([obtain(name, progress) for name in parsed], asked, progress)

    @property
    def _species(self) -> Species:
        return self.obtained[0].name.species

    @property
    def _needs_ncbi(self) -> bool:
        return any(each.name.needs_ncbi for each in self.obtained)

    @cached_property
    def table(self) -> GeneTable:
        return gene_table(self._species, self._needs_ncbi, self.progress)

    @cached_property
    def collections(self) -> list[Collection]:
        """Their members are symbols."""
        found = []
        for each in self.obtained:
            sets = each.load(self.asked.evidence, TextOptions(Notes()))
            has_symbols = each.name.is_packaged and not self._needs_ncbi
            self.asked.notes.remark(described(each))
            found.append(self._weighted(sets if has_symbols else with_symbols(sets, self.table)))
        return found

    def _weighted(self, sets: Collection) -> Collection:
        if (weights := sets.members.weights) is None:
            return sets
        source = replace(self.asked, path=Path(sets.name))
        used = if_wanted(weights, "its numbers", source, (source.weights or "").casefold() != NONE)
        return replace(sets, members=replace(sets.members, weights=used))

    @property
    def drafts(self) -> list[Draft]:
        pairs = zip(self.collections, self.obtained, strict=True)
        return [Draft.of(sets, has_evidence=each.name.kind == "go") for sets, each in pairs]

    @property
    def records(self) -> list[dict[str, Any]]:
        """For run.json."""
        return [
            {"name": str(each.name), "release": each.name.release, "digest": each.digest}
            | {key: getattr(each.name.provider, key) for key in _RECORDED}
            for each in self.obtained
        ]

    def features(self, ids: Sequence[str], merit: Merit) -> list[str]:
        """The data's ids, as symbols where they can be."""
        first, species = self.collections[0], self._species.name
        require_species(ids, first, species)
        # The packaged sets of mice need no table, and so no network, if the data have symbols.
        if kind_of(ids) == SYMBOL and species != "human" and not self._needs_ncbi:
            return list(ids)
        if (symbols := symbols_in(ids, self.table)) is None:
            other = species_of_entrez(ids)
            raise other_species(ids, None if other == species else other, first.name)
        return renamed(ids, symbols, merit, self.asked.notes)


def described(obtained: Obtained) -> str:
    name, provider = obtained.name, obtained.name.provider
    advice = (
        f" That is an old one, which comes with setsweep: {name}@{CURRENT} downloads the newest."
    )
    return (
        f"{name} is release {name.release} of {provider.title} ({provider.cited}; licence: "
        f"{provider.licence})."
    ) + advice * (name.is_packaged and provider.latest is not None)
