"""Runs BAM once, in a scratch folder and under a time limit, and reads what it wrote."""

import atexit
import contextlib
import shutil
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import psutil

from mcbe._errors import InputError
from mcbe._formats.bam.folder import BamFiles
from mcbe._formats.bam.report import Report
from mcbe._formats.dat import Dat
from mcbe._formats.par import parse_par
from mcbe._formats.rdat import parse_rdat
from mcbe._formats.text import Text

_RUNNING: dict[psutil.Popen, str] = {}
"""Each BAM at work, with its folder."""


class BamError(Exception):
    """Why a run of BAM gave no result."""


@dataclass(frozen=True)
class Output:
    report: Report
    has_standard_errors: bool


def _kill(process: psutil.Popen) -> None:
    with contextlib.suppress(psutil.Error):
        for member in [*process.children(recursive=True), process]:
            with contextlib.suppress(psutil.Error):
                member.kill()
        process.wait(10)


@atexit.register
def _leave_nothing_running() -> None:
    for process, folder in list(_RUNNING.items()):
        _kill(process)
        shutil.rmtree(folder, ignore_errors=True)


def _execute(program: Path, options: list[str], seconds: float) -> int:
    """BAM gets a session of its own, so that Ctrl-C is not taken for a trial's crash."""
    silent = subprocess.DEVNULL
    process = psutil.Popen(
        [str(program), *options],
        cwd=program.parent,
        stdin=silent,
        stdout=silent,
        stderr=silent,
        start_new_session=True,
    )
    _RUNNING[process] = str(program.parent)
    try:
        return process.wait(seconds) or 0
    except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
        raise BamError(f"BAM did not finish within its time limit of {seconds:g} s") from None
    finally:
        _kill(process)
        del _RUNNING[process]


def _read(folder: Path, dat: Dat, status: int) -> Report:
    ending = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
    files = {suffix: sorted(folder.glob(f"*{suffix}")) for suffix in (".rdat", ".par")}
    if missing := [suffix for suffix, found in files.items() if not found]:
        raise BamError(f"BAM {ending}, and wrote no {' or '.join(missing)}")
    try:
        rdat, par = (Text(found[0].name, Text.read(found[0]).content) for found in files.values())
        report = Report(BamFiles(rdat.file, parse_rdat(rdat), parse_par(par), dat, []))
    except InputError as error:
        raise BamError(f"BAM {ending}, and its output is not whole: {error}") from None
    if report.par is None:
        raise BamError(f"BAM {ending}, and its .par and .rdat are not of one fit")
    return report


def run_bam(executable: Path, dat: Dat, text: str, seconds: float, hessian: bool) -> Output:
    """ADMB's exit status says little, so only the files count. They take the program's own name."""
    with tempfile.TemporaryDirectory(prefix="mcbe-bam-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        program = folder / executable.name
        try:
            program.symlink_to(executable)
        except OSError:  # On Windows a link needs a privilege.
            shutil.copy2(executable, program)
        for stem in {executable.stem, "bam"}:
            (folder / f"{stem}.dat").write_text(text, encoding="utf-8")
        options = ["-nox"] if hessian else ["-est", "-nox"]
        status = _execute(program, options, seconds)
        if status == -signal.SIGTERM:  # A queue that ends a job ends BAM too, which is not the trial's fault.
            status = _execute(program, options, seconds)
        return Output(_read(folder, dat, status), any(folder.glob("*.std")))
