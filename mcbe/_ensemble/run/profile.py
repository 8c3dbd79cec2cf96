"""A cluster profile: the TOML file that says how to ask a batch queue for workers."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictInt, ValidationError, field_validator, model_validator

from mcbe._assessment.schema.base import PositiveReal, Section, default
from mcbe._assessment.text import read_toml
from mcbe._errors import InputError, Problem

Count = Annotated[StrictInt, Field(ge=1)]
_SET_BY_MCBE = ("security", "protocol", "nanny", "worker_command", "scheduler", "name", "config_name")


class SchedulerPlace(Section):
    """Where the scheduler listens; by default on the workers' interface."""

    host: str | None = None
    interface: str | None = None
    port: Annotated[StrictInt, Field(ge=0, le=65535)] = 0
    contact_address: str | None = None

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        self._allow_one_of("host", "interface")
        return self


class Profile(Section):
    system: Literal["slurm", "pbs", "sge", "lsf"]
    jobs: Count
    min_jobs: Count | None = None
    """Makes the size adaptive, between this and `jobs`."""
    wait_minutes: PositiveReal = 1440
    """How long to go on without any worker."""
    private_folder: str = "."
    scheduler: SchedulerPlace = default({})
    job: dict[str, Any]
    """Options of dask-jobqueue's job."""

    @field_validator("job")
    @classmethod
    def _is_a_job(cls, job: dict[str, Any]) -> dict[str, Any]:
        for key in _SET_BY_MCBE:
            if key in job:
                raise ValueError(f"mcbe sets {key} itself; remove it")
        cores, processes = job.get("cores"), job.get("processes", 1)
        if type(cores) is not int or cores < 1 or not isinstance(job.get("memory"), str):
            raise ValueError('give each job\'s cores and memory, such as cores = 4 and memory = "4GB"')
        if type(processes) is not int or processes < 1 or cores % processes:
            raise ValueError(f"processes must divide the {cores} cores evenly")
        for key in ("job_script_prologue", "job_extra_directives", "worker_extra_args"):
            lines = job.get(key, [])
            if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
                raise ValueError(f"{key} must be a list of texts in quotes")
        return job

    @model_validator(mode="after")
    def _sizes_are_in_order(self) -> Self:
        if self.min_jobs and self.min_jobs > self.jobs:
            raise ValueError(f"min_jobs ({self.min_jobs}) must not be above jobs ({self.jobs})")
        return self


def read_profile(path: Path) -> Profile:
    if not path.is_file():
        message = "no such file; copy a profile from mcbe's folder cluster/, edit it and give its path"
        raise InputError(Problem(str(path), "", message))
    try:
        return Profile.model_validate(read_toml(path)[0])
    except ValidationError as error:
        problems = []
        for fault in error.errors():
            message = "this key is needed" if fault["type"] == "missing" else fault["msg"]
            place = ".".join(map(str, fault["loc"]))
            problems.append(Problem(str(path), place, message.removeprefix("Value error, ")))
        raise InputError(*problems) from None
