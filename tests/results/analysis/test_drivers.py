import numpy as np
import pytest
import xarray as xr

from mcbe import InputError, analysis


def shares(values, **numbers):
    """A number belongs to the draw that its first letter names."""
    trial = {"trial": np.arange(len(values))}
    draws = {name: ("trial", number, {"kind": "draw", "source": name[0]}) for name, number in numbers.items()}
    return analysis.variance_shares(xr.DataArray(values, trial), xr.Dataset(draws, trial))


def ishigami(seed, trials):
    a, b, c = np.random.default_rng(seed).uniform(-np.pi, np.pi, (3, trials))
    return shares(np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a), a=a, b=b, c=c)


def test_ishigamis_function_gives_its_known_shares_and_honest_errors():
    variance = 49 / 8 + 0.1 * np.pi**4 / 5 + 0.01 * np.pi**8 / 18 + 0.5
    a, b = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2 / variance, 49 / 8 / variance
    runs = np.array([ishigami(seed, 1000).loc[["a", "b", "(remainder)", "c"]] for seed in range(120)])
    found, errors = runs[:, :, 0], runs[:, :, 1]
    np.testing.assert_allclose(found.mean(axis=0), [a, b, 1 - a - b, 0], atol=0.01)
    np.testing.assert_allclose(errors.mean(axis=0)[:3], found.std(axis=0)[:3], rtol=0.2)


def test_numbers_drawn_together_count_as_one_and_whole_numbers_work():
    random = np.random.default_rng(1)
    a1, a2 = random.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 20_000).T
    b, noise = random.choice([-1.0, 1.0], 20_000), random.normal(0, 2, 20_000)
    found = shares(a1 + a2 + b + noise, a1=a1, a2=a2, b=b, constant=np.ones(20_000))["share"]
    assert found.to_dict() == pytest.approx({"a": 3 / 8, "b": 1 / 8, "(remainder)": 4 / 8}, abs=0.015)


def test_a_draw_that_does_nothing_gets_no_share_from_few_trials():
    found = [shares(y, a=a).at["a", "share"] for y, a in np.random.default_rng(1).normal(size=(50, 2, 120))]
    assert np.mean(found) < 0.03  # A plain R² would average 9/119.


def test_what_cannot_be_shared_is_explained():
    with pytest.raises(InputError, match="does not vary"):
        shares(np.ones(100), a=np.arange(100.0))
    with pytest.raises(InputError, match="needs 20 kept trials, and there are 5"):
        shares(np.arange(5.0), a=np.arange(5.0))
