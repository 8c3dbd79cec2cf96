"""The spawner-recruit curve, its deviations and their penalties."""

import math

import numpy as np

from mcbe._formats.bam.report import Deviations, Report
from mcbe._formats.names import find
from mcbe._formats.numbers import MATCH, NOISE, Array, first_match, misfit, span_with_mean
from mcbe._importers.bam.draft import Draft

_SPELLINGS = {
    "log_r0": ("log.R0",),
    "steepness": ("steep", "steepness", "BH.steep", "Ricker.steep"),
    "sigma": ("rec.sigma", "R.sigma.par", "sigma.R"),
    "autocorrelation": ("R.autocorr",),
}
_BOUNDS = {"steepness": (0, math.inf), "sigma": (0, math.inf), "autocorrelation": (-1, 1)}


def infer_recruitment(draft: Draft, m: Array, output: Array) -> None:
    report = draft.report
    values = {role: _value(report, role) for role in _SPELLINGS}
    if math.isnan(values["log_r0"]):
        values["log_r0"] = float(np.log(report.parm("R0", "BH.R0", "Mean.R0")))
    if not math.isfinite(values["log_r0"] + values["sigma"]):
        raise report.lacks("parm.cons", "there is no log.R0 or no rec.sigma")
    named = find(
        report.yearly_deviations, "log.rec.dev", "logR.dev", "log.R.dev", "rec.dev", "log.recruit.dev"
    )
    deviations = report.yearly_deviations.get(named or "")
    r = deviations.values if deviations else np.full(len(report.years), np.nan)
    bias = next((value for key, value in report.parms.items() if "biascor" in key.lower()), math.nan)
    usual_bias = float(np.exp(np.square(values["sigma"]) / 2))
    bias = bias if abs(bias / usual_bias - 1) > NOISE else usual_bias

    curves = _curves(draft, values, m, output)
    ratios = {form: report.numbers[:, 0] / curve for form, curve in curves.items()}
    tested = np.isfinite(r) if deviations else np.ones(len(r), dtype=bool)
    tested[0] = False
    expected = np.where(np.isfinite(r), np.exp(r), bias)
    form, _ = first_match((misfit(ratio[tested], expected[tested]), form) for form, ratio in ratios.items())
    draft.set("recruitment.form", form)
    for role, value in values.items():
        if not (role == "steepness" and form == "mean"):
            _set(draft, role, value, (0.2, 1) if role == "steepness" and form == "beverton_holt" else None)
    if bias != usual_bias:
        draft.set_given("recruitment.bias_correction", bias, "BiasCor")
    if deviations:
        _set_deviations(draft, deviations)
        _set_later_years(draft, r, ratios[form], bias)


def _value(report: Report, role: str) -> float:
    parameter = report.parameter(*_SPELLINGS[role])
    return parameter.value if parameter else report.parm(*_SPELLINGS[role])


def _set(draft: Draft, role: str, value: float, bounds: tuple[float, float] | None) -> None:
    key = f"recruitment.{role}"
    if parameter := draft.report.parameter(*_SPELLINGS[role]):
        draft.set_parameter(key, parameter, bounds or _BOUNDS.get(role, (-math.inf, math.inf)))
    elif role == "log_r0":
        draft.set_unlisted(key, value, margin=5)
    elif math.isfinite(value):
        draft.set(key, value)
        if value:
            draft.doubt(key, "parm.cons does not say whether BAM estimates it; here it is fixed")


def _curves(draft: Draft, values: dict[str, float], m: Array, output: Array) -> dict[str, Array]:
    """The recruits of each year under each form."""
    report = draft.report
    survivors = np.exp(-np.append(0, np.cumsum(m[-1, :-1])))
    survivors[-1] /= -np.expm1(-m[-1, -1])
    phi0 = (survivors * np.exp(-draft.get("reproduction.spawning_time") * m[-1]) * output).sum()
    spawners = report.spawners if report.ages[0] == 0 else np.append(np.nan, report.spawners[:-1])
    r0, h = np.exp(values["log_r0"]), values["steepness"]
    return {
        "mean": np.full(len(spawners), r0),
        "beverton_holt": 0.8 * r0 * h * spawners / (0.2 * r0 * phi0 * (1 - h) + (h - 0.2) * spawners),
        "ricker": spawners / phi0 * np.exp(h * (1 - spawners / (r0 * phi0))),
    }


def _set_deviations(draft: Draft, deviations: Deviations) -> None:
    report, key = draft.report, "recruitment.deviations"
    given = np.isfinite(deviations.values)
    years, r = report.years[given].tolist(), deviations.values[given]
    draft.set(f"{key}.years", [years[0], years[-1]])
    draft.set_deviations(key, deviations, report.years)
    if (multiplier := report.listed("w.R", "w.rec", default=1.0)) != 1:
        draft.set(f"{key}.multiplier", multiplier)
    if term := find(report.like, "lk.SRfit"):
        draft.components["recruitment"] = term
    if deviations.phase > 0 and abs(r.mean()) > 1e-4:
        draft.doubt(key, f"BAM's deviations have a mean of {r.mean():.4g}, and mcbe's must sum to zero")
    for name, weight, step in (("lk.SRearly", "w.R.init", 1), ("lk.SRend", "w.R.end", -1)):
        term = find(report.like, name)
        if term and report.like[term] > 0:
            count = np.argmin(np.abs(np.cumsum(r[::step] ** 2) - report.like[term]))
            span = sorted([years[::step][0], years[::step][count]])
            penalties = draft.get("recruitment.penalties", [])
            draft.components[f"recruitment.penalties.{len(penalties)}"] = term
            penalty = {"years": span, "multiplier": report.listed(weight, default=1.0)}
            draft.set("recruitment.penalties", [*penalties, penalty])


def _set_later_years(draft: Draft, r: Array, ratios: Array, bias: float) -> None:
    """After the deviations, recruits are the curve's times the bias correction, or times a mean deviation."""
    given = np.isfinite(r)
    if not given[-1] and misfit(ratios[-1], bias) > MATCH:
        span = span_with_mean(draft.report.years[given], r[given], float(np.log(ratios[-1])))
        if span:
            draft.set("recruitment.later_years_mean_of", span)
