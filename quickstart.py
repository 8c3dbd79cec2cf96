"""Sets mcbe up in .venv beside this file, once, and then runs it. It needs only Python and pip.

python quickstart.py run     any mcbe command, with its options
python quickstart.py test    the tests, with any options of pytest
"""

import compileall
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(for_tests: bool) -> None:
    """Installs again only when the dependencies have changed, or the folder has moved."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()[:12]
    marks = [HOME / f"ready-{state}-tests", HOME / f"ready-{state}"][: 1 if for_tests else 2]
    if any(mark.exists() for mark in marks):
        return
    print(f"Installing mcbe in {HOME}. This takes a few minutes, once.", file=sys.stderr)
    venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--editable", ".[dev]" if for_tests else "."]
    if subprocess.call(install, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's message is above.")
    for package in ("mcbe", "model"):  # pip compiles only what it copies.
        compileall.compile_dir(ROOT / package, quiet=2)
    marks[-1].touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is what an older Python meets first
        sys.exit("mcbe needs Python 3.11 or later.")
    is_test = arguments[:1] == ["test"]
    set_up(is_test)
    command = ["pytest", "--numprocesses=auto", *arguments[1:]] if is_test else ["mcbe", *arguments]
    child = subprocess.Popen([str(PYTHON), "-m", *command], cwd=ROOT if is_test else None)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:  # The child gets Ctrl-C too, and says how to resume.
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
