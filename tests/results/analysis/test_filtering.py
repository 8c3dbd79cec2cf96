import shutil

import numpy as np
import pytest
from scipy import stats

import mcbe
from mcbe import analysis
from mcbe._results.analysis.filtering import shift
from tests.results.analysis.support import command, group, usual


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(usual(), tmp_path / "store.zarr")


def test_a_shift_is_the_kolmogorov_distance_and_chance_alone_seldom_warns():
    random = np.random.default_rng(1)
    values = random.normal(size=1000)
    distance, matters = shift(values, values < 1.7)
    assert matters and distance == pytest.approx(stats.ks_2samp(values, values[values < 1.7]).statistic)
    assert sum(shift(values, random.random(1000) < 0.75)[1] for _ in range(200)) <= 1


def test_only_the_draw_that_a_filter_cuts_is_warned_of():
    found = analysis.filtering(usual())
    assert found.draws["shifted"].to_dict() == {"mortality": True, "productivity": False}
    assert found.draws.loc["mortality", ["median_kept", "median_rejected"]].tolist() == pytest.approx(
        [0.24, 0.29], abs=0.005
    )
    assert sum('the draw "mortality"' in warning for warning in found.warnings) == 1


def test_status_without_each_rule(store):
    f, m = group(store)["f_status"].values, group(store, "draws")["mortality"].values
    cut = round(float(np.quantile(f, 0.9)), 3)
    analysis.refilter(store, {"ranges": {"f_status": {"below": cut}, "mortality": {"above": 0.21}}})
    found = analysis.filtering(store)
    row = found.rules.loc[f"f_status not below {cut}"]
    assert (row["rejected"], row["alone"]) == ((f >= cut).sum(), ((f >= cut) & (m > 0.21)).sum())
    assert row["p_overfishing"] == (f[m > 0.21] > 1).mean()
    assert found.rules.at["any filter", "p_overfishing"] == (f > 1).mean()
    assert any("moved the answer" in warning and "f_status" in warning for warning in found.warnings)


def test_filters_are_replaced_and_restored_without_refitting(store, tmp_path):
    (tmp_path / "new.toml").write_text(
        "[ensemble.filters]\nranges.productivity.above = 1\n", encoding="utf-8"
    )
    status, out, _ = command("filter", store, tmp_path / "new.toml")
    assert status == 0 and "productivity not above 1" in out
    np.testing.assert_array_equal(group(store)["kept"], group(store, "draws")["productivity"] > 1)
    assert command("filter", store, "--reset")[0] == 0
    assert group(store).identical(group(usual()))


def test_no_filters_keep_every_trial_and_warn_of_nothing(store):
    analysis.refilter(store, {})
    assert group(store)["kept"].all() and not mcbe.summary(store).warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[ensemble.filters]\nranges.f_statos.below = 6", 'did you mean "f_status"'),
        ("[ensemble.filters]\nmax_gradiant = 1", "max_gradient"),
        ("[ensemble.filters]\npositive_definite_hessian = true", "no Hessian"),
        ("max_gradient = 1", "[ensemble.filters]"),
    ],
)
def test_bad_filters_change_nothing(store, tmp_path, text, message):
    (tmp_path / "new.toml").write_text(text, encoding="utf-8")
    status, _, err = command("filter", store, tmp_path / "new.toml")
    assert status == 2 and "new.toml" in err and message in err
    assert group(store).identical(group(usual()))
