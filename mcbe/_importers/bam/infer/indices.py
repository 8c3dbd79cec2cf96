"""Indices: which selectivity, weight, units and catchability give each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

from mcbe._formats.bam.report import Deviations, Parameter, Report
from mcbe._formats.names import find, likeliest_first, likeness, toml_name, words
from mcbe._formats.numbers import MATCH, Array, digits_needed, first_match, misfit, shortest
from mcbe._importers.bam.draft import Draft, extended
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.series import Series, listed_series
from mcbe._importers.bam.infer.units import COUNTS, WEIGHTS, size
from mcbe._importers.bam.infer.weights import Weights

_LOG_Q_ERROR = 1e-5
"""Seven digits of a log q near −15 leave this much doubt."""


@dataclass(frozen=True, eq=False)
class Trend:
    """Factors on q by year."""

    factors: Array | float = 1.0
    settings: dict[str, Any] = field(default_factory=dict)
    walk: Deviations | None = None


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    series: Series
    selectivity: Array
    weight: Array | None
    trend: Trend
    units: str
    log_q: Parameter | float


def infer_indices(
    draft: Draft, fleets: list[Fleet], selectivities: Selectivities, weights: Weights
) -> list[Index]:
    indices: list[Index] = []
    for series in listed_series(draft, "U"):
        name = toml_name(series.label, (index.name for index in indices))
        key, used = f"indices.{name}", series.extent
        index, matches = first_match(_proposals(draft, name, series, selectivities, weights))
        if not matches:
            draft.doubt(
                key, f"no selectivity, weight and catchability give {series.stem}.pr; these are the closest"
            )
        draft.set(f"{key}.units", index.units)
        same = [fleet for fleet in fleets if np.array_equal(fleet.selectivity[used], index.selectivity[used])]
        if same:
            fleet = max(same, key=lambda fleet: likeness(fleet.name, name))
            draft.set(f"{key}.fleet", fleet.name)
        else:
            draft.set(f"{key}.selectivity", selectivities.periods(index.selectivity, used, name))
        if index.weight is not None:
            weights.set_periods(f"{key}.weight", index.weight, used)
        if isinstance(index.log_q, Parameter):
            draft.set_parameter(f"{key}.log_q", index.log_q)
        else:
            draft.set_unlisted(f"{key}.log_q", index.log_q, margin=10)
        _set_trend(draft, key, index)
        indices.append(
            replace(index, selectivity=fleet.selectivity if same else extended(index.selectivity, used))
        )
    return indices


def _proposals(
    draft: Draft, name: str, series: Series, selectivities: Selectivities, weights: Weights
) -> Iterator[tuple[float, Index]]:
    report, years = draft.report, series.has_data
    names = [key for key in report.parameters if key not in draft.owners or "q" in words(key)]
    parameters = [report.parameters[key] for key in likeliest_first(names, f"log.q.{series.stem}")]
    named = [parameter for parameter in parameters[:1] if "q" in words(parameter.name)]
    options = product(
        _trends(report, series), selectivities.candidates(name), [None, *weights.candidates(name)]
    )
    for trend, selectivity, weight in options:
        selected = (report.midyear_numbers * selectivity * (1 if weight is None else weight)).sum(axis=1)
        q = (series.predicted / selected / trend.factors)[years]
        error, log_q = misfit(q, q.mean()), float(np.nan_to_num(np.log(q.mean()), neginf=0, posinf=0))
        units = COUNTS if weight is None else WEIGHTS
        index = Index(name, series, selectivity, weight, trend, units[0], log_q)
        for parameter, unit in product(parameters if error < MATCH else named, units):
            gap = max(abs(log_q + math.log(size(unit)) - parameter.value) - _LOG_Q_ERROR, 0)
            yield error + gap, replace(index, units=unit, log_q=parameter)
        yield error + (MATCH / 2 if not named else 1), index


def _trends(report: Report, series: Series) -> Iterator[Trend]:
    """Each combination of the walks, the rise and the density dependence that the .rdat shows."""
    steps = series.extent & np.append(series.extent[1:], False)
    walks: list[Deviations | None] = []
    for key in likeliest_first(report.yearly_deviations, series.label):
        walk = report.yearly_deviations[key]
        if "q" in words(key) and walk.phase > 0 and np.array_equal(np.isfinite(walk.values), steps):
            walks.append(walk)
    rises, densities = [Trend(), *_rise(report, series)], [Trend(), *_density(report)]
    for chosen, rise, density in product([*walks, None], rises, densities):
        path = np.append(0, np.nancumsum(chosen.values)[:-1]) if chosen else 0
        yield Trend(np.exp(path) * rise.factors * density.factors, rise.settings | density.settings, chosen)


def _rise(report: Report, series: Series) -> Iterator[Trend]:
    rate, factors = report.parm("q.rate"), report.yearly(f"q.{series.label}.rate.mult")
    if factors is not None and (factors > 1).any() and rate > 0:
        last_year = int(report.years[np.nanargmax(factors)])
        yield Trend(factors, {"q_rise": {"rate": report.parameter("q.rate") or rate, "last_year": last_year}})


def _density(report: Report) -> Iterator[Trend]:
    power, factors = report.parm("q.beta", "q.DD.beta"), report.yearly("q.DD.mult")
    exploitable, biomass = report.yearly("q.DD.B.exploitable"), report.matrices().get("B.age")
    if power > 0 and factors is not None and exploitable is not None and biomass is not None:
        first = min(
            range(len(report.ages)), key=lambda age: misfit(biomass[:, age:].sum(axis=1), exploitable)
        )
        settings = {
            "power": report.parameter("q.beta", "q.DD.beta") or power,
            "first_age": int(report.ages[first]),
        }
        yield Trend(factors, {"q_density": settings})


def _set_trend_part(draft: Draft, key: str, value: Parameter | float) -> None:
    if isinstance(value, Parameter):
        draft.set_parameter(key, value)
        return
    draft.set(key, value)
    if digits_needed(value, 1e-9) > 5 and not draft.report.dat.starts(value):
        draft.doubt(key, "BAM seems to estimate it, but parm.cons gives no bounds; here it is fixed")


def _set_trend(draft: Draft, key: str, index: Index) -> None:
    report, walk = draft.report, index.trend.walk
    for option, settings in index.trend.settings.items():
        for part, value in settings.items():
            _set_trend_part(draft, f"{key}.{option}.{part}", value)
    if walk is None:
        return
    draft.set_deviations(f"{key}.q_walk", walk, report.years)
    term = find(report.like, f"lk.{index.series.stem}.RWq", f"lk.{index.series.label}.RWq")
    if term and report.like[term] > 0:
        draft.components[f"{key}.q_walk"] = term
        variance = shortest(float(np.nansum(walk.values**2)) / (2 * report.like[term]), 2e-6)
    else:
        variance = report.listed("var.RWq", default=1.0)
        draft.doubt(f"{key}.q_walk.variance", "the .rdat lists no likelihood term by which to test it")
    draft.set(f"{key}.q_walk.variance", variance)
