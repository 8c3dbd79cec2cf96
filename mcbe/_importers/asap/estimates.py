"""ASAP's estimates, under the names of mcbe's parameters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from mcbe._formats.asap.contents import BY_AGE, Curve
from mcbe._formats.numbers import Array
from mcbe._formats.par import Par
from mcbe._importers.asap.draft import THOUSAND, Draft
from mcbe._importers.asap.selectivity import block_names, parameter_keys


@dataclass(frozen=True, eq=False)
class Estimates:
    """ASAP's estimates, in its order. Arrays that do not fit the input file raise a ValueError when they are named."""

    blocks: Array
    index_curves: Array
    log_f: Array
    recruit_deviations: Array
    first_deviations: Array
    log_q: Array
    q_steps: Array
    log_scale: float
    steepness: float

    def named(self, draft: Draft) -> dict[str, float]:
        given, years = draft.given, draft.given.years
        blocks, indices = block_names(draft), dict(zip(draft.index_names, given.indices, strict=True))
        observed = {name: np.array(years)[index.series.total > 0] for name, index in indices.items()}
        groups: list[tuple[list[str], Array]] = [
            (
                [
                    key
                    for k, curve in enumerate(given.blocks)
                    for key in parameter_keys(blocks.get(k, ""), curve)
                ],
                self.blocks,
            ),
            (
                [key for name, index in indices.items() for key in parameter_keys(name, index.curve)],
                self.index_curves,
            ),
            ([f"fleets.{name}.log_f.{year}" for name in draft.fleet_names for year in years], self.log_f),
            ([f"recruitment.deviations.{year}" for year in years], self.recruit_deviations),
            ([f"initial.deviations.{age}" for age in draft.ages[1:]], self.first_deviations),
            ([f"indices.{name}.log_q" for name in indices], self.log_q),
            (
                [f"indices.{name}.q_walk.{year}" for name in indices for year in observed[name][:-1]],
                self.q_steps,
            ),
        ]
        named = {
            key: value
            for keys, values in groups
            for key, value in zip(keys, values.ravel().tolist(), strict=True)
        }
        return named | {
            "recruitment.log_r0": self.log_scale + math.log(THOUSAND),
            "recruitment.log_s0": self.log_scale,
            "recruitment.steepness": self.steepness,
        }


def from_par(par: Par, draft: Draft) -> Estimates:
    def joined(name: str) -> Array:
        parts = [values for key, values in par.parameters.items() if key.partition("[")[0] == name]
        return np.concatenate([[], *parts])

    steps = joined("log_Fmult_devs").reshape(len(draft.fleet_names), -1)
    return Estimates(
        blocks=joined("sel_params"),
        index_curves=joined("index_sel_params"),
        log_f=np.column_stack([joined("log_Fmult_year1"), steps]).cumsum(axis=1),
        recruit_deviations=joined("log_recruit_devs"),
        first_deviations=joined("log_N_year1_devs"),
        log_q=joined("log_q_year1"),
        q_steps=joined("log_q_devs"),
        log_scale=joined("log_SR_scaler").item(),
        steepness=joined("SR_steepness").item(),
    )


def _curve_parameters(curve: Curve, at_age: Array) -> Array:
    """The parameters, nearest the guesses, that give a curve's values. An .rdat has only the values."""
    guesses = np.array([guess.value for guess in curve.parameters])
    is_free, ages = np.array([guess.phase > 0 for guess in curve.parameters]), np.arange(1, len(at_age) + 1)
    if curve.form == BY_AGE or not is_free.any():
        return at_age if curve.form == BY_AGE else guesses

    def complete(free: Array) -> Array:
        parameters = guesses.copy()
        parameters[is_free] = free
        return parameters

    def misfit(free: Array) -> Array:
        a50, width, *descent = complete(free)
        logs = special.log_expit((ages - a50) / width)
        logs += special.log_expit((descent[0] - ages) / descent[1]) if descent else 0
        # On a log scale the seven printed digits count alike at every age, down to where ASAP's own run out.
        return np.logaddexp(logs - logs.max(), math.log(1e-9)) - np.log(at_age + 1e-9)

    starts = [guesses[is_free], *np.random.default_rng(0).uniform(0.05, len(ages), (20, is_free.sum()))]
    fits = []
    for start in np.clip(starts, 2e-3, len(ages)):
        fits.append(
            optimize.least_squares(
                misfit, start, bounds=(1e-3, len(ages)), xtol=1e-14, ftol=1e-14, gtol=1e-14
            )
        )
        if np.abs(fits[-1].fun).max() < 1e-6:
            break
    return complete(min(fits, key=lambda fit: fit.cost).x)


def _blocks(rdat: dict[str, Any], draft: Draft) -> Iterator[Array]:
    by_fleet = zip(draft.given.fleets, rdat["fleet.sel.mats"].values(), strict=True)
    rows = {
        k: row for fleet, table in by_fleet for k, row in zip(fleet.blocks, np.asarray(table), strict=True)
    }
    for k, curve in enumerate(draft.given.blocks):
        yield _curve_parameters(curve, rows[k]) if k in rows else np.zeros(len(curve.parameters))


def from_rdat(rdat: dict[str, Any], draft: Draft) -> Estimates:
    """The estimates that an .rdat shows, to the seven digits that it prints."""
    given, curve = draft.given, rdat["SR.parms"]
    counts = [np.count_nonzero(index.series.total > 0) for index in given.indices]
    if "q.random.walk" in rdat:
        log_q = [np.log(np.ravel(q)) for q in rdat["q.random.walk"].values()]
    else:
        log_q = [
            np.full(count, np.log(q)) for q, count in zip(np.ravel(rdat["q.indices"]), counts, strict=True)
        ]
    index_curves = [
        _curve_parameters(index.curve, row) if index.fleet is None else np.zeros(len(index.curve.parameters))
        for index, row in zip(given.indices, np.asarray(rdat["index.sel"]), strict=True)
    ]
    first_numbers, guesses = np.asarray(rdat["N.age"])[0, 1:], given.first_year.numbers[1:]
    return Estimates(
        blocks=np.concatenate(list(_blocks(rdat, draft))),
        index_curves=np.concatenate([[], *index_curves]),
        log_f=np.log(np.asarray(rdat["fleet.Fmult"])),
        recruit_deviations=np.asarray(rdat["SR.resids"]["logR.dev"]),
        first_deviations=np.log(
            np.divide(first_numbers, guesses, out=np.ones_like(guesses), where=guesses > 0)
        ),
        log_q=np.array([logs[0] for logs in log_q]),
        q_steps=np.concatenate([[], *map(np.diff, log_q)]),
        log_scale=math.log(curve["SR.R0" if given.recruitment.scale_is_r0 else "SR.S0"]),
        steepness=float(curve["SR.steepness"]),
    )
