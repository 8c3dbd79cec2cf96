"""Which trials are kept: a pure function of the stored arrays and the filters."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE, suggestion
from mcbe._assessment.schema.ensemble import Filters, Range
from mcbe._ensemble.store.format import FAILED, FITTED, NOT_RUN, NOT_RUN_REASON
from mcbe._ensemble.trials.draws import MonteCarloDraw
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import DerivedInputs, Layout
from mcbe._models.registry import kind_of

FAILED_REASON = "failed"
NO_STATUS_REASON = "status not found"
ALWAYS_APPLIED = (NOT_RUN_REASON, FAILED_REASON, NO_STATUS_REASON)
"""The rules that no setting turns off."""

_POSITIVE_DEFINITE = 1
_TRIALS_AT_ONCE = 1000


class _Names:
    """What a filter can name. Where names clash, a result comes first, then a parameter, a draw, an input."""

    def __init__(
        self, assessment: CheckedAssessment, results: Iterable[str], parameters: Iterable[str]
    ) -> None:
        self.results = set(results)
        self.inputs = assessment.inputs.scalars
        self.parameters = {name: position for position, name in enumerate(parameters)}
        for name, scalar in self.inputs.items():
            if scalar.quantity.same_as in self.parameters:
                self.parameters[name] = self.parameters[scalar.quantity.same_as]
        self.draws = {
            prefix + variable: variable
            for name, draw in assessment.settings.ensemble.draws.items()
            for variable in draw.inputs_by_variable(name)
            for prefix in ("", "draws.")
        }

    def parameters_like(self, pattern: str) -> list[int]:
        """The positions of the parameters whose names match a pattern, in which "*" stands for any text."""
        like = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern))))
        return sorted({position for name, position in self.parameters.items() if like.fullmatch(name)})

    def check(self, filters: Filters) -> None:
        bounded = {*self.parameters, *filter(self.parameters_like, filters.away_from_bounds)}
        everything = {*self.results, *self.parameters, *self.draws, *self.inputs}
        anything = "a result with one value a trial, a parameter, a draw or an input"
        sections = (
            ("away_from_bounds", filters.away_from_bounds, bounded, "an estimated parameter"),
            ("ranges", filters.ranges, everything, anything),
            ("quantiles", filters.quantiles, everything, anything),
        )
        problems = []
        for key, names, known, kind in sections:
            for name in names:
                if name not in known:
                    message = f"{name!r} is not {kind}; {suggestion(name, sorted(known))}"
                    problems.append(Problem(TOML_FILE, f"ensemble.filters.{key}", message))
        if problems:
            raise InputError(*problems)


def check_filters(assessment: CheckedAssessment, layout: Layout) -> None:
    """Refuses the assessment's filters if they name what its trials will not have."""
    results = [
        name for name, variable in layout.variables.items() if not variable.dims and variable.dtype != "str"
    ]
    names = _Names(assessment, results, layout.coordinates["parameter"][1])
    names.check(assessment.settings.ensemble.filters)


def check_hessian(filters: Filters, with_hessian: bool) -> None:
    if filters.positive_definite_hessian and not with_hessian:
        message = "the store's trials have no Hessian; remove this filter, or run into a new store"
        raise InputError(Problem(TOML_FILE, "ensemble.filters.positive_definite_hessian", message))


class TrialValues:
    """Each trial's value of a result, parameter, draw or input, by name."""

    def __init__(self, trials: xr.Dataset, draws: xr.Dataset, assessment: CheckedAssessment) -> None:
        self._trials, self._draws, self._assessment = trials, draws, assessment
        results = [
            str(name)
            for name, array in trials.data_vars.items()
            if array.dims == ("trial",) and array.dtype.kind in "fi"
        ]
        self.names = _Names(assessment, results, trials["parameter"].values.tolist())

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self.names.results:
            return self._trials[name].values
        if name in self.names.parameters:
            return self.parameter(name).values
        if name in self.names.draws:
            return self._draws[self.names.draws[name]].values
        return self._input(name)

    def parameter(self, name: str) -> xr.DataArray:
        return self._trials["parameters"].isel(parameter=self.names.parameters[name])

    def _input(self, name: str) -> NDArray[np.float64]:
        """An input's value in each trial, with the stored draws applied, and whatever was refitted to them."""
        assessment, own = self._assessment, self._assessment.inputs.values
        changes: list[MonteCarloDraw | DerivedInputs] = [
            *(MonteCarloDraw(assessment, draw, own, seed=0) for draw in assessment.settings.ensemble.draws),
            *kind_of(assessment).derived_inputs(assessment),
        ]
        pieces = []
        for first in range(0, self._trials.sizes["trial"], _TRIALS_AT_ONCE):
            stored: Any = self._draws.isel(trial=slice(first, first + _TRIALS_AT_ONCE))
            values = np.tile(own, (stored.sizes["trial"], 1))
            for change in changes:
                change.apply(stored, values)
            pieces.append(values[:, self.names.inputs[name].slot].copy())
        return np.concatenate(pieces)


