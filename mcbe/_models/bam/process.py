"""Runs BAM once, in a scratch folder and under a time limit, and reads what it wrote."""

import atexit
import contextlib
import os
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

_WINDOWS_CRASHES = 0xC0000000
"""Windows has no signals, and gives a crashed program a status from here up."""
_RUNNING: dict[psutil.Popen, str] = {}
"""Each BAM at work, with its folder."""


class BamError(Exception):
    """Why a run of BAM gave no result."""


@dataclass(frozen=True)
class Output:
    report: Report
    is_positive_definite: bool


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


def _place(executable: Path, folder: Path) -> Path:
    """Links or copies the program into the folder, and returns its path. On Windows a link needs a privilege."""
    program = folder / executable.name
    if os.name != "nt":
        with contextlib.suppress(OSError):
            program.symlink_to(executable)
            return program
    return Path(shutil.copy(executable, program))


def _execute(program: Path, home: Path, options: list[str], seconds: float) -> int:
    """Runs BAM and returns its status. It gets a session or group of its own, so Ctrl-C is not taken for a crash.

    On Windows it may need DLLs from its `home`, and finds them by the PATH.
    """
    path = {"PATH": f"{home}{os.pathsep}{os.environ.get('PATH', '')}"} if os.name == "nt" else {}
    silent = subprocess.DEVNULL
    process = psutil.Popen(
        [str(program), *options],
        cwd=program.parent,
        stdin=silent,
        stdout=silent,
        stderr=silent,
        env=os.environ | path,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    _RUNNING[process] = str(program.parent)
    try:
        return process.wait(seconds) or 0
    except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
        raise BamError(f"BAM did not finish within its time limit of {seconds:g} s") from None
    finally:
        _kill(process)
        del _RUNNING[process]


def _ending(status: int) -> str:
    if os.name == "nt" and status % 2**32 >= _WINDOWS_CRASHES:
        return f"crashed with status 0x{status % 2**32:X}"
    return f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"


def _read(folder: Path, dat: Dat, status: int) -> Report:
    ending = _ending(status)
    files = {suffix: sorted(folder.glob(f"*{suffix}")) for suffix in (".rdat", ".par")}
    if missing := [suffix for suffix, paths in files.items() if not paths]:
        raise BamError(f"BAM {ending}, and wrote no {' or '.join(missing)}")
    try:
        rdat, par = (Text(paths[0].name, Text.read(paths[0]).content) for paths in files.values())
        report = Report(BamFiles(rdat.file, parse_rdat(rdat), parse_par(par), dat, []))
    except InputError as error:
        raise BamError(f"BAM {ending}, and its output is not whole: {error}") from None
    if report.par is None:
        raise BamError(f"BAM {ending}, and its .par and .rdat are not of one fit")
    return report


def _is_positive_definite(folder: Path) -> bool:
    """Whether BAM's Hessian is positive definite.

    ADMB writes its .std whenever the inverse Hessian's diagonal is positive, as it can be at a saddle point.

    So the eigenvalues count too. They are the first line of the .eva, after the word "unsorted:".
    """
    for file in folder.glob("*.eva"):
        try:
            eigenvalues = [float(word) for word in file.read_bytes().partition(b"\n")[0].split()[1:]]
        except ValueError:  # Windows has its own words for NaN.
            return False
        if not (eigenvalues and all(value > 0 for value in eigenvalues)):
            return False
    return any(folder.glob("*.std"))


def run_bam(executable: Path, dat: Dat, text: str, seconds: float, hessian: bool) -> Output:
    """Runs BAM on this .dat, and reads its files, which take the program's name. ADMB's exit status says little."""
    with tempfile.TemporaryDirectory(prefix="mcbe-bam-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        program = _place(executable, folder)
        # ADMB drops only .exe from its name, and only on Windows. A script may start a program called bam.
        for stem in {executable.name, executable.stem, "bam"}:
            (folder / f"{stem}.dat").write_text(text, encoding="utf-8")
        options = ["-nox"] if hessian else ["-est", "-nox"]
        status = _execute(program, executable.parent, options, seconds)
        if status == -signal.SIGTERM:  # A queue that ends a job ends BAM too, which is not the trial's fault.
            status = _execute(program, executable.parent, options, seconds)
        return Output(_read(folder, dat, status), _is_positive_definite(folder))
