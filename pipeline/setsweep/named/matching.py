"""Bring the data's ids and the sets' members to one kind: gene symbols."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from setsweep.common.notes import Notes
from setsweep.errors import InputError, counted, examples
from setsweep.named.genes import ENTREZ, SYMBOL, GeneTable, kind_of, sample_of
from setsweep.named.species import SPECIES, species_of, species_of_symbols
from setsweep.readers.sets.collection import Collection

# Gives a number for each of some rows. Of a gene's rows, that with the highest stands for it.
Merit = Callable[[list[int]], Sequence[float]]
# Other numbers, such as those of rows or probes, are Entrez ids about half of the time.
_LEAST_SHARE_OF_ENTREZ = 0.75
_LEAST_SHARE = 0.1


def with_symbols(sets: Collection, table: GeneTable) -> Collection:
    """Members that the table lacks stay as they are."""
    pairs = zip(
        sets.vocabulary, table.symbols_of(sets.vocabulary, kind_of(sets.vocabulary)), strict=True
    )
    changed = {old: [new] for old, new in pairs if new and new != old}
    return sets.respelled(lambda member: changed.get(member, [member])) if changed else sets


def symbols_in(ids: Sequence[str], table: GeneTable) -> list[str | None] | None:
    """Each id's symbol; None if so few have one that the ids must be something else."""
    kind = kind_of(ids)
    found = table.symbols_of(ids, kind)
    least = _LEAST_SHARE_OF_ENTREZ if kind == ENTREZ else _LEAST_SHARE * (kind != SYMBOL)
    are_counted = kind == ENTREZ and {str(n) for n in range(1, len(ids))} <= set(ids)
    return None if are_counted or sum(map(bool, found)) < least * len(ids) else found


def renamed(
    ids: Sequence[str], symbols: Sequence[str | None], merit: Merit, notes: Notes
) -> list[str]:
    """Each symbol names one row: that which has it already, or else the best of those that map to
    it. Other rows keep their ids, and are in no set."""
    present, rows = set(ids), defaultdict(list)
    for row, symbol in enumerate(symbols):
        if symbol and symbol not in present:
            rows[symbol].append(row)
    rivals = [row for each in rows.values() if len(each) > 1 for row in each]
    merits, names = dict(zip(rivals, merit(rivals), strict=True)), list(ids)
    for symbol, each in rows.items():
        best = each[0] if len(each) == 1 else max(each, key=lambda row: (merits[row], ids[row]))
        names[best] = symbol
    if rows:
        kind, (symbol, (row, *_)) = kind_of(ids), next(iter(rows.items()))
        what = "other names" if kind == SYMBOL else f"{kind} ids"
        shared = sum(len(each) > 1 for each in rows.values())
        is_poor = kind != SYMBOL and 2 * len(rows) < len(ids)
        (notes.warn if is_poor else notes.remark)(
            f"{len(rows):,} of the data's {counted(len(ids), 'feature')} were mapped from {what} "
            f"to gene symbols, such as {ids[row]} to {symbol}."
            + f" For {counted(shared, 'gene')} with several rows, one was chosen."
            * bool(shared)
        )
    return names


def require_species(ids: Sequence[str], sets: Collection, species: str) -> None:
    """Symbols of another species would match in another case, and give plausible nonsense."""
    some = sample_of(ids)
    found = species_of(some)
    if found is None and kind_of(ids) == SYMBOL:
        exact, folded = set(sets.vocabulary), set(map(str.upper, sets.vocabulary))
        alike = [name for name in some if name not in exact and name.upper() in folded]
        if len(alike) > max(2 * sum(name in exact for name in some), len(some) / 100):
            found = species_of_symbols(alike)
    if found and species not in found.split(" or "):
        raise other_species(ids, found, sets.name)


def other_species(ids: Sequence[str], found: str | None, name: str) -> InputError:
    if found is None:
        return InputError(
            f"The data's ids ({examples(ids)}) are not those of the genes of {name}. Check the "
            "species. If they are probes or transcripts, map them with --chip FILE."
        )
    source, first = name.partition(":")[0], found.partition(" or ")[0]
    fix = f"Use sets such as {source}:{first}" if first in SPECIES else "Give a file of its sets"
    return InputError(
        f"The data's ids ({examples(ids)}) look like those of {found}, and the sets are {name}. "
        f"{fix}."
    )
