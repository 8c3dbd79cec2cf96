"""The spawner-recruit curve, and the recruits of the years before and after its deviations."""

import math

import numpy as np
from scipy.special import expit

from mcbe._formats.bam.parameters import looks_estimated
from mcbe._formats.bam.report import RECRUITMENT_DEVIATIONS, Report
from mcbe._formats.names import find, likeliest_first
from mcbe._formats.numbers import MATCH, NOISE, Array, first_match, misfit, shortest, span_with_mean
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.deviations import infer_deviations, span_with_variance
from mcbe._importers.bam.infer.reproduction import spawners_per_recruit

_SPELLINGS = {
    "log_r0": ("log.R0",),
    "steepness": ("steep", "steepness", "BH.steep", "Ricker.steep"),
    "sigma": ("rec.sigma", "R.sigma.par", "sigma.R"),
    "autocorrelation": ("R.autocorr", "BH.autocorr", "Ricker.autocorr", "autocorr"),
}
_TRUE = "true_"
"""Marks a Ricker curve whose steepness is not its exponent."""
_BOUNDS = {"steepness": (0, math.inf), "sigma": (0, math.inf), "autocorrelation": (-1, 1)}


def infer_recruitment(draft: Draft, m: Array, output: Array) -> None:
    """Sets the keys of [recruitment]. `output` is the reproductive output of a.series."""
    report = draft.report
    values = {role: _value(report, role) for role in _SPELLINGS}
    if math.isnan(values["log_r0"]):
        values["log_r0"] = float(np.log(report.parm("R0", "BH.R0", "Mean.R0") * report.fish_per_unit))
    if not math.isfinite(values["log_r0"]):
        raise report.lacks("parm.cons, parms", "neither gives R0")
    deviations = report.yearly_deviations.get(find(report.yearly_deviations, *RECRUITMENT_DEVIATIONS) or "")
    r = deviations.values if deviations else np.full(len(report.years), np.nan)
    bias = next((value for key, value in report.parms.items() if "biascor" in key.lower()), math.nan)
    usual_bias = float(np.exp(np.square(values["sigma"]) / 2))
    bias = usual_bias if math.isnan(bias) or misfit(bias, usual_bias) < NOISE else bias

    form, ratios = _set_curve(
        draft, values, np.where(np.isfinite(r), np.exp(r), np.nan if deviations else bias), m, output
    )
    is_free_of_sigma = deviations is None or infer_deviations(draft, deviations, values)
    span = (
        span_with_variance(report.years, r, 2 * np.log(bias))
        if is_free_of_sigma and (bias != usual_bias or not report.parameter(*_SPELLINGS["sigma"]))
        else None
    )
    if span:
        draft.set("recruitment.sigma_from", span)
    elif math.isnan(values["sigma"]):
        spread = math.sqrt(2 * math.log(bias)) if bias > 1 else report.parm("R.sigma.logdevs")
        draft.set("recruitment.sigma", shortest(spread) if spread > 0 else 0.6)
        draft.doubt("recruitment.sigma", "the .rdat does not list it, and projections need it", "terms")
    for role, value in values.items():
        if not (role == "steepness" and form == "mean") and not (role == "sigma" and span):
            _set(draft, role, value, (0.2, 1) if role == "steepness" and form == "beverton_holt" else None)
    if bias != usual_bias and bias > 0 and not span:
        draft.set_given("recruitment.bias_correction", bias, "BiasCor")
    if deviations:
        _set_early_years(draft, ratios[1 : np.argmax(np.isfinite(r))], bias)
        _set_later_years(draft, r, ratios, bias)


def _value(report: Report, role: str) -> float:
    parameter = report.parameter(*_SPELLINGS[role])
    return parameter.value if parameter else report.parm(*_SPELLINGS[role])


def _set(draft: Draft, role: str, value: float, bounds: tuple[float, float] | None) -> None:
    key = f"recruitment.{role}"
    if parameter := draft.report.parameter(*_SPELLINGS[role]):
        draft.set_parameter(key, parameter, bounds or _BOUNDS.get(role, (-math.inf, math.inf)))
    elif role == "log_r0":
        draft.set_unlisted(key, "log", value)
    elif math.isfinite(value) and looks_estimated(value) and not draft.report.dat.starts(value):
        draft.set_unlisted(key, role, value, bounds or _BOUNDS[role])
    elif math.isfinite(value):
        draft.set(key, value)
        if value:
            draft.doubt(key, "parm.cons does not say whether BAM estimates it; here it is fixed", "terms")


