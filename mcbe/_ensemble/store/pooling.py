"""Pools the trials of several structures in what they share, and gives each trial its weight."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.findings import listed
from mcbe._ensemble.store.shared_chains import CHAIN_NUMBER
from mcbe._ensemble.trials.chains import TRIALS_OF_A_SHARED_CHAIN
from mcbe._errors import InputError
from mcbe._models.ratios import RATIOS
from mcbe._models.registry import kind_of
from mcbe._models.variables import RATIO, f_basis

STRUCTURE, TRIAL_WEIGHT, SOURCE_TRIAL, NOISE_GROUP = (
    "structure",
    "trial_weight",
    "source_trial",
    "noise_group",
)
NOT_POOLED = "not_pooled"
"""The attribute of a variable that is all NaN, because the structures mean different things by it."""
_LABELS = {
    STRUCTURE: "model structure that the trial belongs to",
    TRIAL_WEIGHT: "the structure's weight over its number of kept trials; 0 if the trial is not kept",
    SOURCE_TRIAL: "the trial's number in its structure's own store",
    NOISE_GROUP: "trials of one group share random numbers, so their Monte Carlo errors count together",
}
_ONE_AT_A_TIME = ("year", "parameter", "proxy", "curve")
"""Dimensions whose labels mean the same whichever others there are. A plus group or a fleet's share does not."""
_OF_STATUS = ("ssb_ratio", "f_status_by_year", "ssb_status_by_year", "ssb_ratio_by_year")
_RECRUITS = ("recruits", "r0", "r_msy", "proxy_recruits")
_NEEDED = (
    *("f_msy", "msy", "ssb_msy", "b_msy", "f_limit", "ssb_limit", "yield_limit", "msst", "f_current"),
    *("ssb", "biomass", "f_apical"),
)
"""What every ensemble has, so that it is blanked and not left out."""


def by_value(values: Mapping[str, object]) -> str:
    """Which structures have which value, in words: "2020 in a and b; 2022 in c"."""
    names: dict[object, list[str]] = {}
    for name, value in values.items():
        names.setdefault(value, []).append(name)
    return "; ".join(f"{value} in {listed(group)}" for value, group in names.items())


def check_poolable(structures: Mapping[str, xr.Dataset]) -> None:
    """Refuses structures, given as trials or base fits, whose status would answer different questions."""
    last_years = {name: int(own["year"][-1]) for name, own in structures.items()}
    limits = {name: own["f_limit"].attrs["limit"] for name, own in structures.items()}
    problems = [
        f"the structures differ in their {what} ({by_value(values)}), so their status cannot be pooled; {fix}"
        for what, values, fix in (
            (
                "last year",
                last_years,
                "give them the same last year, or see them side by side with `mcbe compare`",
            ),
            ("F limit", limits, "run them with the same benchmarks.limit"),
        )
        if len(set(values.values())) > 1
    ]
    if problems:
        raise InputError(*problems)


def is_pooled(array: xr.DataArray) -> bool:
    return NOT_POOLED not in array.attrs


def _meaning(trials: xr.Dataset, name: str) -> str:
    """What must be the same in every structure for a variable to be pooled, in words."""
    attributes = trials[name].attrs
    units = attributes.get("units", "")
    if "input" in attributes:
        return f"a draw of {attributes['input']}"
    if name.startswith("f_") and units != RATIO:
        return f_basis(trials) if "age" in trials.dims else "F without ages"
    if name.startswith(("ssb", "msst")) and units != RATIO:
        return f"{kind_of(trials).stock_measure} in {units}"
    if name in _RECRUITS and "age" in trials.dims:
        return f"{units} at age {int(trials['age'][0])}"
    return units


