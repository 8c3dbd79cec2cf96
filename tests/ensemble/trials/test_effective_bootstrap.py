import numpy as np
import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._assessment.overlay import DELETE
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._ensemble.trials.spread import narrow_bootstrap, with_spreads
from mcbe._models.loading import load
from mcbe._models.registry import model_for
from tests import stocks
from tests.ensemble.run.support import small

EFFECTIVE = {"ensemble.method": "effective_bootstrap", "ensemble.draws": DELETE, "ensemble.filters": DELETE}
DIRICHLET = {
    "compositions.trawl.likelihood": "dirichlet_multinomial",
    "compositions.trawl.log_theta": {
        "start": 0,
        "lower": -3,
        "upper": 3,
        "prior": {"form": "normal", "mean": 0, "variance": 0.01},
    },
}


def fitted(assessment, edits):
    model = model_for(with_changes(assessment, edits))
    return model, model.fit_base()


@pytest.mark.parametrize(
    ("edits", "size"),
    [
        ({}, 50),
        ({"compositions.trawl.data_weight": 0.4, "compositions.trawl.multiplier": 0.5}, 10),
        (DIRICHLET | {"compositions.trawl.log_theta": np.log(0.4)}, (1 + 50 * 0.4) / 1.4),
    ],
)
def test_compositions_vary_as_samples_of_the_size_that_the_likelihood_trusts(edits, size):
    model, base = fitted(small(), EFFECTIVE | edits)
    slots = model.assessment.inputs.slots_of("compositions.trawl.observed")
    drawn, observed = Sampler(model, base, 1).resampled(range(2000))[:, slots], base.inputs[slots]
    assert drawn.mean(axis=0) == pytest.approx(observed, abs=0.015)
    assert drawn.var(axis=0).sum() == pytest.approx((observed * (1 - observed)).sum() / size, rel=0.02)


def test_an_index_varies_as_much_as_its_weighted_likelihood_assumes():
    model, base = fitted(small(), EFFECTIVE | {"indices.survey": {"data_weight": 0.5, "multiplier": 3}})
    slots = model.assessment.inputs.slots_of("indices.survey.observed")
    variances = np.log(Sampler(model, base, 1).resampled(range(2000))[:, slots]).var(axis=0)
    assert variances.mean() == pytest.approx(np.log1p((0.15 / 0.5) ** 2) / 3, rel=0.03)


def test_trials_keep_the_base_fits_theta_and_a_written_trial_refits_to_the_same(tmp_path):
    checked = {"ensemble.restarts": "all", "ensemble.filters": {"positive_definite_hessian": True}}
    assessment = with_changes(with_changes(small(), EFFECTIVE | DIRICHLET), checked)
    kept = mcbe.run(assessment, store := tmp_path / "a.zarr", 10, workers=1, progress=False)
    theta = {"parameter": "compositions.trawl.log_theta"}
    wanted = float(mcbe.fit(assessment).dataset["parameters"].sel(theta))
    assert kept["parameters"].sel(theta).values.tolist() == [wanted] * 10
    assert kept.attrs["method"] == mcbe.summary(store).to_dict()["method"] == "effective_bootstrap"
    mcbe.write_trial(store, 3, tmp_path / "trial")
    assert mcbe.fit(tmp_path / "trial").dataset["ssb"].values == pytest.approx(
        kept["ssb"][3].values, rel=1e-4
    )


def test_on_tilefish_it_is_twice_as_wide_as_the_bootstrap_about_the_same_median(shared):
    found = {}
    for method in ("bootstrap", "effective_bootstrap"):
        model, base = fitted(load(stocks.sedar66(shared)), EFFECTIVE | {"ensemble.method": method})
        found[method] = model.fit_trials(base, Sampler(model, base, 1).resampled(range(400)), False)[
            "f_status"
        ]
        assert len(narrow_bootstrap(with_spreads(model, base))) == (method == "bootstrap")
    plain, effective = found.values()
    assert effective.std() > 1.8 * plain.std()
    assert abs(np.median(effective) - np.median(plain)) < 0.3 * effective.std()


@pytest.mark.parametrize(("fish", "is_narrow"), [(50, False), (5000, True)])
def test_a_run_says_when_it_resamples_far_more_fish_than_the_likelihood_trusts(
    tmp_path, capsys, fish, is_narrow
):
    tables = {"ages.csv": small().tables["ages.csv"].assign(fish=fish)}
    assessment = with_changes(
        small(), {"ensemble.bootstrap": ["compositions", "landings"] + ["indices"] * (not is_narrow)}, tables
    )
    mcbe.run(assessment, store := tmp_path / "a.zarr", 5, workers=1)
    for said in (capsys.readouterr().err, " ".join(mcbe.summary(store).warnings)):
        assert ("narrower than the base fit's Hessian" in said and "--coverage" in said) == is_narrow
