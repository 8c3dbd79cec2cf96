"""Recruitment deviations: their years, their likelihood and their penalties."""

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from mcbe._formats.bam.report import Deviations
from mcbe._formats.names import find
from mcbe._formats.numbers import NOISE, Array
from mcbe._importers.bam.draft import Draft

_KEY = "recruitment.deviations"
_PENALTIES = (
    (("lk.SRearly", "lk.SRinit"), ("w.R.init", "w.SRearly", "w.R.early"), 1),
    (("lk.SRend",), ("w.R.end", "w.SRend"), -1),
)
"""The names of each term and of its weight, and the direction in which it runs from the first or the last year."""


def infer_deviations(draft: Draft, deviations: Deviations, values: dict[str, float]) -> bool:
    """Sets the keys of the recruitment deviations, and says whether their likelihood does without sigma."""
    report, given = draft.report, np.isfinite(deviations.values)
    years, r = report.years[given].tolist(), deviations.values[given]
    draft.set(f"{_KEY}.years", [years[0], years[-1]])
    draft.set_deviations(_KEY, deviations, report.years)
    if (multiplier := report.listed("w.R", "w.rec", "w.SRfit", default=1.0)) != 1:
        draft.set(f"{_KEY}.multiplier", multiplier)
    if deviations.phase > 0 and abs(r.mean()) > 1e-4:
        draft.doubt(_KEY, f"BAM's deviations have a mean of {r.mean():.4g}, and mcbe's must sum to zero")
    likelihood = "shifted_normal" if values["sigma"] > 0 else "squares"
    if term := find(report.like, "lk.SRfit"):
        draft.components["recruitment"] = term
        likelihood = (
            _set_likelihood(draft, r, int(report.years[-1]) - years[-1], values, multiplier) or likelihood
        )
    if likelihood != "shifted_normal":
        draft.set(f"{_KEY}.likelihood", likelihood)
    _set_penalties(draft, years, r)
    return likelihood == "squares"


def _terms(
    r: Array, later: int, sigma: float, rho: float, is_fixed: bool
) -> Iterator[tuple[str, int, float, float]]:
    """Each likelihood, with the later years that it counts, a constant that it may hold, and its value."""
    constants = [0.0, len(r) * math.log(2 * math.pi) / 2]
    if is_fixed:  # Then it does not matter how often ln σ is counted.
        constants += [count * float(np.log(sigma)) for count in (-len(r), later, 1, -1)]
    for counted in dict.fromkeys((0, later)):
        padded = np.append(r, np.zeros(counted))
        steps = padded - rho * np.append(0, padded[:-1])
        yield "squares", counted, 0.0, float(steps @ steps)
        shifts = {"shifted_normal": sigma * sigma / 2, "normal": 0.0}
        for (name, shift), constant in product(shifts.items(), constants):
            value = np.sum((steps + shift) ** 2) / (2 * sigma * sigma) + len(r) * np.log(sigma)
            yield name, counted, constant, float(value + constant)


def _set_likelihood(
    draft: Draft, r: Array, later: int, values: dict[str, float], multiplier: float
) -> str | None:
    listed = draft.report.listed("lk.SRfit")
    is_fixed = not any(
        p.is_estimated and p.value == values["sigma"] for p in draft.report.parameters.values()
    )
    terms = _terms(r, later, values["sigma"], float(np.nan_to_num(values["autocorrelation"])), is_fixed)
    for (name, counted, constant, value), factor in product(terms, dict.fromkeys((1.0, multiplier))):
        if abs(factor * value - listed) < 2e-4 + NOISE * abs(listed) and factor:
            if counted:
                message = "the years after the deviations count in their likelihood, as deviations of 0"
                draft.depart("later_years_in_recruitment_term", True, message)
            if constant:
                draft.add_constant("recruitment", constant)
            if factor != 1:
                draft.multiplied.add("recruitment")
            return name
    return None


def _set_penalties(draft: Draft, years: list[int], r: Array) -> None:
    report = draft.report
    for names, weights, step in _PENALTIES:
        term, weight = find(report.like, *names), report.listed(*weights, default=1.0)
        if term and report.like[term] > 0:
            sums = np.outer([1.0, weight], np.cumsum(r[::step] ** 2))
            is_multiplied, count = np.unravel_index(np.argmin(np.abs(sums - report.like[term])), sums.shape)
            penalties = draft.get("recruitment.penalties", [])
            key = f"recruitment.penalties.{len(penalties)}"
            draft.components[key] = term
            draft.multiplied |= {key} if is_multiplied else set()
            span = sorted([years[::step][0], years[::step][count]])
            draft.set("recruitment.penalties", [*penalties, {"years": span, "multiplier": weight}])


def span_with_variance(years: NDArray[np.int64], r: Array, variance: float) -> list[int] | None:
    """The first and last of the years whose deviations have this sample variance."""
    for first, last in combinations(np.flatnonzero(np.isfinite(r)), 2):
        if abs(np.var(r[first : last + 1], ddof=1) - variance) < NOISE:
            return [int(years[first]), int(years[last])]
    return None