def _range_rule(name: str, limits: Range, values: NDArray[np.float64]) -> tuple[str, NDArray[np.bool_]]:
    above = -np.inf if limits.above is None else limits.above
    below = np.inf if limits.below is None else limits.below
    ends = [f"{side} {end:g}" for side, end in (("above", above), ("below", below)) if np.isfinite(end)]
    return f"{name} not {' and '.join(ends) or 'finite'}", (values > above) & (values < below)


def _rules(
    trials: xr.Dataset,
    draws: xr.Dataset,
    assessment: Callable[[], CheckedAssessment],
    filters: Filters,
    usable: NDArray[np.bool_],
) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Each rule's reason for rejection, and who passes. Every comparison is one that NaN fails."""
    yield f"gradient above {filters.max_gradient:g}", trials["max_gradient"].values <= filters.max_gradient
    if filters.positive_definite_hessian:
        yield "Hessian not positive definite", trials["hessian"].values == _POSITIVE_DEFINITE
    if not (filters.away_from_bounds or filters.ranges or filters.quantiles):
        return
    values = TrialValues(trials, draws, assessment())
    values.names.check(filters)
    for name in filters.away_from_bounds:
        estimates = trials["parameters"].isel(parameter=values.names.parameters_like(name))
        lower, upper, estimate = (
            estimates["lower_bound"].values,
            estimates["upper_bound"].values,
            estimates.values,
        )
        margin = filters.bound_margin * (upper - lower)
        is_clear = (estimate > lower + margin) & (estimate < upper - margin)
        yield f"{'any parameter' if name == '*' else name} near a bound", is_clear.all(axis=1)
    for name, limits in filters.ranges.items():
        yield _range_rule(name, limits, values[name])
    for name, (low, high) in filters.quantiles.items():
        value = values[name]
        sample = value[usable & np.isfinite(value)]
        first, last = np.quantile(sample, [low, high]) if sample.size else (np.nan, np.nan)
        yield (
            f"{name} outside its {100 * low:g}-{100 * high:g}% quantiles",
            (value >= first) & (value <= last),
        )


def rejections(
    trials: xr.Dataset, draws: xr.Dataset, assessment: Callable[[], CheckedAssessment], filters: Filters
) -> xr.DataArray:
    """Which rule rejects which trial, along (trial, rule). Each rule is labelled by its reason.

    The other rules judge only trials that were fitted and have an F status, and quantiles are taken over all of
    those. So no rule depends on another, and dropping a rule's column gives the ensemble without that rule.
    A stored assessment is slow to read, so it is asked for only by rules that name something.
    """
    check_hessian(filters, bool(trials.attrs["with_hessian"]))
    state = trials["state"].values
    fitted = state == FITTED
    usable = fitted & np.isfinite(trials["f_status"].values)
    rejected = dict(zip(ALWAYS_APPLIED, (state == NOT_RUN, state == FAILED, fitted & ~usable), strict=True))
    rejected |= {
        reason: usable & ~passed for reason, passed in _rules(trials, draws, assessment, filters, usable)
    }
    return xr.DataArray(
        np.column_stack(list(rejected.values())),
        coords={"trial": trials["trial"], "rule": np.array(list(rejected), dtype=object)},
        dims=("trial", "rule"),
        name="rejected",
        attrs={"long_name": "the rule rejects the trial"},
    )


def reasons(rejected: xr.DataArray) -> NDArray[np.object_]:
    """Each trial's reasons as one text; empty for a trial that is kept."""
    rules, trials = rejected["rule"].values, np.flatnonzero(rejected.values.any(axis=1))
    patterns, which = np.unique(rejected.values[trials], axis=0, return_inverse=True)
    texts = np.full(len(rejected), "", dtype=np.object_)
    texts[trials] = np.array(["; ".join(rules[pattern]) for pattern in patterns], dtype=object)[which]
    return texts
