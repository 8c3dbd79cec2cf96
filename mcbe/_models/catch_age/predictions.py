"""What a base fit adds to a trial's results: likelihood terms, arrays at age, and the predicted data."""

import numpy as np

from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.protocol import Arrays
from mcbe_model.catch_age.composition_likelihood import DIRICHLET_MULTINOMIAL
from mcbe_model.catch_age.objective import CatchAge

_BY_CELL = (
    "observed_proportion",
    "predicted_proportion",
    "sample_size",
    "effective_sample_size",
    "concentration",
)


def _terms(plan: CatchAgePlan, model: CatchAge) -> Arrays:
    value, unweighted = model.vector.value, model.terms.value.copy()
    multipliers, data_weight = value[model.terms.multiplier_slot], np.full(len(plan.components), np.nan)
    for stage in (model.observations, model.cells):
        data_weight[stage.term] = value[stage.data_weight_slot]
    return {
        "likelihood": np.where(multipliers > 0, unweighted, 0) * multipliers,
        "unweighted_likelihood": unweighted,
        "data_weight": data_weight,
    }


def _cells(model: CatchAge) -> Arrays:
    cells, value = model.cells, model.vector.value
    blocks = [np.zeros((len(_BY_CELL), 0))]
    for series, (first, stop) in enumerate(cells.row_range):
        observed = value[cells.observed_slot[first:stop, None] + np.arange(cells.n_bins[series])]
        predicted = model.compositions.predicted[first:stop, cells.first_bin[series] :][
            :, : cells.n_bins[series]
        ]
        n = value[cells.n_slot[first:stop, None]]
        n = np.where(n >= cells.min_sample_size[series], n, 0)
        concentration, effective = n * np.nan, n * value[cells.data_weight_slot[series]]
        if cells.form[series] == DIRICHLET_MULTINOMIAL:
            theta = np.exp(value[cells.log_theta_slot[series]])
            concentration, effective = n * theta, np.where(n > 0, (1 + n * theta) / (1 + theta), 0)
        block = np.broadcast_arrays(observed, predicted, n, effective, concentration)
        blocks.append(np.reshape(block, (len(_BY_CELL), -1)))
    return dict(zip(_BY_CELL, np.hstack(blocks), strict=True))


def _at_age(plan: CatchAgePlan, model: CatchAge) -> Arrays:
    mortality, n_years, n_ages = model.mortality, model.mortality.n_years, model.curves.n_ages
    curves, numbers = model.curves.value[:, :n_ages], model.abundance.numbers[:n_years, :n_ages].copy()
    selectivity = curves[mortality.selectivity_curve]
    f = mortality.f[: len(selectivity) * n_years].reshape(-1, n_years, 1) * selectivity
    return {name: curves[np.array(rows)] for name, rows in plan.yearly_curves.items()} | {
        "numbers": numbers,
        "m_at_age": curves[mortality.natural_curve],
        "z_at_age": mortality.z[:n_years, :n_ages].copy(),
        "initial_z": mortality.z[mortality.first_row, :n_ages].copy(),
        "weight_at_age": curves[plan.weight_curves],
        "output_at_age": curves[model.abundance.output_curve[:n_years]],
        "f_at_age": f,
        "catch_at_age": f * model.exposure.numbers[:n_years, :n_ages],
    }


def predictions(plan: CatchAgePlan, model: CatchAge) -> Arrays:
    """The likelihood terms, arrays at age and predicted data of the model's last evaluation."""
    observations, abundance = model.observations, model.abundance
    n, n_years = len(observations.term), model.mortality.n_years
    expected = abundance.curve_recruits[:n_years, 0].copy()
    if not abundance.starts_on_curve:
        expected[0] = np.nan
    return (
        _terms(plan, model)
        | _cells(model)
        | _at_age(plan, model)
        | {
            "expected_recruits": expected,
            "phi0": model.curves.value[abundance.phi0_row[:n_years], 0],
            "observed": observations.observed[:n].copy(),
            "predicted": (observations.scale * observations.selected)[:n],
            "log_sd": observations.precision[:n] ** -0.5,
        }
    )
