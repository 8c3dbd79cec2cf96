"""Status against another F limit or another MSST, from what the trials stored."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.schema.reference_points import MSY, ONE_MINUS_M, limit_name
from mcbe._ensemble.store.pieces import piecewise
from mcbe._ensemble.store.pooling import Pooling
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError
from mcbe._models.fit import ModelFit
from mcbe._models.registry import SEVERAL_STRUCTURES
from mcbe._models.status import STATUS, MsstRule, status
from mcbe._models.structures import about_structure
from mcbe._results.analysis.quantities import equilibria_of, limit_of

_RESTATED = ("f_limit", "ssb_limit", "yield_limit", "msst", *STATUS)


def _stored_proxies(dataset: xr.Dataset) -> list[str]:
    return dataset["proxy"].values.tolist() if "f_proxy" in dataset else []


def _reference_point(limit: str, dataset: xr.Dataset) -> xr.Dataset:
    if not (equilibria := equilibria_of(dataset)):
        limits = ", ".join(dict.fromkeys([limit_of(dataset), MSY, *_stored_proxies(dataset)]))
        raise InputError(f"this model has no ages to work out {limit!r} from; give one of: {limits}")
    return equilibria.reference_point(limit)


def _at_limit(dataset: xr.Dataset, limit: str) -> list[xr.DataArray]:
    """The F, spawners and landings at a limit."""
    if limit == limit_of(dataset):
        return [dataset[name] for name in ("f_limit", "ssb_limit", "yield_limit")]
    if limit == MSY:
        return [dataset[name] for name in ("f_msy", "ssb_msy", "msy")]
    if limit in _stored_proxies(dataset):
        return [dataset[f"{name}_proxy"].sel(proxy=limit, drop=True) for name in ("f", "ssb", "yield")]
    point = piecewise(partial(_reference_point, limit), dataset)
    return [point[name] for name in ("f", "ssb", "landings")]


def _share(dataset: xr.Dataset, msst: float | str) -> tuple[xr.DataArray | float, str]:
    """MSST over the spawners at the limit, and how that is written."""
    if str(msst).replace(" ", "").strip("()").upper() == ONE_MINUS_M.replace(" ", ""):
        if "m" not in dataset or (dataset["m"].size and dataset["m"].isnull().all()):
            raise InputError(f'msst "{ONE_MINUS_M}" needs a constant M, and there is none; give a share')
        return 1 - dataset["m"], f"({ONE_MINUS_M})"
    try:
        share = float(msst)
    except ValueError:
        share = np.nan
    if not 0 < share <= 1:
        raise InputError(f'msst must be a share above 0 and at most 1, or "{ONE_MINUS_M}", not {msst!r}')
    return share, f"{share:g}"


def _own_share(dataset: xr.Dataset, rule: MsstRule) -> xr.DataArray:
    """Each trial's own MSST over its spawners at the limit; or the declared share, where that limit was not found."""
    share = dataset["msst"] / dataset["ssb_limit"]
    try:
        return share.fillna(_share(dataset, rule.value)[0])
    except InputError:
        return share


def _relabelled(attrs: Mapping[str, Any], old_limit: str, limit: str, rule: MsstRule) -> dict[str, Any]:
    """A variable's attributes for another limit. They keep the model's own words, in which spawners may be biomass."""
    kept = {key: text for key, text in attrs.items() if key != "is_absolute"}
    kept |= {key: attrs[key].replace(old_limit, limit) for key in ("long_name", "limit") if key in attrs}
    return kept | (rule.attributes(limit) if "msst_definition" in attrs else {})


def restate(dataset: xr.Dataset, limit: str | None = None, msst: float | str | None = None) -> xr.Dataset:
    """Read status against another limit. Nothing is refitted or written.

    Parameters
    ----------
    dataset
        Trials, or a base fit.
    limit
        Reads status against this F limit in place of the assessment's: "Fmsy", "Fmax", "F0.1" or a proxy such
        as "F40%".
    msst
        Takes MSST as this share of the spawners at the limit, or "1 - M".

    Returns
    -------
    xarray.Dataset
        The same with other limits and status. Where the limit is not reached, status is NaN.

    Examples
    --------
    >>> analysis.restate(trials, "F40%")["f_limit"].attrs["limit"]
    'F40%'
    """
    if SEVERAL_STRUCTURES in dataset.attrs:
        raise InputError(
            "each structure is restated from its own trials; give the limit to `mcbe.summary` instead"
        )
    try:
        limit = limit_of(dataset) if limit is None else limit_name(limit)
    except ValueError as error:
        raise InputError(str(error)) from None
    f, spawners, landings = _at_limit(dataset, limit)
    rule = MsstRule.of(dataset["msst"].attrs)
    if msst is None:
        threshold = dataset["msst"] if rule.is_absolute else _own_share(dataset, rule) * spawners
    else:
        share, written = _share(dataset, msst)
        threshold, rule = share * spawners, MsstRule(written, rule.stock)
    last = (dataset["ssb_status"] * dataset["msst"]).fillna(dataset["ssb"].isel(year=-1, drop=True))
    values = {
        "f_limit": f,
        "ssb_limit": spawners,
        "yield_limit": landings,
        "msst": threshold,
        **status(dataset["f_current"], f, last, threshold),
    }
    return dataset.assign(
        {
            name: (
                array.dims,
                array.to_numpy(),
                _relabelled(dataset[name].attrs, limit_of(dataset), limit, rule),
            )
            for name, array in values.items()
        }
    )


class _Restated(Store):
    """A store as a run with another limit would have left it: the filters judge the new status."""

    _base_label = "Base fit, under its own limits"

    def __init__(self, path: StorePath, limit: str | None, msst: float | str | None) -> None:
        super().__init__(path)
        self._limit, self._msst = limit, msst

    def _own_store(self, path: Path) -> Store:
        return _Restated(path, self._limit, self._msst)

    @cached_property
    def _root(self) -> xr.Dataset:
        stored = super()._root
        if not self.weights:
            return restate(stored, self._limit, self._msst).assign_attrs(filtered_trials=-1)
        structures = {}
        for name, store in self.pooled.items():
            with about_structure(name):
                structures[name] = store.trials
        pooling = Pooling(structures, stored)
        restated = stored.assign(dict(pooling.variables((*_RESTATED, "kept", "reasons"))))
        return restated.assign_coords(pooling.trial_coordinates(self.weights))

    @cached_property
    def base(self) -> ModelFit:
        stored = super().base
        return dataclasses.replace(stored, dataset=restate(stored.dataset, self._limit, self._msst))


def open_store(path: StorePath, limit: str | None = None, msst: float | str | None = None) -> Store:
    """Opens a store to read results, against the assessment's limits or these. It warns if the run is unfinished."""
    store = Store(path) if limit is None and msst is None else _Restated(path, limit, msst)
    store.warn_if_unfinished()
    return store
