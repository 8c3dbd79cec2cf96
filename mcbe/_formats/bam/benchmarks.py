"""The benchmarks that BAM's report lists."""

import math
import re
from dataclasses import dataclass

import numpy as np

from mcbe._formats.bam.report import ABBREVIATIONS, Report
from mcbe._formats.numbers import Array


@dataclass(frozen=True)
class Limit:
    """One of BAM's reference points; NaN for what it does not report."""

    f: float
    ssb: float
    recruits: float


def listed_limits(report: Report) -> dict[str, Limit]:
    """By mcbe's name for each."""
    limits = {"Fmsy": Limit(report.parm("Fmsy"), report.parm("SSBmsy"), report.parm("Rmsy"))}
    for key in report.parms:
        if re.fullmatch(r"F[1-9]\d", key):
            limits[f"{key}%"] = Limit(report.parm(key), report.parm(f"SSB.{key}"), report.parm(f"R.{key}"))
    return limits


def listed_yield(report: Report) -> tuple[float, str]:
    """MSY and its unit."""
    found = ((report.parm(f"msy.{short}", f"msy.gut{short}"), unit) for short, unit in ABBREVIATIONS.items())
    listed = sorted((pair for pair in found if math.isfinite(pair[0])), key=lambda pair: pair[1] != "1000 lb")
    return listed[0] if listed else (math.nan, "1000 lb")


def listed_current_f(report: Report) -> float:
    current = report.parm("Fend.mean", "Fcurrent")
    return current if math.isfinite(current) else report.parm("Fend.Fmsy.mean") * report.parm("Fmsy")


def f_grid(report: Report) -> Array:
    """The values of F among which BAM looked for its benchmarks."""
    grid = report.table("eq.series").get("F.eq", report.table("pr.series").get("F.spr", np.empty(0)))
    return grid if len(grid) > 1 and (np.diff(grid) > 0).all() else np.empty(0)


def apical_f(report: Report) -> Array:
    apical, at_age = report.yearly("F.full"), report.matrices().get("F.age")
    if at_age is not None:
        return at_age.max(axis=1)
    return np.full(len(report.years), np.nan) if apical is None else apical


def listed_status(report: Report, name: str) -> tuple[float, float]:
    """Current F over this limit, and the last spawners over MSST."""
    limit, msst = listed_limits(report).get(name), report.parm("msst")
    return (
        listed_current_f(report) / limit.f if limit and limit.f > 0 else math.nan,
        float(report.spawners[-1]) / msst if msst > 0 else math.nan,
    )
