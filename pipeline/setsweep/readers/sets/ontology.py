"""Gene Ontology sets from an OBO file and GAF annotations.

Only a few tags of OBO matter here. Reading them directly keeps the limits and the decoding that
every other file gets, and needs no graph library.
"""

import graphlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from setsweep.errors import InputError, counted, examples
from setsweep.readers.sets.collection import Collection, Entry, from_entries
from setsweep.readers.sets.evidence import Evidence
from setsweep.readers.text.decoding import TextOptions, lines, stem

DEEPEST = 200
_TAGS = frozenset(
    {"default-namespace", "id", "name", "namespace", "alt_id"}
    | {"is_a", "relationship", "is_obsolete", "replaced_by"}
)
# Chemical names hold bare braces, so only a closing {name=value, ...} is taken as modifiers.
_MODIFIERS = r'\{[^{}=]++=(?:"(?:\\.|[^"\\])*+"|\\.|[^{}"\\])*+\}\s*+(?:!|$)'
_SPECIAL = re.compile(rf"\\(?P<escaped>.?)|!|{_MODIFIERS}")
# Names are shown on one line, so a line break or a tab becomes a space too.
_SPACES = frozenset("Wnt")


@dataclass
class _Term:
    name: str = ""
    namespace: str = ""
    parents: list[str] = field(default_factory=list)
    replacements: list[str] = field(default_factory=list)
    is_obsolete: bool = False


def read_gene_ontology(
    ontology: Path, annotations: Sequence[Path], evidence: Evidence, options: TextOptions
) -> list[Collection]:
    """One collection a namespace. A term holds its own genes and those of all below it."""
    terms, current = _read_obo(ontology, options)
    genes: dict[str, set[str]] = {key: set() for key in terms}
    tally: Counter[str] = Counter()
    for path in annotations:
        for gene, qualifier, key, code in _read_gaf(path, options):
            if "NOT" in qualifier.upper().split("|"):
                tally["negated by NOT"] += 1
            elif not evidence.allows(code):
                tally["of other evidence"] += 1
            elif key not in current:
                tally["to obsolete terms" if key in terms else "to terms not in the ontology"] += 1
            else:
                tally["used"] += 1
                genes[current[key]].add(gene)
    used = tally.pop("used", 0)
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in tally.items()) or "none"
    summary = f"{counted(used, 'GO annotation')} used; dropped: {dropped}."
    if not used:
        raise InputError(f"{summary} Check that the GAF and the ontology belong together.")
    is_mismatched = tally["to terms not in the ontology"] > used / 20
    (options.notes.warn if is_mismatched else options.notes.remark)(summary)
    for key in _children_first(ontology, terms):
        for parent in terms[key].parents:
            genes[parent] |= genes[key]
    entries: dict[str, list[Entry]] = {}
    for key, term in sorted(terms.items()):
        if genes[key]:
            name = term.namespace or stem(ontology)
            entries.setdefault(name, []).append((key, term.name, sorted(genes[key])))
    return [from_entries(name, sets, options.notes) for name, sets in sorted(entries.items())]


def _read_obo(path: Path, options: TextOptions) -> tuple[dict[str, _Term], dict[str, str]]:
    """The terms, and the live term that each id, alternative id or replaced id stands for."""
    terms: dict[str, _Term] = {}
    aliases: dict[str, str] = {}
    key, term, default_namespace = "", None, ""
    for tag, value in _tagged_values(path, options):
        first, second = [*value.split(), "", ""][:2]
        if tag.startswith("["):
            term = _Term(namespace=default_namespace) if tag == "[Term]" else None
        elif tag == "default-namespace":
            default_namespace = first
        elif term is None:
            continue
        elif tag == "id":
            key, term = first, terms.setdefault(first, term)
        elif tag == "name":
            term.name = value
        elif tag == "namespace":
            term.namespace = first
        elif tag == "alt_id":
            aliases[first] = key
        elif tag == "is_a" or (tag == "relationship" and first in ("part_of", "BFO:0000050")):
            term.parents.append(first if tag == "is_a" else second)
        elif tag == "is_obsolete":
            term.is_obsolete = first == "true"
        elif tag == "replaced_by":
            term.replacements.append(first)
    if not terms:
        raise InputError(
            f"{path} has no [Term]. Give an ontology in OBO format, such as go-basic.obo."
        )
    current = {key: key for key, term in terms.items() if not term.is_obsolete}
    replaced = {key: t.replacements[0] for key, t in terms.items() if len(t.replacements) == 1}
    for mapping in (aliases, replaced, aliases):
        current = {old: current[new] for old, new in mapping.items() if new in current} | current
    for term in terms.values():
        term.parents = [current[parent] for parent in term.parents if parent in current]
    return terms, current


def _read_gaf(path: Path, options: TextOptions) -> Iterator[tuple[str, str, str, str]]:
    for number, line in lines(path, options):
        if line.strip() and not line.lstrip().startswith("!"):
            cells = [cell.strip() for cell in line.split("\t", 7)]
            if len(cells) < 8:
                raise InputError(
                    f"{path}, line {number}, has {len(cells)} columns; GAF has 15 or more, with "
                    "tabs between them. If the file is cut short, download it again."
                )
            yield cells[2] or cells[1], cells[3], cells[4], cells[6]


def _children_first(path: Path, terms: dict[str, _Term]) -> list[str]:
    sorter = graphlib.TopologicalSorter({key: term.parents for key, term in terms.items()})
    try:
        order = list(sorter.static_order())
    except graphlib.CycleError as error:
        raise InputError(
            f"{path} has a cycle of is_a and part_of through {examples(error.args[1])}. "
            "Use an acyclic ontology, such as go-basic.obo."
        ) from None
    depths: dict[str, int] = {}
    for key in order:
        depths[key] = 1 + max((depths[parent] for parent in terms[key].parents), default=0)
        if depths[key] > DEEPEST:
            raise InputError(
                f"{path} is deeper at {key} than the limit of {DEEPEST} levels. GO has about 20; "
                "check that this is the right file."
            )
    return order[::-1]


def _tagged_values(path: Path, options: TextOptions) -> Iterator[tuple[str, str]]:
    """The OBO tags in use, with their values less comments, modifiers and escapes. A stanza's
    heading comes as a tag, such as [Term]."""
    texts = (line for _, line in lines(path, options))
    for line in texts:
        tag, _, written = line.partition(":")
        tag = tag.strip()
        if tag.startswith("["):
            yield tag.partition("!")[0].strip(), ""
        elif tag in _TAGS:
            yield tag, _value(written, texts)


def _value(written: str, following: Iterator[str]) -> str:
    pieces, start = [], 0
    while found := _SPECIAL.search(written, start):
        pieces.append(written[start : found.start()])
        escaped, start = found["escaped"], found.end()
        if escaped is None:
            return "".join(pieces).strip()
        if escaped:
            pieces.append(" " if escaped in _SPACES else escaped)
        else:  # an escaped line end
            written, start = next(following, ""), 0
    return "".join([*pieces, written[start:]]).strip()
