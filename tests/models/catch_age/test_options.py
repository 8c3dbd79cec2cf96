"""Timings, age ranges, shared F, a given first year and the other recruitments, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcbe
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.peel import CatchAgePeel
from tests.models.catch_age import toy
from tests.models.catch_age.toy import R0, SIGMA, SPAWNING_TIME, YEARS, M, free, sampled

AGES = np.arange(1, 11)
F, Q, BIAS = np.exp(-2), np.exp(-12), np.exp(SIGMA**2 / 2)
S = toy.selectivity(AGES)
Z = M + F * S
OUTPUT = 0.5 * toy.maturity(AGES) * toy.tonnes(AGES)
START = 2e5 * 0.6**AGES
R = np.array([0.4, -0.6, 0.3, -0.1])
DEVIATIONS = {"recruitment.deviations": {"years": [2004, 2007]}}
AT_R = {f"recruitment.deviations.{2004 + k}": r for k, r in enumerate(R)}
RELEASED = {
    "fleets.trawl.released": {"column": "varying", "mortality": 0.4},
    "fleets.dead": {"kind": "discards", "units": "t", "f_of": "trawl", "discard_mortality": 1},
}


def per_recruit(z):
    alive = np.exp(z - np.cumsum(z))
    return np.append(alive[:-1], alive[-1] / -np.expm1(-z[-1]))


def phi(output=OUTPUT):
    return per_recruit(M + 0 * output) * np.exp(-SPAWNING_TIME * M) @ output


def curve(spawners, phi0):
    return 0.8 * R0 * 0.7 * spawners / (0.2 * R0 * phi0 * 0.3 + 0.5 * spawners)


def term(found, name):
    return float(found["likelihood"].sel(component=name))


def predicted(found, series):
    return found["predicted"].values[found["observation_series"] == series]


def shares(found, year):
    return found["predicted_proportion"].values[found["cell_year"] == year]


def selectivity(**keys):
    found = toy.evaluated(
        {"selectivity.other": keys, "selectivity.late": toy.DOCUMENT["selectivity"]["main"] | {"shift": 2}}
    )
    return found["selectivity"].sel(curve="other").values


def g(x):
    return 1 / (1 + np.exp(-x))


@pytest.mark.parametrize(
    ("timing", "alive"), [(0, 1 + 0 * Z), (0.63, np.exp(-0.63 * Z)), ("average", -np.expm1(-Z) / Z)]
)
def test_an_index_and_its_ages_share_a_timing_and_an_age_range(timing, alive):
    found = toy.evaluated(
        {"indices.survey": {"timing": timing, "ages": [2, 8]}},
        sampled("age", index="survey", file="middle_ages.csv"),
    )
    seen = found["numbers"].sel(year=2006).values * alive * S
    assert predicted(found, "survey")[5] == pytest.approx(Q * seen[1:8].sum())
    binned = np.array([seen[1:3].sum(), seen[3], seen[4], seen[5:8].sum()])
    np.testing.assert_allclose(shares(found, 2006), binned / binned.sum())


def test_a_composition_can_have_its_own_timing_and_ages():
    found = toy.evaluated(sampled("age", index="survey", file="middle_ages.csv", timing=0, ages=[3, 6]))
    seen = (found["numbers"].sel(year=2006).values * S)[2:6]
    np.testing.assert_allclose(shares(found, 2006), seen / seen.sum())


def test_an_index_of_spawners_with_pooled_years_and_q_by_period():
    index = {"spawners": True, "selectivity": "none", "pool": {"2003": {"2002": 1, "2005": 3}}}
    found = toy.evaluated({"indices.survey": index | {"log_q": {"2001": -5, "2007": free(-6.0)}}})
    spawners = found["ssb"].values.copy()
    spawners[2] = 0.25 * spawners[1] + 0.75 * spawners[4]
    np.testing.assert_allclose(predicted(found, "survey"), np.exp(np.where(YEARS < 2007, -5, -6)) * spawners)


def test_q_can_step_once_for_each_observation():
    rows = pd.DataFrame({"index": "survey", "year": [2002, 2005, 2011], "observed": 1.0, "cv": 0.1})
    walk = {"indices.survey.q_walk": {"variance": 0.5, "steps": "observation"}}
    steps = {"indices.survey.q_walk.2002": 0.2, "indices.survey.q_walk.2005": -0.5}
    level, found = (toy.evaluated(walk, parameters=at, tables={"indices.csv": rows}) for at in ({}, steps))
    np.testing.assert_allclose(
        predicted(found, "survey") / predicted(level, "survey"), np.exp([0, 0.2, -0.3])
    )
    assert term(found, "indices.survey.q_walk") == pytest.approx(0.29)


def test_released_fish_share_their_fleets_f_and_uncounted_ages_still_die():
    found = toy.evaluated(RELEASED, {"fleets.trawl.ages": [3, 10]})
    landed, dead = F * S * (1 - 0.6), F * S * 0.6 * 0.4
    z, numbers = M + landed + dead, found["numbers"].sel(year=2008).values
    caught = numbers * -np.expm1(-z) / z * toy.tonnes(AGES)
    assert predicted(found, "trawl")[7] == pytest.approx(caught[2:] @ landed[2:])
    assert predicted(found, "dead")[7] == pytest.approx(caught @ dead)
    np.testing.assert_allclose(found["numbers"].sel(year=2009)[1:-1], (numbers * np.exp(-z))[:-2])
    assert not any(name.startswith("fleets.dead") for name in found["parameter"].values)


def test_penalties_and_a_prior_on_a_fleets_f():
    log_f = np.linspace(-3, 0.5, len(YEARS))
    log_f[4] = -2  # Its starting value.
    found = toy.evaluated(
        {
            "fleets.trawl.f_steps": {"variance": 0.2},
            "penalties": {"fleet_f_above": 1, "fleet_f_multiplier": 7},
        },
        {
            "fleets.trawl.log_f": {
                "first_prior": {"form": "normal", "mean": -1, "sd": 0.5},
                "fixed_years": [2005, 2005],
            }
        },
        parameters={
            f"fleets.trawl.log_f.{year}": x for year, x in zip(YEARS, log_f, strict=True) if year != 2005
        },
    )
    assert term(found, "fleets.trawl.f_steps") == pytest.approx(np.sum(np.diff(log_f) ** 2) / 0.4)
    excess = np.maximum(np.exp(log_f) * S.max() - 1, 0)
    assert term(found, "penalties.fleet_f") == pytest.approx(7 * excess @ excess)
    assert term(found, "priors") == pytest.approx(8 + np.log(0.5))
    assert "fleets.trawl.log_f.2005" not in found["parameter"]


@pytest.mark.parametrize("toward", ["numbers", "decline"])
@pytest.mark.parametrize("slips", [False, True])
def test_a_given_first_year(toward, slips):
    found = toy.evaluated(
        {"initial": {"numbers": "start", "deviations": {}, "penalty": {"toward": toward, "cv": 0.5}}},
        {"recruitment.deviations": {"years": [2001, 2002], "likelihood": "squares"}},
        {"compatibility": {"log_expected_numbers": slips, "log_expected_recruits": slips}},
        parameters={
            "initial.deviations.4": 0.3,
            "recruitment.deviations.2001": 0.2,
            "recruitment.deviations.2002": -0.2,
        },
    )
    numbers, per_fish = START * np.exp(0.3 * (AGES == 4)), np.exp(-SPAWNING_TIME * Z) * OUTPUT
    on_curve = curve(numbers[1:] @ per_fish[1:], phi())
    numbers[0] = on_curve * np.exp(0.2)
    np.testing.assert_allclose(found["numbers"][0], numbers)
    assert found["ssb"][0] == pytest.approx(numbers @ per_fish)
    expected = START if toward == "numbers" else on_curve * per_recruit(Z)
    penalty = np.sum(np.log(numbers / expected) ** 2) / (2 * np.log(1.25))
    assert term(found, "initial.penalty") == pytest.approx(penalty + slips * np.log(expected).sum())
    logs = np.log(on_curve * curve(numbers @ per_fish, phi()))
    assert term(found, "recruitment") == pytest.approx(0.08 + slips * logs)


def test_recruitment_likelihoods():
    def value(slips=None, **keys):
        edits = {
            "recruitment.autocorrelation": 0.3,
            "recruitment.deviations": keys,
            "compatibility": slips or {},
        }
        return term(toy.evaluated(DEVIATIONS, edits, parameters=AT_R), "recruitment")

    steps, constant = R - 0.3 * np.append(0, R[:-1]), 2 * np.log(2 * np.pi)
    assert value(likelihood="squares") == pytest.approx(steps @ steps)
    normal = value({"constants": {"recruitment": constant}}, likelihood="normal", multiplier=3)
    assert normal == pytest.approx(-3 * stats.norm.logpdf(steps, 0, SIGMA).sum())
    sigmas = np.sqrt(np.log1p(np.array([0.3, 0.3, 9, 9]) ** 2))
    by_year = value(likelihood="normal", cv={"2001": 0.3, "2006": 9})
    assert by_year + constant == pytest.approx(-stats.norm.logpdf(steps, 0, sigmas).sum())
    later = np.array([0.03, 0, 0, 0, 0]) + SIGMA**2 / 2
    assert value({"later_years_in_recruitment_term": True}) - value() == pytest.approx(
        later @ later / (2 * SIGMA**2)
    )


def test_sigma_and_the_bias_correction_from_the_deviations():
    rules = {"sigma": "none", "sigma_from": [2004, 2006], "deviations": {"likelihood": "squares"}}
    found = toy.evaluated(DEVIATIONS, {"recruitment": rules}, parameters=AT_R)
    assert found["sigma_r"] == pytest.approx(R[:3].std(ddof=1))
    assert found["recruits"][9] == pytest.approx(
        curve(found["ssb"][8], phi()) * np.exp(R[:3].var(ddof=1) / 2)
    )


@pytest.mark.parametrize("early", [{"multiplier": 2 * g(0.5)}, {"logit": 0.5}])
def test_early_and_later_recruits(early):
    rules = {"early_years": early, "later_years_mean_of": [2005, 2007], "later_years_mean": "recruits"}
    found = toy.evaluated(DEVIATIONS, {"recruitment": rules}, parameters=AT_R)
    recruits, spawners = found["recruits"].values, found["ssb"].values
    np.testing.assert_allclose(recruits[:3], 2 * g(0.5) * curve(spawners[[0, 0, 1]], phi()))
    np.testing.assert_allclose([*recruits[7:], found["next_numbers"][0]], recruits[4:7].mean())


def test_recruits_of_an_older_first_age_come_from_earlier_spawners():
    found = toy.evaluated({"ages": [3, 10]})
    parents = found["ssb"].values[np.maximum(np.arange(len(YEARS)) - 3, 0)]
    np.testing.assert_allclose(found["recruits"], BIAS * curve(parents, phi(OUTPUT[2:])))


@pytest.mark.parametrize("slip", [False, True])
@pytest.mark.parametrize(("year", "mature"), [(2012, 0.6), (2013, 0.9)])
def test_one_years_phi0_and_a_scale_in_spawners(year, mature, slip):
    listed = {2001: 0.3, year: mature}
    table = pd.concat(pd.DataFrame({"year": y, "age": AGES, "varying": share}) for y, share in listed.items())
    phi0 = phi(0.5 * mature * toy.tonnes(AGES))
    found = toy.evaluated(
        {"reproduction.maturity": "varying", "compatibility.initial_output_of_phi0_year": slip},
        {"recruitment": {"phi0_year": year, "log_r0": "none", "log_s0": np.log(R0 * phi0)}},
        tables={"by_year.csv": table},
    )
    assert found["r0"] == pytest.approx(R0)
    recruits, spawners = found["recruits"].values, found["ssb"].values
    np.testing.assert_allclose(recruits[1:], BIAS * curve(spawners[:-1], phi0))
    assert recruits[0] == pytest.approx(BIAS * curve(recruits[0] * phi0 if slip else spawners[0], phi0))
    fished = per_recruit(Z) * np.exp(-SPAWNING_TIME * Z) @ toy.tonnes(AGES)
    np.testing.assert_allclose(found["static_spr"], fished / phi(toy.tonnes(AGES)))


def test_selectivity_by_widths_values_sums_and_products():
    dome = g((AGES - 2) / 0.5) * (1 - g((AGES - 6) / 2))
    by_width = selectivity(form="double_logistic", a50=2, width=0.5, descending_a50=6, descending_width=2)
    np.testing.assert_allclose(by_width, dome / dome.max())
    np.testing.assert_allclose(
        selectivity(form="ones", ages={"2": {"value": free(0.4)}}), 1 - 0.6 * (AGES == 2)
    )
    late = toy.selectivity(AGES - 2)
    np.testing.assert_allclose(
        selectivity(form="sum", of={"main": 1, "late": -1}), (S - late) / (S - late).max()
    )
    cut = selectivity(form="sum", of={"main": 1, "late": -2}, rescale=False)
    np.testing.assert_allclose(cut, np.maximum(S - 2 * late, 0))
    np.testing.assert_allclose(selectivity(form="product", of=["main", "late"]), S * late)


@pytest.mark.parametrize("at_midpoints", [False, True])
@pytest.mark.parametrize(
    ("growth", "length"),
    [
        ({"linf": 800, "k": 0.25, "t0": -0.5, "timing": 0.1}, toy.length(AGES - 0.4)),
        ({"column": "spring"}, 100.0 + 60 * AGES),
    ],
)
def test_lengths_at_another_time_or_from_a_table_with_a_cv_by_age(growth, length, at_midpoints):
    table = pd.concat(
        pd.DataFrame({"year": y, "age": AGES, "spring": 100 + k * AGES}) for y, k in ((2001, 50), (2005, 60))
    )
    found = toy.evaluated(
        {"growth.spring": growth | {"cv_at_age": {"2": 0.2, "4": 0.15, "8": 0.1}}},
        {"compatibility.length_density_at_midpoints": at_midpoints},
        sampled("length", growth="spring"),
        tables={"by_year.csv": table},
    )
    normal = stats.norm(length[:, None], (np.interp(AGES, [2, 4, 8], [0.2, 0.15, 0.1]) * length)[:, None])
    edges = [0, *(toy.LENGTH_BINS[:-1] + 25), np.inf]
    key = normal.pdf(toy.LENGTH_BINS) if at_midpoints else np.diff(normal.cdf(edges))
    caught = found["numbers"].sel(year=2006).values * S * -np.expm1(-Z) / Z
    np.testing.assert_allclose(
        shares(found, 2006), caught / caught.sum() @ (key / key.sum(axis=1, keepdims=True))
    )


def test_indices_can_have_their_own_epsilon():
    found = toy.evaluated({"compatibility": {"lognormal_epsilon": 5, "index_epsilon": 0}})
    for name, series, epsilon in (("fleets.trawl", "trawl", 5), ("indices.survey", "survey", 0)):
        observed = found["observed"].values[found["observation_series"] == series]
        residuals = np.log((observed + epsilon) / (predicted(found, series) + epsilon))
        assert term(found, name) == pytest.approx(residuals @ residuals / (2 * np.log(1.01)))


def test_a_peel_trims_the_years_of_these_options():
    late = pd.DataFrame({"fleet": "dead", "year": [2011, 2012], "observed": 3.0, "cv": 0.1})
    table = pd.concat(pd.DataFrame({"year": y, "age": AGES, "varying": y % 10 / 5}) for y in (2001, 2013))
    whole = toy.assessment(
        RELEASED,
        {"recruitment": {"phi0_year": 2013, "sigma": "none", "sigma_from": [2010, 2012]}},
        {"recruitment.deviations": {"years": [2002, 2012], "cv": {"2001": 0.5, "2012": 0.1}}},
        {
            "indices.survey": {
                "pool": {"2008": {"2008": 1, "2011": 1}},
                "log_q": {"2001": free(-9), "2011": free(-8)},
            }
        },
        {"fleets.trawl.log_f.fixed_years": [2009, 2012], "compatibility.constants": {"fleets.dead": 1}},
        tables={"discards.csv": late, "by_year.csv": table},
    )
    peeled = CatchAgePeel(whole, 2009).assessment()
    rules, found = peeled.settings.recruitment, CatchAgeModel(peeled).evaluate({}).dataset
    assert (rules.phi0_year, rules.sigma_from) == (2010, (2007, 2009))
    assert found["observation_year"][found["observation_series"] == "survey"].values.tolist() == [
        *range(2001, 2008),
        2009,
    ]
    unpeeled = CatchAgeModel(whole).evaluate({}).dataset
    np.testing.assert_allclose(found["numbers"], unpeeled["numbers"][:9])


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"fleets.trawl.released": RELEASED["fleets.trawl.released"]}, "must count once"),
        ({"fleets.dead": RELEASED["fleets.dead"]}, "releases no fish"),
        ({"indices.survey.timing": 6}, "share of the year"),
        ({"indices.survey.spawners": True}, "remove selectivity"),
        ({"indices.survey.pool": {"2005": {"2020": 1}}}, "2020 is outside"),
        ({"indices.survey.log_q": {"2001": -9, "2020": -8}}, "2020 is outside"),
        (sampled("age", ages=[2, 10]), "counts ages 2-10"),
        (sampled("age", timing=0.2), "remove timing"),
        ({"recruitment.early_years": {"logit": 0}}, "no years come before"),
        (DEVIATIONS | {"recruitment": {"sigma": "none", "sigma_from": [2004, 2006]}}, "cannot also weight"),
        ({"recruitment.phi0_year": 1990}, "1990 is outside"),
        ({"initial": {"numbers": "start", "f": 0.1}}, "no first equilibrium"),
        ({"compatibility.constants": {"fleets.trawls": 1}}, "there is no term"),
    ],
)
def test_options_that_cannot_work_are_refused(edit, words):
    with pytest.raises(mcbe.InputError, match=words):
        toy.assessment(edit)
