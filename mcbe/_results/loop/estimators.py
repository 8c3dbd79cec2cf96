"""The three ways in which a procedure learns of the stock: an assessment, a shortcut, and perfect knowledge."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.schema.loop import ShortcutError
from mcbe._assessment.schema.projection import LIMIT
from mcbe._models.projector import Projector, Rows, State
from mcbe._models.protocol import Arrays, Floats
from mcbe._models.recruits import deviations
from mcbe._results.loop.analyst import Analyst, Release
from mcbe._results.loop.sampling import Records, normals_by_year
from mcbe._results.loop.truth import STATUS, Truth


@dataclass(frozen=True)
class Estimate:
    """What an estimator says of some replicates' stocks. Arrays have the replicate as their first axis."""

    projector: Projector
    state: State
    year: int
    """The year that begins with that state."""
    recruits: Floats
    """The recruits that are foreseen over the expected ones, by year from then on, and by replicate."""
    status: Arrays
    """`STATUS` in the last year of data."""
    last_landings: Floats
    converged: NDArray[np.bool_]
    indices: dict[str, Floats] = field(default_factory=dict)
    """Each index's fitted values."""
    results: Arrays = field(default_factory=dict)
    """What else an assessment gives."""

    @property
    def has_benchmarks(self) -> NDArray[np.bool_]:
        return np.isfinite(self.projector.reference_f(LIMIT)[self.state.rows])


def last_status(fits: xr.Dataset) -> Arrays:
    """Some fits' status in their last year. It uses that one year's F, as the truth does, and not current F."""
    f, ssb = (
        fits[name].isel(year=-1).values
        for name in ("f_reported" if "f_reported" in fits else "f_apical", "ssb")
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"ssb": ssb, "f_status": f / fits["f_limit"].values, "ssb_status": ssb / fits["msst"].values}


def _of(state: State, chosen: Rows, factor: Floats) -> State:
    return State(
        state.rows[chosen], state.numbers[chosen] * factor[:, None], state.spawners[chosen] * factor[:, None]
    )


class Estimator(ABC):
    """Serves one batch of replicates under one procedure."""

    @abstractmethod
    def estimate(self, chosen: Rows, release: Release, year: int) -> Estimate:
        """The estimate from these data, for the advice of this year. `chosen` are positions within the batch."""


class Perfect(Estimator):
    """Knows the stock, its recruits and its conditions in the year of the advice, but nothing of later years."""

    def __init__(self, truth: Truth) -> None:
        self._truth = truth

    def estimate(self, chosen: Rows, release: Release, year: int) -> Estimate:
        path, history = self._truth.path, self._truth.history
        state, multipliers = _of(path.state, chosen, np.ones(len(chosen))), path.future.recruit_multipliers
        recruits = np.full((len(path.recruits) - path.year, len(chosen)), multipliers[path.year])
        recruits[0] = path.recruits[path.year, chosen]
        status = {name: history[release.last_year][name][chosen] for name in STATUS}
        landings = history[year - 1].get("landings", path.projector.last_landings()[path.state.rows])[chosen]
        return Estimate(path.projector, state, year, recruits, status, landings, np.ones(len(chosen), bool))


class Shortcut(Estimator):
    """Sees the true stock at the end of its data times an error, and projects it as if nothing had changed."""

    def __init__(self, truth: Truth, error: ShortcutError, unchanged: Projector) -> None:
        self._truth, self._projector, world = truth, unchanged, truth.world
        log_sd, rho = np.sqrt(np.log1p(error.cv**2)), error.autocorrelation
        normals = normals_by_year(world.seed, "shortcut", truth.replicates, len(world.years) + 1)
        normals[1:] *= np.sqrt(1 - rho**2)  # So that every year's error has the same spread.
        self._factors = error.bias * np.exp(deviations(normals, log_sd, rho) - log_sd**2 / 2)

    def estimate(self, chosen: Rows, release: Release, year: int) -> Estimate:
        truth, years, following = self._truth, self._truth.world.years, release.last_year + 1
        factor = self._factors[following - years[0], chosen]
        state = _of(truth.states[following], chosen, factor)
        # The same catch from a larger stock is a lower F.
        scales = {"ssb": factor, "ssb_status": factor, "f_status": 1 / factor}
        status = {name: truth.history[release.last_year][name][chosen] * scales[name] for name in STATUS}
        recruits = self._projector.recruit_factors(state.rows, len(years), None)[following - years[0] :]
        landings = self._projector.last_landings()[state.rows]
        return Estimate(
            self._projector, state, following, recruits, status, landings, np.ones(len(chosen), bool)
        )


class Assessed(Estimator):
    """The analyst's assessments. The first is the real one, and each later one starts from the last that converged."""

    def __init__(self, analyst: Analyst, records: Records, pilot: Callable[[], Records], end: int) -> None:
        self._analyst, self._records, self._pilot, self._end = analyst, records, pilot, end
        size = len(records.replicates)
        self._estimates = {name: np.full(size, value) for name, value in analyst.first_estimates.items()}

    def estimate(self, chosen: Rows, release: Release, year: int) -> Estimate:
        analyst = self._analyst
        if release.last_year == analyst.last_year:
            fits, projector, rows = (
                analyst.real.trial,
                analyst.real_projector,
                np.zeros(len(chosen), np.int64),
            )
            converged, indices = np.ones(len(chosen), bool), _fitted_indices(fits)
        else:
            refits, fits = analyst.assess(release, self._records, chosen, self._estimates, self._pilot)
            projector, rows = analyst.projector(fits), np.arange(len(chosen))
            converged, indices = refits.converged, refits.indices
            for name, values in zip(fits["parameter"].values, refits.variables["parameters"].T, strict=True):
                own = self._estimates.setdefault(name, np.full(len(self._records.replicates), np.nan))
                own[chosen[converged]] = values[converged]
        return Estimate(
            projector,
            projector.start(rows, None),
            release.last_year + 1,
            projector.recruit_factors(rows, self._end - release.last_year, None),
            {name: values[rows] for name, values in last_status(fits).items()},
            projector.last_landings()[rows],
            converged,
            {name: values[rows] for name, values in indices.items()},
            {name: fits[name].values[rows] for name in _RESULTS if name in fits},
        )


_RESULTS = (
    "ssb",
    "biomass",
    "recruits",
    "f_apical",
    "f_current",
    "f_limit",
    "ssb_limit",
    "yield_limit",
    "msst",
)


def _fitted_indices(real: xr.Dataset) -> dict[str, Floats]:
    names, is_index = real["observation_series"].values, real["observation_kind"].values == "index"
    return {
        f"indices.{name}": real["predicted"].values[:, is_index & (names == name)]
        for name in set(names[is_index])
    }
