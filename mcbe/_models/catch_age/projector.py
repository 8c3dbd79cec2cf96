"""The catch-age model's yearly step. It reads only stored variables, and of those only what it needs."""

import copy
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NoReturn, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.findings import listed, suggestion
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._assessment.schema.projection import CURRENT, LIMIT, MSST, UNFISHED
from mcbe._assessment.schema.reference_points import MSY
from mcbe._errors import InputError, Problem
from mcbe._models.catch_age.changed_fleets import ChangedFleets
from mcbe._models.catch_age.equilibrium import curve_phi0, recruits_on_curve, stocks_of
from mcbe._models.catch_age.future_recruits import LONG_RUN, are_far_apart, future_recruits
from mcbe._models.catch_age.mix import Limit, Mix, spawners_per_recruit
from mcbe._models.projector import AT_AGE, UNCHANGED, Conditions, Control, Normals, Rows, State
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.recruits import FutureRecruits
from mcbe._models.variables import PER_YEAR, f_basis
from mcbe._wording import format_number
from mcbe_model.compiled.lanes import padded
from mcbe_model.equilibrium import Stocks
from mcbe_model.projection import catch_age as kernels
from mcbe_model.recruitment import MEAN


def _quantities(trials: xr.Dataset) -> dict[str, Variable]:
    weight = trials["msy"].attrs["units"]
    return {
        "recruits": Variable((), "recruits", "fish"),
        "f": Variable((), f_basis(trials), PER_YEAR),
        "ssb": Variable((), "spawners", trials["ssb"].attrs["units"]),
        "biomass": Variable((), "biomass on 1 January", trials["biomass"].attrs["units"]),
        "landed_numbers": Variable((), "landings", "fish"),
        "landings": Variable((), "landings", weight),
        "discarded_numbers": Variable((), "dead discards", "fish"),
        "discards": Variable((), "dead discards", weight),
        "catch": Variable((), "landings and dead discards", weight),
        "fleet_numbers": Variable(("fleet",), "each fleet's landings or dead discards", "fish"),
        "fleet_catch": Variable(("fleet",), "each fleet's landings or dead discards", weight),
        "sector_discards": Variable(("fleet",), "dead discards that go with each fleet's effort", weight),
    }


def _padded(by_age: NDArray[Any], fill: float = 0.0) -> Floats:
    spare = padded(by_age.shape[-1]) - by_age.shape[-1]
    return np.pad(by_age, [(0, 0)] * (by_age.ndim - 1) + [(0, spare)], constant_values=fill)


def _tallies(mix: Mix, stocks: Stocks) -> Floats:
    landings = stocks.landed_selectivity * stocks.landed_weight
    discards = stocks.discarded_selectivity * stocks.discarded_weight
    totals = [
        landings,
        discards,
        landings + discards,
        stocks.landed_selectivity,
        stocks.discarded_selectivity,
    ]
    return np.concatenate([np.stack(totals, axis=1), mix.selectivity * mix.weight, mix.selectivity], axis=1)


def _refuse(key: str, message: str) -> NoReturn:
    raise InputError(Problem("", key, message))


def _check(recruitment: FutureRecruitment, trials: xr.Dataset) -> None:
    for key, dim, given in (
        ("mean_of", "year", recruitment.mean_of or ()),
        ("vary_to_age", "age", {recruitment.vary_to_age} - {None}),
    ):
        known = trials[dim].values
        if not all(value in known for value in given):
            message = f"the assessment's {dim}s are {known[0]} to {known[-1]}; keep within them"
            _refuse(f"recruitment.{key}", message)


def _level_notes(
    trials: xr.Dataset, stocks: Stocks, given: FutureRecruitment, recruits: FutureRecruits
) -> list[str]:
    """A note, for a single fit, if its curve will not give the mean recruits that scale its limit."""
    if given.mean_of or len(stocks.r0) > 1 or trials["f_limit"].attrs["limit"] == MSY:
        return []
    curve = recruits_on_curve(stocks, trials["ssb_limit"].values, curve_phi0(stocks))
    projected = (curve * stocks.bias_correction * recruits.mean_factor(LONG_RUN)).item()
    scaled = trials["proxy_recruits"].values.item()
    if np.isnan(scaled + projected) or not are_far_apart(scaled, projected):
        return []
    return [
        f"recruits follow the curve, and average {format_number(projected)} at the limit's spawners, but those "
        f"spawners and MSST rest on the {format_number(scaled)} of benchmarks.proxy_recruits; give "
        "recruitment.mean_of those years to project on the same footing"
    ]


