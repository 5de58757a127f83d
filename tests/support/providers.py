"""The providers of named sets, as a mirror on loopback. Its files are made up, in their formats."""

import gzip
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from setsweep.named.genes import ENTREZ, packaged_table

MSIGDB = "/data.broadinstitute.org/gsea-msigdb/msigdb/release/"
HALLMARKS = f"{MSIGDB}2026.1.Hs/h.all.v2026.1.Hs.entrez.gmt"
NCBI = "/ftp.ncbi.nlm.nih.gov/gene/DATA/GENE_INFO/Mammalia"
GO = "/release.geneontology.org"
OBO = "".join(
    f"[Term]\nid: GO:000000{n}\nname: term {n}\nnamespace: {space}\n{parent}\n"
    for n, space, parent in (
        (1, "biological_process", ""),
        (2, "biological_process", "is_a: GO:0000001\n"),
        (3, "molecular_function", ""),
    )
)
HUMAN = dict(list(packaged_table().mapping(ENTREZ).items())[:300])
MOUSE = {str(500000 + n): symbol.title() for n, symbol in enumerate(HUMAN.values())}


def _gaf(symbols):
    lines = [
        f"DB\tid{n}\t{symbol}\tenables\tGO:000000{(2, 1, 3)[n // 10]}\tref\t"
        + ("IDA" if n % 2 else "IEA")
        + "\t" * 10
        for n, symbol in enumerate(symbols[:30])
    ]
    return gzip.compress("\n".join(["!gaf-version: 2.2", *lines, ""]).encode())


def _gene_info(genes, code):
    lines = [
        f"1\t{entrez}\t{symbol}\t-\told{n}|shared\tMIM:{n}|Ensembl:ENS{code}G{n:011}\t1\t-\t-\tprotein-coding"
        for n, (entrez, symbol) in enumerate(genes.items())
    ]
    return gzip.compress("\n".join(["#tax_id\tGeneID\tSymbol", *lines, ""]).encode())


def files():
    """In each source, the first ten genes make a set."""
    first, mice, symbols = list(HUMAN)[:10], list(MOUSE)[:10], list(HUMAN.values())
    members = "\t".join(first)
    reactome = [
        f"{gene}\tR-HSA-1\thttps://x\tSignalling \tTAS\tHomo sapiens\n"
        for gene in [*first, "MN908947.3"]
    ]
    reactome += [f"{gene}\tR-MMU-1\thttps://x\tSignalling\tIEA\tMus musculus\n" for gene in mice]
    regulon = ["source,target,weight,resources,PMID\n"]
    regulon += [f'TF,{gene},-1.0,"a;b",1\n' for gene in symbols[:10]]
    return {
        "/current.geneontology.org/metadata/release-date.json": '{"date": "2026-08-05"}',
        f"{GO}/2026-08-05/ontology/go-basic.obo": OBO,
        f"{GO}/2026-08-05/annotations/gaf/HUMAN-uniprot.gaf.gz": _gaf(symbols),
        f"{GO}/2026-08-05/annotations/gaf/MOUSE-mod.gaf.gz": _gaf(list(MOUSE.values())),
        f"{GO}/2024-01-17/ontology/go-basic.obo": OBO,
        f"{GO}/2024-01-17/annotations/goa_human.gaf.gz": _gaf(symbols),
        f"{GO}/2026-06-20/ontology/go-basic.obo": OBO,
        f"{GO}/2026-06-20/annotations/goa_human.gaf.gz": _gaf(symbols),
        f"{NCBI}/Homo_sapiens.gene_info.gz": _gene_info(HUMAN, ""),
        f"{NCBI}/Mus_musculus.gene_info.gz": _gene_info(MOUSE, "MUS"),
        MSIGDB: "<html>"
        + "".join(
            f'<a href="{v}/">{v}/</a>' for v in ("7.5.1", "2026.1.Hs", "2025.1.Hs", "2027.1.Mm")
        ),
        HALLMARKS: f"HALLMARK_A\thttps://x\t{members}\n",
        f"{MSIGDB}2026.1.Hs/c2.cp.v2026.1.Hs.entrez.gmt": f"PID_A\thttps://x\t{members}\n",
        f"{MSIGDB}2027.1.Mm/mh.all.v2027.1.Mm.entrez.gmt": "\t".join(["HALLMARK_A", "", *mice])
        + "\n",
        "/reactome.org/ContentService/data/database/version": "97",
        "/download.reactome.org/97/NCBI2Reactome_All_Levels.txt": "".join(reactome),
        "/data.wikipathways.org/current/gmt/": (
            '<a href="./wikipathways-20261110-gmt-Homo_sapiens.gmt">'
        ),
        "/data.wikipathways.org/20261110/gmt/wikipathways-20261110-gmt-Homo_sapiens.gmt": (
            f"100% of it%WikiPathways_20261110%WP1%Homo sapiens\thttps://x\t{members}\n"
        ),
        "/zenodo.org/records/8192729/files/CollecTRI_regulons.csv": "".join(regulon),
    }


class _Handler(BaseHTTPRequestHandler):
    """Every request is redirected once. `server.faults` lists, by path, what the next ones get."""

    def do_GET(self):
        if not self.path.startswith("/moved"):
            self._answer(302, b"", Location=f"/moved{self.path}")
            return
        path = self.path.removeprefix("/moved")
        self.server.asked[path] += 1
        fault = (self.server.faults.get(path) or [None]).pop(0)
        content = self.server.files.get(path)
        content = content.encode() if isinstance(content, str) else content
        time.sleep(0.5 * (fault == "slow"))
        with suppress(ConnectionError):
            if content is None or isinstance(fault, int):
                self._answer(fault or 404, b"<html>No</html>")
            elif fault == "page":
                self._answer(200, b"\n<!DOCTYPE html><html>Sign in</html>\n")
            else:
                length = None if fault == "cut, no length" else len(content)
                self._answer(200, content[:-9] if "cut" in (fault or "") else content, length)

    def _answer(self, status, content, length=None, **headers):
        self.send_response(status)
        for name, value in (headers | ({"Content-Length": length} if length else {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def mirror():
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.faults, server.asked = files(), {}, Counter()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