def _set_curve(
    draft: Draft, values: dict[str, float], factors: Array, m: Array, output: Array
) -> tuple[str, Array]:
    """Sets the spawner-recruit curve. Gives its form, and each year's recruits over the curve's.

    `factors` is what those should be, where known.
    """
    report, time = draft.report, draft.get("reproduction.spawning_time")
    by_year, listed_m = np.nan_to_num(draft.reported["output_at_age"]), report.at_age("M")
    own = spawners_per_recruit(m, time, by_year)
    apart = spawners_per_recruit(m[-1] if listed_m is None else listed_m, time, output)
    last_year = int(report.years[-1])
    others = {last_year: own[-1], int(report.years[0]): own[0]} if misfit(own, own[-1]) > MATCH else {}
    if misfit(apart, own[-1]) > MATCH and draft.get("tables.at_age_by_year"):
        others[last_year + 1] = apart
        draft.set("benchmarks.life_history_years", [last_year + 1] * 2)
    parents = (np.arange(len(own)) - report.ages[0]).clip(0)
    tested = np.isfinite(factors) & (report.years > report.years[0])
    options: list[tuple[int | None, Array]] = [(None, own[parents]), *others.items()]
    proposals = (
        (form, year, report.numbers[:, 0] / recruits)
        for year, phi0 in options
        for form, recruits in _curves(values, report.spawners[parents], phi0).items()
    )
    (form, year, ratios), matches = first_match((misfit(p[2][tested], factors[tested]), p) for p in proposals)
    draft.set("recruitment.form", form.removeprefix(_TRUE))
    if form.startswith(_TRUE):
        draft.set("recruitment.true_steepness", True)
    if year:
        draft.set("recruitment.phi0_year", year)
        _set_first_equilibrium(
            draft, form, values, others[year], output if year > last_year else by_year[year - report.years[0]]
        )
    if not matches and tested.any():
        message = "no spawner-recruit curve, with the deviations that the .rdat lists, gives BAM's recruits"
        draft.doubt("recruitment", message)
    return form, ratios


def _curves(values: dict[str, float], spawners: Array, phi0: Array | float) -> dict[str, Array]:
    """The recruits of each year under each form."""
    r0, h = np.exp(values["log_r0"]), values["steepness"]
    return {
        "mean": np.full(len(spawners), r0),
        "beverton_holt": 0.8 * r0 * h * spawners / (0.2 * r0 * phi0 * (1 - h) + (h - 0.2) * spawners),
    } | {
        form: spawners / phi0 * np.exp(exponent * (1 - spawners / (r0 * phi0)))
        for form, exponent in (("ricker", h), (f"{_TRUE}ricker", 1.25 * np.log(5 * h)))
    }


def _set_first_equilibrium(
    draft: Draft, form: str, values: dict[str, float], phi0: float, output: Array
) -> None:
    """Sets how the first equilibrium gets its recruits, which its own spawners give back.

    `output` is that of the year of φ₀.
    """
    report, time = draft.report, draft.get("reproduction.spawning_time")
    numbers = report.at_age("Nage.eq.init")
    if numbers is None:
        return
    recruits = numbers[:1] * report.fish_per_unit
    spawners = recruits * spawners_per_recruit(report.survey_z[0], time, output)
    factor = float((recruits / _curves(values, spawners, phi0)[form])[0])
    biases = [1.0, *(value for key, value in report.parms.items() if "biascor" in key.lower())]
    is_apart = misfit(output, np.nan_to_num(draft.reported["output_at_age"][0])) > MATCH
    if is_apart and any(misfit(factor, bias) < MATCH for bias in biases):
        message = "the first equilibrium's recruits follow from the reproductive output of phi0_year"
        draft.depart("initial_output_of_phi0_year", True, message)


def _set_early_years(draft: Draft, ratios: Array, bias: float) -> None:
    """Sets the recruits before the deviations: the curve's, times the bias correction or a number of their own."""
    if misfit(ratios, bias) < MATCH or not len(ratios) or misfit(ratios, ratios[0]) > MATCH:
        return
    key, parameters = "recruitment.early_years", draft.report.parameters
    for name in likeliest_first([name for name in parameters if name not in draft.owners], "early rec mult"):
        if misfit(2 * expit(parameters[name].value), ratios[0]) < MATCH and "early" in name.lower():
            draft.set_parameter(f"{key}.logit", parameters[name])
            return
        if misfit(parameters[name].value, ratios[0]) < MATCH and parameters[name].is_estimated:
            draft.set_parameter(f"{key}.multiplier", parameters[name], (0, math.inf))
            return
    draft.set(f"{key}.multiplier", shortest(float(ratios.mean()), NOISE))
    draft.assume(key, "no parameter of BAM's gives it, so here it is fixed")


def _set_later_years(draft: Draft, r: Array, ratios: Array, bias: float) -> None:
    """Sets the recruits after the deviations, which may take the mean deviation or recruits of chosen years."""
    given, years, recruits = np.isfinite(r), draft.report.years, draft.report.numbers[:, 0]
    if given[-1] or misfit(ratios[-1], bias) < MATCH:
        return
    earlier = years <= years[given][-1]
    # The printed log R₀ is rounded, and that would move every ratio alike.
    deviation = np.log(ratios[-1]) - np.median((np.log(ratios) - r)[given])
    if span := span_with_mean(years[given], r[given], float(deviation)):
        draft.set("recruitment.later_years_mean_of", span)
    elif span := span_with_mean(years[earlier], recruits[earlier] / recruits[-1], 1.0):
        draft.set("recruitment.later_years_mean_of", span)
        draft.set("recruitment.later_years_mean", "recruits")
