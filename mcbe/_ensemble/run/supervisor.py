"""Keeps a batch queue's jobs at their number, and gives up when no worker can come."""

import getpass
import math
import re
import subprocess
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mcbe._ensemble.run.nodes import log_ending
from mcbe._ensemble.run.profile import Profile
from mcbe._errors import McbeError
from mcbe._progress import say

_RESTART_SECONDS = 20
"""A job whose workers have been gone this long is lost, and not just restarting them."""
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 60.0
"""Seconds before a refused job is submitted again. They double while the queue takes none."""
_FIRST_TRIES = 4
"""How many tries without the queue taking any job show that the fault is in the profile."""
_LISTING_SECONDS = 30
"""Sites ask that their queues are not polled more often."""
_LIST_JOBS = {
    "slurm": ["squeue", "--all", "--noheader", "--format=%i", "--user"],
    "pbs": ["qstat", "-u"],
    "sge": ["qstat", "-u"],
    "lsf": ["bjobs", "-w", "-u"],
}


@dataclass
class Submissions:
    """What the queue has answered so far."""

    taken: int = 0
    refusals: list[str] = field(default_factory=list)
    """The queue's distinct messages, the latest last."""

    def refuse(self, message: str) -> None:
        if message in self.refusals:
            self.refusals.remove(message)
        else:
            say(f"Warning: the queue refused a job, which will be submitted again. {message}")
        self.refusals.append(message)


class _Listing:
    """Finds the jobs that left the queue without a word, such as one that was cancelled while it waited."""

    def __init__(self, system: str) -> None:
        self._command = _LIST_JOBS[system]
        self._due = 0.0
        self._shows_our_jobs = False
        """Until it has shown one, they may be in a queue that the command does not list."""
        self._absences: Counter[str] = Counter()

    def _numbers(self) -> set[str] | None:
        try:
            command = [*self._command, getpass.getuser()]
            done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=10)
        except (OSError, KeyError, subprocess.TimeoutExpired):
            return None
        if done.returncode and "No unfinished job" not in done.stderr:  # To LSF an empty list is an error.
            return None
        return set(re.findall(r"^\s*(\d+)", done.stdout, re.MULTILINE))

    def gone(self, numbers: set[str]) -> set[str]:
        """The jobs among these that two listings in a row have lacked."""
        if not numbers or time.monotonic() < self._due:
            return set()
        listed, self._due = self._numbers(), time.monotonic() + _LISTING_SECONDS
        if listed is None:
            return set()
        self._shows_our_jobs |= bool(numbers & listed)
        self._absences = Counter({number: self._absences[number] + 1 for number in numbers - listed})
        return {number for number, count in self._absences.items() if count > 1 and self._shows_our_jobs}


class Supervisor:
    """Watches a queue's jobs, once a second, and replaces lost ones.

    Jobs go by Dask's names for them; a job's number is the queue's.
    """

    def __init__(
        self, cluster: Any, profile: Profile, folder: Path, logs: Path, answers: Submissions
    ) -> None:
        self._cluster, self._profile = cluster, profile
        self._folder, self._logs, self._answers = folder, logs, answers
        self._listing = _Listing(profile.system)
        self._last_seen: dict[str, float] = {}
        self._last_worker = time.monotonic()
        self._never_connected = True
        self._tries, self._taken_before, self._next_try = 0, 0, math.inf

    async def _look(self) -> tuple[set[str], dict[str, str | None]]:
        """In the cluster's own thread: the jobs with a worker, and each job's number, or None if refused."""
        names = [worker.name for worker in self._cluster.scheduler.workers.values()]
        grouped = self._profile.job.get("processes", 1) > 1
        numbers = {name: job.job_id for name, job in self._cluster.workers.items()}
        return {name.rpartition("-")[0] if grouped else name for name in names}, numbers

    async def _replace(self, jobs: set[str]) -> None:
        size = len(self._cluster.worker_spec)
        await self._cluster.scale_down(jobs & set(self._cluster.worker_spec))
        self._cluster.scale(jobs=size)

    def _due_again(self, refused: set[str]) -> set[str]:
        now = time.monotonic()
        if refused and self._next_try == math.inf:
            self._tries = 1 if self._answers.taken > self._taken_before else self._tries + 1
            self._taken_before = self._answers.taken
            if self._tries >= _FIRST_TRIES and not self._answers.taken:
                raise McbeError(f"the queue did not take the workers' jobs. {self._answers.refusals[-1]}")
            self._next_try = now + min(_FIRST_PAUSE * 2 ** min(self._tries - 1, 10), _LONGEST_PAUSE)
        if now < self._next_try:
            return set()
        self._next_try = math.inf
        return refused

    def _check_for_hope(self) -> None:
        ended = len(list(self._folder.glob("ended.*")))
        if self._never_connected and ended >= len(self._cluster.worker_spec) > 0:
            raise McbeError(
                "the workers' jobs ended before any worker connected. Nodes must see this Python and "
                f"{self._folder.parent}, and reach the scheduler; check the profile.{log_ending(self._logs)}"
            )
        if time.monotonic() - self._last_worker > 60 * self._profile.wait_minutes:
            refusal = "".join(f" The queue's last refusal: {text}" for text in self._answers.refusals[-1:])
            raise McbeError(
                f"no worker connected for {self._profile.wait_minutes:g} minutes; see the queue, or raise "
                f"the profile's wait_minutes.{refusal}{log_ending(self._logs)}"
            )

    def __call__(self) -> None:
        connected, numbers = self._cluster.sync(self._look)
        now = time.monotonic()
        if connected:
            self._last_worker, self._never_connected = now, False
        else:
            self._check_for_hope()
        wanted = set(self._cluster.worker_spec)
        self._last_seen = {job: seen for job, seen in self._last_seen.items() if job in wanted}
        self._last_seen |= dict.fromkeys(connected, now)
        lost = {job for job, seen in self._last_seen.items() if now - seen > _RESTART_SECONDS}
        lost |= self._due_again({job for job, number in numbers.items() if not number} - connected)
        waiting = {number: job for job, number in numbers.items() if number and job not in self._last_seen}
        for number in self._listing.gone(set(waiting)):
            say(f"Warning: job {number} left the queue before its worker connected; submitting another.")
            lost.add(waiting[number])
        if lost:
            self._last_seen = {job: seen for job, seen in self._last_seen.items() if job not in lost}
            self._cluster.sync(self._replace, lost)
