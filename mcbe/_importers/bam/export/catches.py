"""Landings and dead discards under BAM's names, which carry their units: klb is 1000 lb, and knum 1000 fish."""

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.units import parse_unit
from mcbe._formats.numbers import Array
from mcbe._importers.bam.export.evaluation import Evaluation
from mcbe._models.catch_age.equilibrium import stocks_of

_KLB = parse_unit("1000 lb")
_THOUSAND = 1000
_EQUILIBRIA = {"L": ("landings", "landed_numbers"), "D": ("discards", "discarded_numbers")}


def in_klb(model: Evaluation, weight: Array) -> Array:
    """Converts a weight from the assessment's units of landings."""
    return weight * model.settings.units.landings.size / _KLB.size


def _kinds(model: Evaluation) -> dict[str, Array]:
    """Marks the fleets that land (L) and, if there are any, those that discard (D)."""
    landed = model["fleet_kind"] == "landings"
    return {kind: fleets for kind, fleets in {"L": landed, "D": ~landed}.items() if fleets.any()}


def _at_age(model: Evaluation, fleets: Array) -> dict[str, Array]:
    numbers, weights = model["catch_at_age"][fleets], model["catch_weight_at_age"][fleets]
    return {"klb": in_klb(model, (numbers * weights).sum(axis=0)), "knum": numbers.sum(axis=0) / _THOUSAND}


def totals_at_age(model: Evaluation) -> dict[str, pd.DataFrame]:
    """The sections such as L.age.pred.klb."""
    return {
        f"{kind}.age.pred.{unit}": model.matrix(values)
        for kind, fleets in _kinds(model).items()
        for unit, values in _at_age(model, fleets).items()
    }


def yearly_totals(model: Evaluation) -> dict[str, Array]:
    """The columns of t.series such as total.L.klb."""
    return {
        f"total.{kind}.{unit}": values.sum(axis=1)
        for kind, fleets in _kinds(model).items()
        for unit, values in _at_age(model, fleets).items()
    }


def mean_weights(model: Evaluation) -> dict[str, Array]:
    """The columns of a.series with the weights that benchmarks give a landed and a discarded fish."""
    stocks = stocks_of(model.fit)
    weights = {"L": stocks.landed_weight, "D": stocks.discarded_weight}
    return {
        f"wgt.wgted.{kind}.klb": in_klb(model, np.ravel(weights[kind])[: len(model.ages)])
        for kind in _kinds(model)
    }


def equilibrium_totals(model: Evaluation, at: xr.Dataset, where: str) -> dict[str, Array]:
    """The catch in equilibrium, named as in L.eq.klb or D.F30.knum."""
    totals: dict[str, Array] = {}
    for kind in _kinds(model):
        weight, numbers = (at[name].to_numpy()[()] for name in _EQUILIBRIA[kind])
        totals |= {f"{kind}.{where}.klb": in_klb(model, weight), f"{kind}.{where}.knum": numbers / _THOUSAND}
    return totals
