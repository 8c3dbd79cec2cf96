"""Which series go on, when each is sampled and how noisily; and the data that some replicates have had so far."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import suggestion
from mcbe._assessment.later import RECENT_VALUES, usual_row
from mcbe._assessment.peel import SERIES_IN
from mcbe._assessment.schema.loop import EVERY_ONE, Sampling
from mcbe._ensemble.run.job import Numbers
from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Floats
from mcbe._models.registry import kind_of

FLEETS, INDICES, COMPOSITIONS = "fleets", "indices", "compositions"
APPLIES_TO = {"every": (INDICES, COMPOSITIONS), "drift": (INDICES,), "reported": (FLEETS,)}
"""The kinds of series that a key of the sampling can change, where that is not all."""
_LEAST_SHARE = 1e-4
"""A plan fixes which years have an F, so a closed fleet reports this share of its usual catch."""
_MOST_FISH, _RAREST = 10**12, 1e-12


def normals_by_year(seed: int, source: str, replicates: Numbers, n_years: int) -> Floats:
    """Standard normal numbers by year and replicate, which more years or other replicates leave alone."""
    generators = Stream(seed, f"closed loop: {source}").generators(replicates.tolist())
    return np.column_stack([generator.standard_normal(n_years) for generator in generators])


class SeriesNames:
    """An assessment's series, such as "indices.trawl", and the wider names that stand for several."""

    def __init__(self, assessment: CheckedAssessment) -> None:
        self.wider: dict[str, tuple[str, ...]] = {}
        for section in SERIES_IN if kind_of(assessment).observer else ():
            for name, keys in getattr(assessment.settings, section, {}).items():
                kind = (f"{keys.kind}s",) if section == COMPOSITIONS else ()
                self.wider[f"{section}.{name}"] = (*kind, section, EVERY_ONE)

    def value(self, table: Mapping[str, float], series: str, otherwise: float) -> float:
        """The number that a table gives a series, by the narrowest of its names."""
        return next((table[name] for name in (series, *self.wider[series]) if name in table), otherwise)

    def check(
        self, table: Iterable[str], sections: Collection[str], refuse: Callable[[str], NoReturn]
    ) -> None:
        """Refuses a name that stands for no series of these sections."""
        own = [series for series in self.wider if series.partition(".")[0] in sections]
        known = dict.fromkeys(name for series in own for name in (*self.wider[series], series) if name)
        for name in table:
            if name != EVERY_ONE and name not in known:
                refuse(f'"{name}" is no series that this can change; {suggestion(name, known)}')


@dataclass(frozen=True)
class Series:
    """A series that goes on."""

    name: str
    years: tuple[int, ...]
    usual: float
    """The mean of its last values, or of a composition's last sample sizes."""
    log_sd: float = 0.0
    fish: float = 0.0
    """For a composition: how many fish its likelihood takes a sample for."""
    theta: float = math.nan
    """A Dirichlet-multinomial's concentration for each of those."""
    size: float = 1.0
    noise: float = 1.0
    drift: float = 0.0
    reported: float = 1.0

    @property
    def section(self) -> str:
        return self.name.partition(".")[0]

    def under(self, sampling: Sampling, names: SeriesNames, years: range) -> "Series":
        """The series as a scenario samples it. One that has ended comes back only if `every` names it."""

        def given(key: str, otherwise: float) -> float:
            applies = self.section in APPLIES_TO.get(key, SERIES_IN)
            return float(names.value(getattr(sampling, key), self.name, otherwise) if applies else otherwise)

        due, every = self.years, int(given("every", -1))
        if every >= 0 and (due or self.name in sampling.every):
            due = tuple(years[every - 1 :: every]) if every else ()
        size, noise, drift, reported = (
            given("size", 1),
            given("noise", 1),
            given("drift", 0),
            given("reported", 1),
        )
        return replace(self, years=due, size=size, noise=noise, drift=drift, reported=reported)


def series_of(assessment: CheckedAssessment, base: xr.Dataset, name: str, years: Iterable[int]) -> Series:
    """A series with the noise that the base fit's likelihood gives its last values. A catch without one has none."""
    (section, _, label), row = name.partition("."), usual_row(assessment, name)
    if section != COMPOSITIONS:
        is_own = (base["observation_series"] == label) & (
            (base["observation_kind"] == "index") == (section == INDICES)
        )
        log_sd = base["log_sd"].values[is_own.values][-RECENT_VALUES:]
        if np.isnan(log_sd).any():  # A series that is carried but not fitted is as noisy as the others.
            log_sd = base["log_sd"].values[np.isfinite(base["log_sd"].values)]
        return Series(
            name, tuple(years), row["observed"].item(), float(log_sd.mean()) if log_sd.size else 0.0
        )
    n, fitted = row["n"].item(), np.flatnonzero((base["cell_series"] == label) & (base["sample_size"] > 0))
    if not fitted.size:
        return Series(name, tuple(years), n, fish=n)
    last = base.isel(cell=fitted[-1])
    theta, effective = (
        float(last[key] / last["sample_size"]) for key in ("concentration", "effective_sample_size")
    )
    return Series(name, tuple(years), n, fish=n * effective if math.isnan(theta) else n, theta=theta)


class Records:
    """The data of some replicates. Each value is drawn once, from numbers of its own replicate, year and series."""

    def __init__(self, series: Mapping[str, Series], replicates: Numbers, seed: int, years: range) -> None:
        self.series, self.replicates, self._seed, self._first = series, replicates, seed, years[0]
        self._normals = {
            name: normals_by_year(seed, name, replicates, len(years))
            for name, each in series.items()
            if each.log_sd
        }
        self._values: dict[str, list[Floats]] = {name: [] for name in series}

    def add(self, name: str, year: int, expected: Floats) -> None:
        """Draws a year's value around the expected one, which is by replicate and bin."""
        series = self.series[name]
        if series.section == COMPOSITIONS:
            self._values[name].append(self._proportions(series, year, expected))
            return
        factor = np.full(len(expected), series.reported * (1 + series.drift) ** (year - self._first + 1))
        if series.log_sd:
            log_sd = series.noise * math.sqrt(math.log1p(math.expm1(series.log_sd**2) / series.size))
            factor *= np.exp(log_sd * self._normals[name][year - self._first])
        self._values[name].append(np.maximum(expected * factor[:, None], _LEAST_SHARE * series.usual))

    def _proportions(self, series: Series, year: int, expected: Floats) -> Floats:
        """The proportions in a sample, or all 0 where there was no fish to sample."""
        has_fish = expected.sum(axis=1, keepdims=True) > 0
        chances = np.maximum(expected / np.where(has_fish, expected.sum(axis=1, keepdims=True), 1), _RAREST)
        chances /= chances.sum(axis=1, keepdims=True)
        if series.noise:
            fish = max(round(min(series.fish * series.size / series.noise**2, _MOST_FISH)), 1)
            stream = Stream(self._seed, f"closed loop: {series.name} {year}")
            for own, generator in zip(chances, stream.generators(self.replicates.tolist()), strict=True):
                drawn = own if math.isnan(series.theta) else generator.dirichlet(series.theta * fish * own)
                own[:] = generator.multinomial(fish, drawn) / fish
        return chances * has_fish

    def until(self, name: str, year: int, n_bins: int = 1) -> Floats:
        """A copy of a series' values up to this year, by replicate, year and bin."""
        known = [
            value
            for value, own in zip(self._values[name], self.series[name].years, strict=False)
            if own <= year
        ]
        return np.stack(known, axis=1) if known else np.zeros((len(self.replicates), 0, n_bins))
