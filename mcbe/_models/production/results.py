"""Turns what the kernels record into the stored variables: benchmarks and status included."""

from dataclasses import replace

import numpy as np

from mcbe._models.production.plan import ProductionPlan
from mcbe._models.production.schema import ProductionSettings
from mcbe._models.protocol import Arrays, Floats, Layout, Variable
from mcbe._models.status import MsstRule, status
from mcbe._models.variables import PER_YEAR, RATIO, common_coordinates, common_variables
from mcbe_model.production.trials import Results

_NOT_FINITE = "the objective is not finite from any start"


def _variables(settings: ProductionSettings) -> dict[str, Variable]:
    units, share = settings.units.biomass, settings.benchmarks.msst
    msst = MsstRule(share.same_as or f"{share.value:g}", "biomass")
    common = common_variables(spawners=units, biomass=units, landings=units, limit="Fmsy", msst=msst)
    renamed = {
        "ssb_msy": "biomass at MSY",
        "ssb_limit": "equilibrium biomass at Fmsy",
        "ssb": "biomass on 1 January",
        "f_apical": "F",
        "f_current": "F in the last year",
        "ssb_status": "biomass after the last year over MSST; below 1 is overfished",
    }
    return (
        common
        | {name: replace(common[name], long_name=long_name) for name, long_name in renamed.items()}
        | {
            "k": Variable((), "carrying capacity, K", units),
            "r": Variable((), "intrinsic rate of increase, r", PER_YEAR),
            "b1_over_k": Variable((), "first biomass / K", RATIO),
            "next_biomass": Variable((), "biomass on 1 January after the last year", units),
            "equilibrium_yield": Variable((), "equilibrium yield at the last biomass", units),
            "mean_biomass": Variable(("year",), "mean biomass over the year", units),
        }
    )


def layout(plan: ProductionPlan) -> Layout:
    return Layout(
        _variables(plan.settings), common_coordinates(plan.years, plan.parameters, plan.lower, plan.upper)
    )


def new_results(plan: ProductionPlan, n_trials: int, n_starts: int) -> Results:
    return Results(
        parameters=np.zeros((n_trials, len(plan.parameters))),
        optima=np.zeros((n_trials, n_starts)),
        ends=np.zeros((n_starts, len(plan.parameters))),
        end_gradient=np.zeros(n_starts),
        end_depletion=np.zeros(n_starts),
        f=np.zeros((n_trials, len(plan.years))),
        log_biomass=np.zeros((n_trials, 2 * len(plan.years) + 1)),
        **dict.fromkeys(("objective", "max_gradient", "evaluations", "is_definite"), np.zeros(n_trials)),
    )


def _stock(plan: ProductionPlan, results: Results, values: Floats) -> Arrays:
    production = plan.settings.production
    msy, k, b1_over_k, share = (
        values[:, plan.inputs.slot(quantity)]
        for quantity in (production.msy, production.k, production.b1_over_k, plan.settings.benchmarks.msst)
    )
    biomass, f_msy, msst = np.exp(results.log_biomass), 2 * msy / k, share * k / 2
    last = biomass[:, -1]
    return {
        **dict.fromkeys(("msy", "yield_limit"), msy),
        **dict.fromkeys(("f_msy", "f_limit"), f_msy),
        **dict.fromkeys(("b_msy", "ssb_msy", "ssb_limit"), k / 2),
        **dict.fromkeys(("biomass", "ssb"), biomass[:, :-1:2]),
        "k": k,
        "r": 2 * f_msy,
        "b1_over_k": b1_over_k,
        "msst": msst,
        "mean_biomass": biomass[:, 1::2],
        "next_biomass": last,
        "equilibrium_yield": 2 * f_msy * last * (1 - last / k),
        "f_apical": results.f,
        "f_current": results.f[:, -1],
        **status(results.f[:, -1], f_msy, last, msst),
    }


def stored_variables(plan: ProductionPlan, results: Results, inputs: Floats, has_hessian: bool) -> Arrays:
    parameters, values, is_finite = (
        plan.natural(results.parameters),
        inputs.copy(),
        np.isfinite(results.objective),
    )
    values[:, plan.parameter_slots] = parameters
    with np.errstate(all="ignore"):  # A failed trial's NaN passes through.
        arrays = _stock(plan, results, values) | {
            "failure": np.where(is_finite, "", _NOT_FINITE),
            "objective": results.objective,
            "max_gradient": np.where(is_finite, results.max_gradient, np.nan),
            "evaluations": results.evaluations,
            "hessian": np.where(is_finite & has_hessian, 2 - results.is_definite, 0),
            "parameters": parameters,
        }
    return {
        name: arrays[name].astype(object if variable.dtype == "str" else variable.dtype, order="C")
        for name, variable in _variables(plan.settings).items()
    }
