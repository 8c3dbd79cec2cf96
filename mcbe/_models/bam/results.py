"""BAM's own results, under mcbe's names."""

import math
from typing import Any

import numpy as np

from mcbe._assessment.findings import TOML_FILE
from mcbe._errors import InputError, Problem
from mcbe._formats.bam.benchmarks import Limit, is_at_top, listed_limits, listed_yield
from mcbe._formats.bam.fishing import apical_f, limit_basis, reported_f
from mcbe._formats.bam.report import Report
from mcbe._formats.names import find
from mcbe._models.bam.process import BamError
from mcbe._models.catch_age.results import current_f, proxy_names
from mcbe._models.catch_age.schema.benchmarks import Benchmarks
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.status import status

_NOT_FOUND = Limit(math.nan, math.nan, math.nan)


def _from_rdat(report: Report, name: str, column: str) -> float:
    label = name.rpartition(".")[2]
    listed = [*report.parameters, *report.age_deviations, *report.yearly_deviations, *report.by_year]
    column = find(listed, column) or column
    if column in report.parameters or not label.isdigit():
        return report.parameters[column].value
    if column in report.age_deviations:
        return report.age_deviations[column].values[int(label) - report.ages[0]]
    year = int(label) - report.years[0]
    if ".log_f." in name:
        return math.log(report.by_year[column][year])
    return report.yearly_deviations[column].values[year]


def estimates(report: Report, places: dict[str, dict[str, Any]]) -> dict[str, float]:
    """BAM's estimates: from the .par, or from the .rdat where the import had no .par or one with other names."""
    assert report.par is not None
    by_name = {}
    for name, place in places.items():
        try:
            is_renamed = report.par.is_whole and any(
                key not in report.par.parameters for key, _ in place["par"]
            )
            if place["par"] and not (is_renamed and place["rdat"]):
                by_name[name] = sum(float(report.par.parameters[key][i]) for key, i in place["par"])
            elif place["rdat"]:
                by_name[name] = _from_rdat(report, name, place["rdat"])
        except (KeyError, IndexError, ValueError, InputError):
            raise BamError(
                f"BAM's output lacks {name}: it is cut short, or comes from another template"
            ) from None
    return by_name


def _limits(report: Report) -> dict[str, Limit]:
    """BAM's reference points. One at the top of its grid is no estimate."""
    return {
        name: limit if limit.f > 0 and not is_at_top(report, name) else _NOT_FOUND
        for name, limit in listed_limits(report).items()
    }


def refuse_another_basis(report: Report, settings: CatchAgeSettings) -> None:
    """Refuses settings that define F otherwise than the template, on whose one basis BAM's limits are."""
    basis = limit_basis(report) or "apical"
    theirs = Benchmarks.model_validate({"reported_f": basis})
    if theirs.reported_f != settings.benchmarks.reported_f:
        message = f"BAM's limits are in terms of the {theirs.f_basis}; choose that, or leave out --bam"
        raise InputError(Problem(TOML_FILE, "benchmarks.reported_f", message))


def reported(report: Report, settings: CatchAgeSettings, msst_share: float) -> dict[str, Any]:
    """Status, benchmarks and time series as BAM found them, whatever its template does."""
    assert report.par is not None
    if (report.years[0], report.years[-1]) != settings.years:
        raise BamError("BAM's output is for other years than the assessment's")
    rules, limits = settings.benchmarks, _limits(report)
    msy, limit, by_year = limits["Fmsy"], limits.get(rules.limit, _NOT_FOUND), reported_f(report)
    f_current, msst = (
        float(current_f(by_year, rules.current_years, rules.mean)),
        rules.min_spawners.value if rules.min_spawners else msst_share * limit.ssb,
    )
    at_msy = {"msy": listed_yield(report)[0], "b_msy": report.parm("Bmsy"), "r_msy": msy.recruits}
    variables: dict[str, Any] = {
        name: value if math.isfinite(msy.f) else math.nan for name, value in at_msy.items()
    }
    if rules.limit == "Fmsy":
        variables["yield_limit"] = variables["msy"]
    if rules.reported_f != "apical":
        variables["f_reported"] = by_year
    if (biomass := report.yearly("B")) is not None:
        variables["biomass"] = biomass
    return variables | {
        "objective": report.par.objective,
        "max_gradient": abs(report.par.max_gradient),
        "f_msy": msy.f,
        "ssb_msy": msy.ssb,
        "f_limit": limit.f,
        "ssb_limit": limit.ssb,
        "msst": msst,
        "f_current": f_current,
        **status(f_current, limit.f, report.spawners[-1], msst),
        "ssb": report.spawners,
        "recruits": report.numbers[:, 0],
        "f_apical": apical_f(report),
    }


def with_listed_proxies(report: Report, settings: CatchAgeSettings, own: np.ndarray) -> np.ndarray:
    limits = _limits(report)
    return np.array(
        [limits[name].f if name in limits else f for name, f in zip(proxy_names(settings), own, strict=True)]
    )
