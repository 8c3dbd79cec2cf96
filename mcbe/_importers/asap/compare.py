"""ASAP's results beside mcbe's at ASAP's parameters."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from mcbe._formats.asap.folder import AsapFiles
from mcbe._formats.dat import half_unit
from mcbe._formats.numbers import Array, misfits
from mcbe._importers.asap.draft import PRIORS, THOUSAND, Draft
from mcbe._importers.asap.population import HIGHEST_FMSY
from mcbe._importers.imported import Comparison, Status
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria

_TERM, _YEARLY, _BENCHMARK = 1e-3, 1e-4, 1e-3
_TERMS = {
    "landings": ("fleets", "catch.total"),
    "discards": ("fleets", "discard.total"),
    "indices": ("indices", "index.fit.total"),
    "landed ages": ("compositions", "catch.age.comp"),
    "discard ages": ("compositions", "discards.age.comp"),
    "index ages": ("compositions", "index.age.comp"),
    "recruitment": ("recruitment.deviations", "Recruit.devs"),
    "first-year numbers": ("initial.penalty", "N.year1"),
    "F steps": ("the fleets' f_steps", "Fmult.devs.total"),
    "q steps": ("the indices' q_walk", "q.devs"),
    "F cap": ("penalties", "Fmult.Max.penalty"),
    PRIORS: (
        "each parameter's prior",
        "sel.param.total index.sel.param.total q.year1 Fmult.year1.total SR.steepness SR.scaler",
    ),
}
"""What to check if a term differs, and its parts in the .rdat."""
_LIMITS = {"F30%": ("F30", 5.0), "F40%": ("F40", 5.0), "F0.1": ("F01", 5.0), "Fmsy": ("", HIGHEST_FMSY)}
"""Each one's name in the .rdat, and the apical landed F at which ASAP stops looking for it."""


def _terms(draft: Draft, like: dict[str, float], fit: xr.Dataset) -> Iterator[Comparison]:
    ours = fit["likelihood"].to_series()
    for name, (key, parts) in _TERMS.items():
        listed = np.array([like[f"lk.{part}"] for part in parts.split()], dtype=float)
        unfitted = -sum(draft.unfitted.values()) if name == PRIORS else draft.unfitted.get(name, 0.0)
        value = float(ours.reindex(draft.terms[name]).sum()) + unfitted
        # Without deviations ASAP still lists the recruitment term's constants, though it does not count them.
        is_counted = name != "recruitment" or draft.given.recruitment.phase > 0
        if is_counted and (listed.any() or abs(value) > _TERM):
            yield Comparison(name, float(listed.sum()), value, _TERM + float(half_unit(listed).sum()), key)


def _yearly(files: AsapFiles, fit: xr.Dataset) -> Iterator[tuple[str, Any, Array, str]]:
    rdat, std = files.rdat or {}, {name: rows[0] for name, rows in files.std.items()}
    recruits = np.asarray(rdat["N.age"])[:, 0] if rdat else std.get("recruits")
    f = fit["f_reported" if "f_reported" in fit else "f_apical"].values
    yield "spawners", rdat.get("SSB", std.get("SSB")), fit["ssb"].values, "reproduction and recruitment"
    yield "recruits", recruits, fit["recruits"].values / THOUSAND, "recruitment"
    yield "reported F", rdat.get("F.report", std.get("Freport")), f, "benchmarks.reported_f"


class _Basis:
    """Converts between two meanings of F: ASAP scales benchmarks by apical landed F, and reports a mean over ages."""

    def __init__(self, draft: Draft, fit: xr.Dataset) -> None:
        at_age = fit["fleet_selectivity"]
        self._given, self._total = draft.given, at_age.sum("fleet").values
        self.landed = float(at_age.where(fit["fleet_kind"] == "landings").sum("fleet").max())

    def reported(self, f: float) -> float:
        """An F as ASAP reports it.

        By a slip, it weights each age by the survival of the one year before it, not of all.
        """
        given, at_age = self._given, f * self._total
        survival = np.exp(-given.biology.m[-1] - at_age)
        numbers = np.append(1, survival[:-1])
        numbers[-1] /= 1 - survival[-1]
        mass = given.biology.weights[given.biology.pointers["population"], -1]
        weights = [np.ones_like(numbers), numbers, numbers * mass][given.reported_weighting - 1]
        ages = slice(given.reported_ages[0] - 1, given.reported_ages[1])
        return float(np.average(at_age[ages], weights=weights[ages]))


def _listed_limit(files: AsapFiles, name: str) -> float:
    if name == "Fmsy":
        return float(files.std["Fmsy_report"][0, 0]) if "Fmsy_report" in files.std else math.nan
    return float(files.rdat["Fref"][_LIMITS[name][0]]) if files.rdat else math.nan


def _benchmarks(draft: Draft, files: AsapFiles, fit: xr.Dataset) -> Iterator[Comparison]:
    basis, equilibria = _Basis(draft, fit), CatchAgeEquilibria(fit)
    for name, (_, end) in _LIMITS.items():
        listed, equilibria.highest_f = _listed_limit(files, name), end / basis.landed
        # Without a root, ASAP reports an end of its search.
        if _BENCHMARK < listed < (1 - _BENCHMARK) * basis.reported(equilibria.highest_f):
            f = basis.reported(float(equilibria.reference_point(name)["f"]))
            yield Comparison(name, listed, f, _BENCHMARK * listed, "benchmarks")


def compare(draft: Draft, files: AsapFiles, fit: xr.Dataset) -> Iterator[Comparison]:
    if files.rdat:
        yield from _terms(draft, files.rdat["like"], fit)
    total = files.par.objective if files.par else float((files.rdat or {})["like"]["lk.total"])
    tolerance = _TERM + (0 if files.par else float(half_unit(total)))
    yield Comparison(
        "objective", total, float(fit["objective"]), tolerance, "that the results are this input's"
    )
    for name, listed, ours, key in _yearly(files, fit):
        if listed is not None and np.shape(listed) == ours.shape:
            worst = int(np.argmax(misfits(ours, listed)))
            theirs, year = float(listed[worst]), draft.given.years[worst]
            yield Comparison(
                f"{name}, worst year ({year})", theirs, float(ours[worst]), _YEARLY * theirs, key
            )
    if all(fleet.is_directed for fleet in draft.given.fleets):
        yield from _benchmarks(draft, files, fit)


def listed_status(draft: Draft, files: AsapFiles, limit: object) -> Status:
    """Status as ASAP's results give it.

    ASAP has no MSST. Its weighted means are not on one basis, so only plain ones give a ratio.
    """
    if not (files.rdat and limit in _LIMITS and draft.given.reported_weighting == 1):
        return Status()
    return Status(float(files.rdat["Fref"]["Fcurrent"]) / (_listed_limit(files, str(limit)) or math.nan))
