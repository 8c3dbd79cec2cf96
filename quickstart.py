"""Sets mcbe up in .venv beside this file, once, and then runs it. It needs only Python and pip.

python quickstart.py run     any mcbe command, with its options
python quickstart.py test    the tests, with any options of pytest

This file is what an old Python meets first, so its syntax is that of Python 3.6.
"""

import compileall
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
NEWEST_PYTHON = (3, 14)


def why_unsupported(version: "tuple[int, int]", platform: str, is_free_threaded: bool) -> str:
    """Why some library has no wheel for this Python, and what to use in its place. Empty if all have one."""
    is_intel_mac = platform.startswith("macosx") and platform.endswith("x86_64")
    newest = (3, 13) if is_intel_mac else NEWEST_PYTHON
    wanted = "Python 3.11 to {}.{}".format(*newest) + (" on an Intel Mac" if is_intel_mac else "")
    if platform == "win-arm64":
        return f"mcbe's libraries are not built for Windows on ARM; use the x64 installer of {wanted}."
    if platform == "win32" or re.search(r"i.86$|armv[67]", platform):
        return f"mcbe's libraries are not built for a 32-bit Python; use a 64-bit {wanted}."
    if is_free_threaded:
        return f"mcbe's libraries are not all built for a free-threaded Python; use the usual {wanted}."
    if not (3, 11) <= version <= newest:
        return "mcbe needs {}, for which its libraries are built; this is {}.{}.".format(wanted, *version)
    return ""


def this_platform() -> str:
    """A Mac's Python may be built for both kinds of processor, so ask which it runs on."""
    return f"macosx-{os.uname().machine}" if sys.platform == "darwin" else sysconfig.get_platform()


def install(target: str) -> None:
    """From wheels alone: few users have the compilers, and their errors explain nothing."""
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--only-binary", ":all:", "--editable", target]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit(
            "The installation failed; pip's message is above. If it found no version of a library, either "
            f"the package index cannot be reached or the library has no wheel for {this_platform()}."
        )


def set_up(for_tests: bool) -> None:
    """Installs again only when the dependencies have changed, or the folder has moved."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()[:12]
    marks = [HOME / f"ready-{state}-tests", HOME / f"ready-{state}"][: 1 if for_tests else 2]
    if any(mark.exists() for mark in marks):
        return
    print(f"Installing mcbe in {HOME}. This takes a few minutes, once.", file=sys.stderr)
    venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    install(".[dev]" if for_tests else ".")
    for package in ("mcbe", "model"):  # pip compiles only what it copies.
        compileall.compile_dir(ROOT / package, quiet=2)
    marks[-1].touch()


def main(arguments: "list[str]") -> int:
    is_free_threaded = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
    reason = why_unsupported(sys.version_info[:2], this_platform(), is_free_threaded)
    if reason:
        sys.exit(reason)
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
