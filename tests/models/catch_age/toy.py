"""An invented stock with arbitrary data, to which tests add options."""

import copy
from functools import partial, reduce

import numpy as np
import pandas as pd

from mcbe._assessment.overlay import overlay
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.loading import build

YEARS = np.arange(2001, 2013)
LENGTH_BINS = np.arange(150, 850, 50)
R0, SIGMA, M, SPAWNING_TIME = np.exp(12), 0.5, 0.25, 0.3


def free(start, width=None, **more):
    width = width or 0.5 * abs(start)
    return {"start": start, "lower": start - width, "upper": start + width, **more}


def length(age):
    return 800 * (1 - np.exp(-0.25 * (age + 0.5 + 0.5)))


def tonnes(age):
    return 1e-11 * length(age) ** 3


def maturity(age):
    return 1 / (1 + np.exp(-1.5 * (age - 3)))


def selectivity(age):
    return 1 / (1 + np.exp(-2 * (age - 2.5)))


DOCUMENT = {
    "format_version": 1,
    "name": "Toy",
    "years": [2001, 2012],
    "ages": [1, 10],
    "tables": {"at_age": "at_age.csv", "at_age_by_year": "by_year.csv"},
    "growth": {"population": {"linf": 800, "k": 0.25, "t0": -0.5, "cv": 0.12}},
    "weight": {"population": {"form": "power", "a": 1e-5, "b": 3.0, "units": "g"}},
    "natural_mortality": {"form": "constant", "m": M},
    "reproduction": {
        "units": "t",
        "spawning_time": SPAWNING_TIME,
        "maturity": {"form": "logistic", "midpoint": 3, "slope": 1.5},
        "fecundity": {"form": "weight", "units": "t"},
    },
    "recruitment": {"form": "beverton_holt", "log_r0": free(12.0, 2), "steepness": 0.7, "sigma": SIGMA},
    "selectivity": {"main": {"form": "logistic", "a50": 2.5, "slope": 2}},
    "fleets": {"trawl": {"units": "t", "selectivity": "main", "log_f": free(-2.0, 8)}},
    "indices": {"survey": {"selectivity": "main", "log_q": free(-12.0, 4)}},
}


def composition(bins):
    counts = np.random.default_rng(3).multinomial(30, np.full(len(bins), 1 / len(bins)), size=3)
    rows = pd.DataFrame({"year": [2001, 2006, 2012], "n": [8, 20, 3], "fish": 30})
    return rows.join(pd.DataFrame(counts / 30, columns=[f"{middle:g}" for middle in bins]))


def ageing_error(ages):
    """Rows are ages as read."""
    matrix = np.exp(-np.abs(ages[:, None] - ages - 0.3))
    return matrix / matrix.sum(axis=0)


def _series(key, names, level):
    wiggle = np.exp(0.3 * np.sin(np.arange(len(YEARS))))
    frames = [
        pd.DataFrame({key: name, "year": YEARS, "observed": level * wiggle, "cv": 0.1}) for name in names
    ]
    return pd.concat(frames) if frames else None


def assessment(*edits, tables=None):
    document = reduce(partial(overlay, schema=CatchAgeSettings), edits, copy.deepcopy(DOCUMENT))
    ages = np.arange(document["ages"][0], document["ages"][1] + 1)
    kinds = {name: fleet.get("kind", "landings") for name, fleet in document["fleets"].items()}
    by_year = [
        pd.DataFrame({"year": year, "age": ages, "varying": share})
        for year, share in ((2001, 0.3), (2007, 0.6))
    ]
    error = pd.DataFrame(ageing_error(ages), columns=ages.astype(str))
    standard = {
        "landings.csv": _series("fleet", [name for name in kinds if kinds[name] == "landings"], 40),
        "discards.csv": _series("fleet", [name for name in kinds if kinds[name] == "discards"], 10),
        "indices.csv": _series("index", document.get("indices", []), 1),
        "at_age.csv": pd.DataFrame(
            {
                "age": ages,
                "falling": 0.2 + 0.5 / (ages + 1),
                "size": 90.0 * (ages + 1),
                "start": 2e5 * 0.6**ages,
            }
        ),
        "by_year.csv": pd.concat(by_year),
        "ages.csv": composition(ages[:7]),
        "middle_ages.csv": composition(ages[2:6]),
        "lengths.csv": composition(LENGTH_BINS),
        "error.csv": pd.DataFrame({"age": ages}).join(error),
    }
    return build(document, standard | (tables or {}))


def model(*edits, tables=None):
    return CatchAgeModel(assessment(*edits, tables=tables))


def evaluated(*edits, parameters=None, tables=None):
    return model(*edits, tables=tables).evaluate(parameters or {}).dataset


def sampled(kind, likelihood="multinomial", **more):
    source = {} if "index" in more or "selectivity" in more else {"fleet": "trawl"}
    keys = {"kind": kind, "file": f"{kind}s.csv", "likelihood": likelihood, **source, **more}
    return {"compositions": {"sample": keys}}
