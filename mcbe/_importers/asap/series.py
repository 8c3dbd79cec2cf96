"""Fleets, indices and their compositions."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from mcbe._assessment.limits import MAX_CV
from mcbe._errors import InputError, Problem
from mcbe._formats.asap.contents import NO_CV, WHOLE_YEAR, Fleet, Index, Series
from mcbe._formats.numbers import Array, Mask
from mcbe._importers.asap.draft import PRIORS, Draft, log_variance, multiplied, names_for, phase_of, plain
from mcbe._importers.asap.selectivity import add_curve, block_names, leave_out

CATCH_EPSILON = 1e-5
LEAST_PROPORTION = 1e-15
_LOG_F = {"lower": -40.0, "upper": 4.0}
"""ASAP bounds only the steps in log F. These leave room for a catch of 0."""
_STEP = {"lower": -15.0, "upper": 15.0}
_LOG_Q = (-30.0, 5.0)
_FILES = {"landings": "landings.csv", "discards": "discards.csv", "index": "indices.csv"}


def _common_keys(draft: Draft, series: Series, name: str, is_in_weight: bool) -> dict[str, Any]:
    keys: dict[str, Any] = {"units": "t" if is_in_weight else "1000 fish"}
    if is_in_weight and (weight := draft.weight(series.weight, name)) != "population":
        keys["weight"] = weight
    return keys | ({"ages": list(series.ages)} if series.ages != (1, len(draft.ages)) else {})


def _add_totals(draft: Draft, kind: str, name: str, series: Series, rows: Mask) -> dict[str, Any]:
    """Writes the rows, and returns the keys that weight them."""
    years, cv = np.array(draft.given.years)[rows], series.cv[rows]
    table = pd.DataFrame({"index" if kind == "index" else "fleet": name, "year": years})
    table = table.assign(observed=series.total[rows], cv=cv)
    keys: dict[str, Any] = multiplied(series.multiplier)
    if cv.max() > MAX_CV:  # A table cannot hold such a CV, so the data weight carries its size.
        keys["data_weight"] = 10.0 ** -math.ceil(math.log10(cv.max() / MAX_CV))
        resampled = np.where(cv == NO_CV, 0, np.minimum(cv, MAX_CV))
        table = table.assign(cv=[plain(each * keys["data_weight"]) for each in cv], bootstrap_cv=resampled)
        draft.note(
            "remark",
            f"{'indices' if kind == 'index' else 'fleets'}.{name}",
            f"some CVs are above {MAX_CV:g}, or are 0, which ASAP takes as {NO_CV:g}. The fit has ASAP's, as cv over "
            f"data_weight. The bootstrap caps them at {MAX_CV:g}, and leaves a value without a CV as it is.",
        )
    file = _FILES[kind]
    draft.tables[file] = pd.concat([draft.tables.get(file), table], ignore_index=True)
    return keys


def _lognormal_constant(draft: Draft, series: Series, rows: Mask, with_constants: Array) -> float:
    """The constant in ASAP's term: ln σ for each row, and what the constants flag adds for `with_constants`."""
    added = (
        len(with_constants) * draft.half_log_tau + draft.given.has_constants * np.log(with_constants).sum()
    )
    return float(0.5 * np.log(log_variance(series.cv[rows])).sum() + added)


