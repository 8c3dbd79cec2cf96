"""Ensembles of the simulated two-sector stock, and a quiet closed loop. As a program it is a driver to be killed."""

import itertools
import os
import sys
import time
from functools import cache
from pathlib import Path

import mcbe
from tests.results.analysis.support import scratch
from tests.simulated import quietly, store_of

TWO_SECTORS = Path(__file__).parents[3] / "examples" / "two_sectors"
LAST = 2020
CALM = {"recruitment": {"sigma": 0}}
EXACT = CALM | {"sampling": {"noise": 0, "size": 10_000}}
"""Data without noise, of so many samples that they outweigh the penalties."""
ASSESSED = {"f": "75% limit", "every": 4, "lag": 2}
_NUMBERS = itertools.count()


@cache
def two_sectors():
    return store_of(mcbe.load(TWO_SECTORS), "loop_two_sectors", 40)


def as_base_fit(assessment, name):
    """A store whose one trial is the base fit."""
    keys = {"ensemble.bootstrap": [], "ensemble.restarts": "off"}
    return store_of(assessment.replace({"ensemble": "none"}).replace(keys), f"loop_base_{name}", 1)


def recoverable():
    """The stock, set so that exact new data leave its fit where it is.

    Recruits without noise are then those that its penalty expects, and an extension frees no deviation of a past year.
    """
    keys = {"recruitment.bias_correction": 1, "recruitment.deviations.years": [2002, LAST]}
    return mcbe.load(TWO_SECTORS).replace(keys)


@cache
def base_fit():
    return as_base_fit(recoverable(), "two_sectors")


def new_path():
    return scratch() / f"loop {next(_NUMBERS)}.zarr"


def loop_of(store, procedures, output=None, **options):
    usual = {"replicates": 4, "years": 12, "workers": 1, "progress": False}
    return quietly(mcbe.mse, store, output or new_path(), procedures, **usual | options)


def run_of(store, procedure, truth=None, **options):
    """One procedure's results, in the one scenario."""
    return loop_of(store, {"own": procedure}, scenarios={"base": truth or {}}, **options).isel(
        scenario=0, procedure=0
    )


def data_seen(store, series, truth, **options):
    """A run at a constant catch, and each replicate's new values of a series as a function is shown them at the end."""
    seen, last_year = [], LAST + options["years"]

    def advise(known):
        if known.year == last_year:
            seen.append(known.data(series).loc[LAST + 1 :])
        return known.proposed

    return run_of(store, {"advise": advise, "estimator": "shortcut", "landings": 150}, truth, **options), seen


def _dawdling(known):
    time.sleep(float(os.environ.get("DAWDLE", "0")))
    return 0.9 * known.proposed


def run_slowly(store, output):
    procedures = {"own": {"advise": _dawdling, "every": 2}}
    return loop_of(store, procedures, output, replicates=300, years=3)


if __name__ == "__main__":
    run_slowly(*sys.argv[1:])
