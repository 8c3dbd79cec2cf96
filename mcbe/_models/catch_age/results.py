"""Turns what the kernels record into the stored variables: benchmarks and status included."""

import dataclasses
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.catch_age.equilibrium import at_f, curve_phi0, make_stocks, recruits_on_curve, solve
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.plan.population import whole_span
from mcbe._models.catch_age.schema.benchmarks import Benchmarks
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.catch_age.variables import followed_fleets, trial_variables
from mcbe._models.catch_age.year_classes import recruitment_variables
from mcbe._models.protocol import Arrays, Layout, Variable
from mcbe._models.status import status
from mcbe._models.variables import common_coordinates, labels
from mcbe_model.catch_age.trials import WEIGHTINGS, Results
from mcbe_model.compiled.lanes import padded
from mcbe_model.equilibrium import Stocks

_BY_YEAR = ("f_apical", "f_reported", "ssb", "biomass", "recruits", "static_spr", "landings")
_NOT_FINITE = "the objective is not finite, from the base fit or from the starting values"


def proxy_names(settings: CatchAgeSettings) -> list[str]:
    rules = settings.benchmarks
    return [name for name in dict.fromkeys([*rules.proxies, rules.limit]) if name != MSY]


def layout(plan: CatchAgePlan) -> Layout:
    settings = plan.settings
    coordinates = common_coordinates(
        whole_span(settings.years), list(plan.parameters), plan.bounds("lower"), plan.bounds("upper")
    ) | {
        "age": (
            Variable(("age",), "age; the last is a plus group", "years", "int64"),
            np.array(whole_span(settings.ages)),
        ),
        "fleet": labels("fleet", "fleet", list(settings.fleets)),
        "fleet_kind": labels(
            "fleet", "landings or discards", [fleet.kind for fleet in settings.fleets.values()]
        ),
        "curve": labels("curve", "selectivity curve", list(settings.selectivity)),
        "proxy": labels("proxy", "proxy for F_MSY", proxy_names(settings)),
    }
    if any(followed := followed_fleets(settings)):
        coordinates["fleet_follows"] = labels(
            "fleet", "landing fleet whose effort these discards go with", followed
        )
    return Layout(trial_variables(settings), coordinates)


def new_results(plan: CatchAgePlan, n_trials: int, n_starts: int = 0) -> Results:
    n_years, n_ages = plan.arrays.mortality.n_years, plan.arrays.curves.n_ages
    rows = [row for rows in plan.recorded_curves.values() for row in rows]
    basis = plan.settings.benchmarks.reported_f
    averaged = [] if isinstance(basis, str) else np.array(whole_span(basis.ages)) - plan.settings.ages[0]
    return Results(
        recorded_curves=rows,
        weight_curve=plan.weight_curves,
        landed_weight_curve=np.where(
            _is_landings(plan.settings)[:, None], plan.yearly_curves["catch_weight_at_age"], -1
        ),
        reported_ages=averaged,
        weighting=WEIGHTINGS[getattr(basis, "weighting", "none")],
        age_weights=np.zeros((n_trials, n_ages)),
        start_objectives=np.zeros((n_trials, n_starts)),
        start_ends=np.zeros((n_trials, n_starts, padded(len(plan.parameters)))),
        parameters=np.zeros((n_trials, len(plan.parameters))),
        curves=np.zeros((n_trials, len(rows), n_ages)),
        f_fleet=np.zeros((n_trials, len(plan.settings.fleets) * n_years)),
        next_numbers=np.zeros((n_trials, n_ages)),
        **dict.fromkeys(("objective", "max_gradient", "evaluations", "hessian"), np.zeros(n_trials)),
        **dict.fromkeys(_BY_YEAR, np.zeros((n_trials, n_years))),
    )


def joined(batches: list[Results]) -> Results:
    by_trial = {field.name for field in dataclasses.fields(Results)} - {
        "recorded_curves",
        "weight_curve",
        "landed_weight_curve",
        "reported_ages",
        "weighting",
    }
    return batches[0].replace(
        **{name: np.concatenate([getattr(batch, name) for batch in batches]) for name in by_trial}
    )


