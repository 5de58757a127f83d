"""The `[cluster]` table."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from setsweep.config.fields import Amount, Table, Texts


def seconds_of(walltime: str) -> int:
    hours, minutes, seconds = map(int, walltime.split(":"))
    return 3600 * hours + 60 * minutes + seconds


def _walltime(text: str) -> str:
    parts = text.split(":")
    if len(parts) != 3 or not all(part.isdecimal() for part in parts) or seconds_of(text) < 60:
        raise ValueError('write it as "HH:MM:SS", of a minute or more')
    return text


def _word(text: str) -> str:
    # These go into scheduler directives, which have no quoting that all four schedulers share.
    if not text or not all(letter.isalnum() or letter in "_.,:@+-/" for letter in text):
        raise ValueError("use only letters, digits and _.,:@+-/")
    return text


def _single_lines(lines: tuple[str, ...]) -> tuple[str, ...]:
    if any("\n" in line or "\r" in line for line in lines):
        raise ValueError("give each directive as its own entry, without line breaks")
    return lines


Walltime = Annotated[str, AfterValidator(_walltime)]
Word = Annotated[str, AfterValidator(_word)]


class Cluster(Table):
    kind: Literal["slurm", "pbs", "sge", "lsf"] = Field(description="the batch system")
    jobs: int = Field(4, ge=1, description="the most worker jobs at a time")
    cores: int = Field(1, ge=1, description="cores of each job; each runs one worker")
    memory: Amount = Field("4GB", description="memory of each job, shared among its workers")
    walltime: Walltime = Field(
        "01:00:00", description="of each job; its workers retire before then and are replaced"
    )
    queue: Word | None = Field(None, description="the queue or partition")
    account: Word | None = Field(None, description="the account or project to charge")
    interface: Word | None = Field(
        None, description="the network interface of the scheduler and workers, such as ib0"
    )
    directives: Annotated[Texts, AfterValidator(_single_lines)] = Field(
        (),
        description="for every job, such as `--qos=long`; each replaces setsweep's own of its kind",
    )
    omit_directives: Texts = Field((), description="setsweep's own to leave out, such as `--mem`")
    prologue: Texts = Field((), description="shell lines that every job runs first, as written")
    tls: bool = Field(True, description="encrypt and authenticate with temporary credentials")
    driver_memory: Amount = Field("4GB", description="memory of the job that `submit` starts")
    driver_walltime: Walltime = Field("12:00:00", description="walltime of that job")
