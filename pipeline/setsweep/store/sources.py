"""What a store is made from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from setsweep.common.digests import Fingerprints
from setsweep.common.notes import Notes
from setsweep.config.settings import Reading
from setsweep.readers.samples.table import SampleTable
from setsweep.readers.text.decoding import TextOptions


@dataclass(frozen=True)
class Sources:
    """The files that `settings` name, or the `objects` given in their place, by the same keys."""

    settings: Reading
    objects: Mapping[str, Any]
    table: SampleTable | None
    fingerprints: Fingerprints

    def get(self, key: str) -> Any:
        return self.objects[key] if key in self.objects else getattr(self.settings, key)


def text_options(settings: Reading, notes: Notes) -> TextOptions:
    return TextOptions(notes, settings.encoding, settings.decimal)
