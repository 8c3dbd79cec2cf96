"""One row of the crossing, whose commands each run at most once in a session."""

import html
import json
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import pytest
import xarray as xr

import mcbe
from mcbe._present.faults import LEFT_OUT
from tests.crossing.commands import COMMANDS
from tests.crossing.features import ALL_PAIRS, EACH_ONCE, STOCKS, assessment_of
from tests.results.analysis.support import command, scratch
from tests.simulated import quietly

TRIALS = 30
PLANTED = "stray.csv"
"""A table that no key names lies in every assessment's folder, so that every row has a caution to repeat."""


@dataclass(frozen=True)
class Output:
    """What a command printed and wrote."""

    out: str
    err: str
    path: Path

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def warnings(self):
        return [
            line.removeprefix("Warning: ") for line in self.err.splitlines() if line.startswith("Warning: ")
        ]

    @property
    def text(self):
        """All that its file or folder holds, without any format's escapes of quotation marks."""
        files = sorted(self.path.iterdir()) if self.path.is_dir() else [self.path]
        text = html.unescape("".join(file.read_bytes().decode(errors="ignore") for file in files))
        return text.replace('\\"', '"').replace('""', '"')


class Crossing:
    """One stock, run by one method under one limit."""

    def __init__(self, stock, method, limit):
        self.stock, self.method, self.limit, self.has_ages = stock, method, limit, STOCKS[stock].has_ages
        self.is_template = STOCKS[stock].is_template
        self.folder = scratch() / "crossing" / f"{stock} {method} {limit}"
        self.assessment, self.store = self.folder / "assessment", self.folder / "store.zarr"
        self._outputs = {}
        keys = {"ensemble.method": method} | ({"benchmarks.limit": limit} if self.has_ages else {})
        assessment_of(stock).replace(keys).write(self.assessment)
        (self.assessment / PLANTED).write_text("year,value\n2001,1\n", encoding="utf-8")
        self.run = self.command(f"run {{assessment}} -o {{store}} --trials {TRIALS} --workers 1")

    def command(self, line, file=""):
        """Runs a command that must succeed, and must leave nothing out."""
        paths = {"assessment": self.assessment, "store": self.store, "out": self.folder / file}
        status, out, err = command(*(word.format(**paths) for word in line.split()))
        assert status == 0 and LEFT_OUT not in err and "is left out:" not in err, err
        return Output(out, err, self.folder / file)

    def __getitem__(self, name):
        """The output of one of COMMANDS."""
        if name not in self._outputs:
            for earlier in COMMANDS[name].after:
                self[earlier]
            line = (self.is_template and COMMANDS[name].for_template) or COMMANDS[name].line
            self._outputs[name] = self.command(line, COMMANDS[name].file)
        return self._outputs[name]

    def can(self, name):
        if self.is_template:
            return COMMANDS[name].for_template != ""
        return self.has_ages or not COMMANDS[name].needs_ages

    @cached_property
    def kept(self):
        return quietly(mcbe.open, self.store).load()

    @cached_property
    def base(self):
        return xr.open_zarr(self.store, group="base", chunks=None).load()


crossing_of = cache(Crossing)


@pytest.fixture(autouse=True)
def nothing_is_drawn(monkeypatch):
    """Figures are built but not rendered, which would take most of the time. Other tests look at them."""
    monkeypatch.setattr("mcbe._present.figures.style.render", lambda *_, **__: b"<svg/>")
    monkeypatch.setattr("mcbe._present.figures.status.save_status_figure", lambda *_: None)


@pytest.fixture(params=ALL_PAIRS, ids="-".join)
def crossing(request):
    """Each row of all pairs, for what is quick."""
    return crossing_of(*request.param)


@pytest.fixture(params=EACH_ONCE, ids="-".join)
def each_once(request):
    """The fewer rows on which a command still meets every stock, method and limit."""
    return crossing_of(*request.param)
