import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray

from support.needs import ROOT, program
from support.screens import FLAGS, screen

OWN_NAMESPACES = ("--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc")


@pytest.mark.long
def test_a_screen_on_hosts_with_no_shared_disk_survives_a_cut_and_a_kill(tmp_path):
    alone = [program("unshare"), *OWN_NAMESPACES]
    link = [program("ip"), "link", "add", "one", "type", "veth", "peer", "name", "two"]
    if subprocess.run([*alone, *link], capture_output=True).returncode:
        pytest.skip("needs the privileges to make network namespaces")
    screen(tmp_path, groups=320, genes=300).run(*FLAGS, "--export", "zarr", "--export", "parquet")
    command = [*alone, sys.executable, "-m", "support.hosts", tmp_path]
    ran = subprocess.run(command, cwd=ROOT / "tests", capture_output=True, text=True, timeout=280)
    assert ran.returncode == 0, ran.stderr
    assert 6 * 16 <= int(re.search(r"Reused (\d+) of 320", Path("host-3.log").read_text())[1]) < 320
    assert re.search(r"Remove worker.*127\.1\.0\.4", Path("host-2.log").read_text())
    folders = Path("out"), Path("from-hosts")
    for name in ("results.tsv", "skipped.tsv", "overview.tsv"):
        assert len({(folder / name).read_bytes() for folder in folders}) == 1
    pd.testing.assert_frame_equal(*(pd.read_parquet(f / "results.parquet") for f in folders))
    xarray.testing.assert_identical(
        *(xarray.open_dataset(f / "results.zarr", engine="zarr") for f in folders)
    )
