"""The limit that status is judged against, and how MSST and current F are defined."""

import re

import numpy as np

from mcbe._assessment.schema.reference_points import ONE_MINUS_M
from mcbe._formats.bam.benchmarks import (
    Limit,
    apical_f,
    f_grid,
    listed_current_f,
    listed_limits,
    listed_yield,
)
from mcbe._formats.names import find
from mcbe._formats.numbers import MATCH, NOISE, misfit, shortest, span_with_mean
from mcbe._importers.bam.draft import Draft

_USUAL_SHARE = 0.75


def infer_benchmarks(draft: Draft) -> None:
    report, limits = draft.report, listed_limits(draft.report)
    kind = re.search(r"whole|gutted", report.info.get("units.landings", ""))
    draft.set("units.landings", listed_yield(report)[1] + (f" {kind[0]}" if kind else ""))
    limit = _set_limit(draft, limits)
    proxies = [name for name in limits if name != "Fmsy"]
    if set(proxies) - {"F20%", "F30%", "F40%"}:
        draft.set("benchmarks.proxies", [*proxies, "Fmax", "F0.1"])
    scaled = [name for name in (limit, *proxies) if name != "Fmsy" and limits[name].recruits > 0]
    if scaled:
        _set_proxy_recruits(draft, limits[scaled[0]], is_limit=scaled[0] == limit)
    recent = np.log(apical_f(report))[::-1]
    means = np.exp(np.cumsum(recent) / np.arange(1, len(recent) + 1))
    counts = np.flatnonzero(np.abs(means / listed_current_f(report) - 1) < NOISE) + 1
    if len(counts) and 3 not in counts:
        draft.set("benchmarks.current_years", int(counts[0]))
    if len(grid := f_grid(report)):
        draft.set("benchmarks.max_f", shortest(grid[-1]))
    _set_high_f_penalty(draft)


def _set_limit(draft: Draft, limits: dict[str, Limit]) -> str:
    report = draft.report
    m = draft.report.parm("M.constant", "M")
    shares: list[tuple[float, float | str]] = [(_USUAL_SHARE, _USUAL_SHARE), (1 - m, ONE_MINUS_M)]
    shares += [(value, value) for key, value in report.parms.items() if "2msst" in key] + [
        (0.5, 0.5),
        (1.0, 1.0),
    ]
    for share, setting in shares:
        for name, limit in limits.items():
            if misfit(share * limit.ssb, report.parm("msst")) < NOISE:
                draft.set("benchmarks", {"limit": name, "msst": setting})
                return name
    draft.set("benchmarks", {"limit": "Fmsy", "msst": _USUAL_SHARE})
    draft.doubt(
        "benchmarks",
        "parms has no msst that is a known share of the spawners at a limit; give limit and msst",
    )
    return "Fmsy"


def _set_proxy_recruits(draft: Draft, proxy: Limit, is_limit: bool) -> None:
    report, key = draft.report, "benchmarks.proxy_recruits"
    grid, equilibrium = f_grid(report), report.table("eq.series").get("R.eq", np.empty(0))
    if (
        len(grid)
        and len(grid) == len(equilibrium)
        and misfit(np.interp(proxy.f, grid, equilibrium), proxy.recruits) < MATCH
    ):
        return
    if span := span_with_mean(report.years, report.numbers[:, 0] / proxy.recruits, 1.0):
        draft.set(key, span)
    else:
        message = "BAM's proxies use recruits that are neither the equilibrium's nor a mean of years"
        (draft.doubt if is_limit else draft.remark)(key, message)


def _set_high_f_penalty(draft: Draft) -> None:
    """Some templates lift it in the last phase, which shows only where F is high."""
    report = draft.report
    weight, term = report.listed("w.F.early.phases", "w.fullF", default=0.0), find(report.like, "lk.fullF")
    if weight > 0 and term and (report.like[term] > 0 or apical_f(report).max() <= 3):
        draft.set("penalties.high_f_multiplier", weight)
        draft.components["penalties.high_f"] = term