def _add_composition(
    draft: Draft,
    theirs: str,
    name: str,
    series: Series,
    rows: Mask,
    source: dict[str, str],
    counts: Mask | bool = True,
    can_hold_fish: Mask | bool = True,
) -> str | None:
    """Adds a series' ages, and returns their name, unless none of them can be fitted.

    ASAP has −n·Σ o·ln p over the cells that `counts` marks; mcbe's multinomial is 0 at a perfect fit. In a year when no
    cell `can_hold_fish`, ASAP floors every p, so that year only adds a constant.
    """
    ages = slice(series.ages[0] - 1, series.ages[1])
    fish, n = series.at_age[:, ages], series.sample_size
    sums = fish.sum(axis=1, keepdims=True)
    # ASAP makes shares of a fleet's row even if it is all negative.
    has_fish = rows[:, None] & (sums != 0 if "fleet" in source else sums > 0)
    shares = np.divide(fish, sums, out=np.zeros_like(fish), where=has_fish) * (n > 0)[:, None]
    constant = 0.0
    if draft.given.has_constants:
        listed = (n > 0) & (rows | ("fleet" in source))
        constant = gammaln(np.floor(n[listed, None] * shares[listed] + 0.5) + 1).sum()
        constant -= gammaln(np.floor(n[listed]) + 1).sum()
    shares *= np.broadcast_to(counts, series.at_age.shape)[:, ages]
    is_empty = ~np.broadcast_to(can_hold_fish, series.at_age.shape)[:, ages].any(axis=1)
    constant -= n[is_empty] @ shares[is_empty].sum(axis=1) * math.log(LEAST_PROPORTION)
    shares[is_empty] = 0
    kept = shares.sum(axis=1)
    if not kept.any() or fish.shape[1] < 2:
        draft.add_unfitted(theirs, constant)
        return None
    is_kept = kept > 0
    size, own = (n * kept)[is_kept], shares[is_kept] / kept[is_kept, None]
    name = names_for([name], tuple(draft.document.get("compositions", ())))[0]
    draft.add_term(theirs, f"compositions.{name}", constant - size @ xlogy(own, own).sum(axis=1))
    table = {
        "year": np.array(draft.given.years)[is_kept],
        "n": list(map(plain, size)),
        "fish": np.maximum(size.round(), 1),
    }
    cells = np.where(shares > 0, np.abs(fish), 0)[is_kept]
    draft.tables[f"{name}_ages.csv"] = pd.DataFrame(
        table | dict(zip(map(str, draft.ages[ages]), cells.T, strict=True))
    )
    entry = {
        "kind": "age",
        "file": f"{name}_ages.csv",
        **source,
        "likelihood": "multinomial",
        "normalise": True,
    }
    draft.put("compositions", name, entry)
    return name


def _fishing(draft: Draft, name: str, fleet: Fleet) -> dict[str, Any]:
    first, steps, year = fleet.first_f, fleet.f_steps, draft.given.years[0]
    if steps.phase <= 0:
        message = "the phase of the F steps is 0 or less, so F would be the same in every year; mcbe fits each year's"
        raise InputError(Problem(draft.given.file, "", f"{message}. Give a phase above 0"))
    start = plain(math.log(first.value))
    log_f: dict[str, Any] = {"start": min(max(start, _LOG_F["lower"]), _LOG_F["upper"]), **_LOG_F}
    if first.phase <= 0:
        log_f["fixed_years"] = [year, year]
    elif prior := draft.prior(first, start):
        log_f["first_prior"] = prior
    keys: dict[str, Any] = {"log_f": log_f}
    if steps.multiplier:
        keys["f_steps"] = draft.steps(steps, "F steps", f"fleets.{name}.f_steps")
    return keys


def _add_discards(draft: Draft, name: str, fleet: Fleet) -> None:
    series, every_year = fleet.discards, np.ones(len(fleet.blocks), dtype=bool)
    # A slip: of the discards' constants, each year's overwrites the last.
    constant = _lognormal_constant(draft, series, every_year, series.total[series.total > 0][-1:])
    source, dies = {"fleet": ""}, fleet.released * fleet.release_mortality > 0
    if not dies.any():
        misfit = 0.5 * np.log1p(series.total / CATCH_EPSILON) ** 2 @ (1 / log_variance(series.cv))
        draft.add_unfitted("discards", series.multiplier * (constant + misfit))
        if series.total.any():
            draft.note(
                "remark", f"fleets.{name}", "its discards are left out, as in ASAP no released fish die."
            )
        _add_composition(
            draft, "discard ages", name, series, series.total > 0, source, fleet.released > 0, False
        )
        return
    taken = (*draft.fleet_names, *draft.document["fleets"])
    own = source["fleet"] = names_for([f"{name}_discards"], taken)[0]
    entry = {
        "kind": "discards",
        **_common_keys(draft, series, own, True),
        "f_of": name,
        "discard_mortality": 1,
    }
    draft.put("fleets", own, entry | _add_totals(draft, "discards", own, series, every_year))
    draft.remarks[f"fleets.{own}.discard_mortality"] = "The table has dead discards."
    draft.add_term("discards", f"fleets.{own}", constant)
    _add_composition(draft, "discard ages", own, series, series.total > 0, source, fleet.released > 0)


