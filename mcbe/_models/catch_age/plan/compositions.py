"""The arrays that predict and fit age and length compositions."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.plan.dynamics import Timings
from mcbe._models.catch_age.plan.observations import index_selectivity
from mcbe._models.catch_age.plan.population import Population
from mcbe._models.catch_age.plan.terms import TermList, columns
from mcbe._models.catch_age.schema.series import Composition
from mcbe_model.catch_age.composition_likelihood import FORMS, Cells
from mcbe_model.catch_age.compositions import NO_KEY, Compositions
from mcbe_model.catch_age.exposure import WHOLE_YEAR
from mcbe_model.catch_age.keys import Keys
from mcbe_model.compiled.lanes import WIDTH, padded
from mcbe_model.curves.builder import Curve

_BEYOND_ANY_FISH = 1e12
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
_SAMPLE = ("row", "pool_share", "timing", "year", "curve", "key", "plus_group", "last_bin")
_LABELS = ("cell_kind", "cell_series", "cell_year", "cell_bin")


class CompositionList:
    def __init__(
        self, population: Population, terms: TermList, timings: Timings, tables: dict[str, pd.DataFrame]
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
        self._samples: list[tuple[Any, ...]] = []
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
        key = (life.length(growth, year), life.length_sd(growth, year), limit, tuple(edges.tolist()))
        return self._length_keys.setdefault(key, len(self._length_keys))

    def _ageing_key(self, name: str, series: Composition, bins: NDArray[np.float64]) -> int:
        youngest = (self._settings.ages_of(series) or self._ages)[0]
        if not series.ageing_error and bins[0] <= youngest:
            return NO_KEY
        error = series.ageing_error
        as_read = self._tables[error].to_numpy(float)[:, 1:] if error else np.eye(len(self._ages))
        oldest = np.inf if name in self._settings.compatibility.drop_old_ages else bins[-1]
        in_bin = np.clip(self._ages, bins[0], oldest)[:, None] == bins
        self._ageing_keys.append((as_read[:, :, None] * in_bin[:, None, :]).sum(axis=0))
        return len(self._length_keys) + len(self._ageing_keys) - 1

    def _sampled_curve(self, name: str, series: Composition, year: int) -> Curve:
        population = self._population
        if series.selectivity:
            curve = population.selectivity(series.selectivity, year)
        elif series.fleet:
            curve = population.fleet_selectivity(series.fleet, year)
        else:
            curve = index_selectivity(population, self._settings.indices[str(series.index)], year)
        curve = population.counted(curve, self._settings.ages_of(series))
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
        plus_group = np.zeros(padded(len(self._ages)))
        first_bin = int(bins[0] - self._ages[0]) if ageing_key == NO_KEY else 0
        last_bin = first_bin + len(bins) - 1
        plus_group[last_bin + 1 : len(self._ages)] = name not in slips.drop_old_ages
        index, first_row = self._settings.indices.get(series.index or ""), len(self._rows)
        for label, n_slot, observed_slot in zip(
            observed.years.tolist(), sizes.slots[:, 0], observed.slots[:, 0], strict=True
        ):
            pool = series.pool.get(label) or {slips.composition_years.get(name, {}).get(label, label): 1.0}
            for year, weight in pool.items():
                key = self._length_key(series, bins, year) if ageing_key is None else ageing_key
                place = (
                    len(self._rows),
                    weight / sum(pool.values()),
                    WHOLE_YEAR if series.fleet else self._timings.of(series.timing, index, year),
                    self._population.years.index(year),
                )
                self._samples.append(
                    (*place, self._sampled_curve(name, series, year).row, key, plus_group, last_bin)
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
        share = np.zeros((len(lengths) + len(self._ageing_keys), n_ages, self._width))
        for target, key in zip(share[len(lengths) :], self._ageing_keys, strict=True):
            target[:, : key.shape[1]] = key
        edges = np.full((len(lengths), self._width + WIDTH), _BEYOND_ANY_FISH)
        for target, (*_, lower_edges) in zip(edges, lengths, strict=True):
            target[: len(lower_edges)] = lower_edges
        rows = (
            (mean.is_estimated or sd.is_estimated, mean.row, sd.row, limit) for mean, sd, limit, _ in lengths
        )
        return Keys(
            approximate_normal=self._settings.compatibility.approximate_normal,
            at_midpoints=self._settings.compatibility.length_density_at_midpoints,
            n_bins=[len(key[-1]) for key in lengths] + [key.shape[1] for key in self._ageing_keys],
            share=share,
            share_by_bin=np.pad(share.transpose(0, 2, 1), ((0, 0), (0, 0), (0, padded(n_ages) - n_ages))),
            d_share=np.zeros_like(share),
            edges=edges,
            inside=np.zeros((len(lengths), n_ages)),
            **columns(("is_estimated", "length_curve", "sd_curve", "limit_slot"), rows),
            **dict.fromkeys(
                ("score", "tail", "density"), np.zeros((len(lengths), n_ages, self._width + WIDTH))
            ),
        )

    def compositions(self) -> Compositions:
        return Compositions(
            at_age=np.zeros((len(self._samples), padded(len(self._ages)))),
            selected=np.zeros(len(self._samples)),
            d_at_age=np.zeros(padded(len(self._ages))),
            **columns(_SAMPLE, self._samples),
            **dict.fromkeys(("predicted", "d_predicted"), np.zeros((len(self._rows), self._width))),
        )

    def cells(self) -> Cells:
        most = len(self._labels) + len(self._rows) + WIDTH * len(self._series)
        return Cells(
            epsilon=self._settings.compatibility.composition_epsilon,
            constant=np.zeros(len(self._series)),
            cell_range=np.zeros((len(self._series), 3)),
            **columns(_SERIES, self._series),
            **columns(("n_slot", "observed_slot"), self._rows),
            **dict.fromkeys(("place", "n", "observed", "sign", "shape", "product"), np.zeros(most)),
            **dict.fromkeys(("predicted", "d_predicted"), np.zeros(most)),
        )

    def labels(self) -> dict[str, Any]:
        return columns(_LABELS, self._labels)
