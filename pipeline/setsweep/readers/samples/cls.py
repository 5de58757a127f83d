"""GSEA's CLS files."""

from pathlib import Path

from setsweep.errors import InputError
from setsweep.readers.text.decoding import TextOptions, lines


def read_cls(path: Path, options: TextOptions) -> list[str]:
    content = [line.strip() for _, line in lines(path, options) if line.strip()]
    if content and content[0].lower().startswith("#numeric"):
        raise InputError(f"{path} holds a continuous phenotype. setsweep compares groups.")
    counts = content[0].split() if content else []
    if len(content) < 3 or len(counts) < 2 or not all(map(str.isdecimal, counts)):
        raise InputError(
            f"{path} is not a CLS file. It needs a line of counts such as '48 2 1', a line of "
            "names such as '# ALL AML', and the labels."
        )
    names, labels = content[1].lstrip("#").split(), " ".join(content[2:]).split()
    seen = list(dict.fromkeys(labels))
    if (len(labels), len(names), len(seen)) != (int(counts[0]), int(counts[1]), int(counts[1])):
        raise InputError(
            f"{path} announces {counts[0]} samples in {counts[1]} classes, but has {len(labels)} "
            f"labels of {len(seen)} kinds and {len(names)} names. Mend it."
        )
    meaning = dict(zip(seen, seen if set(seen) == set(names) else names, strict=True))
    said = ", ".join(f"label {label} is {name}" for label, name in meaning.items())
    options.notes.remark(
        f"{path.name}: {said}. Its labels follow the order of the matrix's columns."
    )
    if seen != sorted(seen) and all(map(str.isdecimal, seen)) and set(seen) != set(names):
        options.notes.warn(
            f"{path.name} does not start with its lowest label. Names were given in order of first "
            f"appearance, as GSEA does ({said}). Check that this is what was meant."
        )
    return [meaning[label] for label in labels]
