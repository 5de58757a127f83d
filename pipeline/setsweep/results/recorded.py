"""What a run's record tells, whether or not its rows are in memory."""

import json
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from setsweep.common.places import reaching
from setsweep.errors import InputError, plural, suggestion
from setsweep.results.details import Details

FORMAT = 3
# What a file that is lost, cut short or edited raises as it is read.
DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
# Ids that show a set to be one of genes.
_GENE_SETS = ("GO:", "GOBP_", "GOCC_", "GOMF_", "HALLMARK_", "KEGG_", "REACTOME_", "R-HSA-")


@contextmanager
def reading_run(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"The run in {folder} is incomplete or was edited ({error}). Run it again."
        ) from None


def read_record(folder: Path) -> dict[str, Any]:
    with reaching(str(folder)):
        if not (folder / "run.json").is_file():
            raise InputError(
                f"{folder} has no run.json. Give the folder that a run wrote (its --out)."
            )
    with reading_run(folder):
        record: dict[str, Any] = json.loads((folder / "run.json").read_bytes())
        if record["format"] > FORMAT:
            raise InputError(
                f"{folder} has format {record['format']}, and this setsweep reads up to "
                f"{FORMAT}. Upgrade setsweep."
            )
    return record


def contrast_name(groups: list[str] | None, level: str | None) -> str:
    """Such as "A vs B in liver", from what the user typed of it."""
    return " in ".join(filter(None, [" vs ".join(groups or ()), level]))


@dataclass(frozen=True)
class Scope:
    """Of a whole run: the contrasts with results, those of them that were tested for enrichment,
    and the number of tested sets with their least and largest size."""

    contrasts: list[str]
    competing: list[str]
    sets: int
    sizes: tuple[int, int]


class Recorded(ABC):
    record: dict[str, Any]
    details: Details

    @cached_property
    @abstractmethod
    def contrasts(self) -> list[str]:
        """Those with results, in the run's order."""

    @property
    @abstractmethod
    def tests(self) -> list[str]:
        """Those with results, in the order in which they were asked for."""

    @property
    @abstractmethod
    def has_p(self) -> bool:
        """Ranked lists without p-values say only whether a set is enriched."""

    @cached_property
    @abstractmethod
    def scope(self) -> Scope: ...

    @property
    def is_ranked(self) -> bool:
        return bool(self.record["contrasts"][0].get("ranking"))

    @property
    def noun(self) -> str:
        return "region" if self.details.grid else "set"

    @cached_property
    def unit(self) -> str:
        if self.details.grid:
            return self.details.grid.unit
        is_of_genes = self.record["sets"].get("named") or any(
            key.startswith(_GENE_SETS) for _, key in self.details.keys
        )
        return "gene" if is_of_genes else "feature"

    @property
    def units(self) -> str:
        return plural(self.unit)

    @cached_property
    def _records(self) -> dict[str, dict[str, Any]]:
        return {each["name"]: each for each in self.record["contrasts"]}

    def contrast_record(self, name: str) -> dict[str, Any]:
        return self._records[name]

    def contrasts_of(self, groups: list[str] | None, level: str | None) -> list[str]:
        """Those of these groups or this one term, in this level of `within`. None is any."""

        def fits(name: str) -> bool:
            its_level = self.contrast_record(name).get("level")
            plain = name.removesuffix(f" in {its_level}") if its_level else name
            is_pair = groups is None or " vs ".join(groups) in (plain, name)
            return is_pair and level in (None, its_level)

        if not (found := list(filter(fits, self.contrasts))):
            wanted = contrast_name(groups, level)
            advice = suggestion(wanted, self.contrasts)
            raise InputError(f"The run has no contrast {wanted!r}. {advice}")
        return found
