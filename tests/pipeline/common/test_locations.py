"""Where inputs lie, and noticing that they have changed."""

from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
import zarr

from setsweep.common.digests import file_digest
from setsweep.store.store import Store
from support.studies import Study, record, results, succeeds

# The source that release 1.0.0 records for the GCT file below.
RELEASED_SOURCE = "51341c8ae41e2363489bf43ae196c5df"


@pytest.mark.parametrize("scheme", ["file://", "file://localhost", "file:"])
def test_any_location_may_be_a_file_url(tmp_path, scheme):
    (tmp_path / "my study").mkdir()
    study = Study(tmp_path / "my study")
    url = study.folder.as_uri().replace("file://", scheme)
    names = {"data": "matrix.tsv", "samples": "samples.tsv", "sets": "sets.gmt"}
    names |= {"store": "kept.zarr", "out": "by url"}
    succeeds(
        "run", *(word for key, name in names.items() for word in (f"--{key}", f"{url}/{name}"))
    )
    pd.testing.assert_frame_equal(results(study.folder / "by url"), study.run())
    assert record(study.folder / "by url")["store"]["location"] == str(study.folder / "kept.zarr")


def test_ingest_and_configs_take_file_urls(study):
    url = study.folder.as_uri()
    succeeds("ingest", "--data", "matrix.tsv", "--out", f"{url}/new/study.zarr")
    Path("config.toml").write_text(f'data = "{url}/new/study.zarr"\nsets = ["{url}/sets.gmt"]')
    table = study.run("config.toml", data=None, sets=None, out="by url")
    pd.testing.assert_frame_equal(table, study.run())


def test_a_change_in_a_linked_folder_is_noticed(study):
    zarr.create_array("plain.zarr", data=study.matrix.to_numpy())
    Path("genes").write_text("\n".join(study.matrix.index))
    Path("ids").write_text("\n".join(study.matrix.columns))
    Path("plain.zarr/c").rename("chunks")
    Path("plain.zarr/c").symlink_to("../chunks")
    flags = ("--feature-ids", "genes", "--sample-ids", "ids")
    before = study.run(*flags, data="plain.zarr")
    zarr.open_array("plain.zarr", mode="r+")[:10] = study.matrix.to_numpy()[20:30]
    after = study.run(*flags, data="plain.zarr")
    assert not after.equals(before)
    pd.testing.assert_frame_equal(after, study.run(*flags, data="plain.zarr", out="fresh"))


def test_links_may_loop_or_lead_nowhere():
    Path("input").mkdir()
    Path("linked").mkdir()
    links = {"input/a": "../linked", "input/b": "../linked", "linked/back": "../input"}
    for name, target in (links | {"input/up": "..", "input/self": "self", "input/x": "y"}).items():
        Path(name).symlink_to(target)
    before = file_digest(Path("input"))
    Path("beside").write_text("not a part of it")
    assert file_digest(Path("input")) == before
    Path("linked/chunk").write_text("a part of it")
    assert file_digest(Path("input")) != before


def ingest_images(*flags):
    succeeds("ingest", "--samples", "samples.tsv", *flags, "--out", "study.zarr")
    return Store.open("study.zarr")


def save_afni(stem, scale):
    attributes = {
        "integer": {"DATASET_RANK": "3 1", "DATASET_DIMENSIONS": "2 2 2", "BRICK_TYPES": "1"},
        "float": {
            "BRICK_FLOAT_FACS": str(scale),
            "DELTA": "1 1 1",
            "IJK_TO_DICOM_REAL": "1 0 0 0 0 1 0 0 0 0 1 0",
        },
        "string": {"BYTEORDER_STRING": "'LSB_FIRST~"},
    }
    Path(f"{stem}.HEAD").write_text(
        "\n".join(
            f"type = {kind}-attribute\nname = {name}\ncount = {len(value.split())}\n{value}\n"
            for kind, own in attributes.items()
            for name, value in own.items()
        )
    )
    np.ones(8, "<i2").tofile(f"{stem}.BRIK")


def test_a_change_in_either_file_of_an_afni_image_is_noticed():
    Path("samples.tsv").write_text("sample\tpath\na\ta+orig.BRIK\nb\tb+orig.HEAD\n")
    save_afni("a+orig", 2)
    save_afni("b+orig", 3)
    assert ingest_images().chunk(0)[0].tolist() == [2, 3]
    save_afni("a+orig", 5)
    assert ingest_images().chunk(0)[0].tolist() == [5, 3]
    np.full(8, 2, "<i2").tofile("b+orig.BRIK")
    assert ingest_images().chunk(0)[0].tolist() == [5, 6]


@pytest.mark.parametrize("name", ["MAP.HDR", "map.hdr.bz2"])
def test_a_change_in_the_values_beside_a_named_header_is_noticed(name):
    Path("samples.tsv").write_text(f"sample\tpath\na\t{name}\n")
    for value in (1, 2):
        nibabel.Nifti1Pair(np.full((2, 2, 2), value, "f4"), np.eye(4)).to_filename(name)
        assert ingest_images().chunk(0)[0, 0] == value


def test_a_change_in_the_table_of_any_images_is_noticed():
    save_afni("a+orig", 2)
    for group in ("ill", "well"):
        Path("samples.tsv").write_text(f"sample\tpath\tgroup\na\ta+orig.BRIK\t{group}\n")
        assert ingest_images().table.columns["group"] == [group]


def test_an_image_may_be_listed_by_a_file_url():
    save_afni("a+orig", 2)
    Path("samples.tsv").write_text(f"sample\tpath\na\t{Path('a+orig.BRIK').absolute().as_uri()}\n")
    assert ingest_images().chunk(0)[0, 0] == 2


def test_a_store_that_the_first_release_made_of_the_same_file_is_not_reused():
    Path("saved.gct").write_bytes(b"#1.3\n1\t2\t0\t1\nid\ta\tb\nage\t-666\t40\nG1\t1.5\t2.5\n")
    succeeds("ingest", "--data", "saved.gct", "--out", "study.zarr")
    group = zarr.open_group("study.zarr", mode="r+")
    group.attrs["setsweep"] = group.attrs["setsweep"] | {"source": RELEASED_SOURCE}
    succeeds("ingest", "--data", "saved.gct", "--out", "study.zarr")
    assert Store.open("study.zarr").header["source"] != RELEASED_SOURCE
