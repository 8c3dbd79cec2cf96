"""The data that a catch-age stock gives after its assessment's last year, as the likelihood would predict them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import xarray as xr

from mcbe._assessment.findings import listed
from mcbe._assessment.later import LaterAssessment
from mcbe._assessment.schema.base import in_year
from mcbe._models.catch_age.extension import CatchAgeExtension
from mcbe._models.catch_age.plan.arrays import CatchAgePlan, make_plan, set_inputs
from mcbe._models.catch_age.plan.compositions import sampled_selectivity
from mcbe._models.catch_age.plan.observations import index_selectivity
from mcbe._models.catch_age.plan.population import PopulationCurves
from mcbe._models.catch_age.schema.series import AVERAGE, MID_YEAR, Composition, Fleet, Index
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.feedback import TrueStocks
from mcbe._models.projector import Conditions, Rows, observe
from mcbe._models.protocol import Arrays, Floats
from mcbe_model.catch_age.objective import CatchAge
from mcbe_model.curves.builder import Curve

_TRIALS_AT_ONCE = 100


def _keys_of(settings: CatchAgeSettings, series: str) -> Fleet | Index | Composition:
    section, _, name = series.partition(".")
    return getattr(settings, section)[name]


def _fleet_sampled(settings: CatchAgeSettings, series: str) -> str | None:
    """The fleet whose catch a series measures. Any other samples the stock, through a selectivity."""
    keys = _keys_of(settings, series)
    if isinstance(keys, Fleet):
        return series.partition(".")[2]
    return keys.fleet if isinstance(keys, Composition) and not keys.selectivity else None


def _timing(settings: CatchAgeSettings, keys: Index | Composition) -> float | str:
    if isinstance(keys, Composition):
        if keys.fleet:
            return AVERAGE
        if keys.timing is None and keys.index:
            keys = settings.indices[keys.index]
    if keys.timing is None and isinstance(keys, Index) and keys.spawners:
        return settings.owner(settings.reproduction.spawning_time).value
    return MID_YEAR if keys.timing is None else keys.timing


def _per_fish(population: PopulationCurves, series: str) -> Curve:
    """What one fish of the catch, or of the stock, adds to a series in the last year."""
    settings, year, life = population.settings, population.years[-1], population.life
    keys, curve = _keys_of(settings, series), population.builder.constant(1)
    if isinstance(keys, Composition):
        if not _fleet_sampled(settings, series):
            curve = sampled_selectivity(population, keys, year)
        if weight := settings.compatibility.composition_weight.get(series.partition(".")[2]):
            curve = curve * life.per_fish(settings.units.biomass, weight, year)
        return population.counted(curve, settings.ages_of(keys))
    if isinstance(keys, Index):
        curve = index_selectivity(population, keys, year)
    return population.counted(curve, keys.ages) * life.per_fish(keys.units, in_year(keys.weight, year), year)


def _still_fishing(settings: CatchAgeSettings, base: xr.Dataset) -> list[str]:
    """The fleets that have a share of current F, and whose F nothing but their own catch can give."""
    return [
        f"fleets.{name}"
        for name, fleet in settings.fleets.items()
        if base["fleet_share"].sel(fleet=name) > 0
        and not (fleet.f_of or any(rule.years[1] >= settings.years[1] for rule in fleet.assumed_f))
    ]


def _slips(settings: CatchAgeSettings, series: Sequence[str]) -> Iterator[str]:
    if names := [name for name in settings.compatibility.drop_old_ages if f"compositions.{name}" in series]:
        yield (
            f"The assessment leaves the oldest fish out of its predictions of {listed(names)}, and the simulated "
            "samples count them in their last bin. So later assessments are biased, the more so as the stock "
            "rebuilds. To see the procedures without that, remove compatibility.drop_old_ages and run again."
        )


@dataclass(frozen=True)
class _Reader:
    """Reads, from a model that has been prepared for one trial, how a series is predicted in the last year."""

    plan: CatchAgePlan
    series: str
    place: int
    """The position of that year's observation, or of its row of proportions."""

    @classmethod
    def of(cls, plan: CatchAgePlan, series: str) -> "_Reader":
        section, _, name = series.partition(".")
        if section == "compositions":
            names = list(dict.fromkeys(plan.labels["cell_series"]))
            return cls(plan, series, int(plan.arrays.cells.row_range[names.index(name), 1]) - 1)
        labels = zip(plan.labels["observation_kind"], plan.labels["observation_series"], strict=True)
        own = [
            i
            for i, (kind, each) in enumerate(labels)
            if each == name and (kind == "index") == (section == "indices")
        ]
        return cls(plan, series, own[-1] if own else -1)

    def read(self, model: CatchAge) -> Arrays:
        keys, value = _keys_of(self.plan.settings, self.series), model.vector.value
        (row,) = self.plan.recorded_curves[self.series]
        arrays = {"per_fish": model.curves.value[row, : model.curves.n_ages].copy()}
        if isinstance(keys, Fleet):
            is_fitted = self.place >= 0
            return arrays | {
                "dead": np.asarray(
                    value[model.observations.dead_share_slot[self.place]] if is_fitted else 1.0
                )
            }
        return arrays | (self._catchability(model) if isinstance(keys, Index) else {"key": self._key(model)})

    def _catchability(self, model: CatchAge) -> Arrays:
        q, value, j = model.catchability, model.vector.value, self.place - len(model.observations.f_index)
        arrays = {
            "q": np.exp(value[q.log_q_slot[j]] + value[slice(*q.walk_slots[j])].sum()),
            "rate": value[q.rate_slot[j]],
            "years_risen": q.years_risen[j],
        }
        if q.density_curve[j] < 0:
            return arrays
        curves = model.curves.value[:, : model.curves.n_ages]
        counted = curves[q.density_curve[j]] / curves[q.unfished_row[j], 0]
        return arrays | {"depletion": counted, "power": value[q.power_slot[j]]}

    def _key(self, model: CatchAge) -> Floats:
        """The share of each age's fish in each bin. Real samples have a plus group, even where the fit drops it."""
        compositions, cells, n_ages = model.compositions, model.cells, model.curves.n_ages
        sample = np.flatnonzero(compositions.row == self.place)[0]
        series = np.searchsorted(cells.row_range[:, 1], self.place, "right")
        bins = np.arange(cells.n_bins[series])
        if sample >= compositions.of_key[-1]:
            return 1.0 * (np.minimum(np.arange(n_ages) - cells.first_bin[series], bins[-1])[:, None] == bins)
        key = model.keys.share[np.searchsorted(compositions.of_key, sample, "right") - 1, :n_ages][:, bins]
        if self.series.partition(".")[2] in self.plan.settings.compatibility.drop_old_ages:
            key[:, -1] += np.maximum(1 - key.sum(axis=1), 0)
        return key


