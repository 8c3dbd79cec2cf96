"""The limit that status is judged against, and how MSST and current F are defined."""

import re
from itertools import product

import numpy as np
from scipy.interpolate import barycentric_interpolate

from mcbe._assessment.schema.reference_points import ONE_MINUS_M
from mcbe._formats.bam.benchmarks import (
    Limit,
    f_grid,
    is_at_top,
    listed_current_f,
    listed_limits,
    listed_msst,
    listed_yield,
)
from mcbe._formats.bam.fishing import apical_f, limit_basis, reported_f
from mcbe._formats.names import find
from mcbe._formats.numbers import MATCH, NOISE, misfit, shortest, span_with_mean
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.mortality import CONSTANT_M
from mcbe._importers.bam.infer.reproduction import spawners_per_recruit
from mcbe._importers.bam.infer.units import WEIGHTS, nearest_unit, size
from mcbe._models.catch_age.results import current_f

_USUAL_SHARE = 0.75
_USUAL_HIGH_F = 3.0


def infer_benchmarks(draft: Draft, fleets: list[Fleet]) -> None:
    report, limits = draft.report, listed_limits(draft.report)
    kind = re.search(r"whole|gutted", report.info.get("units.landings", ""))
    draft.set("units.landings", _yield_unit(draft, limits["Fmsy"]) + (f" {kind[0]}" if kind else ""))
    limit = _set_limit(draft, limits)
    proxies = [name for name in limits if name != "Fmsy"]
    if set(proxies) - {"F20%", "F30%", "F40%"}:
        draft.set("benchmarks.proxies", [*proxies, "Fmax", "F0.1"])
    scaled = [name for name in (limit, *proxies) if name != "Fmsy" and limits[name].recruits > 0]
    if scaled:
        _set_proxy_recruits(draft, limits[scaled[0]], is_limit=scaled[0] == limit)
    _set_current_f(draft)
    _set_share_years(draft, fleets)
    if len(grid := f_grid(report)):
        draft.set("benchmarks.max_f", shortest(grid[-1]))
    _set_high_f_penalty(draft)


def _set_current_f(draft: Draft) -> None:
    report = draft.report
    if (basis := limit_basis(report)) not in ("apical", None):
        draft.set("benchmarks.reported_f", basis)
    by_year, listed = reported_f(report), listed_current_f(report)
    for mean, count in product(("geometric", "arithmetic"), (3, *range(1, len(by_year) + 1))):
        if misfit(current_f(by_year, count, mean), listed) < NOISE:
            if count != 3:
                draft.set("benchmarks.current_years", count)
            if mean != "geometric":
                draft.set("benchmarks.mean", mean)
            return


def _set_limit(draft: Draft, limits: dict[str, Limit]) -> str:
    report = draft.report
    m = draft.report.parm(*CONSTANT_M)
    shares: list[tuple[float, float | str]] = [(_USUAL_SHARE, _USUAL_SHARE), (1 - m, ONE_MINUS_M)]
    shares += [(value, value) for key, value in report.parms.items() if "2msst" in key] + [
        (0.5, 0.5),
        (1.0, 1.0),
    ]
    shares += [(percent / 100, percent / 100) for percent in range(51, 100)]
    # Where yield has no peak within BAM's grid, its F_MSY is no limit.
    for name in sorted(
        limits,
        key=lambda name: (is_at_top(report, name), listed_msst(report, name) != report.parm("msst")),
    ):
        for share, setting in shares:
            if misfit(share * limits[name].ssb, listed_msst(report, name)) < NOISE:
                draft.set("benchmarks", {"limit": name, "msst": setting} | draft.get("benchmarks", {}))
                return name
    draft.set("benchmarks", {"limit": "Fmsy", "msst": _USUAL_SHARE} | draft.get("benchmarks", {}))
    draft.doubt(
        "benchmarks.msst",
        "the .rdat has no MSST that is a known share of the spawners at a limit; give msst, and check limit",
    )
    return "Fmsy"


def _yield_unit(draft: Draft, at_msy: Limit) -> str:
    """The unit of MSY: as its name gives it, unless the fish at MSY show that to be out by a factor."""
    report, (landings, unit) = draft.report, listed_yield(draft.report)
    curves = report.matrices("sel.age")
    landed, killed = curves.get("sel.v.wgted.L"), curves.get("sel.v.wgted.tot")
    if landed is None or killed is None:
        return unit
    z = draft.reported["m_at_age"][-1] + at_msy.f * killed[-1]
    caught = at_msy.f * landed[-1] * -np.expm1(-z) / z * draft.reported["weight_at_age"][-1]
    tonnes = float(at_msy.recruits * spawners_per_recruit(z, 0, caught) / landings)
    return nearest_unit(tonnes, WEIGHTS) if abs(np.log10(tonnes / size(unit))) > 1 else unit


def _set_share_years(draft: Draft, fleets: list[Fleet]) -> None:
    """Sets the last years over which the fleets' mean F gives the selectivity of BAM's benchmarks."""
    printed = draft.report.matrices("sel.age").get("sel.v.wgted.tot")
    usual, mean = draft.get("benchmarks.current_years", 3), draft.get("benchmarks.mean", "geometric")
    for count in [usual, *range(1, 11)] if printed is not None else ():
        at_age = np.sum([current_f(f.f, count, mean) * f.selectivity[-1] for f in fleets], axis=0)
        if (
            printed is not None
            and misfit(at_age / at_age.max(), printed[-1] / printed[-1].max(), 1e-3) < MATCH
        ):
            if count != usual:
                draft.set("benchmarks.share_years", count)
            return


def _set_proxy_recruits(draft: Draft, proxy: Limit, is_limit: bool) -> None:
    report, key = draft.report, "benchmarks.proxy_recruits"
    grid, equilibrium = f_grid(report), report.table("eq.series").get("R.eq", np.empty(0))
    if len(grid) and len(grid) == len(equilibrium):
        near = np.argsort(np.abs(grid - proxy.f))[:4]  # A coarse grid needs more than a straight line.
        if misfit(barycentric_interpolate(grid[near], equilibrium[near], proxy.f), proxy.recruits) < MATCH:
            return
    if span := span_with_mean(report.years, report.numbers[:, 0] / proxy.recruits, 1.0):
        draft.set(key, span)
    else:
        message = "BAM's proxies use recruits that are neither the equilibrium's nor a mean of years"
        (draft.doubt if is_limit else draft.remark)(key, message)


def _set_high_f_penalty(draft: Draft) -> None:
    """Sets the penalty on high F. Some templates lift it in the last phase, which shows only where F is high."""
    report = draft.report
    weight, term = report.listed("w.F.early.phases", "w.fullF", default=0.0), find(report.like, "lk.fullF")
    if weight > 0 and term and (report.like[term] > 0 or apical_f(report).max() <= _USUAL_HIGH_F):
        draft.set("penalties.high_f_multiplier", weight)
        draft.components["penalties.high_f"] = term
        _set_high_f_threshold(draft, report.like[term])


def _set_high_f_threshold(draft: Draft, term: float) -> None:
    apical = apical_f(draft.report)
    for above in (_USUAL_HIGH_F, *np.arange(1, 101) / 20):
        if abs(np.expm1((apical - above).clip(0)).sum() - term) <= MATCH * term:
            if above != _USUAL_HIGH_F:
                draft.set("penalties.high_f_above", float(above))
            return
