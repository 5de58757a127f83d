"""Every source of named sets, through a server on loopback."""

import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pooch.core
import pytest

from setsweep.common.progress import Progress
from setsweep.named import downloading
from setsweep.named.catalogue import parse_name
from setsweep.named.obtaining import obtain
from setsweep.report.methods import methods, references
from setsweep.sweeping.screens.opening import open_run
from support import providers
from support.providers import HALLMARKS, HUMAN, MOUSE
from support.studies import Study, record, refusal, results, succeeds


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with providers.mirror() as running:
        monkeypatch.setenv("SETSWEEP_MIRROR", f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        monkeypatch.setattr(pooch.core, "time", type("NoWaiting", (), {"sleep": bool}))
        yield running


def run(name, ids, *more):
    study = Study(".", 300)
    study.matrix.index = list(ids)
    study.write()
    said = succeeds("run", *study.flags(sets=None), "--sets", name, *more).out
    return results("out").set_index("set"), said


def cached():
    return [path for path in Path("cache").rglob("*") if path.is_file() and path.suffix != ".lock"]


@pytest.mark.parametrize(
    ("name", "release", "key", "title"),
    [
        ("go:human@current", "2026-08-05", "GO:0000002", "term 2"),
        ("go-bp:human@2024-01-17", "2024-01-17", "GO:0000002", "term 2"),
        ("go:human@2026-06-20", "2026-06-20", "GO:0000002", "term 2"),
        ("go:mouse", "2026-08-05", "GO:0000002", "term 2"),
        ("hallmark:human", "2026.1", "HALLMARK_A", "HALLMARK_A"),
        ("hallmark:mouse", "2027.1", "HALLMARK_A", "HALLMARK_A"),
        ("msigdb-c2.cp:human", "2026.1", "PID_A", "PID_A"),
        ("reactome:human", "97", "R-HSA-1", "Signalling"),
        ("reactome:mouse", "97", "R-MMU-1", "Signalling"),
        ("wikipathways:human", "20261110", "WP1", "100% of it"),
        ("collectri:human", "8192729", "TF", "TF"),
    ],
)
def test_each_source_is_downloaded_once_and_recorded(server, name, release, key, title):
    genes = MOUSE if "mouse" in name else HUMAN
    table, said = run(name, genes)
    row, (named,) = table.loc[key], record("out")["sets"]["named"]
    assert (row["name"], row["size"], row["significant"]) == (title, 10, True)
    assert row["top_features"].split()[0] in list(genes.values())[:10]
    assert (row["mean_difference"] < 0) == ("collectri" in name)
    assert f"is release {release}" in said
    assert named["licence"] in said
    paragraph = methods(open_run("out"))
    assert f"{named['name']}@{release}, digest {named['digest'][:12]}" in paragraph
    assert named["reference"] in references(paragraph)
    server.asked.clear()
    for again in (name, f"{named['name']}@{release}"):
        assert run(again, genes.values())[0].equals(table)
        assert record("out")["sets"]["named"] == [named]
    assert not server.asked
    assert f"{name.partition(':')[2].partition('@')[0]}@{release}" in succeeds("sets").out


def test_downloaded_go_is_propagated_filtered_and_mapped_by_ncbis_table():
    ids = [f"ENSMUSG{n:011}.4" for n in range(300)]
    assert run("go:mouse", ids)[0]["size"].to_dict() == {
        "GO:0000002": 10,
        "GO:0000001": 20,
        "GO:0000003": 10,
    }
    assert list(run("go-mf:mouse", ids, "--exclude-evidence", "IEA")[0]["size"]) == [5]
    assert list(run("go-mf:mouse", [f"old{n}" for n in range(300)])[0]["size"]) == [10]


@pytest.mark.parametrize(
    ("fault", "said", "tries"),
    [
        (404, "answers 404 Not Found", 1),
        (503, "answers 503 Service Unavailable", 3),
        ("page", "gave a web page", 3),
        ("cut", "was cut off", 3),
        ("cut, no length", "was cut off", 3),
    ],
)
def test_a_failed_download_is_explained_and_leaves_nothing(server, fault, said, tries):
    server.faults[HALLMARKS] = [fault] * 3
    assert said in refusal("sets", "hallmark:human")
    assert (server.asked[HALLMARKS], cached()) == (tries, [])


def test_a_passing_fault_is_tried_again(server):
    server.faults[HALLMARKS] = [503, "cut"]
    assert "hallmark:human@2026.1" in succeeds("sets", "hallmark:human").out
    assert [path.read_text() for path in cached()] == [server.files[HALLMARKS]]


def test_a_gzip_file_that_the_server_has_cut_off_is_refused(server):
    (path,) = (path for path in server.files if "MOUSE" in path)
    server.files[path] = server.files[path][:-20]
    assert "was cut off" in refusal("sets", "go:mouse")


@pytest.mark.parametrize(
    ("limit", "value", "said"),
    [
        ("LARGEST_FILE", 20, "over the limit"),
        ("LONGEST_SECONDS", 0.1, "took over"),
        ("SILENCE_SECONDS", 0.1, "cannot be reached (ReadTimeout)"),
    ],
)
def test_a_download_has_limits(server, monkeypatch, limit, value, said):
    monkeypatch.setattr(downloading, limit, value)
    server.faults[HALLMARKS] = ["slow"] * 3
    assert said in refusal("sets", "hallmark:human@2026.1")
    assert not cached()


def test_without_a_network_the_error_says_what_to_put_where(server, monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SETSWEEP_MIRROR", f"http://127.0.0.1:{unused.getsockname()[1]}")
        said = refusal("sets", "hallmark:human")
        address, place = said.replace("RELEASE", "2026.1").split()[-3::2]
        assert address == f"https:/{HALLMARKS}"
        Path(place).parent.mkdir(parents=True)
        Path(place).write_text(server.files[HALLMARKS])
        assert list(run("hallmark:human", HUMAN)[0].index) == ["HALLMARK_A"]


def test_two_runs_at_once_download_once(server):
    server.faults[HALLMARKS], name = ["slow"], parse_name("hallmark:human@2026.1")
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: obtain(name, Progress()), range(2))
    assert (first.digest, server.asked[HALLMARKS]) == (second.digest, 1)


def test_a_newer_release_is_got_only_when_asked_for(server):
    server.files[HALLMARKS.replace("2026", "2025")] = server.files[HALLMARKS]
    succeeds("sets", "hallmark:human@2025.1")
    assert "@2025.1" in succeeds("sets", "hallmark:human").out
    assert "@2026.1" in succeeds("sets", "hallmark:human", "--update").out


def test_a_file_of_another_form_is_refused(server):
    server.files["/download.reactome.org/97/NCBI2Reactome_All_Levels.txt"] = "a\tb\n"
    study = Study(".")
    assert "Remove it" in refusal("run", *study.flags(sets=None), "--sets", "reactome:human")


def test_submit_downloads_before_it_submits(server, monkeypatch):
    from setsweep.sweeping import submitting

    monkeypatch.setattr(submitting, "require_command", lambda _: "sbatch")
    monkeypatch.setattr(submitting, "submit_script", lambda *_: f"with {len(cached())} file")
    Study(".")
    Path("c.toml").write_text(
        'data = "matrix.tsv"\nsets = "hallmark:human"\n[cluster]\nkind = "slurm"'
    )
    assert "with 1 file" in succeeds("submit", "c.toml").out
