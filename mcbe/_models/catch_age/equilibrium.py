"""Equilibrium curves and reference points from stored results, with no refit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from mcbe._assessment.schema.reference_points import MSY, fixed_f, spr_percent
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.variables import f_basis
from mcbe_model import equilibrium as kernels
from mcbe_model.compiled.lanes import padded
from mcbe_model.equilibrium import QUANTITIES, Stocks
from mcbe_model.recruitment import FORMS, expected_recruits

_NAMED_LIMITS = {MSY: (kernels.F_MSY, 0.0), "Fmax": (kernels.F_MAX, 0.0), "F0.1": (kernels.F_SLOPE, 0.1)}
_AS_STORED = (
    "r0",
    "steepness",
    "bias_correction",
    "spawning_time",
    "natural_mortality",
    "reproductive_output",
    "weight",
)
_BY_FLEET = ("fleet_selectivity", "fleet_share", "fleet_weight")


def make_stocks(
    results: Mapping[str, NDArray[Any]], form: str, is_landings: NDArray[np.bool_], at_own_weight: bool
) -> Stocks:
    """The stocks that the equilibrium kernels take, from `results` with the trial as their first axis.

    Fish weigh their mean over the fleets: by those fleets' shares of F as in BAM, or else by their catch at that age.
    """
    parts = {}
    for part, chosen in (("landed", is_landings), ("discarded", ~is_landings)):
        selectivity, share, weight = (results[name][:, chosen] for name in _BY_FLEET)
        shares = selectivity if at_own_weight else share[:, :, None] * np.ones(weight.shape[-1])
        parts[f"{part}_selectivity"] = selectivity.sum(axis=1)
        parts[f"{part}_weight"] = (shares * weight).sum(axis=1) / np.maximum(shares.sum(axis=1), 1e-300)
    phi0 = results.get("curve_phi0", results["r0"] * np.nan)
    return Stocks(form=FORMS[form], curve_phi0=phi0, **{name: results[name] for name in _AS_STORED}, **parts)


def at_f(stocks: Stocks, f: NDArray[np.float64], recruits: ArrayLike = np.nan) -> Arrays:
    """The equilibrium, by trial and F. Where `recruits` is a number, it replaces the equilibrium recruits."""
    n_trials, n_f = f.shape
    lanes = np.zeros((n_trials, padded(n_f)))
    lanes[:, :n_f] = f
    settled = np.zeros((n_trials, len(QUANTITIES), lanes.shape[1]))
    kernels.equilibria(stocks, lanes, settled)
    scale = np.where(np.isnan(recruits), settled[:, 0, :n_f], recruits)
    scale[np.isnan(f)] = np.nan
    totals = {name: settled[:, k, :n_f] * scale for k, name in enumerate(QUANTITIES) if k}
    return totals | {
        "recruits": scale,
        "ssb_per_recruit": settled[:, 1, :n_f],
        "yield_per_recruit": settled[:, 3, :n_f],
    }


def own_phi0(stocks: Stocks) -> Floats:
    """Unfished spawners per recruit."""
    return at_f(stocks, np.zeros((len(stocks.r0), 1)))["ssb_per_recruit"][:, 0]


def curve_phi0(stocks: Stocks) -> Floats:
    return np.where(np.isnan(stocks.curve_phi0), own_phi0(stocks), stocks.curve_phi0)


def recruits_on_curve(stocks: Stocks, spawners: Floats, phi0: Floats) -> Floats:
    """Recruits without bias correction, for each trial's spawners or for many of one trial's."""
    on_curve = np.vectorize(lambda *given: expected_recruits(stocks.form, *given)[0], otypes=[float])
    return on_curve(spawners, stocks.r0, stocks.steepness, phi0)


def _benchmark(limit: str) -> tuple[int, float]:
    if percent := spr_percent(limit):
        return kernels.F_SPR, percent / 100
    return (kernels.F_GIVEN, f) if (f := fixed_f(limit)) else _NAMED_LIMITS[limit]


def solve(stocks: Stocks, limits: Sequence[str], max_f: float, proxy_recruits: NDArray[np.float64]) -> Arrays:
    """Each limit's `f` and the equilibrium at it, by trial and limit."""
    f = np.zeros((len(stocks.r0), len(limits)))
    kernels.solve_benchmarks(stocks, kernels.new_solver([_benchmark(limit) for limit in limits], max_f), f)
    is_proxy = np.array(limits) != MSY
    return {"f": f} | at_f(stocks, f, np.where(is_proxy, proxy_recruits[:, None], np.nan))


