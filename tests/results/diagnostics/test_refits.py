"""Profiles, jitters and sensitivity runs."""

import numpy as np
import pytest

import mcbe
from mcbe._assessment.overlay import overlay
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._present.diagnostics_json import to_json
from mcbe._results.diagnostics.jitter import jittered_start
from tests import stocks
from tests.results.diagnostics.support import changed, diagnose, simulated, study_of

KINDS = (
    "recruitment.log_r0",
    "selectivity.trawl.a50",
    "fleets.trawl.log_f.2010",
    "recruitment.deviations.2008",
)


@pytest.fixture(scope="module")
def study():
    return study_of(changed())


def test_a_profile_is_lowest_at_the_base_fit_and_curves_as_the_standard_error_says(study):
    errors = study.base.dataset["standard_error"].to_series()
    near = [
        {"parameter": name, "values": (study.estimates[name] + errors[name] * np.array([-0.1, 0.1])).tolist()}
        for name in KINDS
    ]
    profiles = diagnose(simulated(), profiles=near)["profiles"]
    for name in KINDS:
        own = profiles.isel(point=profiles["profiled"].values == name)
        below, centre, above = own["change"].values
        assert own["value"][1] == study.estimates[name]
        assert centre == pytest.approx(0, abs=1e-8)
        assert min(below, above) > 0
        assert (below + above) / 0.1**2 == pytest.approx(1, rel=5e-4), name
        assert own["term_change"].sum("component").values == pytest.approx(own["change"].values, abs=1e-9)


@pytest.mark.parametrize(
    ("section", "key", "value"), [("natural_mortality", "m", 0.3), ("recruitment", "log_r0", 13.2)]
)
def test_a_profile_point_is_the_fit_of_an_assessment_with_that_number_fixed(section, key, value):
    profile = diagnose(simulated(), profiles=[{"parameter": f"{section}.{key}", "values": [value]}])[
        "profiles"
    ]
    point, fit = (
        profile.isel(point=profile["value"].values == value),
        mcbe.fit(changed({section: {key: value}})),
    )
    assert point["objective"].item() == pytest.approx(fit.objective, abs=1e-7)
    assert point["f_status"].item() == pytest.approx(fit.dataset["f_status"].item(), rel=1e-6)


def test_every_faulty_profile_is_named():
    profiles = [
        "recruitment.logr0",
        {"parameter": "recruitment.steepness", "values": [1.2]},
        {"parameter": "selectivity.trawl.a50", "lower": 0, "upper": 3},
        {"parameter": "growth.population.t0", "values": [2]},
        "recruitment.autocorrelation",
    ]
    with pytest.raises(mcbe.InputError) as raised:
        diagnose(simulated(), profiles=profiles)
    parts = ('mean "recruitment.log_r0"', "cannot be 1.2", "cannot be 0", "no length", "give lower and upper")
    assert all(part in str(problem) for part, problem in zip(parts, raised.value.problems, strict=True))


def test_jitters_are_seeded_scattered_and_within_bounds(study):
    starts = np.array([jittered_start(study, number, 0.2) for number in range(100)])
    data = study.base.dataset
    lower, upper = data["lower_bound"].values, data["upper_bound"].values
    moves = abs(starts - data["parameters"].values) / (upper - lower)
    assert ((lower <= starts) & (starts <= upper)).all()
    assert (moves.max(axis=0) > 0.17).all() and (moves <= 0.2).all()

    first, again, other = (
        diagnose(simulated(), jitter=4, seed=seed, workers=workers)["jitter"]
        for seed, workers in ((5, 1), (5, 2), (6, 2))
    )
    assert first.identical(again)
    assert not first["max_gradient"].equals(other["max_gradient"])
    assert first["change"].values == pytest.approx(0, abs=1e-7)


def test_jitters_find_red_snappers_better_optimum(shared):
    result = diagnose(stocks.imported(shared, "red_snapper").folder, jitter=4)
    assert result["jitter"]["change"].min() < -7
    assert "not the best optimum" in to_json(result)["warnings"][-1]


def test_a_sensitivity_run_is_the_fit_of_the_changed_assessment():
    estimated = {
        "recruitment": {"steepness": {"start": 0.7, "lower": 0.3, "upper": 0.99}}
    }  # Drawn in trials.
    edits = {
        "estimated": estimated,
        "no ages": {"compositions": "none"},
        "proxy": {"benchmarks": {"limit": "F40%"}},
    }
    runs = diagnose(simulated(), sensitivities=edits)["sensitivities"]
    for name, edit in edits.items():
        assert runs["objective"].sel(run=name) == pytest.approx(
            study_of(changed(edit)).base.objective, abs=1e-8
        )
    assert "the F limit is F40%" in runs["notes"].sel(run="proxy").item()


def test_check_finds_every_faulty_sensitivity_run():
    runs = {
        "typo": {"natural_mortality": {"mm": 0.1}},
        "same": {"description": "Nothing"},
        "file": {"tables": {"indices": "other.csv"}},
        "trials": {"ensemble": {"trials": 5}, "natural_mortality": {"m": 0.3}},
    }
    with pytest.raises(mcbe.InputError) as raised:
        mcbe.check(changed({"diagnostics": {"sensitivities": runs}}))
    places = {problem.place.removeprefix("diagnostics.sensitivities.") for problem in raised.value.problems}
    assert places == {"typo.natural_mortality.mm", "same", "file", "trials.ensemble"}


def test_a_runs_deletions_survive_being_laid_over_an_assessment():
    edits = {"diagnostics": {"sensitivities": {"no index": {"indices": {"survey": "none"}}}}}
    assert overlay({}, edits, CatchAgeSettings) == edits


def test_a_refit_that_fails_is_kept_and_warned_of(monkeypatch):
    fit_base = CatchAgeModel.fit_base

    def failing_in_2014(model):
        if model.assessment.settings.years[1] == 2014:
            raise mcbe.McbeError("no luck")
        return fit_base(model)

    monkeypatch.setattr(CatchAgeModel, "fit_base", failing_in_2014)
    with pytest.warns(mcbe.AssessmentWarning, match="1 of 3 peels failed.*2014, no luck"):
        result = mcbe.diagnose(simulated(), retrospective=3, progress=False)
    peels = result["retrospective"].sel(series="ssb")
    assert peels["converged"].values.tolist() == [True, False, True]
    assert peels["mohns_rho"].item() == pytest.approx(peels["relative_difference"].values[[0, 2]].mean())
    assert to_json(result)["retrospective"][1]["objective"] is None


def test_a_refit_without_a_finite_objective_has_no_results():
    barren = {"reproduction": {"fecundity": {"form": "linear", "intercept": -1, "slope": 0}}}
    run = diagnose(simulated(), sensitivities={"barren": barren})["sensitivities"].isel(run=0)
    assert not run["converged"] and run["failure"].item()
    assert np.isnan(run["f_status"].item()) and run["ssb"].isnull().all()
