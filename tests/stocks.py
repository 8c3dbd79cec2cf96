"""NOAA's assessments, each imported and fitted at most once in a session. Copy a folder to change it."""

import atexit
import json
import shutil
import tempfile
import warnings
from functools import cache
from pathlib import Path

import mcbe
from benchmarks import sedar66 as published

STOCKS = (
    "tilefish",
    "blueline_tilefish",
    "cobia",
    "gag",
    "gray_triggerfish",
    "greater_amberjack",
    "red_grouper",
    "red_porgy",
    "red_snapper",
)
MORE_STOCKS = (
    "black_sea_bass",
    "gag_2014",
    "menhaden",
    "scamp",
    "simulated",
    "tilefish_2016",
    "triggerfish_s82",
    "vermilion_snapper",
)
"""Runs of other templates, which agree too."""


def source(shared, stock):
    return shared / ("stocks" if (shared / "stocks" / stock).is_dir() else "more_stocks") / stock


def edits_of(stock):
    file = Path(__file__).parents[1] / "examples" / "bam" / f"{stock}.toml"
    return file if file.exists() else None


@cache
def _scratch():
    folder = Path(tempfile.mkdtemp(prefix="mcbe-stocks-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def imported(shared, stock):
    """The result of importing a stock with its edits; `.folder` is the assessment."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcbe.AssessmentWarning)
        return mcbe.import_assessment(source(shared, stock), _scratch() / stock, edits_of(stock))


def bam_parameters(shared, stock):
    """NOAA's estimates, by mcbe's names."""
    text = (imported(shared, stock).folder / "bam" / "map.json").read_text(encoding="utf-8")
    return {name: entry["value"] for name, entry in json.loads(text)["parameters"].items()}


@cache
def fitted(shared, stock):
    """The base fit, from the stock's own starting values."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcbe.AssessmentWarning)
        return mcbe.fit(imported(shared, stock).folder)


@cache
def sedar66(shared):
    """The folder of SEDAR 66 tilefish as published, with its ensemble."""
    return published.write(_scratch() / "sedar66", shared)