def current_f(
    by_year: NDArray[np.float64], current_years: int, mean: str = "geometric"
) -> NDArray[np.float64]:
    """The mean F of the last years. It is arithmetic if one was closed, which would make a geometric mean 0."""
    recent = np.ascontiguousarray(by_year[..., -current_years:])
    return np.where(
        recent.all(axis=-1) & (mean == "geometric"),
        np.exp(np.log(recent).mean(axis=-1)),
        recent.mean(axis=-1),
    )


def _fleet_shares(f_fleet: NDArray[np.float64], rules: Benchmarks) -> NDArray[np.float64]:
    """Each fleet's share of current F. In a fishery that was shut, it is of the last year in which any fleet fished."""
    means = current_f(f_fleet, rules.share_years or rules.current_years, rules.mean)
    years_since = np.argmax(f_fleet[:, :, ::-1].any(axis=1), axis=1)
    latest = f_fleet[np.arange(len(f_fleet)), :, -1 - years_since]
    means = np.where(means.any(axis=1, keepdims=True), means, latest)
    return means / means.sum(axis=1, keepdims=True)


def _per_unit_of_f(rules: Benchmarks, arrays: Arrays, age_weights: NDArray[np.float64]) -> Arrays:
    """Scales the fleets' selectivity so that together they make an F of 1, on the basis that is reported.

    Benchmarks and projections then need know nothing of that basis. A weighted mean keeps the last year's weights.
    """
    shares = _fleet_shares(arrays["f_fleet"], rules)
    f_at_age = shares[:, :, None] * arrays["fleet_selectivity"]
    if rules.reported_f == "apical":
        peak = f_at_age.sum(axis=1).max(axis=1)
        return {"fleet_share": shares, "fleet_selectivity": f_at_age / peak[:, None, None], "f_sum": 1 / peak}
    parts, yearly = shares, arrays["f_fleet"].sum(axis=1)
    if rules.reported_f != "sum":
        parts, yearly = (
            (f_at_age * age_weights[:, None]).sum(axis=2) / age_weights.sum(axis=1)[:, None],
            arrays["f_reported"],
        )
    whole = parts.sum(axis=1, keepdims=True)
    return {
        "fleet_share": shares,
        "fleet_selectivity": f_at_age / whole[:, :, None],
        "fleet_f": parts / whole,
        "f_reported": yearly,
        "f_sum": 1 / whole[:, 0],
        "f_weights": age_weights / age_weights.sum(axis=1, keepdims=True),
    }


def _next_numbers(settings: CatchAgeSettings, arrays: Arrays, stocks: Stocks) -> NDArray[np.float64]:
    """The numbers at age in the year after the last. Its recruits follow the life history that is projected."""
    numbers = arrays["next_numbers"].copy()
    if settings.benchmarks.life_history_years:
        parents = arrays["ssb"][:, -min(max(settings.ages[0], 1), arrays["ssb"].shape[1])]
        new, old = (
            recruits_on_curve(stocks, parents, phi0) for phi0 in (curve_phi0(stocks), arrays["curve_phi0"])
        )
        numbers[:, 0] *= new / old
    return numbers


def _is_landings(settings: CatchAgeSettings) -> NDArray[np.bool_]:
    return np.array([fleet.kind == "landings" for fleet in settings.fleets.values()])


