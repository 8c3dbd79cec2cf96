"""What running the assessment again does to a store's projections."""

import warnings

import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from tests.results.projection.support import project, simulated


@pytest.mark.parametrize(("trials", "mortality"), [(220, 0.28), (200, 0.25)])
def test_more_trials_or_other_filters_make_projections_stale(store, trials, mortality):
    project(store, pstar=0.3, save=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error", mcbe.AssessmentWarning)
        mcbe.run(simulated(), store, progress=False)
    edits = {"ensemble": {"filters": {"ranges": {"mortality": {"below": mortality}}}}}
    with pytest.warns(mcbe.AssessmentWarning, match="Repeat `mcbe project`"):
        mcbe.run(with_changes(simulated(), edits), store, trials, progress=False)


def test_an_edited_section_is_used_once_the_assessment_is_run_again(store):
    section = {"start": 2020, "end": 2021, "scenarios": {"half of 0.4": {"f": 0.2}}}
    mcbe.run(with_changes(simulated(), {"projection": section}), store, progress=False)
    assert project(store)["f_median"].sel(scenario="half of 0.4", projected_year=2021) == 0.2
