"""A stand-in for a batch system's commands, which runs jobs here as processes."""

import os
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from support.processes import kill_all

_COMMANDS = {
    "slurm": ("sbatch", "squeue", "scancel"),
    "sge": ("qsub", "qstat", "qdel"),
    "lsf": ("bsub", "bjobs", "bkill"),
}
# The file `fates` has a word for each submission in turn; its last word stands for all later ones.
_SUBMIT = """
cd "$(dirname "$0")"; echo >> submissions; n=$(wc -l < submissions); cat "$@" > "job-$n"
fate=$(sed -n "${n}p" fates); log="$(cat logs)/setsweep-worker-$n.log"
case ${fate:-$(tail -n 1 fates)} in
refuse) echo "Socket timed out on send/recv operation" >&2; exit 1;;
die) echo "python: command not found" > "$log";;
run) bash "job-$n" > "$log" 2>&1 & echo $! > "$n.pid";;
esac
echo "Job <$n> is submitted"
"""
_LIST = """
cd "$(dirname "$0")"
for file in *.pid; do kill -0 "$(cat "$file")" 2>/dev/null && echo "${file%.pid}"; done; true
"""


@contextmanager
def batch_system(kind, fates, out, monkeypatch):
    """Gives a function that counts the submissions."""
    folder = Path("batch-system").absolute()
    folder.mkdir()
    for name, body in zip(_COMMANDS[kind], (_SUBMIT, _LIST, "true"), strict=True):
        (folder / name).write_text(f"#!/bin/bash\n{body}")
        (folder / name).chmod(0o755)
    (folder / "fates").write_text("\n".join(fates.split()) + "\n")
    (folder / "logs").write_text(str(out / "setsweep-work" / "logs"))
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    try:
        yield lambda: len((folder / "submissions").read_text())
    finally:
        for file in folder.glob("*.pid"):
            with suppress(psutil.NoSuchProcess):
                kill_all(psutil.Process(int(file.read_text())))
