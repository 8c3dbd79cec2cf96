"""The Monte Carlo errors of catch limits, against closed forms and the spread over seeds."""

import numpy as np
import pytest
from scipy.stats import norm

import mcbe
from mcbe._results.analysis.design import EQUAL
from mcbe._results.projection.precision import influence_on_pstar, influence_on_quantiles
from mcbe._results.projection.risk import chance_above
from tests.results.projection.support import project, simulated


@pytest.mark.parametrize(("copies", "noise", "independent"), [(1, 0, 1), (5, 0, 1), (5, 100, 5)])
def test_replicates_of_one_trial_count_as_far_as_they_differ(copies, noise, independent):
    generator, n = np.random.default_rng(1), 4000
    rows = np.tile(np.arange(n), copies)
    values = generator.normal(size=(40, n))[:, rows] + noise * generator.normal(size=(40, rows.size))
    expected = np.hypot(1, noise) / (2 * norm.pdf(0) * np.sqrt(n * independent))
    assert np.mean(
        [EQUAL.error_from(each) for each in influence_on_quantiles(values, rows, n)]
    ) == pytest.approx(expected, rel=0.05)


def test_the_error_of_the_chance_of_overfishing_is_its_spread_over_samples():
    samples = np.random.default_rng(1).lognormal(0, 0.5, (1000, 300))
    spread = np.std([chance_above(0.7 * limits, limits) for limits in samples])
    errors = [EQUAL.error_from(influence_on_pstar(limits, 0.7)) for limits in samples]
    assert np.mean(errors) == pytest.approx(spread, rel=0.07)
    assert not influence_on_pstar(samples[0], 1).any()


def test_the_errors_of_catch_limits_are_their_spread_over_seeds(tmp_path):
    runs = []
    for seed in range(30):
        mcbe.run(simulated(), tmp_path / f"{seed}.zarr", trials=200, seed=seed, progress=False)
        runs.append(project(tmp_path / f"{seed}.zarr", pstar=0.1, end=2022).isel(scenario=0))
    for name in ("ofl_landings", "abc_landings"):
        spread = np.std([run[name] for run in runs], axis=0, ddof=1)
        errors = np.mean([run[f"{name}_error"] for run in runs], axis=0)
        assert np.mean(errors / spread) == pytest.approx(
            1, abs=0.26
        )  # Two standard errors of 30 runs' spread.


def test_no_error_is_claimed_where_it_is_unknown(ensemble):
    scenarios = {"own": {"pstar": 0.3}, "common": {"pstar": 0.3, "one_for_all": "landings"}, "f": {"f": 0.1}}
    found = project(ensemble, scenarios=scenarios, start=2018, end=2018)
    assert found["abc_landings_error"].notnull().values.tolist() == [[False, True], [False] * 2, [False] * 2]
    assert found["ofl_landings_error"].notnull().values.tolist() == [[False, True]] * 3
