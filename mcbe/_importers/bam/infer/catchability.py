"""What changes an index's catchability from year to year: a walk, a steady rise, and density."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from mcbe._formats.bam.parameters import Parameter, looks_estimated
from mcbe._formats.bam.report import Deviations, Report
from mcbe._formats.names import find, likeliest_first, words
from mcbe._formats.numbers import Array, misfit, shortest
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.series import Series


@dataclass(frozen=True, eq=False)
class Trend:
    """A change in catchability over time: its factor on q in each year, and the keys that give it."""

    factors: Array | float = 1.0
    settings: dict[str, Any] = field(default_factory=dict)
    walk: Deviations | None = None


def trends(report: Report, series: Series) -> Iterator[Trend]:
    """Each combination of the walks, the rise and the density dependence that the .rdat shows."""
    steps = series.extent & np.append(series.extent[1:], False)
    walks: list[Deviations | None] = []
    for key in likeliest_first(report.yearly_deviations, series.label):
        walk = report.yearly_deviations[key]
        if "q" in words(key) and walk.phase > 0 and np.array_equal(np.isfinite(walk.values), steps):
            walks.append(walk)
    rises, densities = [Trend(), *_printed_rise(report, series)], [Trend(), *_density(report)]
    for chosen, rise, density in product([*walks, None], rises, densities):
        path = np.append(0, np.nancumsum(chosen.values)[:-1]) if chosen else 0
        yield Trend(np.exp(path) * rise.factors * density.factors, rise.settings | density.settings, chosen)


def unprinted_rises(report: Report, series: Series) -> Iterator[Trend]:
    """The steady rises in q that an older layout may have. It gives only the rate, so one may stop in any year."""
    rate, years = report.parm("q.rate"), report.years[series.extent]
    for last in years[:0:-1].tolist() if rate > 0 else ():
        settings = {"rate": report.parameter("q.rate") or rate} | (
            {"last_year": last} if last < years[-1] else {}
        )
        yield Trend(1 + rate * (report.years.clip(years[0], last) - years[0]), {"q_rise": settings})


def _printed_rise(report: Report, series: Series) -> Iterator[Trend]:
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
    if looks_estimated(value) and not draft.report.dat.starts(value):
        draft.doubt(key, "BAM seems to estimate it, but parm.cons gives no bounds; here it is fixed")


def set_trend(draft: Draft, key: str, series: Series, trend: Trend) -> None:
    report, walk = draft.report, trend.walk
    for option, settings in trend.settings.items():
        for part, value in settings.items():
            _set_trend_part(draft, f"{key}.{option}.{part}", value)
    if walk is None:
        return
    draft.set_deviations(f"{key}.q_walk", walk, report.years)
    term = find(
        report.like,
        *(f"lk.{name}.{rw}" for name in (series.stem, series.label) for rw in ("RWq", "RW", "q.RW")),
    )
    if term and report.like[term] > 0:
        draft.components[f"{key}.q_walk"] = term
        variance = shortest(float(np.nansum(walk.values**2)) / (2 * report.like[term]), 2e-6)
    else:
        variance = report.listed("var.RWq", default=1.0)
        draft.assume(
            f"{key}.q_walk.variance", "the .rdat lists no term for this walk, so only the total tests it"
        )
    draft.set(f"{key}.q_walk.variance", variance)
