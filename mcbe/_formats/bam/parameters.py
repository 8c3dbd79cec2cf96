"""The single parameters of a BAM run: those of parm.cons, and those that only its other files or tables show."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from mcbe._formats.dat import Dat
from mcbe._formats.names import find, likeness, words
from mcbe._formats.numbers import NOISE, digits_needed, misfits
from mcbe._formats.par import Par

Line = tuple[float, ...]
"""A parameter's line in the .dat: start, lower, upper, phase, prior mean, prior spread, prior form."""

_PARAMETER_WORDS = {"selpar", "steep", "steepness", "autocorr", "linf", "k", "t0", "cv", "dm", "logit"}
_PARAMETERS = ("R.sigma.par", "rec.sigma", "F.init", "F.init.ratio", "F.init.mult")


@dataclass(frozen=True)
class Parameter:
    name: str
    line: Line
    value: float
    par_name: str | None
    is_listed: bool = True
    """Whether parm.cons has it."""

    @property
    def is_estimated(self) -> bool:
        return self.line[3] > 0

    @property
    def has_bounds(self) -> bool:
        return math.isfinite(self.line[1])

    @property
    def has_moved(self) -> bool:
        """Whether the data moved it. With none, a parameter stays at its start or goes to its prior's mode."""
        start, lower, upper, _, mean = self.line[:5]
        distance = min(abs(self.value - start), abs(self.value - mean))
        return self.is_estimated and not (self.has_bounds and distance < 1e-3 * (upper - lower))

    def shifted(self, by: float) -> "Parameter":
        """The parameter plus a constant. No file has it on that scale, so the .par no longer gives it."""
        line = tuple(value + by if place in (0, 1, 2, 4) else value for place, value in enumerate(self.line))
        return replace(self, line=line, value=self.value + by, par_name=None)


def looks_estimated(value: float) -> bool:
    """Whether a value has all seven digits, as a fit gives. People type few."""
    return digits_needed(value, 1e-9) > 5


def unlisted(name: str, value: float, is_estimated: bool, par_name: str | None = None) -> Parameter:
    """A parameter whose bounds and prior no file gives."""
    phase = 1 if "log" in words(name) else 2
    return Parameter(
        name, (value, -math.inf, math.inf, phase if is_estimated else -1, 0, 0, 1), value, par_name, False
    )


def repeats(parameters: dict[str, Parameter]) -> dict[str, str]:
    """Columns that print an earlier column's parameter again, each with that column.

    Two parameters can rest at one start or one bound, but nowhere else do they share seven digits.
    """
    first: dict[tuple[Line, float], str] = {}
    for name, parameter in parameters.items():
        first.setdefault((parameter.line, parameter.value), name)
    return {
        name: first[p.line, p.value]
        for name, p in parameters.items()
        if first[p.line, p.value] != name
        and p.has_moved
        and min(p.value - p.line[1], p.line[2] - p.value) > 1e-3 * (p.line[2] - p.line[1])
    }


def from_other_files(listed: dict[str, Parameter], dat: Dat, par: Par | None) -> Iterator[Parameter]:
    """The .dat's parameter lines and the .par's estimates that parm.cons leaves out."""
    known = Counter(parameter.line for parameter in listed.values())
    lines = []
    for name, line in dat.parameter_lines():
        known[line] -= 1
        lines += [(name, line)] if known[line] < 0 else []
    yield from (Parameter(name, line, line[0], None, False) for name, line in lines if line[3] <= 0)

    values = np.array([parameter.value for parameter in listed.values()])
    estimates = [
        (name, float(value[0]))
        for name, value in (par.parameters if par else {}).items()
        if value.shape == (1,)
        and looks_estimated(value[0])
        and not (misfits(values, value[0], floor=1) < NOISE).any()
    ]
    lines = [(name, line) for name, line in lines if line[3] > 0]
    fit = np.array(
        [
            [likeness(name, label) if line[1] <= value <= line[2] else -1 for label, line in lines]
            for name, value in estimates
        ]
    ).reshape(len(estimates), len(lines))
    paired = {i: lines[j][1] for i, j in zip(*linear_sum_assignment(-fit), strict=True) if fit[i, j] > 0}
    for i, (name, value) in enumerate(estimates):
        if i in paired:
            yield Parameter(name, paired[i], value, name, False)
        elif not any(value == number for number in dat.values):
            yield unlisted(name, value, True, name)


def from_results(parms: dict[str, float], dat: Dat) -> Iterator[Parameter]:
    """The parameters of an older layout, which has no parm.cons and lists the estimates among the results."""

    def is_estimated(value: float) -> bool:
        return looks_estimated(value) and not dat.starts(value)

    if (key := find(parms, "R0", "BH.R0", "Mean.R0", "Ricker.R0")) and parms[key] > 0:
        yield unlisted("log.R0", math.log(parms[key]), True)
    for key, value in parms.items():
        first, *others = words(key) or ("",)
        if first in ("q", "q2") and others and not {"rate", "beta", "dd"} & set(others) and value > 0:
            yield unlisted(f"log.{key}", math.log(value), True)
        elif _PARAMETER_WORDS & {first, *others} or find([key], *_PARAMETERS):
            yield unlisted(key, value, is_estimated(value))
