"""The catch-age model's projection: its stored state, its recruitment, and the call of its kernel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.schema.projection import FutureRecruitment
from mcbe._errors import InputError, Problem
from mcbe._models.catch_age.equilibrium import curve_phi0, solve, stocks_of
from mcbe._models.projector import AT_LIMIT, Controls, Normals
from mcbe._models.protocol import Arrays, Floats, Variable
from mcbe._models.variables import PER_YEAR, f_basis
from mcbe_model.compiled.lanes import padded
from mcbe_model.equilibrium import Stocks
from mcbe_model.projection.catch_age import BY_F, STATE, TOTALS, Populations, Replicates, project
from mcbe_model.recruitment import MEAN

_BY_FLEET = ("fleet_catch", "fleet_numbers")
"""The kernel's tallies that are by fleet."""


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
    }


def _padded(by_age: NDArray[Any], fill: float = 0.0) -> NDArray[np.float64]:
    spare = padded(by_age.shape[-1]) - by_age.shape[-1]
    return np.pad(by_age, [(0, 0)] * (by_age.ndim - 1) + [(0, spare)], constant_values=fill)


def _tallies(trials: xr.Dataset, stocks: Stocks) -> NDArray[np.float64]:
    """Totals weigh fish as the benchmarks do. At each age, fleets share a total as their own weights would."""
    landings = stocks.landed_selectivity * stocks.landed_weight
    discards = stocks.discarded_selectivity * stocks.discarded_weight
    numbers, is_landings = trials["fleet_selectivity"].values, trials["fleet_kind"].values == "landings"
    weights = numbers * trials["fleet_weight"].values
    for chosen, total in ((is_landings, landings), (~is_landings, discards)):
        own = weights[:, chosen].sum(axis=1)
        weights[:, chosen] *= np.divide(total, own, out=np.zeros_like(own), where=own > 0)[:, None]
    totals = [
        landings,
        discards,
        landings + discards,
        stocks.landed_selectivity,
        stocks.discarded_selectivity,
    ]
    return np.concatenate([np.stack(totals, axis=1), weights, numbers], axis=1)


def _check(recruitment: FutureRecruitment, trials: xr.Dataset) -> None:
    for key, dim, given in (
        ("mean_of", "year", recruitment.mean_of or ()),
        ("vary_to_age", "age", {recruitment.vary_to_age} - {None}),
    ):
        known = trials[dim].values
        if not all(value in known for value in given):
            raise InputError(
                Problem("", key, f"the assessment's {dim}s are {known[0]} to {known[-1]}; keep within them")
            )


def _own_unless_given(own: xr.DataArray, given: float | None) -> NDArray[np.float64]:
    return own.values if given is None else np.full(own.shape, given)


def _last_deviation(trials: xr.Dataset) -> tuple[int, Floats]:
    """How many years lie between the last estimated deviation and the first projected year, and its value."""
    prefix, none = "recruitment.deviations.", np.zeros(trials.sizes["trial"])
    names = [name for name in trials["parameter"].values.tolist() if name.startswith(prefix)]
    if not names:
        return trials.sizes["year"], none
    years_since = int(trials["year"][-1]) + 1 - int(names[-1].removeprefix(prefix))
    # With later_years_mean_of, the assessment says for itself what follows its deviations.
    continues = trials["autocorrelation"].attrs.get("continues", True)
    return years_since, trials["parameters"].sel(parameter=names[-1]).values if continues else none