class Pooling:
    """The trials of several structures as one dataset, which is read a variable at a time.

    The first structure gives the labels. Trials alternate among the structures, so a longer run keeps their numbers.
    """

    def __init__(self, structures: Mapping[str, xr.Dataset], places: xr.Dataset | None = None) -> None:
        """Pools the structures' trials: all, or those whose `structure` and `source_trial` are in `places`."""
        self._structures, self._first = structures, next(iter(structures.values()))
        if places is None:
            sizes = [own.sizes["trial"] for own in structures.values()]
            names = np.repeat(np.array(list(structures), dtype=object), sizes)
            numbers = np.concatenate([np.arange(size) for size in sizes])
            order = np.lexsort((names.astype(str), numbers))
            self._names, self._numbers = names[order], numbers[order]
        else:
            self._names, self._numbers = places[STRUCTURE].values.astype(object), places[SOURCE_TRIAL].values
        self._rows = {name: np.flatnonzero(self._names == name) for name in structures}

    @cached_property
    def _shared_labels(self) -> dict[str, NDArray[Any]]:
        """The labels that every structure has, by dimension. A dimension that they do not share is absent."""
        shared = {}
        for dim in self._first.indexes.keys() - {"trial"}:
            indexes = [own.indexes[dim] for own in self._structures.values() if dim in own.indexes]
            if len(indexes) < len(self._structures):
                continue
            labels = reduce(lambda a, b: a[a.isin(b)], indexes)
            if len(labels) and (dim in _ONE_AT_A_TIME or all(len(index) == len(labels) for index in indexes)):
                shared[str(dim)] = labels.to_numpy()
        return shared

    def _fits(self, name: str) -> bool:
        dims = self._first[name].dims
        return set(dims) <= {"trial", *self._shared_labels} and all(
            name in own and own[name].dims == dims for own in self._structures.values()
        )

    def _cut(self, array: xr.DataArray) -> xr.DataArray:
        return array.sel({dim: self._shared_labels[str(dim)] for dim in array.dims if dim != "trial"})

    def difference(self, name: str) -> str | None:
        """How the structures' meanings of a variable differ, in words; None if they do not."""
        meanings = {label: _meaning(own, name) for label, own in self._structures.items()}
        return by_value(meanings) if len(set(meanings.values())) > 1 else None

    def _gathered(self, arrays: Mapping[str, xr.DataArray]) -> xr.Variable:
        first = self._cut(next(iter(arrays.values())))
        dtype = object if first.dtype.kind in "OUT" else first.dtype
        values = np.empty((len(self._numbers), *first.shape[1:]), dtype)
        for name, rows in self._rows.items():
            values[rows] = self._cut(arrays[name]).variable[self._numbers[rows]].values
        attributes = {
            key: value
            for key, value in first.attrs.items()
            if key == "long_name" or all(array.attrs.get(key) == value for array in arrays.values())
        }
        if "msst_definition" in first.attrs.keys() - attributes.keys():
            definitions = dict.fromkeys(array.attrs["msst_definition"] for array in arrays.values())
            attributes["msst_definition"] = f"{' or '.join(definitions)}, by structure"
        return xr.Variable(first.dims, values, attributes)

    def variable(self, name: str) -> xr.Variable:
        """A variable that every structure has. It is NaN if they mean different things by it."""
        pooled = self._gathered({label: own[name] for label, own in self._structures.items()})
        if difference := self.difference(name):
            pooled = pooled.copy(data=np.full(pooled.shape, math.nan))
            pooled.attrs[NOT_POOLED] = difference
        return pooled

    def variables(self, wanted: tuple[str, ...] | None = None) -> Iterator[tuple[str, xr.Variable]]:
        """The variables that the structures share, or those of them that are `wanted`.

        Ratios always pool. They are given too where they could no longer be worked out from their pooled parts.
        """
        for name in wanted or map(str, self._first.data_vars):
            if self._fits(name) and (name in _NEEDED or not self.difference(name)):
                yield name, self.variable(name)
        if "ssb" in self._first and (self.difference("ssb") or self.difference("f_limit")):
            for name in _OF_STATUS:
                ratios = {label: RATIOS[name](own) for label, own in self._structures.items()}
                ratio = self._gathered({label: own.transpose("trial", ...) for label, own in ratios.items()})
                ratio.attrs = {"long_name": name.replace("_", " "), "units": RATIO}
                yield name, ratio

    def shared_coordinates(self) -> dict[str, xr.Variable]:
        """The coordinates, other than those along `trial`, that are the same in every structure."""
        shared = {}
        for name in map(str, self._first.coords):
            if "trial" not in self._first[name].dims and self._fits(name):
                first, *others = (self._cut(own[name]).variable for own in self._structures.values())
                if all(first.equals(other) for other in others):
                    shared[name] = first.to_base_variable()
        return shared

    def _noise_groups(self) -> NDArray[np.int64]:
        """Trials with one seed and number share their bootstrap and draws, and neighbours may share a chain."""
        seeds = [own.attrs["seed"] for own in self._structures.values()]
        chained = {own.attrs["seed"] for own in self._structures.values() if CHAIN_NUMBER in own.coords}
        groups = np.empty_like(self._numbers)
        for seed, rows in zip(seeds, self._rows.values(), strict=True):
            numbers = self._numbers[rows] // (TRIALS_OF_A_SHARED_CHAIN if seed in chained else 1)
            groups[rows] = numbers * len(seeds) + seeds.index(seed)
        return groups

    def trial_coordinates(self, weights: Mapping[str, float]) -> dict[str, xr.Variable]:
        """Each trial's structure and weight. A structure's kept trials share its weight, however many they are."""
        kept, shares = self.variable("kept").values, np.zeros(len(self._numbers))
        for name, rows in self._rows.items():
            shares[rows] = kept[rows] * weights[name] / max(kept[rows].sum(), 1)
        values = {
            STRUCTURE: self._names,
            TRIAL_WEIGHT: shares / (shares.sum() or 1),
            SOURCE_TRIAL: self._numbers,
            NOISE_GROUP: self._noise_groups(),
        }
        return {name: xr.Variable("trial", own, {"long_name": _LABELS[name]}) for name, own in values.items()}

    def trial_numbers(self) -> xr.Variable:
        return xr.Variable("trial", np.arange(len(self._numbers)), {"long_name": "trial number"})


def pooled_rejections(by_structure: Mapping[str, xr.DataArray], places: xr.Dataset) -> xr.DataArray:
    """Which rule rejects which of the pooled trials. A rule rejects none of a structure that does not have it."""
    rules = list(dict.fromkeys(rule for own in by_structure.values() for rule in own["rule"].values))
    whole = {
        name: own.reindex(rule=rules, fill_value=False).to_dataset() for name, own in by_structure.items()
    }
    coordinates = {"trial": places["trial"].values, "rule": np.array(rules, dtype=object)}
    return xr.DataArray(Pooling(whole, places).variable("rejected"), coordinates, name="rejected")
