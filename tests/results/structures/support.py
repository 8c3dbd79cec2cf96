"""Small ensembles of one simulated stock under several structures, each run at most once in a session."""

from functools import cache

import numpy as np

import mcbe
from tests.results.analysis.support import scratch
from tests.simulated import case, quietly

HIGH_M = {"natural_mortality.m": 0.3}
STRUCTURES = {"base": {"structure_weight": 7}, "high_m": {"structure_weight": 3, **HIGH_M}}


def stock(**edits):
    """An edit's name has __ for each full stop of its key."""
    return case("coverage-with-proxy-limit").replace(
        {key.replace("__", "."): own for key, own in edits.items()}
    )


def run(assessment, store, trials, **options):
    quietly(mcbe.run, assessment, store, trials, workers=1, progress=False, **options)
    return store


def combined(stores, path, weights=None, **options):
    quietly(mcbe.combine, stores, path, weights, **options)
    return path


@cache
def base():
    return run(stock(), scratch() / "structures" / "base.zarr", 60)


@cache
def high_m():
    """It keeps about half of its trials."""
    filters = {"quantiles": {"f_status": [0.2, 0.7]}}
    return run(stock(ensemble__filters=filters).replace(HIGH_M), scratch() / "structures" / "high_m.zarr", 50)


@cache
def both():
    return combined([base(), high_m()], scratch() / "structures" / "both.zarr", [0.7, 0.3])


def kept(store):
    return quietly(mcbe.open, store)


def by_hand(name):
    """A variable of `both` and its weights, from the two stores alone."""
    parts = [kept(store)[name].values for store in (base(), high_m())]
    weights = [np.full(len(part), weight / len(part)) for part, weight in zip(parts, (0.7, 0.3), strict=True)]
    return np.concatenate(parts), np.concatenate(weights)


def project(store, **options):
    usual = {"replicates": 1000, "end": 2024, "save": False, "progress": False, "workers": 1}
    return quietly(mcbe.project, store, **usual | options)
