"""The XML that describes an atlas of FSL, SPM or AAL."""

import codecs
import re
from dataclasses import replace

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images import markup
from setsweep.readers.images.labels.background import is_background
from setsweep.readers.images.labels.entries import Entry, LabelFile, whole
from setsweep.readers.text.decoding import lines


def is_xml(first_line: str) -> bool:
    return bool(re.match(r"\s*<([?!]|\w+(>|\s|$))", first_line))


def declared_encoding(first_line: str) -> str | None:
    """A code page for the lines that are not UTF-8. FSL's files name ISO-8859-1."""
    found = re.match(r"\s*<\?xml[^>]*encoding=.((?:iso|windows|cp|latin)[\w-]*)", first_line, re.I)
    try:
        return codecs.lookup(found[1]).name if found else None
    except LookupError:
        return None


def read_xml(file: LabelFile) -> list[Entry]:
    # Read again, since a line of XML may look like a comment.
    text = "\n".join(line for _, line in lines(file.path, replace(file.options, notes=Notes())))
    root = markup.root_of(text.strip().encode(), str(file.path), "utf-8")
    entries, is_of_fsl = [], False
    for element in root.iter():
        element.tag = element.tag.lower()
    for number, label in enumerate(root.iter("label"), 1):
        tags = {key.lower(): value.strip() for key, value in label.items()}
        tags |= {child.tag: markup.text_of(child) for child in label}
        key = next((tags[word] for word in ("index", "key", "id", "value") if word in tags), "")
        value, name = whole(key), tags.get("name") or tags.get("fullname") or markup.text_of(label)
        if value is None:
            raise InputError(
                f"{file.path}: label {number} has no whole number as its index. Add it."
            )
        entries.append((value, name))
        is_of_fsl = "index" in label.attrib
    shift = _shift(file, entries, markup.text_of(root.find(".//type"))) if is_of_fsl else 0
    return [(value + shift, name) for value, name in entries]


def _shift(file: LabelFile, entries: list[Entry], kind: str) -> int:
    """In FSL's probabilistic atlases the index counts volumes from 0, and the label is one more.
    Files made by hand do not always keep to that, so the atlas's values decide where they can."""
    names = dict(entries)
    unnamed = [len(file.present - {value + shift for value in names}) for shift in (0, 1)]
    declared = int(kind.lower().startswith(("probab", "stat")))
    starts_with_region = not is_background(names.get(0, ""))
    shift = declared
    if declared and not starts_with_region and unnamed[0] < unnamed[1]:
        shift = 0
    elif not kind and starts_with_region and unnamed[1] <= unnamed[0]:
        shift = 1
    why = f"its type is {kind}" if kind and shift == declared else "that fits the atlas's values"
    file.say(f"a region's value is its index{' + 1' * shift}, since {why}")
    return shift
