"""The arrays that predict and fit age and length compositions."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.dynamics import Timings
from mcbe._models.catch_age.plan.observations import index_selectivity
from mcbe._models.catch_age.plan.population import PopulationCurves
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.series import AVERAGE, Composition
from mcbe_model.catch_age.composition_likelihood import FORMS, SMALLEST_EPSILON, Cells
from mcbe_model.catch_age.compositions import TOGETHER, Compositions
from mcbe_model.catch_age.keys import Keys
from mcbe_model.compiled.lanes import WIDTH, padded
from mcbe_model.curves.builder import Curve

_BEYOND_ANY_FISH = 1e12
_NO_KEY = -1
"""Where the bins are the ages themselves."""
_SERIES = (
    "form",
    "term",
    "n_bins",
    "first_bin",
    "log_theta_slot",
    "data_weight_slot",
    "min_sample_size",
    "row_range",
)
_LABELS = ("cell_kind", "cell_series", "cell_year", "cell_bin")


def sampled_selectivity(population: PopulationCurves, series: Composition, year: int) -> Curve:
    if series.selectivity:
        return population.selectivity(series.selectivity, year)
    if series.fleet:
        return population.fleet_selectivity(series.fleet, year)
    return index_selectivity(population, population.settings.indices[str(series.index)], year)


class _Sample(NamedTuple):
    row: int
    pool_share: float
    exposed_row: int
    curve: int
    last_bin: int


class CompositionList:
    def __init__(
        self, population: PopulationCurves, terms: TermList, timings: Timings, tables: dict[str, pd.DataFrame]
    ) -> None:
        self._timings = timings
        self._population = population
        self._settings = population.settings
        self._parameters = population.parameters
        self._tables = tables
        self._ages = np.array(population.builder.ages)
        self._length_keys: dict[tuple[Curve, Curve, int, tuple[float, ...]], int] = {}
        self._ageing_keys: list[NDArray[np.float64]] = []
        self._series: list[tuple[Any, ...]] = []
        self._rows: list[tuple[int, int]] = []
        self._samples: defaultdict[int, list[_Sample]] = defaultdict(list)
        """By key."""
        self._labels: list[tuple[str, str, int, float]] = []
        numbered = {
            name: terms.add(f"compositions.{name}", series.multiplier)
            for name, series in self._settings.compositions.items()
        }
        # Lengths go first, so that their keys are numbered before the ageing keys.
        for name, series in sorted(
            self._settings.compositions.items(), key=lambda item: item[1].kind == "age"
        ):
            self._add_series(name, series, numbered[name])

    def _length_key(self, series: Composition, bins: NDArray[np.float64], year: int) -> int:
        growth, life = in_year(series.growth, year), self._population.life
        limit = self._parameters.slot(
            in_year(series.size_limit, year) if series.size_limit else None, _BEYOND_ANY_FISH
        )
        at_midpoints = self._settings.compatibility.length_density_at_midpoints
        edges = bins if at_midpoints else np.append(0.0, (bins[:-1] + bins[1:]) / 2)
        growth_and_bins = (
            life.length(growth, year),
            life.length_sd(growth, year),
            limit,
            tuple(edges.tolist()),
        )
        return self._length_keys.setdefault(growth_and_bins, len(self._length_keys))

    def _ageing_key(self, name: str, series: Composition, bins: NDArray[np.float64]) -> int:
        youngest = (self._settings.ages_of(series) or self._ages)[0]
        if not series.ageing_error and bins[0] <= youngest:
            return _NO_KEY
        error = series.ageing_error
        as_read = self._tables[error].to_numpy(float)[:, 1:] if error else np.eye(len(self._ages))
        oldest = np.inf if name in self._settings.compatibility.drop_old_ages else bins[-1]
        in_bin = np.clip(self._ages, bins[0], oldest)[:, None] == bins
        self._ageing_keys.append((as_read[:, :, None] * in_bin[:, None, :]).sum(axis=0))
        return len(self._length_keys) + len(self._ageing_keys) - 1

    def _sampled_curve(self, name: str, series: Composition, year: int) -> Curve:
        population = self._population
        curve = population.counted(
            sampled_selectivity(population, series, year), self._settings.ages_of(series)
        )
        weight = self._settings.compatibility.composition_weight.get(name)
        return (
            curve * population.life.per_fish(self._settings.units.biomass, weight, year) if weight else curve
        )

    def _add_series(self, name: str, series: Composition, term: int) -> None:
        inputs, slot, slips = self._parameters.inputs, self._parameters.slot, self._settings.compatibility
        observed, sizes = (
            inputs.blocks[f"compositions.{name}.observed"],
            inputs.blocks[f"compositions.{name}.n"],
        )
        assert observed.years is not None
        bins = np.array(observed.columns, dtype=float)
        ageing_key = self._ageing_key(name, series, bins) if series.kind == "age" else None
        first_bin = int(bins[0] - self._ages[0]) if ageing_key == _NO_KEY else 0
        has_plus_group = ageing_key == _NO_KEY and name not in slips.drop_old_ages
        last_bin = min(first_bin + len(bins) if has_plus_group else len(self._ages), len(self._ages)) - 1
        index, first_row = self._settings.indices.get(series.index or ""), len(self._rows)
        for label, n_slot, observed_slot in zip(
            observed.years.tolist(), sizes.slots[:, 0], observed.slots[:, 0], strict=True
        ):
            pool = series.pool.get(label) or {slips.composition_years.get(name, {}).get(label, label): 1.0}
            for year, weight in pool.items():
                key_number = self._length_key(series, bins, year) if ageing_key is None else ageing_key
                exposed = self._timings.row(AVERAGE if series.fleet else series.timing, index, year)
                share, curve = weight / sum(pool.values()), self._sampled_curve(name, series, year)
                self._samples[key_number].append(
                    _Sample(len(self._rows), share, exposed, curve.row, last_bin)
                )
            self._rows.append((n_slot, observed_slot))
            self._labels += [(series.kind, name, label, middle) for middle in bins]
        weights = slot(series.log_theta), slot(series.data_weight), series.min_sample_size
        self._series.append(
            (FORMS[series.likelihood], term, len(bins), first_bin, *weights, (first_row, len(self._rows)))
        )

    @property
    def _width(self) -> int:
        return padded(max([len(self._ages), *columns(_SERIES, self._series)["n_bins"]]))

    def keys(self) -> Keys:
        lengths, n_ages = list(self._length_keys), len(self._ages)
        share = np.zeros((len(lengths) + len(self._ageing_keys), padded(n_ages), self._width))
        for target, matrix in zip(share[len(lengths) :], self._ageing_keys, strict=True):
            target[:n_ages, : matrix.shape[1]] = matrix
        by_bin = np.pad(share.transpose(0, 2, 1), ((0, 0), (0, 1), (0, 0)))
        edges = np.full((len(lengths), self._width + 1), _BEYOND_ANY_FISH)
        for target, (*_, lower_edges) in zip(edges, lengths, strict=True):
            target[: len(lower_edges)] = lower_edges
        is_estimated = [mean.is_estimated or sd.is_estimated for mean, sd, *_ in lengths]
        rows = ((mean.row, sd.row, limit) for mean, sd, limit, _ in lengths)
        return Keys(
            approximate_normal=self._settings.compatibility.approximate_normal,
            at_midpoints=self._settings.compatibility.length_density_at_midpoints,
            n_bins=[len(bin_key[-1]) for bin_key in lengths]
            + [bin_key.shape[1] for bin_key in self._ageing_keys],
            by_bin=by_bin,
            share=share,
            is_estimated=is_estimated + [False] * len(self._ageing_keys),
            edges=edges,
            per_inside=np.zeros((len(lengths), padded(n_ages))),
            **columns(("length_curve", "sd_curve", "limit_slot"), rows),
            **dict.fromkeys(("d_by_bin", "density"), np.zeros_like(by_bin[: len(lengths)])),
        )

    def compositions(self) -> Compositions:
        samples, of_key, n_ages = list[_Sample](), [0], len(self._ages)
        for key_number in range(len(self._length_keys) + len(self._ageing_keys)):
            samples += self._samples[key_number]
            samples += [last._replace(pool_share=0) for last in samples[-1:]] * (-len(samples) % TOGETHER)
            of_key.append(len(samples))
        samples += self._samples[_NO_KEY]
        by_sample, ages = columns(_Sample._fields, samples), np.arange(padded(n_ages))
        spare = range(len(self._rows), len(self._rows) + of_key[-1])
        work = np.zeros(padded(len(samples)))
        by_sample["pool_share"] = np.append(by_sample["pool_share"], work[len(samples) :])
        return Compositions(
            of_key=of_key,
            row_at_age=[*spare, *(sample.row for sample in self._samples[_NO_KEY])],
            is_pooled=pd.Series(by_sample["row"]).duplicated(),
            is_older=(ages > ages[:n_ages, None]) & (ages < n_ages),
            **by_sample,
            **dict.fromkeys(("selected", "per_fish"), work),
            **dict.fromkeys(("predicted", "d_predicted"), np.zeros((spare.stop, self._width + WIDTH))),
        )

    def cells(self) -> Cells:
        most = len(self._labels) + len(self._rows) + WIDTH * (len(self._series) + 1)
        return Cells(
            epsilon=max(self._settings.compatibility.composition_epsilon, SMALLEST_EPSILON),
            constant=np.zeros(len(self._series)),
            theta=np.zeros(padded(len(self._series))),
            stretches=np.zeros((len(self._labels), 4)),
            stretch_range=np.zeros((len(self._series), 2)),
            cell_range=np.zeros((len(self._series), 3)),
            **columns(_SERIES, self._series),
            **columns(("n_slot", "observed_slot"), self._rows),
            **dict.fromkeys(("n", "observed", "fixed"), np.zeros(most)),
            **dict.fromkeys(("predicted", "d_predicted", "kept"), np.zeros(most)),
        )

    def labels(self) -> dict[str, Any]:
        return columns(_LABELS, self._labels)
