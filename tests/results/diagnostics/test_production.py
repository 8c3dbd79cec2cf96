"""The same diagnostics serve the production model, as far as its fit allows."""

import json

import numpy as np
import pytest

import mcbe
from mcbe._present.diagnostics_json import to_json
from tests.results.diagnostics.support import diagnose


def test_what_needs_ages_is_left_out_or_refused(tmp_path):
    result = diagnose("amberjack")
    assert set(result.children) == {
        "base",
        "retrospective",
        "hindcast",
        "profiles",
        "jitter",
        "runs_tests",
        "self_test",
    }
    assert all(result[name]["converged"].all() for name in ("retrospective", "profiles", "jitter"))
    assert json.loads(json.dumps(to_json(result), allow_nan=False))["spawner_recruit"] == []
    assert "Spawners" not in mcbe.report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(mcbe.InputError, match="spawner_recruit: the production model has no such diagnostic"):
        diagnose("amberjack", spawner_recruit=10)


def test_a_peel_drops_the_indices_that_begin_later():
    peel = diagnose("amberjack", retrospective=15)["retrospective"].sel(last_year=1991)
    assert peel["converged"]
    assert peel["notes"].item().count("has no data left") == 2


def test_a_profiles_interval_is_on_the_scale_of_the_sum_of_squares():
    own = mcbe.fit("amberjack").dataset.sel(parameter="production.k")
    values = own["parameters"].item() + own["standard_error"].item() * np.array([-0.01, 0.01])
    profile = diagnose("amberjack", profiles=[{"parameter": "production.k", "values": values}])["profiles"]
    at_one_error = profile["change"].sum().item() / 2 / 0.01**2
    assert 1.96**2 * at_one_error == pytest.approx(profile["interval_rise"].item(), rel=0.01)
