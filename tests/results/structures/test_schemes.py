"""The weights by diagnostics, by prediction and by AIC, which stand beside the user's."""

import json
import shutil

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mcbe
from mcbe._results.structures.schemes import stacking_weights
from tests.results.analysis.support import command
from tests.results.structures.support import HIGH_M, base, both, combined, project, run, stock
from tests.simulated import quietly


def test_stacking_finds_the_best_mixture():
    values = np.random.default_rng(1).normal([0] * 30 + [3] * 10)
    logs = -((values - np.array([[0], [3]])) ** 2) / 2
    best = minimize_scalar(lambda w: -np.log([w, 1 - w] @ np.exp(logs)).sum(), bounds=(0, 1)).x
    assert stacking_weights(logs) == pytest.approx([best, 1 - best], abs=1e-4)
    assert stacking_weights(logs[[0, 0, 1]]) == pytest.approx([best / 2, best / 2, 1 - best], abs=1e-4)


def test_each_scheme_follows_its_definition_and_none_is_applied_unasked(tmp_path):
    store = shutil.copytree(both(), tmp_path / "it.zarr")
    assert "mcbe weigh" in command("combine", store, "-o", store, "--weights", "prediction")[2]
    status, out, err = command("weigh", store, "--peels", 3, "--pstar", 0.3, "--json", "--workers", 1)
    assert status == 0, err
    schemes, assessments = json.loads(out), [stock(), stock().replace(HIGH_M)]

    fits = [quietly(mcbe.fit, each) for each in assessments]
    aic = np.array([2 * fit.objective + 2 * fit.n_parameters for fit in fits])
    likelihoods = np.exp(-(aic - aic.min()) / 2)
    assert list(schemes["aic"]["weights"].values()) == pytest.approx(
        likelihoods / likelihoods.sum(), rel=1e-4
    )
    shares = []
    for each in assessments:
        tests = quietly(
            mcbe.diagnose, each, retrospective=3, hindcast=3, residuals=True, workers=1, progress=False
        )
        rho = tests["retrospective"]["mohns_rho"].sel(series=["ssb", "f_apical"]).values
        passed = [
            *(tests["runs_tests"]["p_value"] >= 0.05),
            *((rho >= -0.15) & (rho <= 0.2)),
            *(tests["hindcast"]["mase"] < 1),
        ]
        shares.append(np.mean(passed))
    assert list(schemes["diagnostics"]["weights"].values()) == pytest.approx(np.array(shares) / sum(shares))

    assert quietly(mcbe.summary, store).structures["weight"].tolist() == pytest.approx([0.7, 0.3])
    chosen = combined(store, tmp_path / "chosen.zarr", "prediction")
    assert quietly(mcbe.summary, chosen).to_dict()["p_overfishing"] == schemes["prediction"]["p_overfishing"]
    advice = project(chosen, pstar=0.3, replicates=None, end=2021)
    assert advice["abc_landings"].item() == pytest.approx(schemes["prediction"]["abc_landings"])


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"compositions__rec": "none"}, "different data,"),
        ({"indices__survey__data_weight": 2}, "different data weights"),
        ({"compositions__rec__likelihood": "robust_multinomial"}, "different likelihoods"),
    ],
)
def test_aic_is_refused_where_the_fits_are_not_of_the_same_likelihood(edits, words, tmp_path):
    store = combined([base(), run(stock(**edits), tmp_path / "other.zarr", 2)], tmp_path / "it.zarr")
    with pytest.raises(mcbe.InputError, match=words):
        mcbe.combine(store, store, "aic")
