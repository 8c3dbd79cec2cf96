"""The bundled tilefish example, `mcbe init` and `mcbe check`."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcbe
from mcbe._assessment.edits import with_changes
from mcbe._assessment.write import fingerprints
from mcbe._cli.main import main
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age.kind import CATCH_AGE
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.loading import load

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def tilefish():
    return load("tilefish")


def test_the_fit_resembles_the_report(tilefish):
    fit = mcbe.fit(tilefish)
    assert fit.converged
    published = {"f_msy": 0.216, "msy": 545.08, "ssb_msy": 0.514, "f_status": 1.00, "ssb_status": 1.261}
    assert {name: float(fit.dataset[name]) for name in published} == pytest.approx(published, rel=0.05)
    series = pd.read_csv(EXAMPLES / "sedar89" / "status_series.csv").set_index("year").loc[1972:2022]
    np.testing.assert_allclose(fit.dataset["biomass"], series["biomass_klb_whole"], rtol=0.05)
    np.testing.assert_allclose(fit.dataset["ssb"], series["ssb_trillion_eggs"], rtol=0.05)


def test_sedar89_shares_the_tables_and_estimates_the_reports_steepness(tilefish):
    sedar89 = load("sedar89")
    assert all(table.equals(sedar89.tables[file]) for file, table in tilefish.tables.items())
    fit = mcbe.fit(sedar89)
    assert fit.converged and not fit.warnings and not tilefish.cautions
    published = {"steepness": 0.6, "r0": 509_900, "f_msy": 0.216, "f_status": 1.00, "ssb_status": 1.261}
    assert {name: float(fit.dataset[name]) for name in published} == pytest.approx(published, rel=0.015)


def test_life_history_is_that_of_table_6(tilefish):
    model = CatchAgeModel(tilefish).evaluate({}).dataset
    table = pd.read_csv(EXAMPLES / "sedar89" / "life_history.csv")
    np.testing.assert_allclose(model["natural_mortality"], table["m_per_year"], atol=0.0051)
    np.testing.assert_allclose(model["weight"] * 1000, table["whole_weight_lb"], atol=0.01)
    np.testing.assert_allclose(
        model["reproductive_output"] * 1e6, table["egg_production_million_eggs"], atol=0.005
    )


def test_the_real_tables_and_sample_sizes_are_the_published_ones(tilefish):
    script = runpy.run_path(str(EXAMPLES / "make_tilefish.py"))
    assert fingerprints(with_changes(tilefish, tables=script["real_tables"]())) == fingerprints(tilefish)
    for name, design in script["COMPOSITIONS"].items():
        table = tilefish.tables[tilefish.settings.compositions[name].file]
        np.testing.assert_array_equal(table.iloc[:, :3], script["sampling_design"](*design).iloc[:, :3])


def test_three_quarters_of_the_trials_pass_the_filters(tilefish, tmp_path):
    mcbe.run(tilefish, tmp_path / "store", trials=100, workers=1)
    assert mcbe.open(tmp_path / "store").sizes["trial"] >= 75


def test_no_draw_can_take_a_name_that_the_store_uses(small):
    t0 = {"input": "growth.population.t0", "distribution": "uniform", "lower": -1, "upper": 0}
    model = CatchAgeModel(with_changes(small, {"ensemble": {"draws": {"t0": t0}}}))
    layout = Sampler(model, model.evaluate({}), seed=1).layout
    names = {name for name, variable in layout.variables.items() if "source" not in variable.attrs}
    names |= {dim for variable in layout.variables.values() for dim in variable.dims}
    assert {"trial", *names, *layout.coordinates, *model.layout.coordinates} == set(
        CATCH_AGE.format.reserved_names
    )


def exit_code(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def test_init_then_check(tmp_path, capsys):
    folder = tmp_path / "mon évaluation"
    assert exit_code("init", folder) == 0
    assert exit_code("check", folder) == 0
    printed = capsys.readouterr().out
    assert "simulated" in printed and "recreational (1000 fish): 42 years in 1981-2022" in printed

    toml = folder / "assessment.toml"
    toml.write_text(toml.read_text(encoding="utf-8").replace("f_status =", "f_stats ="), encoding="utf-8")
    assert exit_code("init", folder) == 2
    assert exit_code("check", folder) == 2
    assert exit_code("init", tmp_path / "other", "--example", "tilfish") == 2
    assert exit_code("check", tmp_path / "other") == 2
    printed = capsys.readouterr()
    assert not printed.out
    for expected in ("nothing is overwritten", 'mean "f_status"', 'mean "tilefish"', "no such assessment"):
        assert expected in printed.err
