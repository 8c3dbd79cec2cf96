"""BAM's results beside mcbe's at BAM's parameters."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from mcbe._formats.bam.benchmarks import (
    grid_step,
    is_at_top,
    listed_current_f,
    listed_limits,
    listed_msst,
    listed_yield,
)
from mcbe._formats.bam.fishing import apical_f
from mcbe._formats.bam.report import Report
from mcbe._formats.dat import half_unit
from mcbe._formats.numbers import Array, misfits
from mcbe._importers.bam.audit import unused_terms
from mcbe._importers.bam.draft import Draft
from mcbe._importers.imported import Comparison
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria

_TERM = 1e-3
_RELATIVE = 1e-4
_DYNAMICS = "recruitment, initial, natural_mortality and reproduction"
_KEYS = {"priors": "each parameter's prior", "penalties.high_f": "penalties.high_f_multiplier"}


def compare(draft: Draft, fit: xr.Dataset, limit: str) -> list[Comparison]:
    report = draft.report
    stages = {
        "terms": list(_likelihood(draft, fit)),
        "numbers": [
            _worst_year("spawners", report, report.spawners, fit["ssb"].values, _DYNAMICS),
            _worst_year("recruits", report, report.numbers[:, 0], fit["recruits"].values, _DYNAMICS),
        ],
        "F": [
            _worst_year(
                "apical F", report, apical_f(report), fit["f_apical"].values, "fleets and selectivity"
            )
        ],
        "benchmarks": [*_benchmarks(report, fit), *_status(report, fit, limit)],
    }
    return [replace(row, stage=stage) for stage, rows in stages.items() for row in rows]


def _likelihood(draft: Draft, fit: xr.Dataset) -> Iterator[Comparison]:
    report = draft.report
    terms = zip(fit["likelihood"].values.tolist(), fit["unweighted_likelihood"].values.tolist(), strict=True)
    ours: dict[str, tuple[float, float]] = dict(zip(fit["component"].values.tolist(), terms, strict=True))
    rows = {}
    for key in dict.fromkeys([*ours, *draft.components]):
        if key in draft.components:
            # BAM lists most terms before their multipliers, which the total then tests.
            listed = report.like[draft.components[key]]
            value = min(ours.get(key, (0.0, 0.0)), key=lambda term: abs(term - listed))
            rows[key] = Comparison(key, listed, value, _TERM + float(half_unit(listed)), _KEYS.get(key, key))
    yield from rows.values()
    listed = report.par.objective if report.par else report.listed("lk.total")
    tolerance = _TERM + (0 if report.par else float(half_unit(listed)))
    hint = "each term's multiplier" if all(row.agrees for row in rows.values()) else "the terms above"
    total = Comparison("objective", listed, float(fit["objective"]), tolerance, hint)
    unexplained = total.mcbe - total.original - sum(row.mcbe - row.original for row in rows.values())
    if not (total.agrees or abs(unexplained) < sum(row.tolerance for row in rows.values())) or math.isnan(
        listed
    ):
        for key, term in unused_terms(draft).items():
            yield Comparison(
                f"{key} (BAM only)", term, 0.0, _TERM, "penalties, if one there can stand for it"
            )
        for key, (term, _) in ours.items():
            if key not in rows and abs(term) > _TERM:
                yield Comparison(f"{key} (mcbe only)", 0.0, term, _TERM, _KEYS.get(key, key))
    if math.isfinite(listed):
        yield total


def _worst_year(name: str, report: Report, theirs: Array, ours: Array, key: str) -> Comparison:
    if len(ours) != len(theirs):
        return Comparison("number of years", len(theirs), len(ours), 0, "years")
    worst = int(np.argmax(misfits(ours, theirs)))
    return _relative(
        f"{name}, worst year ({report.years[worst]})", theirs[worst], ours[worst], _RELATIVE, key
    )


def _relative(name: str, theirs: float, ours: float, tolerance: float, key: str) -> Comparison:
    return Comparison(name, float(theirs), float(ours), float(tolerance * abs(theirs)), key)


def _benchmarks(report: Report, fit: xr.Dataset) -> Iterator[Comparison]:
    limits = listed_limits(report)
    for name, limit in limits.items():
        f, step = float(CatchAgeEquilibria(fit).reference_point(name)["f"]), grid_step(report, name)
        if is_at_top(report, name) and not f < limit.f - step:
            yield Comparison(f"{name} (beyond BAM's grid)", math.nan, math.nan, step, "benchmarks.max_f")
        elif math.isfinite(limit.f):
            yield Comparison(
                name, limit.f, f, step, "benchmarks.current_years and the fleets' last selectivity"
            )
    msy, landings = limits["Fmsy"], listed_yield(report)[0]
    if math.isfinite(msy.f + msy.ssb + landings):
        ours = CatchAgeEquilibria(fit).curves(msy.f).isel(f=0)
        yield _relative(
            "yield at BAM's Fmsy", landings, float(ours["landings"]), _RELATIVE, "the fleets' weight"
        )
        yield _relative("spawners at BAM's Fmsy", msy.ssb, float(ours["ssb"]), _RELATIVE, _DYNAMICS)


def _status(report: Report, fit: xr.Dataset, name: str) -> Iterator[Comparison]:
    """BAM's benchmarks and status beside mcbe's.

    BAM's limit is a point of its grid, so what follows from it is uncertain by what one step changes.
    """
    limit, current, msst = (
        listed_limits(report).get(name),
        listed_current_f(report),
        listed_msst(report, name),
    )
    if math.isfinite(current):
        yield _relative("current F", current, float(fit["f_current"]), _RELATIVE, "benchmarks.current_years")
    if limit is None or not limit.f > 0 or is_at_top(report, name):
        return
    step = grid_step(report, name)
    if math.isfinite(current):
        slack = step / limit.f + _RELATIVE
        yield _relative(
            f"current F / {name}", current / limit.f, float(fit["f_status"]), slack, "benchmarks.limit"
        )
    if msst > 0:
        at_limit, beyond = CatchAgeEquilibria(fit).curves([limit.f, limit.f + step])["ssb"].values
        slack, key = abs(beyond / at_limit - 1) + _RELATIVE, "benchmarks.msst and benchmarks.proxy_recruits"
        yield _relative("MSST", msst, float(fit["msst"]), slack, key)
        yield _relative("spawners / MSST", report.spawners[-1] / msst, float(fit["ssb_status"]), slack, key)
