import numpy as np
import pytest
from scipy import stats

from mcbe import InputError, analysis
from mcbe._results.analysis.estimates import trials_for
from mcbe._wording import format_estimate, format_number, format_percent
from tests.results.analysis.support import with_status

SEEDS = 1000
"""With this many, a standard deviation over seeds is itself known to about 2%."""


def samples(distribution, size):
    return distribution.rvs((SEEDS, size), random_state=np.random.default_rng(1))


@pytest.mark.parametrize("chance", [0.05, 0.417])
def test_the_error_of_a_probability_is_its_spread_over_seeds(chance):
    values, errors = np.transpose(
        [analysis.probability(row < chance) for row in samples(stats.uniform(), 500)]
    )
    assert values.mean() == pytest.approx(chance, abs=0.003)
    assert errors.mean() == pytest.approx(values.std(), rel=0.08)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.95])
@pytest.mark.parametrize("distribution", [stats.norm(), stats.lognorm(1)], ids=["normal", "lognormal"])
def test_the_error_of_a_quantile_is_its_spread_over_seeds(distribution, level):
    values, errors = np.transpose([analysis.quantile(row, level) for row in samples(distribution, 1000)])
    expected_level = (999 * level + 1) / 1001  # Of the order statistic that NumPy and R take by default.
    assert values.mean() == pytest.approx(distribution.ppf(expected_level), abs=0.02)
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_agreement_of_all_trials_is_not_certainty():
    value, error = analysis.probability(np.ones(99, bool))
    assert (value, error) == (1, pytest.approx(0.005))


def test_too_few_values_give_no_error_and_none_give_no_estimate():
    np.testing.assert_equal(analysis.quantile([2, np.nan], 0.5), (2, np.nan))
    np.testing.assert_equal(analysis.quantile([], 0.5), (np.nan, np.nan))
    np.testing.assert_equal(analysis.probability([]), (np.nan, np.nan))
    with pytest.raises(InputError, match="between 0 and 1"):
        analysis.quantile([1, 2], 95)


def test_an_even_chance_needs_9604_trials_for_a_point():
    assert trials_for(0.01, 0.05, 100) == 9604


def test_quadrants_and_a_stock_exactly_on_its_limits():
    trials = with_status(f=[2, 2, 2, 2, 0.5, 1, np.nan], ssb=[0.5, 2, 2, 2, 0.5, 1, 0.5])
    counts = 6 * analysis.probabilities(trials)["probability"]
    wanted = {"both": 1, "overfishing only": 3, "overfished only": 1, "neither": 1}
    assert counts.to_dict() == pytest.approx(wanted | {"overfished": 2, "overfishing": 4})


def test_convergence_takes_the_trials_in_order():
    table = analysis.convergence(with_status(f=[2, 0.5, 0.6, 0.7], ssb=[1, 2, 3, 4]))
    assert table["p_overfishing"].to_dict() == pytest.approx({1: 1, 2: 1 / 2, 3: 1 / 3, 4: 1 / 4})
    assert table["ssb_status_median"].tolist() == [1, 1.5, 2, 2.5]


def test_numbers_are_written_no_more_exactly_than_they_are_known():
    assert format_estimate(1.05137, 0.0193) == "1.051 ± 0.019"
    assert format_estimate(0.6, 0) == format_estimate(0.6, np.nan) == "0.6000"
    assert [format_number(value) for value in (999.96, np.nan)] == ["1,000", "not found"]
    assert [format_percent(share) for share in (0, 1e-4, 0.9999, 1)] == ["0.0%", "<0.1%", ">99.9%", "100.0%"]
