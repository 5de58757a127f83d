"""Talking to Slurm, PBS, SGE or LSF: submitting a script, and asking which jobs are still there."""

import getpass
import re
import subprocess
from collections.abc import Sequence

ANSWER_SECONDS = 120.0
_LISTINGS = {
    "slurm": ["squeue", "--noheader", "--all", "--format=%A", "--user={user}"],
    "pbs": ["qstat", "-u", "{user}"],
    "sge": ["qstat", "-u", "{user}"],
    "lsf": ["bjobs", "-w"],
}
# SGE keeps a job that could not start in its list, in an error state.
_LISTED_JOB = re.compile(r"^ *(\d+)(?!.* Eqw )", re.MULTILINE)


class Refused(Exception):
    """The batch system did not do what was asked; the message is its reason."""


def _ask(command: Sequence[str], text: str = "") -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(
            command, input=text, capture_output=True, errors="replace", timeout=ANSWER_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} gave no answer in {ANSWER_SECONDS:g} s.") from None
    except OSError as error:
        raise Refused(f"{command[0]} cannot be run: {error.strerror}.") from None


def submit_script(command: str, script: str) -> str:
    """The job's id. All four take a script on their standard input."""
    done = _ask([command], script)
    found = re.search(r"\d+(\.[\w.-]+)?", done.stdout)
    if done.returncode or not found:
        reason = " ".join(f"{done.stderr} {done.stdout}".split())
        raise Refused(reason or f"{command} ended with status {done.returncode}.")
    return found[0]


def job_number(job: str) -> str:
    """PBS adds its server's name, which a listing cuts short."""
    return job.partition(".")[0]


def unfinished_jobs(kind: str) -> set[str] | None:
    """The numbers of this user's queued and running jobs; None if that cannot be learnt now."""
    try:
        done = _ask([word.format(user=getpass.getuser()) for word in _LISTINGS[kind]])
    except (Refused, KeyError, OSError):  # the last two: a user without a name
        return None
    if done.returncode and "No unfinished job" not in done.stderr + done.stdout:
        return None
    return set(_LISTED_JOB.findall(done.stdout))