def _benchmarks(settings: CatchAgeSettings, arrays: Arrays, stored: Collection[str]) -> Arrays:
    rules, limits = settings.benchmarks, [MSY, *proxy_names(settings)]
    stocks = make_stocks(
        {name: arrays[name] for name in arrays if name in stored},
        settings.recruitment.form,
        _is_landings(settings),
        rules.catch_weight == "own",
    )
    recruits = np.full(len(stocks.r0), np.nan)
    if not isinstance(rules.proxy_recruits, str):
        first, last = (year - settings.years[0] for year in rules.proxy_recruits)
        recruits = np.ascontiguousarray(arrays["recruits"][:, first : last + 1]).mean(axis=1)
    at, unfished = solve(stocks, limits, rules.max_f, recruits), at_f(stocks, np.zeros((len(recruits), 1)))
    limit = limits.index(rules.limit)
    msst, f_current = (
        arrays.get("min_spawners", arrays["msst_share"] * at["ssb"][:, limit]),
        current_f(
            arrays["f_apical" if rules.reported_f == "apical" else "f_reported"],
            rules.current_years,
            rules.mean,
        ),
    )
    return {
        "f_msy": at["f"][:, 0],
        "msy": at["landings"][:, 0],
        "ssb_msy": at["ssb"][:, 0],
        "b_msy": at["biomass"][:, 0],
        "r_msy": at["recruits"][:, 0],
        "f_proxy": at["f"][:, 1:],
        "ssb_proxy": at["ssb"][:, 1:],
        "yield_proxy": at["landings"][:, 1:],
        "f_limit": at["f"][:, limit],
        "ssb_limit": at["ssb"][:, limit],
        "yield_limit": at["landings"][:, limit],
        "proxy_recruits": recruits,
        "next_numbers": _next_numbers(settings, arrays, stocks),
        "ssb_unfished": unfished["ssb"][:, 0],
        "b_unfished": unfished["biomass"][:, 0],
        "msst": msst,
        "f_current": f_current,
        **status(f_current, at["f"][:, limit], arrays["ssb"][:, -1], msst),
    }


def _failures(arrays: Arrays) -> NDArray[np.object_]:
    failure = np.full(len(arrays["objective"]), "", dtype=object)
    failure[(arrays["reproductive_output"] < 0).any(axis=1)] = "reproductive output is negative at some age"
    failure[~(arrays["natural_mortality"] > 0).all(axis=1)] = "natural mortality is not above 0 at some age"
    failure[~np.isfinite(arrays["objective"])] = _NOT_FINITE
    return failure


def stored_variables(plan: CatchAgePlan, results: Results) -> Arrays:
    variables = trial_variables(plan.settings)
    arrays = {name: array for name, array in vars(results).items() if name in variables}
    arrays["f_fleet"] = results.f_fleet.reshape(len(results.f_fleet), len(plan.settings.fleets), -1)
    ends = np.cumsum([len(rows) for rows in plan.recorded_curves.values()])
    for name, curves in zip(plan.recorded_curves, np.split(results.curves, ends[:-1], axis=1), strict=True):
        dims = variables[name].dims if name in variables else ()
        by_row = curves if "age" in dims else curves[:, :, 0]
        arrays[name] = by_row if set(dims) - {"age"} else by_row[:, 0]

    with np.errstate(all="ignore"):  # A failed trial's NaN passes through, and an F of 0 has no logarithm.
        arrays |= recruitment_variables(plan.settings, list(plan.parameters), arrays)
        arrays |= _per_unit_of_f(plan.settings.benchmarks, arrays, results.age_weights)
        arrays |= _benchmarks(plan.settings, arrays, variables)
    arrays["max_gradient"] = np.where(np.isfinite(arrays["objective"]), arrays["max_gradient"], np.nan)
    arrays["failure"] = _failures(arrays)
    return {
        name: arrays[name].astype(
            object if variable.dtype == "str" else variable.dtype, order="C", copy=False
        )
        for name, variable in variables.items()
    }


def status_warnings(settings: CatchAgeSettings, fit: Arrays) -> tuple[str, ...]:
    rules = settings.benchmarks
    if not fit["fleet_share"][_is_landings(settings)].any():
        return (
            "Current F is all from discards, so there is no MSY, and benchmarks and projections land nothing; "
            "raise benchmarks.current_years to reach a year with landings.",
        )
    if np.isnan(fit["f_limit"]):
        fix = 'give benchmarks.limit a proxy such as "F40%", or raise benchmarks.max_f'
        return (f"There is no {rules.limit} below F = {rules.max_f:g}, and so no status; {fix}.",)
    if np.isnan(fit["ssb_status"]):
        fix = "choose a lower limit, scale the proxy by benchmarks.proxy_recruits, or give benchmarks.min_spawners"
        return (f"In equilibrium the stock collapses at {rules.limit}, so there is no MSST; {fix}.",)
    return ()
