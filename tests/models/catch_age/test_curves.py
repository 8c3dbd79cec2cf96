"""Life history and selectivity against their closed forms."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

from tests.models.catch_age import toy
from tests.models.catch_age.toy import length, tonnes

AGES = np.arange(1, 11)
RISE = {"a50": 2.5, "slope": 2.0}
rise = expit(2 * (AGES - 2.5))
dome = rise * (1 - expit(0.8 * (AGES - 2.5 - 3)))
DOME = {"form": "double_logistic", **RISE, "descending_offset": 3, "descending_slope": 0.8}


def rescaled(curve):
    return curve / curve.max()


def joined(fall):
    return rescaled(np.select([AGES < 4, AGES > 4], [rise, fall], 1))


def double_gaussian(peak, top, up, down, first, last):
    end = peak + 1 + (0.99 * 10 - peak - 1) * expit(top)
    u, v = np.exp(-((AGES - peak) ** 2) / np.exp(up)), np.exp(-((AGES - end) ** 2) / np.exp(down))
    left = expit(first) + (1 - expit(first)) * (u - u[0]) / (1 - u[0])
    right = 1 + (expit(last) - 1) * (v - 1) / (v[-1] - 1)
    after_peak, after_end = (expit(20 * (AGES - c) / (1 + abs(AGES - c))) for c in (peak, end))
    return rescaled(left * (1 - after_peak) + after_peak * (1 - after_end + right * after_end))


GAUSSIAN = {"peak": 3.4, "top": -1.0, "up": 1.0, "down": 2.0, "first": -2.0, "last": -1.0}
JOINT = {"descending_a50": 7, "descending_slope": 1, "floor": 0.3, "full_age": 4}
SELECTIVITIES = [
    ({"form": "logistic", **RISE}, rise),
    (DOME, rescaled(dome)),
    (DOME | {"rescale": False}, dome),
    (DOME | {"flat_after_peak": True}, np.where(AGES[dome.argmax()] < AGES, 1, rescaled(dome))),
    (DOME | {"flat_from_age": 7}, rescaled(dome)[np.minimum(AGES, 7) - 1]),
    (
        {"form": "logistic_exponential", **RISE, "sigma": 3, "full_age": 4},
        joined(np.exp(-(((AGES - 4) / 3) ** 2))),
    ),
    ({"form": "joint_logistic", **RISE, **JOINT}, joined(1 - 0.7 * expit(AGES - 7))),
    ({"form": "double_gaussian", **GAUSSIAN}, double_gaussian(**GAUSSIAN)),
    (
        {"form": "free", "ages": {"1": {"logit": -1}, "2": 0.9, "3": {"same_as_age": 1}}, "flat_from_age": 3},
        np.where(AGES == 2, 0.9, expit(-1)),
    ),
    ({"form": "ones"}, np.ones(10)),
    ({"form": "table", "column": "falling"}, 0.2 + 0.5 / (AGES + 1)),
    ({"form": "copy", "of": "main", "ages": {"1": 1}}, np.where(AGES == 1, 1, rise)),
    ({"form": "under_size_limit", "limit": 500}, norm.cdf(500, length(AGES), 0.12 * length(AGES))),
]


@pytest.mark.parametrize(("keys", "expected"), SELECTIVITIES)
def test_selectivity(keys, expected):
    found = toy.evaluated({"selectivity": {"tested": keys}})["selectivity"].sel(curve="tested")
    np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_largest_of_two_curves():
    curves = {
        "flat": {"form": "table", "column": "falling"},
        "both": {"form": "largest", "of": ["main", "flat"]},
    }
    found = toy.evaluated({"selectivity": curves})["selectivity"].sel(curve="both")
    np.testing.assert_allclose(found, np.maximum(rise, 0.2 + 0.5 / (AGES + 1)))


OLD = np.arange(4, 31)
SCALED = {"m": 0.2, "first_scaling_age": 4, "last_scaling_age": 30}
MORTALITIES = [
    ({"form": "lorenzen_1996"}, 3.69 * (1e6 * tonnes(AGES)) ** -0.305),
    ({"form": "charnov"}, 0.25 * (length(AGES) / 800) ** -1.5),
    ({"form": "lorenzen_1996", **SCALED}, 0.2 * tonnes(AGES) ** -0.305 / np.mean(tonnes(OLD) ** -0.305)),
    ({"form": "charnov", **SCALED}, 0.2 * length(AGES) ** -1.5 / np.mean(length(OLD) ** -1.5)),
    (
        {"form": "lorenzen_2022", "max_age": 30.4, "first_scaling_age": 4},
        5.4 / 30.4 / length(AGES) / np.mean(1 / length(OLD)),
    ),
    (
        {"form": "table", "column": "falling", **SCALED},
        0.2 * (0.2 + 0.5 / (AGES + 1)) / np.mean(0.2 + 0.5 / (np.minimum(OLD, 10) + 1)),
    ),
    ({"form": "table", "column": "varying", "m": 0.2, "table_m": 0.4}, np.full(10, 0.3)),
]


@pytest.mark.parametrize(("keys", "expected"), MORTALITIES)
def test_natural_mortality(keys, expected):
    np.testing.assert_allclose(toy.evaluated({"natural_mortality": keys})["natural_mortality"], expected)


def test_lorenzen_mortality_matches_sedar_89():
    """Table 6 of the report, which prints two decimals."""
    growth = {"population": {"linf": 830.18, "k": 0.20483, "t0": -0.5}}
    rules = {"form": "lorenzen_2022", "max_age": 40, "first_scaling_age": 6}
    found = toy.evaluated({"growth": growth, "natural_mortality": rules})["natural_mortality"]
    np.testing.assert_allclose(found[:6], [0.39, 0.28, 0.23, 0.20, 0.18, 0.17], atol=0.005)


BY_LENGTH = {"growth": "population"}
FECUNDITIES = [
    ({"form": "linear", **BY_LENGTH, "intercept": -4000, "slope": 10, "floor": {"value": 7}},
     np.maximum(10 * length(AGES) - 4000, 7)),
    ({"form": "power", **BY_LENGTH, "intercept": -5, "a": 0.1, "b": 2, "floor": {"value": 7, "below": 450}},
     np.where(length(AGES) < 450, 7, 0.1 * length(AGES) ** 2 - 5)),
    ({"form": "power", "weight": "population", "units": "kg", "a": 2, "b": 1.7}, 2 * (1e3 * tonnes(AGES)) ** 1.7),
    ({"form": "exponential", **BY_LENGTH, "intercept": 1, "slope": 0.005}, np.exp(1 + 0.005 * length(AGES))),
    ({"form": "interpolated", **BY_LENGTH, "column": "falling", "at": "size"},
     np.interp(length(AGES), 90 * (AGES + 1), 0.2 + 0.5 / (AGES + 1))),
]  # fmt: skip


@pytest.mark.parametrize(("keys", "eggs"), FECUNDITIES)
def test_reproductive_output(keys, eggs):
    rules = {"fecundity": keys, "batches": 20, "scale": 1e-3, "share_female": "varying", "male_maturity": 0.5}
    expected = (0.6 * toy.maturity(AGES) + 0.4 * 0.5) * eggs * 20e-3
    np.testing.assert_allclose(toy.evaluated({"reproduction": rules})["reproductive_output"], expected)
