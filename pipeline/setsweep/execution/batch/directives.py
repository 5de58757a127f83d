"""What a user's directives set, so that each replaces setsweep's own line for the same thing."""

import math
import re
from collections.abc import Iterator

from setsweep.config.cluster import Cluster
from setsweep.errors import InputError

# Other spellings of an option, and options that exclude it.
_SLURM_OPTIONS = {
    "--time": "-t",
    "--partition": "-p",
    "--account": "-A",
    "--job-name": "-J",
    "--ntasks": "-n",
    "--output": "-o",
    "-c": "--cpus-per-task",
    "--cpus-per-gpu": "--cpus-per-task",
    "--mem-per-cpu": "--mem",
    "--mem-per-gpu": "--mem",
}
_SAME = {
    "slurm": _SLURM_OPTIONS,
    "pbs": dict.fromkeys(("nodes", "ncpus", "mem"), "select"),
    "sge": {},
    "lsf": {"-oo": "-o"},
}
_WALLTIME = {"slurm": "-t", "pbs": "walltime", "sge": "h_rt", "lsf": "-W"}
_OPTION = re.compile(r"""(?:^|\s)(--[\w-]+|-[A-Za-z]+)(?:[= ]*("[^"]*"|'[^']*'|[^\s-]\S*))?""")
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?)([kmgt]?)b?", re.IGNORECASE)
_LONGEST_SECONDS = 365 * 24 * 3600


def _options(directive: str, kind: str) -> Iterator[tuple[str, str]]:
    """Each option with its value. PBS and SGE list resources after -l, and LSF after -R."""
    for option, quoted in _OPTION.findall(directive):
        value = quoted.strip("\"'")
        if option == "-l" and kind in ("pbs", "sge"):
            yield from (resource.partition("=")[::2] for resource in value.split(","))
        elif option == "-R" and kind == "lsf":
            yield from re.findall(r"(\w+)\[([^]]*)]", value)
        elif kind == "slurm" and option[1] != "-" and len(option) > 2:
            yield option[:2], option[2:] + value  # as in -plong
        else:
            yield option, value


def subjects_of(directive: str, kind: str) -> set[str]:
    """The options that a directive sets, by canonical name. A bare word names a resource."""
    names = [option for option, _ in _options(directive, kind)] or [directive.strip()]
    return {_SAME[kind].get(name, name) for name in names}


def as_directed(cluster: Cluster) -> Cluster:
    """The cluster with the walltime and memory that the user's directives override."""
    kind, given = cluster.kind, dict[str, str]()
    update: dict[str, str] = {}
    for option, value in (pair for line in cluster.directives for pair in _options(line, kind)):
        given[option] = value
        if _SAME[kind].get(option, option) == _WALLTIME[kind]:
            hours, seconds = divmod(_seconds(value, kind), 3600)
            update["walltime"] = f"{hours:02}:{seconds // 60:02}:{seconds % 60:02}"
    if size := _memory(given, cluster):
        update["memory"] = f"{math.floor(size / 1024)}KiB"
    return cluster.model_copy(update=update)


def _seconds(text: str, kind: str) -> int:
    if text.upper() in ("UNLIMITED", "INFINITE", "INFINITY"):
        return _LONGEST_SECONDS
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text)):
        raise InputError(
            f"A directive gives the walltime {text!r}, which setsweep cannot read. Its workers "
            "must retire before then: set cluster.walltime instead."
        )
    days, numbers = found[1], list(map(int, found[2].split(":")))
    if days:
        units = (3600, 60, 1)[: len(numbers)]
    elif kind == "lsf":
        units = (3600, 60)[-len(numbers) :]
    else:
        units = (60,) if kind == "slurm" and len(numbers) == 1 else (3600, 60, 1)[-len(numbers) :]
    seconds = sum(number * unit for number, unit in zip(numbers, units, strict=False))
    return 86400 * int(days or 0) + seconds or _LONGEST_SECONDS


def _memory(given: dict[str, str], cluster: Cluster) -> float:
    """In bytes for the whole job, or 0 if the directives do not say."""
    if cluster.kind == "slurm":
        cpus = given.get("--cpus-per-task", given.get("-c", ""))
        cores = int(cpus) if cpus.isdecimal() else cluster.cores
        return _bytes(given.get("--mem"), "m") or cores * _bytes(given.get("--mem-per-cpu"), "m")
    if cluster.kind == "pbs":
        chunk = re.search(r":mem=(\w+)", given.get("select", ""))
        return _bytes(chunk[1] if chunk else given.get("mem"), "")
    if cluster.kind == "sge":
        return cluster.cores * _bytes(given.get("h_vmem"), "")
    return _bytes(given.get("-M"), None)  # without a unit, it is in one that the site chose


def _bytes(text: str | None, usual_unit: str | None) -> float:
    found = _AMOUNT.fullmatch(text or "")
    if not found or (unit := found[2].lower() or usual_unit) is None:
        return 0.0
    return float(float(found[1]) * 1024 ** ["", "k", "m", "g", "t"].index(unit))