def _by_trial(values: list[Floats]) -> Floats:
    """What is the same in every trial is kept once."""
    return np.array(values[:1] if all(np.array_equal(each, values[0]) for each in values) else values)


class CatchAgeObserver:
    """Makes the data of projected catch-age stocks.

    Each trial keeps the catchability, selectivity and growth that it would have in the year after its last.
    """

    def __init__(self, stocks: TrueStocks, series: Sequence[str]) -> None:
        settings = stocks.assessment.settings
        assert isinstance(settings, CatchAgeSettings)
        self._settings, self._first = settings, settings.years[1] + 1
        self.series = list(dict.fromkeys([*series, *_still_fishing(settings, stocks.base)]))
        self.notes = list(_slips(settings, self.series))
        later = LaterAssessment(
            CatchAgeExtension(stocks.assessment, self._first), dict.fromkeys(self.series, (self._first,))
        )
        plan = make_plan(
            later.assessment, lambda population: {s: [_per_fish(population, s)] for s in self.series}
        )
        model, search = plan.workspace()
        # The new year's parameters are steps and deviations of 0, and Fs that no series here depends on.
        starts = dict(zip(plan.parameters, search.start, strict=True))
        estimates = iter(stocks.parameters.reindex(columns=list(starts)).fillna(starts).to_numpy())
        readers, inputs = [_Reader.of(plan, each) for each in self.series], iter(stocks.inputs)
        read: list[list[Arrays]] = []
        while piece := list(islice(inputs, _TRIALS_AT_ONCE)):
            for values in later.carried(stocks.layout, np.array(piece)):
                model.vector.value[: len(values)] = values
                model.vector.value[model.estimated_slots] = next(estimates)
                set_inputs(model, values[:0])
                read.append([reader.read(model) for reader in readers])
        self._arrays = {
            name: {key: _by_trial([trial[k][key] for trial in read]) for key in read[0][k]}
            for k, name in enumerate(self.series)
        }

    def expected(self, series: str, rows: Rows, year: int, stock: Arrays, conditions: Conditions) -> Floats:
        settings, keys = self._settings, _keys_of(self._settings, series)
        own = {name: values.take(rows, axis=0, mode="clip") for name, values in self._arrays[series].items()}
        if fleet := _fleet_sampled(settings, series):
            at_age = stock["catch_at_age"][list(settings.fleets).index(fleet)] * own["per_fish"]
        else:
            assert not isinstance(keys, Fleet)
            at_age = observe(stock, _timing(settings, keys)) * own["per_fish"]
        if isinstance(keys, Composition):
            return (at_age[:, :, None] * own["key"]).sum(axis=1)
        if isinstance(keys, Index):
            return (self._catchability(keys, own, year, stock) * at_age.sum(axis=1))[:, None]
        changed = [each.discard_mortality for each in conditions.fleets if each.name == fleet]
        dead = changed[0] if keys.kind == "discards" and changed and changed[0] is not None else own["dead"]
        # The data are all the fish released, and the step gives those that die.
        return (at_age.sum(axis=1) / np.where(dead > 0, dead, 1.0))[:, None]

    def _catchability(self, index: Index, own: Arrays, year: int, stock: Arrays) -> Floats:
        goes_on_rising = index.q_rise and index.q_rise.last_year in (None, self._first - 1)
        years_risen = own["years_risen"] + (year - self._first if goes_on_rising else 0)
        q = own["q"] * np.maximum(1 + own["rate"] * years_risen, 0)
        if "depletion" not in own:
            return q
        depletion = (stock["numbers_at_age"] * own["depletion"]).sum(axis=1)
        return q * np.maximum(depletion, 1e-12) ** -own["power"]
