"""XML, with no entities and nothing from outside the file."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from setsweep.errors import InputError

DEEPEST = 32
MOST_ELEMENTS = 2**20


def elements(pieces: Iterable[bytes], name: str, encoding: str | None = None) -> Iterator[Element]:
    """Each element as it ends, so the root comes last. Clearing one frees its memory."""
    parser, builder = expat.ParserCreate(encoding), TreeBuilder()
    ended: list[Element] = []
    depth = count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > DEEPEST or count > MOST_ELEMENTS:
            raise InputError(
                f"{name} is past the limit for XML of {DEEPEST} levels and {MOST_ELEMENTS:,} "
                "elements. Check that this is the right file."
            )
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        ended.append(builder.end(tag))

    def refuse_entities(*_: object) -> None:
        raise InputError(
            f"{name} declares or uses XML entities of its own, which are never loaded. Remove its "
            "DOCTYPE, and write their text in their place."
        )

    def check_doctype(
        _: str, system: str | None, public: str | None, has_internal_subset: int
    ) -> None:
        # GIFTI files name a DTD, which expat does not fetch.
        if has_internal_subset:
            refuse_entities()

    parser.buffer_text, parser.buffer_size = True, 2**16
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler, parser.SkippedEntityHandler = check_doctype, refuse_entities
    try:
        for piece in pieces:
            parser.Parse(piece, False)
            yield from ended
            ended.clear()
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError) as error:
        raise InputError(
            f"{name} is not sound XML ({error}). If it is damaged or cut short, copy it again."
        ) from None
    yield from ended


def root_of(content: bytes, name: str, encoding: str | None = None) -> Element:
    return list(elements([content], name, encoding))[-1]


def text_of(element: Element | None) -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def label_table(table: Element | None) -> dict[int, str]:
    """Names by value, from a GIFTI or CIFTI LabelTable. Early GIFTI files say Index for Key."""
    return {
        int(label.get("Key") or label.attrib["Index"]): text_of(label)
        for label in ([] if table is None else table.findall("Label"))
    }
