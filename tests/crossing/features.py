"""The features that are crossed, and rows in which each meets each of the others.

A new model or import joins by a row of STOCKS, a method by one of METHODS, and a kind of limit by one of LIMITS.
A new command joins by a row of `commands.py`, and what must always hold of it by a test in this folder.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

import mcbe
from tests.results.analysis.support import scratch
from tests.simulated import case, quietly, store_of

TESTS = Path(__file__).parents[1]
METHODS = ("bootstrap", "effective_bootstrap", "posterior")
LIMITS = ("Fmsy", "F40%", "F0.1", "F=0.3")


@cache
def _own():
    """Two fleets that land and one that discards, landings in pounds, and a drawn M."""
    stock = case("coverage-with-proxy-limit")
    rec = stock.tables["landings.csv"].query("fleet == 'rec'")
    discards = pd.DataFrame(
        {"fleet": "released", "year": rec["year"], "observed": rec["observed"] / 4, "cv": 0.1}
    )
    keys = {
        "units.landings": "1000 lb",
        "fleets.released": {
            "kind": "discards",
            "units": "1000 fish",
            "selectivity": "survey",
            "discard_mortality": 0.3,
        },
        "ensemble.draws.m": {
            "input": "natural_mortality.m",
            "distribution": "uniform",
            "lower": 0.22,
            "upper": 0.28,
        },
    }
    return stock.replace(keys, {"discards.csv": discards})


def _imported(source, name):
    return mcbe.load(quietly(mcbe.import_assessment, source, scratch() / f"crossing_{name}").folder)


def _from_bam():
    rdat = quietly(mcbe.export, store_of(_own(), "crossing_bam_source", 1), scratch() / "crossing_bam.rdat")
    return _imported(rdat, "bam")


@dataclass(frozen=True)
class Stock:
    """A small simulated stock, and what its model can do."""

    make: Callable[[], mcbe.Assessment]
    has_ages: bool = True
    methods: tuple[str, ...] = METHODS
    is_template: bool = False
    """A template has only its own limits. Its years cannot change, and it writes no .rdat."""

    @property
    def limits(self):
        return LIMITS[:2] if self.is_template else LIMITS if self.has_ages else LIMITS[:1]


STOCKS = {
    "catch_age": Stock(_own),
    "bam": Stock(_from_bam),
    "asap": Stock(lambda: _imported(TESTS / "data/asap/constants", "asap")),
    "template": Stock(lambda: mcbe.load("template"), methods=("bootstrap", "posterior"), is_template=True),
    "production": Stock(lambda: mcbe.load("amberjack"), has_ages=False),
    "aspic": Stock(
        lambda: _imported(TESTS / "cases/aspic-weights-not-rescaled/stock.inp", "aspic"), has_ages=False
    ),
}


@cache
def assessment_of(stock):
    return STOCKS[stock].make()


def covering(rows, together):
    """Few of these rows, in which every `together` values that any row has also meet. It is the same every time."""

    def meetings(row):
        return set(itertools.combinations(enumerate(row), together))

    left, chosen = set().union(*map(meetings, rows)), []
    while left:
        chosen.append(max(rows, key=lambda row: len(meetings(row) & left)))
        left -= meetings(chosen[-1])
    return sorted(chosen)


POSSIBLE = [
    (name, method, limit)
    for name, stock in STOCKS.items()
    for method in stock.methods
    for limit in stock.limits
]
ALL_PAIRS = covering(POSSIBLE, 2)
"""Each stock meets each method and limit, and each method each limit."""
EACH_ONCE = covering(ALL_PAIRS, 1)
"""Each stock, method and limit comes once, and so meets any command that runs on all of these rows."""