def add_fleet(draft: Draft, name: str, fleet: Fleet) -> None:
    series, blocks, every_year = fleet.landings, block_names(draft), np.ones(len(fleet.blocks), dtype=bool)
    entry = _common_keys(draft, series, name, True)
    entry["selectivity"] = draft.by_period([blocks[k] for k in fleet.blocks])
    if fleet.released.any():
        column = draft.column(f"{name}_released", fleet.released)
        entry["released"] = {"column": column, "mortality": fleet.release_mortality}
    entry |= _fishing(draft, name, fleet) | _add_totals(draft, "landings", name, series, every_year)
    draft.put("fleets", name, entry)
    constant = _lognormal_constant(draft, series, every_year, series.total[series.total > 0])
    draft.add_term("landings", f"fleets.{name}", constant)
    _add_composition(
        draft, "landed ages", name, series, series.total > 0, {"fleet": name}, True, fleet.released < 1
    )
    _add_discards(draft, name, fleet)
    if series.multiplier and 0 < np.count_nonzero(series.total) < len(series.total):
        message = (
            "it has years with a catch of 0. ASAP limits each step in log F to 15, which can keep it from fitting both "
            "those years and the next. mcbe has no such limit, so its own fit may be better, and differ from ASAP's."
        )
        draft.note("remark", f"fleets.{name}", message)
    if not fleet.is_directed:
        message = "ASAP keeps this fleet's F as it is in benchmarks, since it is not directed; mcbe scales all fleets'."
        draft.note("remark", f"fleets.{name}", message)


def _catchability(draft: Draft, name: str, index: Index) -> dict[str, Any]:
    q, steps, is_fitted = index.q, index.q_steps, index.series.multiplier > 0
    if not is_fitted:  # Nothing moves q from its guess.
        draft.constants[PRIORS] += draft.least_prior(q)
    keys = {"log_q": draft.parameter(q if is_fitted else replace(q, phase=0), *_LOG_Q, log_of=1)}
    if steps.phase > 0:
        penalty = draft.steps(steps, "q steps", f"indices.{name}.q_walk")
        keys["q_walk"] = penalty | {"steps": "observation", **_STEP, "phase": phase_of(steps.phase)}
    return keys


def add_index(draft: Draft, name: str, index: Index) -> None:
    series, rows = index.series, index.series.total > 0
    entry = _common_keys(draft, series, name, index.is_in_weight)
    if index.fleet is None:
        add_curve(draft, name, index.curve, series.ages)
        entry["selectivity"] = name
    else:
        leave_out(draft, index.curve)
        entry["fleet"] = draft.fleet_names[index.fleet]
    entry["timing"] = "average" if index.month == WHOLE_YEAR else (index.month - 1) / 12
    if index.month != WHOLE_YEAR:
        draft.remarks[f"indices.{name}.timing"] = f"Month {index.month:g}."
    entry |= _catchability(draft, name, index) | _add_totals(draft, "index", name, series, rows)
    draft.put("indices", name, entry)
    draft.add_term("indices", f"indices.{name}", _lognormal_constant(draft, series, rows, series.total[rows]))
    if index.has_composition:
        sample = _add_composition(draft, "index ages", name, series, rows, {"index": name})
        if sample and index.composition_is_in_weight:
            weights = draft.document["compatibility"].setdefault("composition_weight", {})
            weights[sample] = draft.weight(series.weight, name)
