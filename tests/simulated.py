"""The small simulated stocks in tests/cases, each of which shows one kind of fault."""

import warnings
from functools import cache
from pathlib import Path

import mcbe
from tests.results.analysis.support import scratch


@cache
def case(name):
    return mcbe.load(Path(__file__).parent / "cases" / name)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mcbe.AssessmentWarning)
        return function(*arguments, **keywords)


def fit_of(name, **edits):
    """An edit's name has __ for each full stop of its key."""
    return quietly(
        mcbe.fit, case(name).replace({key.replace("__", "."): value for key, value in edits.items()})
    )


def store_of(assessment, name, trials):
    quietly(mcbe.run, assessment, scratch() / f"{name}.zarr", trials, workers=1, progress=False)
    return scratch() / f"{name}.zarr"


def projected(store, **options):
    """The first scenario."""
    usual = {"replicates": 2000, "save": False, "progress": False, "workers": 1}
    return quietly(mcbe.project, store, **usual | options).isel(scenario=0)
