"""Each model, import, method and limit gives a store that is combined with another, and goes through the commands."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import mcbe
from mcbe._wording import format_number
from tests.crossing.conftest import PLANTED, Crossing, crossing_of
from tests.crossing.features import ALL_PAIRS, EACH_ONCE
from tests.simulated import projected, quietly


class Combined(Crossing):
    """A row's store with 0.7 of the weight, beside another of the same limit."""

    def __init__(self, row, other):
        vars(self).update({key: value for key, value in vars(row).items() if key not in ("kept", "base")})
        self.folder, self._outputs = row.folder / f"with {other.name}", {}
        self.store, self.parts = self.folder / "both.zarr", [row.store, other]
        self.folder.mkdir()
        quietly(mcbe.combine, {"first": row.store, "second": other}, self.store, [0.7, 0.3])

    def by_hand(self, name):
        parts = [quietly(mcbe.open, store)[name].values for store in self.parts]
        weights = [
            np.full(len(part), share / len(part)) for part, share in zip(parts, (0.7, 0.3), strict=True)
        ]
        return np.concatenate(parts), np.concatenate(weights)


@cache
def with_a_bootstrap(row):
    other = row.folder / "other.zarr"
    quietly(mcbe.run, row.assessment, other, 12, method="bootstrap", workers=1, progress=False)
    return Combined(row, other)


def assert_is_weighted(both):
    (f, weights), summary = both.by_hand("f_status"), both["summary"].json
    median = np.quantile(f, 0.5, weights=weights, method="inverted_cdf")
    assert_allclose(
        [summary["p_overfishing"], summary["benchmarks"]["f_status"]["median"]], [weights @ (f > 1), median]
    )
    assert any(PLANTED in caution for caution in summary["warnings"])
    return median


def test_a_combined_store_has_the_weighted_numbers_in_every_output(each_once):
    both = with_a_bootstrap(each_once)
    median = assert_is_weighted(both)
    status = pd.read_csv(both["csv"].path / "status.csv").set_index("quantity")
    assert status.at["f_status", "median"] == pytest.approx(median)
    assert not both.has_ages or status.at["yield_75pct", "trials"] == both.kept.sizes["trial"]
    with xr.open_dataset(both["netcdf"].path, engine="scipy") as netcdf:
        assert_allclose(netcdf["trial_weight"][netcdf["kept"] == 1], both.kept["trial_weight"])
    abc = next(row for row in both["project"].json if row["pstar"])
    assert abc["followed_landings"]["(given weights)"] == pytest.approx(abc["abc_landings"])
    own = projected(each_once.store, pstar=0.3, replicates=400, end=abc["year"])
    assert abc["followed_landings"]["first"] == pytest.approx(own["abc_landings"].item())
    for name in ("trial", "rdat", "agepro"):
        assert not both.can(name) or PLANTED in both[name].err


def test_the_report_of_a_combined_store_has_its_structures_and_decisions():
    both = with_a_bootstrap(crossing_of(*EACH_ONCE[0]))
    both["project"]
    text = both.command("report {store} -o {out}", "report.html").text
    for words in (
        format_number(assert_is_weighted(both), 3),
        "The decision table",
        "(structure first)",
        PLANTED,
    ):
        assert words in text


def test_models_with_and_without_ages_are_pooled_in_their_ratios():
    row = crossing_of(*next(row for row in ALL_PAIRS if (row[0], row[2]) == ("catch_age", "Fmsy")))
    tables = quietly(mcbe.load, row.assessment).tables
    landings = tables["landings.csv"].groupby("year", as_index=False)["observed"].sum()
    folder = row.folder / "production"
    folder.mkdir()
    landings.assign(fleet="all", observed=landings["observed"] * 2.20462).to_csv(
        folder / "landings.csv", index=False
    )
    tables["indices.csv"].to_csv(folder / "indices.csv", index=False)
    catch = landings["observed"].mean() * 2.20462
    guess = tables["indices.csv"]["observed"].mean() / (5 * catch)
    (folder / "assessment.toml").write_text(
        f"""format_version = 1
        name = "Made-up stock"
        model = "production"
        years = [2001, 2020]
        [production]
        b1_over_k = 0.85
        msy = {{ start = {catch}, lower = {catch / 10}, upper = {catch * 10} }}
        k = {{ start = {catch * 10}, lower = {catch}, upper = {catch * 100} }}
        [units]
        biomass = "1000 lb"
        [fleets.all]
        [indices.survey]
        q = {{ start = {guess}, lower = {guess / 1000}, upper = {guess * 1000} }}
        """,
        encoding="utf-8",
    )
    quietly(mcbe.run, folder, folder / "production.zarr", 20, workers=1, progress=False)
    both = Combined(row, folder / "production.zarr")
    assert_is_weighted(both)
    assert both.kept["f_limit"].isnull().all() and both.kept["msy"].notnull().all()
    abc = next(row for row in both["project"].json if row["pstar"])
    assert abc["f_median"] is None and 0 < abc["abc_landings"] < abc["ofl_landings"]
    assert "Not pooled" in both.command("report {store} -o {out}", "report.html").text
    with pytest.raises(mcbe.InputError, match="one F cannot be set"):
        projected(both.store, scenarios={"it": {"f": 0.1}})