def _shares(mix: Mix, given: dict[str, float]) -> Floats:
    """Each fleet's share of the landings."""
    fishes = {mix.names[k]: bool((mix.share[:, k] > 0).all()) for k in np.flatnonzero(mix.is_landings)}
    for name, share in given.items():
        if name not in fishes:
            _refuse("shares", f'there is no fleet of landings "{name}"; {suggestion(name, fishes)}')
        if share and not fishes[name]:
            fix = "give it 0, or raise benchmarks.share_years and run again"
            _refuse("shares", f"{name} has no share of current F; {fix}")
    if lacking := [name for name, is_fishing in fishes.items() if is_fishing and name not in given]:
        fix = "name every fleet of landings, with 0 for one that stops"
        _refuse("shares", f"gives nothing for {listed(lacking)}; {fix}")
    return np.array([given.get(name, 0.0) for name in mix.names])


class CatchAgeProjector:
    def __init__(
        self, trials: xr.Dataset, recruitment: FutureRecruitment, conditions: Conditions = UNCHANGED
    ) -> None:
        _check(recruitment, trials)
        self.quantities, self.conditions = _quantities(trials), conditions
        self._recruits = future_recruits(trials, recruitment)
        stocks = stocks_of(trials)
        self.notes = _level_notes(trials, stocks, recruitment, self._recruits)
        self._n_fleets = trials.sizes["fleet"]
        """The number of the assessment's fleets. The mix may have more, for new releases."""
        self._f = {CURRENT: trials["f_current"].values, LIMIT: trials["f_limit"].values}
        stored = {LIMIT: "ssb_limit", MSST: "msst", UNFISHED: "ssb_unfished"}
        self._spawners = {name: trials[key].values for name, key in stored.items() if key in trials}
        self._last_landings = trials["landings"].isel(year=-1).values if "landings" in trials else None
        self._limit = Limit(trials["f_limit"].attrs["limit"], stocks, trials["proxy_recruits"].attrs["max_f"])
        self._f[self._limit.name] = self._f[LIMIT]  # A template's own lies on its grid of F.
        self._set_mix(trials, stocks)

        first_age, n_years = int(trials["age"][0]), trials.sizes["year"]
        self._varied_ages = (recruitment.vary_to_age or first_age) - first_age
        self._numbers = _padded(trials["next_numbers"].values)
        parents = np.maximum(np.arange(n_years - max(first_age, 1), n_years), 0)
        self._parents = trials["ssb"].isel(year=parents).values
        curve = {"form": stocks.form, "r0": stocks.r0, "bias_correction": stocks.bias_correction}
        if recruitment.mean_of:
            mean = trials["recruits"].sel(year=slice(*recruitment.mean_of)).values.mean(axis=1)
            curve, self._numbers[:, 0] = {"form": MEAN, "r0": mean, "bias_correction": mean * 0 + 1}, mean
        mix = self._mix
        fished = mix.fishing(stocks) if conditions.fleets else stocks
        mortality = stocks.natural_mortality * conditions.natural_mortality + conditions.added_mortality
        self._populations = kernels.Populations(
            **curve,
            first_age=first_age,
            n_ages=trials.sizes["age"],
            steepness=stocks.steepness,
            phi0=curve_phi0(stocks),
            spawning_time=stocks.spawning_time,
            natural_mortality=_padded(mortality, 1.0),
            selectivity=_padded(fished.landed_selectivity + fished.discarded_selectivity),
            reproductive_output=_padded(stocks.reproductive_output),
            weight=_padded(stocks.weight),
            tallies=_padded(_tallies(mix, fished)),
            is_landings=mix.is_landings,
            follows=mix.follows,
            fleet_share=mix.share,
            fleet_f=mix.part_of_f,
        )

    def _set_mix(self, trials: xr.Dataset, stocks: Stocks) -> None:
        """Sets the fleets that fish under the conditions, with their current F and their limit."""
        conditions, self._mix = self.conditions, Mix.of(trials, stocks)
        self._is_closed, self.lands_fish = False, True
        if conditions.fleets:
            changed = ChangedFleets(trials, self._mix, conditions.fleets)
            mix = changed.mix
            self.notes += changed.notes
            self._f[CURRENT] = self._f[CURRENT] * mix.f
            self.lands_fish = bool(mix.selectivity[:, mix.is_landings].any())
            self._is_closed = not mix.selectivity.any()  # The old mix then stays, and is given no F.
            self._mix = self._mix if self._is_closed else mix.in_units_of_f()
        self._limit = replace(self._limit, otherwise=spawners_per_recruit(stocks, self._f[LIMIT]))
        self._set_shares()

    def with_shares(self, conditions: Conditions) -> Self:
        shared = copy.copy(self)
        shared.conditions, shared.notes = conditions, list(self.notes)
        shared._f = {CURRENT: self._f[CURRENT]}
        shared._set_shares()
        return shared

    def _set_shares(self) -> None:
        """Sets each fleet's share of the landings, and the limit of the mix that then fishes."""
        conditions = self.conditions
        self._shares = _shares(self._mix, dict(conditions.shares)) if conditions.shares else np.zeros(0)
        if conditions.shares and self._mix.unassigned and self._mix.is_landings.sum() > 1:
            self.notes.append(
                f"nothing says whose discards {listed(self._mix.unassigned)} are, so they keep their ratio to all "
                "the landing fleets' F, whichever lands the catch; give each the key follows"
            )
        if conditions.changes_mix:
            self._f[LIMIT], n_lacking = self._solve(self._limit)
            if n_lacking:
                self.notes.append(
                    f"the changed mix of fleets has no {self._limit.name} in some trials; their limit is the F that "
                    "leaves as many spawners per recruit as the assessment's limit does"
                )
            self._f[self._limit.name] = self._f[LIMIT]

    def _solve(self, limit: Limit) -> tuple[Floats, int]:
        if self._shares.size:
            return limit.of_shares(self._mix, self._shares, self.conditions.shares_are_of_numbers)
        return limit.of(self._mix)

    def reference_f(self, name: str) -> Floats:
        if name not in self._f:
            self._f[name], _ = self._solve(replace(self._limit, name=name, otherwise=None))
        return self._f[name]

    def reference_spawners(self, name: str) -> Floats:
        return self._spawners.get(name, np.nan * self._f[LIMIT])

    def last_landings(self) -> Floats:
        return np.nan * self._f[LIMIT] if self._last_landings is None else self._last_landings

    def start(self, rows: Rows, normals: Normals | None) -> State:
        numbers, sigma = self._numbers[rows], self._recruits.sigma[rows]
        if normals:
            young = np.exp(sigma * (normals("young ages", self._varied_ages) - sigma / 2))
            numbers[:, 1 : 1 + self._varied_ages] *= young.T
        return State(rows, numbers, self._parents[rows])

    def recruit_factors(self, rows: Rows, n_years: int, normals: Normals | None) -> Floats:
        return self._recruits.factors(rows, n_years, normals("recruits", n_years) if normals else None)

    def _year(self, state: State, control: Control) -> kernels.Year:
        size, n_fleets = len(state.rows), len(self._mix.names)
        shares = self._shares if control.shares is None else np.asarray(control.shares, dtype=float)
        by_replicate = np.zeros((size if shares.size else 0, n_fleets))
        by_replicate[:, : shares.shape[-1]] = shares if shares.size else 0
        return kernels.Year(
            trial=state.rows,
            numbers=state.numbers,
            spawners=state.spawners,
            recruits=np.broadcast_to(control.recruits, size),
            recruits_are_given=control.recruits_are_given,
            control=kernels.BY_F if control.kind == "f" else kernels.TOTALS.index(control.kind),
            value=np.full(size, not self._is_closed) * control.value,
            shares=by_replicate,
            shares_are_of_numbers=self.conditions.shares_are_of_numbers,
            max_f=control.max_f,
            **dict.fromkeys(("effort", "next_effort"), np.zeros(n_fleets)),
            **dict.fromkeys(("f_at_age", "survival", "exposed"), np.zeros(state.numbers.shape[1])),
        )

    def advance(self, state: State, control: Control, wanted: Collection[str]) -> tuple[State, Arrays]:
        stock, year, size = self._populations, self._year(state, control), len(state.rows)
        names, n_fleets = (*kernels.STOCK, *kernels.TOTALS), len(self._mix.names)
        by_fleet = any(self.quantities[name].dims for name in wanted if name not in AT_AGE)
        places = [names.index(name) + 1 for name in wanted if name in names]
        result = np.empty(
            (len(names) + 2 * n_fleets if by_fleet else max([len(kernels.STOCK), *places]), size)
        )
        n_at_age = size if set(wanted) & set(AT_AGE) else 0
        at_age = np.empty((n_at_age, len(kernels.AT_AGE) + n_fleets, stock.n_ages))
        kernels.advance(stock, year, np.empty(stock.tallies.shape[1]), result, at_age)

        values = dict(zip(names, result, strict=False))
        if by_fleet:
            values |= self._by_fleet(*np.split(result[len(names) :], 2))
        if n_at_age:
            catch = np.moveaxis(at_age[:, len(kernels.AT_AGE) :], 1, 0)[: self._n_fleets]
            values |= dict(zip(AT_AGE, (at_age[:, 0], at_age[:, 1], catch), strict=True))
        arrays = {name: values[name] for name in wanted} | {"capped": values["capped"] > 0}
        return State(state.rows, year.numbers, year.spawners), arrays

    def _by_fleet(self, weights: Floats, numbers: Floats) -> Arrays:
        """The assessment's own fleets. Discards count in the sector of the fleet that they follow, or else alone."""
        sectors = np.zeros((self._n_fleets, weights.shape[1]))
        for k in np.flatnonzero(~self._mix.is_landings):
            sectors[k if self._mix.follows[k] == kernels.NO_FLEET else self._mix.follows[k]] += weights[k]
        own = slice(self._n_fleets)
        return {"fleet_catch": weights[own], "fleet_numbers": numbers[own], "sector_discards": sectors}