class CatchAgeProjector:
    def __init__(self, trials: xr.Dataset, recruitment: FutureRecruitment) -> None:
        _check(recruitment, trials)
        self.quantities = _quantities(trials)
        self.notes: list[str] = []
        self._stocks = stocks = stocks_of(trials)
        self._highest_benchmark = trials["proxy_recruits"].attrs["max_f"]
        self._sigma = _own_unless_given(trials["sigma_r"], recruitment.sigma)
        self._autocorrelation = _own_unless_given(trials["autocorrelation"], recruitment.autocorrelation)
        self._numbers, self._bias = _padded(trials["next_numbers"].values), stocks.bias_correction
        self._fleets, self._limit = trials["fleet"].values.tolist(), trials["f_limit"].values
        shares, is_landings = trials["fleet_share"].values, trials["fleet_kind"].values == "landings"
        self.landing_fleets = {
            self._fleets[k]: bool((shares[:, k] > 0).all()) for k in np.flatnonzero(is_landings)
        }
        self._years_since, self._last_deviation = 1, np.zeros(len(shares))
        if self._autocorrelation.any():
            self._years_since, self._last_deviation = _last_deviation(trials)
        first_age, form, r0 = int(trials["age"][0]), stocks.form, stocks.r0
        self._varied_ages = (recruitment.vary_to_age or first_age) - first_age
        if recruitment.mean_of:
            form, r0 = MEAN, trials["recruits"].sel(year=slice(*recruitment.mean_of)).values.mean(axis=1)
            self._numbers[:, 0], self._bias = r0, np.ones_like(r0)
            self._last_deviation = np.zeros_like(r0)  # It is measured from the curve, which is not used.
        elif trials["f_limit"].attrs["limit"] != "Fmsy" and trials["proxy_recruits"].notnull().any():
            self.notes.append(
                "recruits follow the curve, but the limit's spawners and MSST rest on the mean recruits of "
                "benchmarks.proxy_recruits; give recruitment.mean_of those years to project on the same footing"
            )
        self._populations = Populations(
            form=form,
            first_age=first_age,
            n_ages=trials.sizes["age"],
            r0=r0,
            steepness=stocks.steepness,
            phi0=curve_phi0(stocks),
            spawning_time=stocks.spawning_time,
            natural_mortality=_padded(stocks.natural_mortality, 1.0),
            selectivity=_padded(stocks.landed_selectivity + stocks.discarded_selectivity),
            reproductive_output=_padded(stocks.reproductive_output),
            weight=_padded(stocks.weight),
            tallies=_padded(_tallies(trials, stocks)),
            last_spawners=trials["ssb"].values[
                :, np.maximum(np.arange(-first_age, 0), -trials.sizes["year"])
            ],
            is_landings=is_landings,
            fleet_share=shares,
            fleet_f=trials["fleet_f"].values if "fleet_f" in trials else shares * np.nan,
        )

    def reference_f(self, name: str) -> NDArray[np.float64]:
        return solve(self._stocks, [name], self._highest_benchmark, np.full(len(self._bias), np.nan))["f"][
            :, 0
        ]

    def _recruit_factors(self, rows: NDArray[np.int64], n_years: int, normals: Normals | None) -> Floats:
        """Recruits over the bias-corrected curve, by year and replicate.

        Deviations are first-order autocorrelated, with sigma as the spread of each year's innovation, as in the
        likelihood. They go on from the last estimated one. The noise has a mean of 1 in every year, so that the stock
        settles where the benchmarks say.
        """
        rho, sigma, years = (
            self._autocorrelation[rows],
            self._sigma[rows],
            self._years_since + np.arange(n_years),
        )
        carried = np.exp(rho ** years[:, None] * self._last_deviation[rows])
        if not normals:
            return carried
        # In units of sigma.
        variance = np.cumsum(rho ** (2 * np.arange(years[-1])[:, None]), axis=0)[years - 1]
        series = normals("recruits", n_years).copy()
        series[0] *= np.sqrt(variance[0])
        for year in range(1, n_years):
            series[year] += rho * series[year - 1]
        return carried * np.exp(sigma * (series - sigma * variance / 2))

    def project(
        self, rows: NDArray[np.int64], controls: Controls, normals: Normals | None, wanted: Sequence[str]
    ) -> Arrays:
        n_years, numbers = len(controls.kinds), self._numbers[rows]
        noise, sigma = self._recruit_factors(rows, n_years, normals), self._sigma[rows]
        numbers[:, 0] *= noise[0]
        if normals:
            young = np.exp(sigma * (normals("young ages", self._varied_ages) - sigma / 2))
            numbers[:, 1 : 1 + self._varied_ages] *= young.T
        shares = controls.allocations or ({},) * n_years
        replicates = Replicates(
            trial=rows,
            numbers=numbers,
            recruit_factor=self._bias[rows] * noise,
            control=[BY_F if kind == "f" else TOTALS.index(kind) for kind in controls.kinds],
            value=controls.values(rows),
            allocation=[[year.get(fleet, 0.0) for fleet in self._fleets] for year in shares],
            limit=self._limit if set(wanted) & set(AT_LIMIT.values()) else [],
            max_f=controls.max_f,
            effort=np.zeros(len(self._fleets)),
            next_effort=np.zeros(len(self._fleets)),
            f_at_age=numbers[0],
            survival=numbers[0],
            exposed=numbers[0],
        )
        places = self._places()
        result = np.empty((max(len(STATE), *(np.max(places[name]) + 1 for name in wanted)), *noise.shape))
        project(self._populations, replicates, result)
        return {name: result[places[name]] for name in wanted} | {"capped": result[places["capped"]] > 0}

    def _places(self) -> dict[str, Any]:
        """Each quantity's row, or rows, in the kernel's result."""
        names = (*STATE, *TOTALS)
        by_fleet = np.arange(len(names), len(STATE) + self._populations.tallies.shape[1])
        return dict(zip((*names, *_BY_FLEET), (*range(len(names)), *np.split(by_fleet, 2)), strict=True))
