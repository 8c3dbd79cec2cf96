"""Stores of a small simulated stock, each made once. Tests copy one to change it."""

import atexit
import contextlib
import io
import json
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._cli.main import main
from tests.ensemble.run.support import ASSESSMENT, small

TRIALS = 400
ODD_NAME = "=<img src=x onerror=alert(1)> $\\frac{$ a/b [/red] & é"
_NO_MSY = {"benchmarks": {"limit": "F70%", "max_f": 0.15, "proxies": ["F20%"]}}
"""Yield is still rising at the highest F that is searched, so only the limit is found."""


@cache
def scratch():
    folder = Path(tempfile.mkdtemp(prefix="mcbe-results-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def run(name, assessment, trials=TRIALS):
    mcbe.run(assessment, scratch() / f"{name}.zarr", trials, workers=1, progress=False)
    return scratch() / f"{name}.zarr"


@cache
def usual():
    """It draws M from 0.2 to 0.3, and a filter rejects the trials above 0.28."""
    return run("usual", small())


@cache
def oddly_named():
    """The stock, its fleet, curve and composition all have ODD_NAME."""
    folder = shutil.copytree(ASSESSMENT, scratch() / "odd")
    toml, landings, quoted = folder / "assessment.toml", folder / "landings.csv", json.dumps(ODD_NAME)
    text = toml.read_text(encoding="utf-8").replace('"trawl"', quoted).replace(".trawl]", f".{quoted}]")
    text = text.replace('"Simulated stock"', quoted).replace(
        "All data", "</p><script>alert(1)</script> All data"
    )
    toml.write_text(text, encoding="utf-8")
    landings.write_text(landings.read_text(encoding="utf-8").replace("trawl", ODD_NAME), encoding="utf-8")
    return run("odd", folder, 150)


@cache
def odd_report():
    """The folder that holds that stock's page.html and its files/."""
    folder = scratch() / "report"
    assert command("report", oddly_named(), "-o", folder / "page.html", "--files", folder / "files")[0] == 0
    return folder


@cache
def none_kept():
    return run("none", with_changes(small(), {"ensemble": {"filters": {"ranges": {"msy": {"below": 0}}}}}), 5)


@cache
def one_kept():
    return run("one", with_changes(small(), {"ensemble": {"filters": "none"}}), 1)


@cache
def never_varying():
    edits = {"ensemble": {"filters": "none", "draws": "none", "bootstrap": []}}
    return run("constant", with_changes(small(), edits | _NO_MSY), 5)


@cache
def without_msy():
    return run("proxy", with_changes(small(), _NO_MSY), 5)


def group(store, name=None):
    return xr.open_zarr(store, group=name, chunks=None)


def with_status(f, ssb):
    return xr.Dataset(
        {"f_status": ("trial", np.array(f, float)), "ssb_status": ("trial", np.array(ssb, float))}
    )


def command(*arguments):
    """The exit status, standard output and standard error."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, out.getvalue(), err.getvalue()
