"""Which worker jobs have failed, so that others take their slots."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from setsweep.execution.batch.commands import job_number, unfinished_jobs

# Long enough for a nanny to restart its worker.
_GONE_SECONDS = 10.0
_SHORTEST_DELAY, _LONGEST_DELAY = 1.0, 60.0
_TRIES = 4
_LOG_LINES = 12


@dataclass(frozen=True)
class Submission:
    """The job's id, or else why it was refused."""

    job: str = ""
    refusal: str = ""


@dataclass
class _Followed:
    submission: Submission
    since: float
    last_heard: float | None = None
    was_listed: bool = False
    failed_at: float | None = None


class JobLedger:
    """A job fails by being refused, by ending before a worker connects, or by losing its workers.

    To Dask each of these still fills a slot.
    """

    def __init__(self, kind: str, logs: Path) -> None:
        self._kind, self.logs = kind, logs
        self._jobs: dict[str, _Followed] = {}
        self._last_listing = -_LONGEST_DELAY
        self._failures = 0  # since a worker last connected
        self.last_failure = ""
        self.has_accepted = self._has_connected = False

    def review(
        self, submissions: Mapping[str, Submission], connected: Collection[str], now: float
    ) -> list[str]:
        """The names of the jobs to replace now. `connected` names those that have a worker."""
        self._jobs = {name: self._followed(name, sent, now) for name, sent in submissions.items()}
        for name, job in self._jobs.items():
            self.has_accepted |= bool(job.submission.job)
            if name in connected:
                if job.last_heard is None:
                    self._failures, self._has_connected, self.last_failure = 0, True, ""
                job.last_heard, job.failed_at = now, None
            elif job.submission.refusal and job.failed_at is None:
                self._fail(job, f"A worker job was refused: {job.submission.refusal}", now)
        self._find_ended(now)
        delay = min(_SHORTEST_DELAY * 2 ** min(self._failures - 1, 10), _LONGEST_DELAY)
        return [
            name
            for name, job in self._jobs.items()
            if (job.failed_at is not None and now - job.failed_at >= delay)
            or (job.last_heard is not None and now - job.last_heard > _GONE_SECONDS)
        ]

    @property
    def is_hopeless(self) -> bool:
        """Whether to give up: every job has failed, and no worker has ever connected. Once one has,
        the settings are sound, and a site may simply allow fewer jobs than were asked for."""
        all_failed = all(job.failed_at is not None for job in self._jobs.values())
        return not self._has_connected and self._failures >= _TRIES and all_failed

    def _followed(self, name: str, submission: Submission, now: float) -> _Followed:
        known = self._jobs.get(name)
        return known if known and known.submission == submission else _Followed(submission, now)

    def _fail(self, job: _Followed, reason: str, now: float) -> None:
        job.failed_at, self.last_failure = now, reason
        self._failures += 1

    def _find_ended(self, now: float) -> None:
        awaited = [j for j in self._jobs.values() if j.last_heard is None and j.failed_at is None]
        if not awaited:
            return
        # The longer they have queued, the less often the batch system is asked.
        waited = now - max(job.since for job in awaited)
        if now - self._last_listing < min(max(waited / 4, 2 * _SHORTEST_DELAY), _LONGEST_DELAY):
            return
        self._last_listing, listed = now, unfinished_jobs(self._kind)
        for job in awaited if listed is not None else ():
            number = job_number(job.submission.job)
            if number in (listed or ()):
                job.was_listed = True
            # A job that went to another cluster is in no listing, and has no log while it queues.
            elif (log := self._log_of(number)) or job.was_listed:
                said = f" Its log, {log}, ends:\n{_end_of(log)}" if log else " It left no log."
                self._fail(job, f"The job {number} ended before a worker connected.{said}", now)

    def _log_of(self, number: str) -> Path | None:
        patterns = (f"*-{number}.log", f"*.o{number}", f"{number}.*")
        return next((log for pattern in patterns for log in self.logs.glob(pattern)), None)


def _end_of(log: Path) -> str:
    try:
        return "\n".join(log.read_text(errors="replace").splitlines()[-_LOG_LINES:])
    except OSError as error:
        return f"({error.strerror})"
