"""What a user installs has all that it needs: the examples, the report's templates and the kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import quickstart

ROOT = Path(__file__).parents[1]
OFFLINE = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index")


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(scratch):
    python("-m", "pip", "wheel", *OFFLINE, "--wheel-dir", scratch, ROOT)
    return next(scratch.glob("*.whl"))


def git_url(scratch):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("needs git and a clone")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_the_example_from_an_empty_folder(source, tmp_path):
    site, folder = tmp_path / "mes paquets é", tmp_path / "dossier vide à l'été"
    python("-m", "pip", "install", *OFFLINE, "--target", site, source(tmp_path))
    folder.mkdir()
    here = {
        "cwd": folder,
        "env": os.environ | {"PYTHONPATH": str(site), "PYTHONUTF8": "1"},
        "encoding": "utf-8",
    }

    places = python("-c", "import mcbe, mcbe_model; print(mcbe.__file__, mcbe_model.__file__)", **here)
    assert places.count(str(site)) == 2
    assert "P(overfished)" in python("-m", "mcbe", "run", "--trials", 100, **here)
    python("-m", "mcbe", "report", "tilefish.zarr", "-o", "report.html", **here)
    assert "simulated" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("version", "platform", "is_free_threaded", "words"),
    [
        ((3, 11), "win-amd64", False, None),
        ((3, 14), "macosx-arm64", False, None),
        ((3, 13), "macosx-x86_64", False, None),
        ((3, 14), "linux-aarch64", False, None),
        ((3, 6), "linux-x86_64", False, "needs Python 3.11 to 3.14"),
        ((3, 15), "win-amd64", False, "this is 3.15"),
        ((3, 14), "macosx-x86_64", False, "3.11 to 3.13 on an Intel Mac"),
        ((3, 13), "win-arm64", False, "x64 installer"),
        ((3, 12), "win32", False, "64-bit"),
        ((3, 14), "linux-x86_64", True, "free-threaded"),
    ],
)
def test_quickstart_says_in_one_line_where_there_are_no_wheels(version, platform, is_free_threaded, words):
    reason = quickstart.why_unsupported(version, platform, is_free_threaded)
    assert words in reason if words else not reason
    assert "\n" not in reason
