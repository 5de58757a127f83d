"""Damaged and oversized images and label tables get a result or an InputError."""

import base64
import gzip
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import nibabel
import numpy as np
import pytest

from setsweep.common.notes import Notes
from setsweep.errors import InputError
from setsweep.readers.images.atlas import read_regions
from setsweep.readers.images.labels.formats import read_labels
from setsweep.readers.images.stack import stack_images
from setsweep.readers.images.volumes import load_image
from setsweep.readers.text.decoding import TextOptions
from support import surfaces
from support.label_tables import LAYOUTS
from support.reading import write_anew
from support.surfaces import LABELS, NAMES

ROUNDS = 120
PIECES = [b"", b"0", b"-1", b"9" * 12, b"1e999", b"\n", b"\t", b" ", b",", b'"', b"<", b"#", b"\0"]
PIECES += [b"\xff\xff\xff\xff", b"\x7f\xff\xff\xff", b"\xc2\xb2", b"nan"]


def mutations(content, rounds=ROUNDS):
    generator = np.random.default_rng(0)
    for _ in range(rounds):
        changed = bytearray(content)
        for _ in range(generator.integers(1, 4)):
            at, piece = (
                generator.integers(len(changed) + 1),
                PIECES[generator.integers(len(PIECES))],
            )
            way = generator.integers(10)
            if way < 5:  # binary formats stay in step
                changed[at : at + len(piece)] = piece
            elif way < 7:
                changed[at : at + 1] = bytes([generator.integers(256)])
            elif way < 9:
                changed[at : at + generator.integers(12)] = piece
            else:
                del changed[at:]
        yield bytes(changed)


def as_data_and_atlas(name):
    image, notes = load_image(name, name), Notes()
    stack = stack_images([(image,)], [image], notes)
    assert all(len(values) == stack.grid.size for values in stack.maps(notes))
    return read_regions([image], None, None, stack.grid, TextOptions(notes))


def labels(name):
    return read_labels(name, {1, 2, 3}, TextOptions(Notes()))


def _volume(kind):
    values = np.arange(8, dtype=np.int16).reshape(2, 2, 2) // 3
    return lambda name: kind(values, surfaces.AFFINE).to_filename(name)


def _gifti(encoding):
    names = dict(enumerate(NAMES))
    return lambda name: surfaces.save_gifti(name, [LABELS["lh"]], None, names, encoding=encoding)


IMAGES = {
    "a.dlabel.nii": surfaces.save_dlabel,
    "a.label.gii": _gifti("B64GZ"),
    "b.label.gii": _gifti("ASCII"),
    "lh.a.annot": lambda name: surfaces.save_annot(name, LABELS["lh"]),
    "lh.curv": lambda name: nibabel.freesurfer.write_morph_data(name, LABELS["lh"]),
    "lh.a.label": lambda name: Path(name).write_text("#!ascii\n2\n5 0 0 0 1\n7 0 0 0 1\n"),
    "a.mgh": _volume(nibabel.MGHImage),
    "a.nii": _volume(nibabel.Nifti1Image),
}


def assert_read_or_refused(name, read, rounds):
    assert read(name)
    refused = rounds
    for content in mutations(Path(name).read_bytes(), rounds):
        write_anew(name, content)
        with suppress(InputError):
            read(name)
            refused -= 1
    assert refused > 0


@pytest.mark.parametrize("name", IMAGES)
def test_a_mutated_image_is_read_or_refused(name):
    IMAGES[name](name)
    assert_read_or_refused(name, as_data_and_atlas, ROUNDS)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_mutated_label_table_is_read_or_refused(name):
    Path(name).write_text(LAYOUTS[name])
    assert_read_or_refused(name, labels, ROUNDS // 3)


def cifti_with(xml):
    surfaces.save_dlabel("a.nii")
    head = bytearray(Path("a.nii").read_bytes()[:544])
    struct.pack_into("<q", head, 168, 552 + len(xml))
    return head + struct.pack("<2i", len(xml) + 8, 32) + xml


@pytest.mark.parametrize(
    "doctype",
    ['[<!ENTITY a "text">]', '[<!ENTITY a SYSTEM "own.txt">]', 'SYSTEM "own.dtd"'],
)
@pytest.mark.parametrize("name", ["a.xml", "a.gii", "a.nii"])
def test_xml_loads_no_entities(name, doctype):
    Path("own.txt").write_text("text")
    Path("own.dtd").write_text('<!ENTITY a "text">')
    xml = f'<!DOCTYPE GIFTI {doctype}><GIFTI><label index="1">&a;</label></GIFTI>'.encode()
    Path(name).write_bytes(cifti_with(xml) if name == "a.nii" else xml)
    with pytest.raises(InputError, match="entities"):
        labels(name) if name == "a.xml" else load_image(name, "")


def gifti_with(sizes, data=b"", count=1):
    dimensions = " ".join(f'Dim{n}="{size}"' for n, size in enumerate(sizes))
    array = (
        f'<DataArray DataType="NIFTI_TYPE_FLOAT32" Encoding="GZipBase64Binary" {dimensions} '
        f'Dimensionality="{len(sizes)}"><Data>{base64.b64encode(data).decode()}</Data></DataArray>'
    )
    return f"<GIFTI>{array * count}</GIFTI>".encode()


def nifti_claiming(shape):
    header = nibabel.Nifti1Header()
    header.set_data_shape(shape)
    return gzip.compress(header.binaryblock + bytes(100))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.gii", lambda: gifti_with([2**22 + 1]), "limit of 4,194,304"),
        ("a.gii", lambda: gifti_with([2**20, 65]), "limit of 67,108,864"),
        ("a.gii", lambda: gifti_with([2**22], count=5), "500 times its size"),
        ("a.gii", lambda: gifti_with([10], zlib.compress(bytes(2**22))), "does not end"),
        ("a.gii", lambda: b"<GIFTI>" * 40, "32 levels"),
        ("a.annot", lambda: struct.pack(">i", 2**30), "limit of 4,194,304"),
        ("a.nii.gz", lambda: nifti_claiming((900, 900, 900)), "shorter than its header says"),
        ("a.nii", lambda: cifti_with(b"")[:168] + struct.pack("<q", 2**40) + bytes(400), "limit"),
        ("a.txt", lambda: b"1 " + b"a" * 5000, "4,096 characters a line"),
        ("a.txt", lambda: b"#\n" * (2**17 + 1), "131,072 lines"),
        ("a.csv", lambda: b"1," * 300 + b"a", "256 columns"),
    ],
)
def test_files_past_a_limit_are_refused(name, content, cause):
    Path(name).write_bytes(content())
    with pytest.raises(InputError, match=cause):
        labels(name) if name[-3:] in ("txt", "csv") else as_data_and_atlas(name)
