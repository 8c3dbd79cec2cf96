"""What a base fit adds to a trial's results: terms, predictions, standard errors and warnings."""

from dataclasses import replace

import numpy as np

from mcbe._assessment.findings import listed
from mcbe._models.production.plan import ProductionPlan
from mcbe._models.protocol import Arrays, Floats, Layout, Variable
from mcbe._models.uncertainty import Uncertainty, held_by_bounds, uncertainty
from mcbe._models.variables import FIT_COORDINATES, FIT_VARIABLES
from mcbe_model.optimiser.search import Search
from mcbe_model.production.state import FIRST_INDEX, Anchor, Production


def layout(plan: ProductionPlan, of_trials: Layout) -> Layout:
    rows = plan.observations
    labels = {
        "component": plan.components,
        "observation_kind": ["index"] * len(rows),
        "observation_series": rows["series"],
        "observation_units": [""] * len(rows),
        "observation_year": rows["year"],
    }
    coordinates = {name: (FIT_COORDINATES[name], np.asarray(values)) for name, values in labels.items()}
    variables = dict(FIT_VARIABLES)
    variables["likelihood_scale"] = Variable(
        (), "rise in the objective for one unit of negative log likelihood"
    )
    return Layout(of_trials.variables | variables, of_trials.coordinates | coordinates)


def _mean_loss(plan: ProductionPlan, model: Production) -> float:
    """The variance of normal errors, or the scale of Laplace errors, for a multiplier of 1."""
    fitted = np.count_nonzero(model.value[model.multiplier_slot])
    return model.terms[FIRST_INDEX:].sum() / (fitted - len(plan.parameters))


def predictions(plan: ProductionPlan, model: Production, search: Search) -> Arrays:
    """The terms and predicted indices of the model's last evaluation."""
    observed, multipliers = model.value[model.observed_slot], model.value[model.multiplier_slot]
    losses = np.abs(model.residual) if model.is_absolute else model.residual**2
    unweighted = np.bincount(model.term, losses)
    excess = max(model.log_value[model.b1_over_k_slot], 0.0)
    unweighted[:FIRST_INDEX] = model.terms[0], excess if model.is_absolute else excess**2
    mean_loss = _mean_loss(plan, model)
    own_loss = mean_loss / np.where(multipliers > 0, multipliers, np.nan)
    return {
        "likelihood": model.terms.copy(),
        "unweighted_likelihood": unweighted,
        "data_weight": np.full(len(model.terms), np.nan),
        "observed": observed,
        "predicted": observed * np.exp(-model.residual),
        "log_sd": np.sqrt(2) * own_loss if model.is_absolute else np.sqrt(own_loss),
        "likelihood_scale": np.array(mean_loss if model.is_absolute else 2 * mean_loss),
        "gradient": np.where(held_by_bounds(search), 0, (search.gradient * search.estimated)[: search.n]),
        "standard_error": np.full(search.n, np.nan),
    }


def _of_parameters(spread: Uncertainty, anchor: Anchor) -> Uncertainty:
    """The uncertainty in terms of the parameters. Under an anchor, the pivot's row and column were a biomass's."""
    if not anchor.time[0]:
        return spread
    by_parameter = np.eye(len(anchor.slopes))
    by_parameter[anchor.pivot[0]] = anchor.slopes
    jacobian = np.linalg.inv(by_parameter)
    confounded = spread.confounded.copy()
    confounded[anchor.pivot[0]] = confounded[anchor.slopes != 0].any()
    return replace(spread, covariance=jacobian @ spread.covariance @ jacobian.T, confounded=confounded)


def standard_errors(
    plan: ProductionPlan, model: Production, search: Search, parameters: Floats
) -> tuple[Arrays, tuple[str, ...]]:
    """The parameters' standard errors and any warnings, from the covariance 2·s²·H⁻¹ of least squares.

    Absolute values have no Hessian, so they get none.
    """
    if model.is_absolute:
        held = np.array(plan.parameters)[held_by_bounds(search)]
        return {}, (f"At a bound: {listed(held)}.",) if held.size else ()
    scale = np.sqrt(2 * _mean_loss(plan, model) / model.mean_multiplier[0])
    spread = _of_parameters(uncertainty(search), model.anchor)
    of_logs = scale * spread.standard_errors(np.zeros(search.n, dtype=bool))
    arrays = {
        "standard_error": of_logs * parameters,
        "hessian": np.array(2 if spread.confounded.any() else 1),
    }
    return arrays, spread.warnings(plan.parameters)


def shortfall_warning(plan: ProductionPlan, f: Floats) -> tuple[str, ...]:
    max_f = plan.settings.production.max_f
    if not (capped := plan.years[f == max_f]).size:
        return ()
    return (
        f"The fitted stock cannot supply the catch of {listed(capped)} at production.max_f = {max_f:g}. "
        "Check the catches, and the bounds of production.k and production.msy.",
    )
