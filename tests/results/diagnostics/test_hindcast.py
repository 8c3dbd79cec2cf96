import numpy as np
import pytest

from mcbe._assessment.edits import with_changes
from mcbe._models.registry import kind_of, model_for
from mcbe._present.diagnostics_json import to_json
from mcbe._results.diagnostics.hindcast import forecast, indices_of
from tests.models.production import support as production
from tests.results.diagnostics.support import changed, diagnose, simulated

WALK_AND_NEW_PERIOD = {
    "indices.survey.q_walk": {"variance": 0.01},
    "selectivity.late": simulated().document["selectivity"]["trawl"],
    "fleets.trawl.selectivity": {"2001": "trawl", "2016": "late"},
    "recruitment.deviations.years": [2002, 2016],
}


def test_a_peel_of_exact_data_predicts_the_true_index_at_each_timing():
    found = diagnose(production.simulated(), hindcast=3)["hindcast"]
    truth = production.TRUTH.set_axis(production.YEARS)
    places = zip(found["prediction_series"].values, found["prediction_year"].values, strict=True)
    wanted = [production.Q[name] * truth.at[year, name] for name, year in places]
    assert len(wanted) == 9 and found["predicted"].values == pytest.approx(wanted, rel=1e-4)
    assert (found["mase"] < 0.01).all()


@pytest.mark.parametrize("edits", [{}, WALK_AND_NEW_PERIOD])
def test_a_forecast_goes_on_from_the_peel_and_takes_the_catch_but_sees_no_other_data(edits):
    assessment = changed(edits)
    peel = model_for(kind_of(assessment).peel(assessment, 2015).assessment()).fit_base()
    later = forecast(assessment, peel).dataset
    assert later["numbers"].values[:-1] == pytest.approx(peel.dataset["numbers"].values, rel=1e-9)
    assert later["numbers"].values[-1] == pytest.approx(peel.dataset["next_numbers"].values, rel=1e-9)
    catch = later.isel(
        observation=(later["observation_kind"] == "landings") & (later["observation_year"] == 2016)
    )
    assert catch["predicted"].item() == pytest.approx(catch["observed"].item(), rel=1e-5)

    indices, ages = (assessment.tables[file].copy() for file in ("indices.csv", "ages.csv"))
    indices.loc[indices["year"] == 2016, "observed"] *= 5
    ages.loc[ages["year"] == 2016, ["1", "5"]] = ages.loc[ages["year"] == 2016, ["5", "1"]].to_numpy()
    spoiled = forecast(with_changes(assessment, tables={"indices.csv": indices, "ages.csv": ages}), peel)
    assert indices_of(spoiled.dataset)["predicted"].tolist() == indices_of(later)["predicted"].tolist()


def test_mase_compares_with_the_last_value_that_was_seen_across_a_gap():
    indices = simulated().tables["indices.csv"].query("year != 2014")
    found = to_json(diagnose(changed(tables={"indices.csv": indices}), hindcast=4))
    seen = indices.set_index("year")["observed"]
    predicted = {row["prediction_year"]: row["predicted"] for row in found["hindcast_predictions"]}
    assert list(predicted) == [2013, 2015, 2016]
    observed = seen[list(predicted)].to_numpy()
    misses = abs(np.log([list(predicted.values()), seen[[2012, 2013, 2015]]] / observed)).mean(axis=1)
    (row,) = found["hindcast"]
    assert (row["predictions"], row["mase"]) == (3, pytest.approx(misses[0] / misses[1]))


def test_an_index_that_ended_long_ago_has_no_score():
    indices = simulated().tables["indices.csv"].query("year < 2012")
    (row,) = to_json(diagnose(changed(tables={"indices.csv": indices}), hindcast=1))["hindcast"]
    assert (row["series"], row["predictions"], row["mase"]) == ("survey", 0, None)
