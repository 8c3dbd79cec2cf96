"""Each option's gradient against central differences of the objective, at random points."""

from functools import cache

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mcbe_model.catch_age.objective import objective
from tests.models.catch_age import toy
from tests.models.catch_age.toy import free, sampled

GROWTH = {"growth": {"population": {"linf": free(800, 50), "k": free(0.25), "t0": free(-0.5)}}}
CV = {"growth": {"population": {"cv": free(0.12)}}}
DEVIATIONS = {"recruitment": {"deviations": {"years": [2003, 2009]}, "sigma": free(0.5)}}
STEEPNESS = {"recruitment": {"steepness": free(0.7, 0.25)}}
SECOND_FLEET = {
    "selectivity": {"young": {"form": "logistic", "a50": free(1.5), "slope": free(1.0)}},
    "fleets": {
        "sport": {"kind": "discards", "units": "1000 fish", "selectivity": "young", "discard_mortality": 0.3}
    },
}
RISE = {"a50": free(2.5), "slope": free(2.0)}
DIRICHLET = {"likelihood": "dirichlet_multinomial", "log_theta": free(1.0)}
APPROXIMATE = {"compatibility": {"approximate_normal": True}}


def curve(form, **keys):
    return [
        {"selectivity": {"main": "none"}},
        {"selectivity": {"main": {"form": form, **keys}}},
        sampled("age"),
    ]


def mortality(form, **keys):
    return [
        {"natural_mortality": {"form": form, **keys}},
        GROWTH,
        {"initial": {"f": 0.1, "selectivity": "main"}},
    ]


def fecundity(form, **keys):
    return [{"reproduction": {"fecundity": {"form": form, **keys}}}, GROWTH]


def catchability(**keys):
    return [
        {"indices": {"survey": keys}},
        GROWTH,
        STEEPNESS,
        DEVIATIONS,
        {"natural_mortality": {"m": free(0.25)}},
    ]


def recruitment(form, ages=(1, 10), **keys):
    steepness = {"beverton_holt": free(0.7, 0.25), "ricker": free(1.5), "mean": "none"}[form]
    initial = {"f": free(0.1), "selectivity": "main"}
    rules = (
        toy.DOCUMENT["recruitment"]
        | DEVIATIONS["recruitment"]
        | {"form": form, "steepness": steepness, **keys}
    )
    return [{"ages": list(ages), "recruitment": rules, "initial": initial}, GROWTH]


def given_numbers(**keys):
    return [
        {"initial": {"numbers": "start", "deviations": {}, **keys}},
        {"recruitment": {"deviations": {"years": [2001, 2012]}}},
        STEEPNESS,
        GROWTH,
    ]


