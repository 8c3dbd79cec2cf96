"""What a panel asks for beyond the results: weights, draws, counts of parameters, and cautions in plain words."""

import numpy as np
import pytest

import mcbe
from mcbe._ensemble.store.read import Store
from mcbe._present.diagnostics import diagnostic_sections
from mcbe._present.report.cautions import in_plain_words
from mcbe._present.report.draws import draws
from mcbe._results.analysis.weights import data_weights
from tests.results.analysis.support import group, usual

pytestmark = pytest.mark.filterwarnings("ignore::mcbe.AssessmentWarning")


def test_the_final_weights_and_effective_sample_sizes():
    stock = mcbe.load("tilefish").replace(
        {"indices.survey.data_weight": 2, "compositions.survey_ages.multiplier": 0.5}
    )
    fit = mcbe.fit(stock)
    rows, indices = data_weights(fit.dataset), stock.tables["indices.csv"].query("index == 'survey'").dropna()
    assert rows.loc["indices.survey", ["years", "data_weight", "cv"]].tolist() == pytest.approx(
        [len(indices), 2, indices["cv"].mean() / 2]
    )
    n = stock.tables["simulated_survey_ages.csv"].query("n > 0")["n"]
    theta = np.exp(fit.to_dict()["parameters"]["compositions.survey_ages.log_theta"])
    assert rows.loc["compositions.survey_ages", ["multiplier", "n", "effective_n"]].tolist() == pytest.approx(
        [0.5, n.mean(), ((1 + theta * n) / (1 + theta)).mean()]
    )
    assert fit.to_dict()["data_weight"]["indices.survey"] == 2


def test_check_fit_and_a_sensitivity_run_count_parameters_alike():
    count = mcbe.fit("tilefish").n_parameters
    assert f"{count} estimated parameters" in mcbe.check("tilefish")
    free = {"free": {"recruitment.steepness": {"start": 0.7, "lower": 0.3, "upper": 0.99}}}
    table = diagnostic_sections(mcbe.diagnose("tilefish", sensitivities=free, workers=1))[
        "sensitivities"
    ].parts[1]
    assert table.data["Parameters"].tolist() == [str(count), str(count + 1)]


def test_a_draws_range_is_that_of_all_trials():
    row, drawn = (
        draws(Store(usual())).parts[1].data.loc["mortality"],
        group(usual(), "draws")["mortality"].values,
    )
    assert row[["lowest", "median", "highest"]].tolist() == pytest.approx(
        [drawn.min(), np.median(drawn), drawn.max()]
    )
    assert row["input"] == "natural_mortality.m"


@pytest.mark.parametrize(
    ("caution", "plain"),
    [
        ("18.2% of the trials were rejected; the results describe the rest.",) * 2,
        ("landings.csv still awaits data: trawl in 2024.",) * 2,
        ("No trial was kept. `mcbe filter` changes the filters. Try it.", "No trial was kept."),
        ("At a bound: recruitment.log_r0. Set recruitment.sigma = 1.", "At a bound: recruitment log r0."),
        (
            "It is better by 7.69. There f_status is 2.4. Use --limit.",
            "It is better by 7.69. There current F / limit is 2.4.",
        ),
        ("The trials have changed; repeat `mcbe project`.", "The trials have changed."),
    ],
)
def test_a_caution_keeps_what_was_seen_and_loses_commands_and_keys(caution, plain):
    assert in_plain_words(caution) == plain