def stocks_of(dataset: xr.Dataset) -> Stocks:
    """The stocks of a dataset's trials. A base fit counts as one trial."""
    chosen = dataset[[*_AS_STORED, *_BY_FLEET, *({"curve_phi0"} & set(dataset))]]
    chosen = chosen if "trial" in chosen.dims else chosen.expand_dims("trial")
    results = {str(name): array.to_numpy() for name, array in chosen.data_vars.items()}
    return make_stocks(
        results,
        dataset["r0"].attrs["form"],
        dataset["fleet_kind"].to_numpy() == "landings",
        dataset["fleet_weight"].attrs.get("catch_weight") == "own",
    )


def _labelled(dataset: xr.Dataset, arrays: Arrays, dims: tuple[str, ...]) -> xr.Dataset:
    spawners, landings = dataset["ssb"].attrs["units"], dataset["msy"].attrs["units"]
    meanings = {
        "f": (f_basis(dataset), "per year"),
        "spr": ("spawning potential ratio", "1"),
        "recruits": ("equilibrium recruits", "fish"),
        "ssb": ("equilibrium spawners", spawners),
        "biomass": ("equilibrium biomass", dataset["biomass"].attrs["units"]),
        "landings": ("equilibrium landings", landings),
        "landed_numbers": ("equilibrium landings", "fish"),
        "discards": ("equilibrium dead discards", landings),
        "discarded_numbers": ("equilibrium dead discards", "fish"),
        "ssb_per_recruit": ("spawners per recruit", spawners),
        "yield_per_recruit": ("landings per recruit", landings),
    }
    labelled = xr.Dataset({name: (("trial", *dims), array) for name, array in arrays.items()})
    if "trial" in dataset.dims:
        labelled = labelled.assign_coords(trial=dataset["trial"].to_numpy())
    for name in arrays:
        labelled[name].attrs.update(zip(("long_name", "units"), meanings[name], strict=True))
    return labelled if "trial" in dataset.dims else labelled.isel(trial=0)


class CatchAgeEquilibria:
    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset, self._stocks = dataset, stocks_of(dataset)
        self._proxy_recruits = np.atleast_1d(dataset["proxy_recruits"].to_numpy())
        self.highest_f: float = dataset["proxy_recruits"].attrs["max_f"]

    def _each(self, arrays: Arrays) -> xr.Dataset:
        return _labelled(self._dataset, {name: array[:, 0] for name, array in arrays.items()}, ())

    def curves(self, f: ArrayLike) -> xr.Dataset:
        grid = np.atleast_1d(np.asarray(f, dtype=float))
        settled = at_f(self._stocks, np.tile(grid, (len(self._stocks.r0), 1)))
        settled["spr"] = settled["ssb_per_recruit"] / own_phi0(self._stocks)[:, None]
        return _labelled(self._dataset, settled, ("f",)).assign_coords(
            f=("f", grid, {"long_name": f_basis(self._dataset), "units": "per year"})
        )

    def at(self, f: xr.DataArray, limit: str) -> xr.Dataset:
        recruits = np.nan if limit == MSY else self._proxy_recruits[:, None]
        return self._each(at_f(self._stocks, f.to_numpy().reshape(-1, 1), recruits))

    def reference_point(self, limit: str) -> xr.Dataset:
        return self._each(solve(self._stocks, [limit], self.highest_f, self._proxy_recruits))

    def expected_recruits(self, spawners: Floats) -> Floats:
        return recruits_on_curve(self._stocks, spawners, curve_phi0(self._stocks))
