"""Makes one weighted ensemble of several finished stores, or gives a combined store other weights."""

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

import xarray as xr

from mcbe._assessment.findings import listed, suggestion
from mcbe._ensemble.run.ensemble_run import warn_of_stale_projections
from mcbe._ensemble.run.runner import holding
from mcbe._ensemble.store import read
from mcbe._ensemble.store.combined import assembling
from mcbe._ensemble.store.pooling import check_poolable
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError, Problem
from mcbe._results.structures.schemes import scheme_weights

Stores = StorePath | Sequence[StorePath] | Mapping[str, StorePath]
Weights = Sequence[float] | Mapping[str, float] | str | None


def _named(stores: Stores) -> dict[str, Store]:
    """The stores by name: their folders', with as much of the path as tells them apart."""
    if isinstance(stores, Mapping):
        named = {str(name): Store(path) for name, path in stores.items()}
        opened = list(named.values())
    else:
        opened, named = (
            [Store(path) for path in ([stores] if isinstance(stores, str | os.PathLike) else stores)],
            {},
        )
        for depth in range(1, max((len(store.path.parts) for store in opened), default=0) + 1):
            named = {"/".join(store.path.parts[-depth:]).removesuffix(".zarr"): store for store in opened}
            if len(named) == len(opened):
                break
    if twice := [path for path, count in Counter(store.path for store in opened).items() if count > 1]:
        raise InputError(Problem(str(twice[0]), "", "is given twice; give it once, with a larger weight"))
    if not named or "" in named:
        raise InputError("give the stores to combine, each with a name")
    return named


def _shares(weights: Weights, names: list[str], what: str) -> dict[str, float]:
    if isinstance(weights, Mapping):
        for name in weights.keys() - set(names):
            raise InputError(f'weights: there is no {what} "{name}"; {suggestion(str(name), names)}')
        weights = [weights[name] for name in names if name in weights]
    given = [1.0] * len(names) if weights is None else list(weights)
    if len(given) != len(names):
        raise InputError(
            f"weights: give one for each {what} ({', '.join(names)}): {len(names)}, not {len(given)}"
        )
    numbers = [
        float(weight) for weight in given if isinstance(weight, Real) and 0 <= float(weight) < math.inf
    ]
    if len(numbers) < len(given) or not 0 < sum(numbers) < math.inf:
        raise InputError(f"weights: give numbers of 0 or more, and not all 0, not {listed(given)}")
    return {name: number / sum(numbers) for name, number in zip(names, numbers, strict=True)}


def _structures(sources: Mapping[str, Store], weights: Weights) -> dict[str, tuple[float, Store]]:
    """Each structure's weight and own store. A combined store among others shares its weight out as it did before."""
    if len(sources) == 1 and (only := next(iter(sources.values()))).structures:
        given = scheme_weights(only, weights) if isinstance(weights, str) else weights
        shares = _shares(only.weights if given is None else given, list(only.structures), "structure")
        return {name: (shares[name], own) for name, own in only.structures.items()}
    if isinstance(weights, str) and weights != "equal":
        raise InputError(
            f'weights: give numbers; "{weights}" needs one combined store that `mcbe weigh` has weighed'
        )
    shares, structures = _shares(None if weights == "equal" else weights, list(sources), "store"), {}
    for label, source in sources.items():
        for name, own in (source.structures or source.pooled).items():
            structures[f"{label}/{name}" if name else label] = (
                shares[label] * source.weights.get(name, 1),
                own,
            )
    return structures


def _check(structures: Mapping[str, tuple[float, Store]], path: Path) -> None:
    for weight, store in structures.values():
        if weight and not store.kept.sizes["trial"]:
            message = (
                "has no kept trial, so it cannot carry a weight; finish or filter it, or give it the weight 0"
            )
            raise InputError(Problem(str(store.path), "", message))
        if store.path == path:
            raise InputError(Problem(str(path), "", "is one of the stores to combine; give a new store"))
    check_poolable({name: store.trials for name, (_, store) in structures.items()})


def write_combined(stores: Stores, path: StorePath, weights: Weights, overwrite: bool) -> None:
    """Writes the combined store that `combine` then opens."""
    sources, path = _named(stores), read.resolve(path)
    structures = _structures(sources, weights)
    _check(structures, path)
    only = next(iter(sources.values()))
    reweighted = only if len(sources) == 1 and only.structures else None
    with holding(path, overwrite or (reweighted is not None and reweighted.path == path)) as is_taken:
        if is_taken:
            raise InputError(
                Problem(str(path), "", "exists already; give a new store, or replace it with --overwrite")
            )
        with assembling(path, reweighted) as assembly:
            for name, (weight, store) in structures.items():
                assembly.add(name, weight, store)
    warn_of_stale_projections(Store(path))


def combine(
    stores: Stores, path: StorePath, weights: Weights = None, *, overwrite: bool = False
) -> xr.Dataset:
    """Make one weighted ensemble of several stores, whatever their models. Nothing is refitted.

    Parameters
    ----------
    stores
        The paths of the stores, or a dict of them by the structures' names. A single combined store gets new weights.
    path
        The combined store, which holds a copy of each. It may be the one combined store that is given new weights.
    weights
        A number for each store, as a list or by name; they are scaled to add up to 1. By default they are equal. For
        one combined store: a number for each structure, or the name of a scheme that `mcbe.weigh` has worked out.
    overwrite
        Replaces an existing mcbe store. Nothing else is ever replaced.

    Returns
    -------
    xarray.Dataset
        The kept trials, as `mcbe.open` gives them, with each one's `structure` and `trial_weight`.

    Examples
    --------
    >>> other = mcbe.run("tilefish", "other.zarr", trials=12, seed=2)
    >>> both = mcbe.combine(["tilefish.zarr", "other.zarr"], "both.zarr", [0.7, 0.3])
    >>> round(float(both["trial_weight"].where(both["structure"] == "other").sum()), 6)
    0.3
    """
    write_combined(stores, path, weights, overwrite)
    return read.open(path)
