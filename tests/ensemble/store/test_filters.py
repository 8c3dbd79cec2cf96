import numpy as np
import pytest
import xarray as xr

import mcbe
from mcbe._assessment.schema.ensemble import Filters
from mcbe._ensemble.store.filters import reasons, rejections
from tests.ensemble.run.support import small, with_filters

NAN = np.nan


def judge(filters, **changes):
    """The reasons of five made-up trials."""
    arrays = {
        "state": [1, 1, 1, 1, 1],
        "max_gradient": [0.0] * 5,
        "hessian": [1] * 5,
        "f_status": [1.0, 2, 3, 4, 5],
        "ssb_status": [1.0] * 5,
    } | changes
    trials = xr.Dataset(
        {name: ("trial", values) for name, values in arrays.items()}
        | {"parameters": (("trial", "parameter"), [[8.05], [8.2], [13], [17.8], [17.95]])},
        {
            "trial": range(5),
            "parameter": ["recruitment.log_r0"],
            "lower_bound": ("parameter", [8.0]),
            "upper_bound": ("parameter", [18.0]),
        },
        {"with_hessian": 1},
    )
    draws = xr.Dataset(
        {
            name: ("trial", values, {"kind": "draw", "source": name})
            for name, values in (
                ("mortality", [0.2, 0.22, 0.24, 0.26, 0.28]),
                ("productivity", [1.2, 1.1, 1, 0.9, 0.8]),
            )
        }
    )
    return reasons(rejections(trials, draws, small, Filters.model_validate(filters))).tolist()


def test_a_trial_without_a_result_is_never_kept_and_is_blamed_for_nothing_else():
    found = judge(
        {"ranges": {"f_status": {"above": 3}}},
        state=[0, 2, 1, 1, 1],
        f_status=[1, 1, NAN, 4, 4],
        ssb_status=[1, 1, 1, np.inf, 1],
    )
    assert found == ["not run", "failed", "status not found", "", ""]  # A trial needs no MSST to count.


def test_a_trial_has_every_reason_that_applies():
    found = judge(
        {"positive_definite_hessian": True}, max_gradient=[0.01, 0.02, NAN, 0, 1], hessian=[1, 1, 1, 2, 2]
    )
    gradient, hessian = "gradient above 0.01", "Hessian not positive definite"
    assert found == ["", gradient, gradient, hessian, f"{gradient}; {hessian}"]


@pytest.mark.parametrize(
    ("filters", "kept"),
    [
        ({"away_from_bounds": ["recruitment.log_r0"]}, [1, 2, 3]),
        ({"away_from_bounds": ["recruitment.log_r0"], "bound_margin": 0.03}, [2]),
        ({"ranges": {"f_status": {"above": 1, "below": 4}}}, [1, 2]),
        ({"ranges": {"recruitment.log_r0": {"above": 10}}}, [2, 3, 4]),
        ({"ranges": {"mortality": {"below": 0.23}}}, [0, 1]),
        ({"ranges": {"draws.productivity": {"below": 0.95}}}, [3, 4]),
        ({"ranges": {"natural_mortality.m": {"above": 0.25}}}, [3, 4]),
        ({"ranges": {"recruitment.steepness": {"above": 0.8}}}, [0, 1]),  # 0.75 times the draw.
        ({"ranges": {"recruitment.sigma": {"above": 0.5}}}, []),  # Fixed at 0.4.
        ({"quantiles": {"f_status": [0.1, 0.75]}}, [1, 2, 3]),
        ({"quantiles": {"ssb_status": [0.1, 0.9]}}, [0, 1, 2, 3, 4]),  # It never varies.
    ],
)
def test_each_rule_keeps_whom_it_should(filters, kept):
    assert [trial for trial, why in enumerate(judge(filters)) if not why] == kept


def test_quantiles_are_of_the_fitted_trials():
    rule = {"quantiles": {"f_status": [0, 0.5]}}
    assert judge(rule, state=[0, 2, 1, 1, 1])[2:] == ["", "", "f_status outside its 0-50% quantiles"]
    assert judge(rule, state=[0] * 5) == ["not run"] * 5


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"ranges": {"f_mys": {"below": 5}}}, "'f_mys'.*did you mean .f_msy"),
        ({"quantiles": {"ssb": [0.1, 0.9]}}, "'ssb' is not a result with one value"),
        ({"away_from_bounds": ["recruitment.sigma"]}, "recruitment.sigma.* estimated"),
    ],
)
def test_an_unknown_name_is_refused_before_anything_is_written(filters, message, store):
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.run(with_filters(**filters), store)
    assert not list(store.parent.iterdir())
