"""The benchmarks that BAM's report lists."""

import math
import re
from dataclasses import dataclass

import numpy as np

from mcbe._formats.bam.report import ABBREVIATIONS, Report
from mcbe._formats.numbers import Array

_USUAL_STEPS = (0.005, 0.003, 0.002, 0.001)


@dataclass(frozen=True)
class Limit:
    """One of BAM's reference points; NaN for what it does not report."""

    f: float
    ssb: float
    recruits: float


def listed_limits(report: Report) -> dict[str, Limit]:
    """The reference points that the report lists, by mcbe's name for each."""

    def limit(f: str, ssb: str, recruits: str) -> Limit:
        return Limit(report.parm(f), report.parm(ssb), report.parm(recruits) * report.fish_per_unit)

    limits = {"Fmsy": limit("Fmsy", "SSBmsy", "Rmsy")}
    for key in report.parms:
        if re.fullmatch(r"F[1-9]\d", key):
            limits[f"{key}%"] = limit(key, f"SSB.{key}", f"R.{key}")
    if name := proxy_name(report):
        limits[name] = limit("Fproxy", "SSB.Fproxy", "R.Fproxy")
    return limits


def proxy_name(report: Report) -> str | None:
    """mcbe's name for the limit that a template calls Fproxy, if it has one."""
    level, f = report.parm("SPR.proxy.level", "SPR.proxy"), report.parm("Fproxy")
    if 0 < level < 1 and f > 0:
        return f"F{100 * level:g}%"
    return next(
        (f"{key}%" for key in report.parms if re.fullmatch(r"F[1-9]\d", key) and report.parm(key) == f), None
    )


def listed_msst(report: Report, name: str) -> float:
    """MSST under this limit. The one that bears no limit's name serves where that limit has none of its own."""
    own = ("msst.Fproxy",) if name == proxy_name(report) else ()
    msst, status = report.parm(*own, f"msst.{name.removesuffix('%')}", "msst"), report.yearly("SSB.msst")
    if math.isnan(msst):
        msst = report.spawners[-1] / (report.parm("SSBend.MSST") if status is None else status[-1])
    return float(msst)


def listed_yield(report: Report) -> tuple[float, str]:
    """MSY, and the unit that its name gives."""
    yields = ((report.parm(f"msy.{short}", f"msy.gut{short}"), unit) for short, unit in ABBREVIATIONS.items())
    listed = sorted(
        (pair for pair in yields if math.isfinite(pair[0])), key=lambda pair: pair[1] != "1000 lb"
    )
    return listed[0] if listed else (report.parm("msy"), "1000 lb")


def listed_current_f(report: Report) -> float:
    current = report.parm("Fend.mean", "Fcurrent")
    return current if math.isfinite(current) else report.parm("Fend.Fmsy.mean") * report.parm("Fmsy")


def f_grid(report: Report, name: str = "Fmsy") -> Array:
    """The values of F among which BAM looked for this limit. Older templates have a coarser grid for the proxies."""
    grids = [report.table("eq.series").get("F.eq"), report.table("pr.series").get("F.spr")]
    usable = [grid for grid in grids if grid is not None and len(grid) > 1 and (np.diff(grid) > 0).all()]
    return usable[0 if name == "Fmsy" else -1] if usable else np.empty(0)


def grid_step(report: Report, name: str = "Fmsy") -> float:
    """The spacing of BAM's grid of F.

    An .rdat that was saved again may keep only every tenth point of the grid, or none of it.
    """
    grid = f_grid(report, name)
    is_alike = {other: np.array_equal(f_grid(report, other), grid) for other in listed_limits(report)}
    listed = np.array([limit.f for other, limit in listed_limits(report).items() if is_alike[other]])
    steps = (grid[1] - grid[0]) / np.array([1, 10, 100]) if len(grid) else np.array(_USUAL_STEPS)
    on_grid = (step for step in steps if not (np.abs(listed / step - np.round(listed / step)) > 0.01).any())
    return float(next(on_grid, steps[0] if len(grid) else steps[-1]))


def is_at_top(report: Report, name: str) -> bool:
    """Whether BAM's search for this limit ran to the end of its grid. Without the grid, a whole number shows it."""
    grid, f = f_grid(report, name), listed_limits(report)[name].f
    return bool(f > grid[-1] - grid_step(report, name) / 2 if len(grid) else f >= 1 and f % 1 == 0)