DOME = RISE | {"descending_offset": free(3.0), "descending_slope": free(1.0)}
OPTIONS = {
    "plain": [],
    "growth and weight": [GROWTH, {"indices": {"survey": {"units": "1000 lb"}}}],
    "logistic": curve("logistic", **RISE),
    "double logistic": curve("double_logistic", **DOME),
    "logistic-exponential": curve("logistic_exponential", **RISE, sigma=free(3.0), full_age=4),
    "joint logistic": curve(
        "joint_logistic",
        **RISE,
        descending_a50=free(7.0),
        descending_slope=free(1.0),
        floor=free(0.3),
        full_age=4,
    ),
    "double Gaussian": curve(
        "double_gaussian",
        peak=free(3.4),
        top=free(-1.0),
        up=free(1.0),
        down=free(2.0),
        first=free(-2.0),
        last=free(-1.0),
    ),
    "free": curve(
        "free",
        ages={"1": {"logit": free(-1.0)}, "2": {"logit": free(1.0)}, "3": {"same_as_age": 1}},
        flat_from_age=3,
        rescale=True,
    ),
    "flat after the peak": curve("double_logistic", **DOME, flat_after_peak=True),
    "under a size limit": [*curve("under_size_limit", limit=500), GROWTH, CV],
    "under a size limit, approximate": [*curve("under_size_limit", limit=500), GROWTH, CV, APPROXIMATE],
    "largest": [
        SECOND_FLEET,
        {"selectivity": {"both": {"form": "largest", "of": ["main", "young"]}}},
        sampled("age", selectivity="both"),
    ],
    "blocks and sharing": [
        {
            "selectivity": {
                "main": RISE,
                "late": {"form": "logistic", "a50": free(4.0), "slope": "selectivity.main.slope"},
            }
        },
        {"fleets": {"trawl": {"selectivity": {"2001": "main", "2007": "late"}}}},
    ],
    "constant M": mortality("constant", m=free(0.25)),
    "table M": mortality("table", column="falling", m=free(0.25), first_scaling_age=3, last_scaling_age=25),
    "M by year": mortality("table", column="varying", m=free(0.25), table_m=0.3),
    "Lorenzen 1996": mortality("lorenzen_1996"),
    "Lorenzen 2022": mortality("lorenzen_2022", m=free(0.25), first_scaling_age=3, last_scaling_age=25),
    "Charnov": mortality("charnov"),
    "power fecundity": fecundity("power", growth="population", a=1e-3, b=2.5, floor={"value": 2000}),
    "exponential fecundity": fecundity("exponential", growth="population", intercept=1, slope=0.005),
    "interpolated fecundity": fecundity("interpolated", growth="population", column="falling", at="size"),
    "maturity by year": [{"reproduction": {"maturity": "varying", "male_maturity": 0.5}}, GROWTH, STEEPNESS],
    "Beverton-Holt": recruitment("beverton_holt", autocorrelation=free(0.3)),
    "Ricker": recruitment("ricker"),
    "mean recruits": recruitment("mean"),
    "age 0": recruitment("beverton_holt", ages=(0, 10)),
    "ages that fill the lanes": recruitment("ricker", ages=(0, 15)),
    "first year deviates": recruitment("beverton_holt", deviations={"years": [2001, 2012]}),
    "later years": recruitment(
        "beverton_holt", later_years_mean_of=[2006, 2009], penalties=[{"years": [2008, 2009]}]
    ),
    "initial deviations": [{"initial": {"deviations": {}}}, sampled("age")],
    "initial shares": [SECOND_FLEET, {"initial": {"f": free(0.1), "fleets": ["trawl", "sport"]}}],
    "initial multiple": [SECOND_FLEET, {"initial": {"f_multiple": free(0.8), "fleets": ["trawl", "sport"]}}],
    "high F": [
        {"penalties": {"high_f_multiplier": 2, "high_f_above": 0.1}},
        SECOND_FLEET,
        {"natural_mortality": {"m": free(0.25)}},
    ],
    "q rise": catchability(q_rise={"rate": free(0.02), "last_year": 2008}),
    "q density": catchability(q_density={"power": free(0.4), "first_age": 3}),
    "q walk": catchability(q_walk={"variance": 0.03}),
    "Dirichlet ages": [sampled("age", **DIRICHLET, multiplier=0.7), DEVIATIONS],
    "robust ages": [sampled("age", "robust_multinomial", data_weight=0.4, index="survey"), DEVIATIONS],
    "ageing error": [sampled("age", ageing_error="error.csv"), DEVIATIONS],
    "lengths": [sampled("length", **DIRICHLET), GROWTH, CV, DEVIATIONS],
    "lengths, approximate": [sampled("length"), GROWTH, CV, APPROXIMATE],
    "lengths under a limit": [sampled("length", size_limit=520), GROWTH, CV],
    "lengths, constant sd": [sampled("length"), {"growth": {"population": {"cv": "none", "sd": free(60.0)}}}],
    "pooled years": [sampled("length", pool={"2006": {"2004": 1, "2005": 3}}), GROWTH, DEVIATIONS],
    "slips": [
        sampled("age"),
        GROWTH,
        {"compatibility": {"drop_old_ages": ["sample"], "composition_weight": {"sample": "population"}}},
    ],
    "first age 3": recruitment("beverton_holt", ages=(3, 10)),
    "true Ricker steepness": recruitment("ricker", true_steepness=True, steepness=free(0.7, 0.25)),
    "unfished spawners": [
        *recruitment("beverton_holt", log_r0="none", log_s0=free(6.0), phi0_year=2012),
        {"reproduction": {"maturity": "varying"}},
    ],
    "normal recruits with CVs": recruitment(
        "beverton_holt",
        autocorrelation=free(0.3),
        deviations={"years": [2003, 2009], "likelihood": "normal", "cv": {"2001": 0.3, "2006": 0.8}},
    ),
    "sigma from the deviations": recruitment(
        "beverton_holt",
        sigma="none",
        sigma_from=[2003, 2007],
        deviations={"years": [2003, 2009], "likelihood": "squares"},
    ),
    "later years in the term": [
        *recruitment("ricker", autocorrelation=free(0.3)),
        {"compatibility": {"later_years_in_recruitment_term": True}},
    ],
    "early and later recruits": recruitment(
        "beverton_holt",
        early_years={"logit": free(0.5)},
        later_years_mean_of=[2006, 2009],
        later_years_mean="recruits",
    ),
    "given first year": given_numbers(),
    "given first year, age 0": [*given_numbers(), {"ages": [0, 10]}],
    "first year toward its numbers": given_numbers(penalty={"toward": "numbers", "cv": 0.5}),
    "first year toward a decline": [
        *given_numbers(penalty={"toward": "decline", "cv": 0.5, "multiplier": 2}),
        {"compatibility": {"log_expected_numbers": True, "log_expected_recruits": True}},
    ],
    "timings": [*catchability(timing=0.2), sampled("age", index="survey", timing="average")],
    "index of spawners": catchability(spawners=True, selectivity="none"),
    "pooled index, q by period": catchability(
        pool={"2005": {"2003": 1, "2004": 2}}, log_q={"2001": free(-12.0, 4), "2007": free(-11.0, 4)}
    ),
    "age ranges": [
        *catchability(ages=[3, 6]),
        {"fleets": {"trawl": {"ages": [2, 9]}}},
        sampled("age", index="survey", file="middle_ages.csv"),
    ],
    "released fish": [
        *curve("logistic", **RISE),
        {"fleets": {"trawl": {"released": {"column": "varying", "mortality": 0.4}}}},
        {"fleets": {"dead": {"kind": "discards", "units": "t", "f_of": "trawl", "discard_mortality": 1}}},
    ],
    "penalties on F": [
        *curve("logistic", **RISE),
        {"penalties": {"fleet_f_multiplier": 1000, "fleet_f_above": 0.13}},
        {"fleets": {"trawl": {"f_steps": {"variance": 0.1}}}},
        {"fleets.trawl.log_f.first_prior": {"form": "normal", "mean": -1, "sd": 0.3}},
    ],
    "widths": curve(
        "double_logistic",
        a50=free(2.5),
        width=free(0.6),
        descending_a50=free(7.0),
        descending_width=free(1.0),
    ),
    "values at age": curve("ones", ages={"1": {"value": free(0.2)}, "2": {"value": free(0.6)}}),
    "estimated full age": curve("logistic_exponential", **RISE, sigma=free(3.0), full_age=free(4.5, 0.4)),
    "sum and product": [
        SECOND_FLEET,
        {"selectivity": {"young": {"shift": -0.5}, "both": {"form": "product", "of": ["main", "young"]}}},
        {"selectivity": {"mixed": {"form": "sum", "of": {"young": 1, "both": free(-0.5)}}}},
        sampled("age", selectivity="mixed"),
    ],
    "lengths from a table": [
        sampled("length", growth="spring"),
        {"growth": {"spring": {"column": "size", "cv_at_age": {"2": free(0.2), "8": free(0.1)}}}},
    ],
    "lengths at mid-points": [
        sampled("length", size_limit=700),
        GROWTH,
        CV,
        {"growth.population.timing": 0.1, "compatibility": {"length_density_at_midpoints": True}},
    ],
    "priors": [
        {"recruitment": {"steepness": free(0.7, 0.25, prior={"form": "beta", "mean": 0.6, "sd": 0.1})}},
        {"natural_mortality": {"m": free(0.25, prior={"form": "lognormal", "mean": 0.2, "cv": 0.3})}},
        {"selectivity": {"main": {"a50": free(2.5, prior={"form": "normal", "mean": 2, "variance": 0.5})}}},
    ],
}


@cache
def workspace(option):
    return toy.model(*OPTIONS[option]).plan.workspace()


@pytest.mark.parametrize("option", OPTIONS)
@settings(max_examples=4, phases=[Phase.generate])
@given(seed=st.integers(0, 2**32))
def test_gradient_matches_central_differences(option, seed):
    model, search = workspace(option)
    scale = np.minimum(np.ptp(search.bounds, axis=0), 2.0 + 0.1 * np.abs(search.start))
    x = search.start + scale * np.random.default_rng(seed).uniform(-0.2, 0.2, search.n)
    gradient, unused = np.zeros(search.n), np.zeros(search.n)
    value = objective(model, x, gradient)
    differences = [
        (objective(model, x + step, unused) - objective(model, x - step, unused)) / 2e-6
        for step in np.diag(1e-6 * scale)
    ]
    assert np.all(gradient != 0)
    np.testing.assert_allclose(gradient * scale, differences, rtol=1e-6, atol=2e-9 * (abs(value) + 100))
