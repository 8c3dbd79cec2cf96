"""Interim advice against its formulas."""

import json

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import mcbe
from tests.results.analysis.support import command
from tests.results.projection.support import project
from tests.simulated import quietly


@pytest.fixture(scope="module")
def index(ensemble):
    """The assessment's observed and fitted values."""
    base = xr.open_zarr(ensemble, group="base", chunks=None)
    return [
        base[name].values[base["observation_kind"].values == "index"] for name in ("observed", "predicted")
    ]


def landings(store, values, **options):
    return quietly(mcbe.interim, store, values, **options)["landings"].to_dict()


def test_the_catch_follows_the_mean_of_the_last_three_values(ensemble, index):
    (*_, before, last), fitted = index
    new = {2017: 1.2 * last, 2019: 0.7 * last}
    means = {2018: (before + 2.2 * last) / 3, 2020: 2.9 * last / 3}
    assert landings(ensemble, new, catch=50) == approx(
        {year: 50 * x / fitted[-1] for year, x in means.items()}
    )
    assert landings(ensemble, new, catch=50, reference="observed")[2020] == approx(50 * 2.9 / 3)


def test_a_buffer_damps_the_last_value(ensemble, index):
    (observed, fitted), scale = index, index[0].mean()
    s = np.std(np.log(observed / fitted), ddof=1)
    expected = 50 * (2 + s) / (fitted[-1] / scale + s)
    assert landings(ensemble, {2017: 2 * scale}, catch=50, method="buffered") == approx({2018: expected})


def test_a_cap_limits_each_change_but_never_holds_the_catch_above_the_ofl(store, index):
    saved = quietly(project, store, pstar=0.3, save=True).isel(scenario=0)
    abc, ofl = float(saved["abc_landings"][0]), float(saved["scenario_ofl_landings"][1])
    rising = landings(store, {2017: 9 * index[0].max(), 2018: 9 * index[0].max()}, cap=0.1)
    assert rising == approx({2018: 1.1 * abc, 2019: 1.21 * abc})
    assert landings(store, {2017: 0}, cap=0.01, catch=1.5 * ofl, method="buffered") == approx({2018: ofl})


def test_no_cap_holds_a_catch_at_0(ensemble, index):
    last = index[0][-1]
    advice = landings(
        ensemble, {2017: 0, 2018: 0, 2019: 0, 2020: 3 * last}, catch=50, cap=1, reference="observed"
    )
    assert advice[2020] == 0 and advice[2021] == approx(50)


def test_the_command_prints_and_draws_it(ensemble, index, tmp_path):
    arguments = ("interim", ensemble, "--values", f"2017={100 * index[0].max()}", "--catch", "50")
    status, text, warned = command(*arguments, "-o", tmp_path / "advice.svg")
    assert status == 0 and "2018" in text and "Give them on the same scale" in warned
    assert "Interim advice" in (tmp_path / "advice.svg").read_text(encoding="utf-8")
    assert [(row["year"], row["ofl"]) for row in json.loads(command(*arguments, "--json")[1])] == [
        (2018, None)
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": None}, "catch: is missing"),
        ({"values": {2016: 1}}, "give 2017 or later"),
        ({"values": {2017: -1}}, "values.2017: -1 is no value"),
        ({"values": 1.2}, "give the index by year"),
        ({"index": "surwey"}, 'did you mean "survey"'),
        ({"method": "buffer"}, 'did you mean "buffered"'),
        ({"cap": 20}, "write 0.2 for 20%"),
        ({"scenario": "advice"}, "save one with `mcbe project`"),
        ({"figure": "advice.toml"}, "a .png or an .svg"),
    ],
)
def test_bad_input_is_named_with_its_fix(ensemble, options, message):
    with pytest.raises(mcbe.InputError, match=message):
        mcbe.interim(ensemble, **{"values": {2017: 1}, "catch": 50} | options)
