"""Life history, recruitment, the first year, the benchmarks, and the numbers for AGEPRO."""

import math
from typing import Any

import numpy as np

from mcbe._importers.asap.draft import THOUSAND, Draft, log_variance, multiplied, phase_of, plain

_DEVIATION = {"lower": -15.0, "upper": 15.0}
_LOG_SCALE = (-1.0, 200.0)
_STEEPNESS = (0.20001, 1.0)
HIGHEST_FMSY = 3.0
"""Where ASAP stops looking for it. Yield can rise again far beyond, as the youngest fish are all caught."""
_WEIGHTINGS = {1: "none", 2: "numbers", 3: "biomass"}


def _schedule(draft: Draft, name: str, values: np.ndarray) -> float | str:
    return draft.column(name, values) if np.ptp(values) else float(values.flat[0])


def add_life_history(draft: Draft) -> None:
    biology = draft.given.biology
    draft.weight(biology.pointers["population"], "population")
    m = _schedule(draft, "m", biology.m)
    mortality = {"form": "table", "column": m} if isinstance(m, str) else {"form": "constant", "m": m}
    reproduction: dict[str, Any] = {"units": "t", "spawning_time": biology.spawning_time, "share_female": 1}
    if biology.is_fecundity:
        output = {
            "maturity": 1,
            "fecundity": _schedule(draft, "fecundity", biology.maturity),
            "scale": 1 / THOUSAND,
        }
        reproduction |= {"units": "ASAP's spawning output", **output}
    else:
        weight = draft.weight(biology.pointers["spawners"], "spawners")
        maturity = _schedule(draft, "maturity", biology.maturity)
        reproduction |= (
            {"maturity": maturity} if biology.maturity.max() <= 1 else {"maturity": 1, "batches": maturity}
        )
        reproduction["fecundity"] = {"form": "weight", "weight": weight, "units": "t"}
    draft.document |= {"natural_mortality": mortality, "reproduction": reproduction}


def add_recruitment(draft: Draft) -> None:
    given, years = draft.given.recruitment, [draft.given.years[0], draft.given.years[-1]]
    key, unit = ("log_r0", THOUSAND) if given.scale_is_r0 else ("log_s0", 1.0)
    lower, upper = (round(end + math.log(unit), 2) for end in _LOG_SCALE)
    rules = draft.document["recruitment"] = {
        "form": "beverton_holt",
        key: draft.parameter(given.scale, lower, upper, log_of=unit),
        "steepness": draft.parameter(given.steepness, *_STEEPNESS),
        "phi0_year": years[1],
        "bias_correction": 1,
    }
    if given.phase <= 0:
        rules["sigma"] = plain(math.sqrt(log_variance(given.cv[-1])))
        return
    deviations = {"years": years, "likelihood": "normal", "cv": draft.by_period(given.cv.tolist())}
    deviations |= {**_DEVIATION, "phase": phase_of(given.phase), **multiplied(given.multiplier)}
    rules |= {"sigma_from": years, "deviations": deviations}
    draft.remarks["recruitment.sigma_from"] = "For projections. The fit has deviations.cv."
    is_slipping = draft.given.has_constants and given.multiplier > 0
    if is_slipping:
        draft.document["compatibility"]["log_expected_recruits"] = True
        message = "with likelihood constants on, ASAP adds the logarithms of the curve's recruits, which lowers them."
        draft.note("departure", "compatibility.log_expected_recruits", message)
    draft.add_term(
        "recruitment", "recruitment", len(given.cv) * (draft.half_log_tau - is_slipping * math.log(THOUSAND))
    )


def add_first_year(draft: Draft) -> None:
    given, spread = draft.given.first_year, draft.given.first_year.deviations
    numbers = np.array([plain(number * THOUSAND) for number in given.numbers])
    initial: dict[str, Any] = {"numbers": draft.column("first_numbers", numbers)}
    draft.document["initial"] = initial
    if spread.phase <= 0:
        return
    initial["deviations"] = {**_DEVIATION, "phase": phase_of(spread.phase), "multiplier": 0}
    if not spread.multiplier:
        return
    toward = "decline" if given.declines else "numbers"
    initial["penalty"] = {"toward": toward, "cv": spread.cv, **multiplied(spread.multiplier)}
    constant = (
        0.5 * math.log(log_variance(spread.cv)) + draft.half_log_tau - len(numbers) * math.log(THOUSAND)
    )
    if given.declines:
        draft.document["compatibility"]["log_expected_numbers"] = True
        message = (
            "ASAP adds the logarithms of the numbers that it expects in the first year, which lowers them."
        )
        draft.note("departure", "compatibility.log_expected_numbers", message)
    else:
        constant += np.log(numbers).sum()
    draft.add_term("first-year numbers", "initial.penalty", constant)


def add_benchmarks(draft: Draft) -> None:
    given, pointers = draft.given, draft.given.biology.pointers
    weights = {"landings": draft.weight(pointers["landings"], "catch")}
    if any(fleet.get("kind") == "discards" for fleet in draft.document["fleets"].values()):
        weights["discards"] = draft.weight(pointers["discards"], "discards")
    draft.document["benchmarks"] = {
        "limit": "F40%",
        "msst": 0.5,
        "proxy_recruits": [given.years[0], given.years[-1]],
        "current_years": 1,
        "catch_weight": weights,
        "max_f": HIGHEST_FMSY,
        "reported_f": {"ages": list(given.reported_ages), "weighting": _WEIGHTINGS[given.reported_weighting]},
    }


def add_agepro(draft: Draft) -> None:
    """Follows the file's choices for AGEPRO. Where they name no recruits, as when MCMC is off, the default holds."""
    given, years = draft.given.bootstrap_file, draft.given.years
    keys: dict[str, Any] = {"year": "next" if given.is_next_year else "last"}
    if given.recruits == 1:
        keys["recruits"] = "curve"
    elif given.recruits == 2 and years[0] <= given.mean_of[0] <= given.mean_of[1] <= years[-1]:
        keys["recruits"] = list(given.mean_of)
    draft.document["agepro"] = keys
