"""The choice among optima."""

import numpy as np
import pytest

from mcbe._models.production import optima, results, starts
from mcbe._models.production.plan import ProductionPlan
from tests.models.production.support import simulated

PLAN = ProductionPlan(simulated())


def reached(*ends):
    """Each end is its K and its objective. The first is that of the starting values."""
    recorded = results.new_results(PLAN, 1, len(ends))
    recorded.ends[:] = [PLAN.searched(np.array([100, k, 0.8, 1, 1, 1])) for k, _ in ends]
    recorded.optima[0] = [objective for _, objective in ends]
    recorded.parameters[0] = recorded.ends[recorded.optima.argmin()]
    return recorded


def choose(*ends):
    searched, warnings = optima.choose(PLAN, reached(*ends))
    return PLAN.natural(searched)[1], " ".join(warnings)


def test_the_lowest_wins_and_only_a_close_rival_is_named():
    assert choose((900, 11), (3000, 10)) == (pytest.approx(3000), "")
    k, warning = choose((900, 10.1), (3000, 10))
    assert k == pytest.approx(3000)
    assert "production.k = 900, production.b1_over_k = 0.8 the objective is 1.00% higher" in warning


def test_an_optimum_on_a_bound_wins_only_if_it_is_clearly_better():
    assert choose((900, 11), (20000, 10)) == (20000, "")
    k, warning = choose((900, 10), (20000, 9.9))
    assert k == pytest.approx(900)
    assert "on a bound" in warning
    assert "1.00% lower" in warning


@pytest.mark.parametrize(("objective", "k", "count"), [(9.9, 900, 1), (5, 3000, 0)])
def test_a_search_that_stalls_gives_way_only_to_an_optimum_about_as_low(objective, k, count):
    recorded = reached((900, 10), (3000, objective))
    recorded.end_gradient[1] = 5
    searched, warnings = optima.choose(PLAN, recorded)
    assert PLAN.natural(searched)[1] == pytest.approx(k)
    assert sum("did not converge" in warning for warning in warnings) == count


def test_each_optimum_that_fits_well_is_kept_once_for_the_trials():
    found = optima.contenders(PLAN, reached((900, 10.1), (3000, 10), (900, 10.1), (200, 11)))
    assert found.tolist() == [1, 0]


def test_the_pilot_keeps_the_starts_that_some_trial_needs():
    objectives = np.array([[1, 1, 1, 2], [2, 1, 1, 2], [2, 2, 1, 2], [2, 2, 2, 1], [np.inf] * 4])
    assert starts.useful(objectives, 1) == [2, 3]
