"""Other weights than the user's: equal ones, and those by diagnostics, by prediction and by AIC.

None is ever applied unless the user names it.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.findings import listed, suggestion
from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError, Problem
from mcbe._models.protocol import Floats
from mcbe._models.variants import leaves
from mcbe._results.diagnostics.samples import samples

GROUP = "structure_skill"
"""The saved tests and predictions, which take refits."""
GIVEN = "given"
_STACKING_STEPS, _STACKING_TOLERANCE = 100_000, 1e-10
_SMALLEST_WEIGHT = 1e-4
_DATA = ("fleets.", "indices.", "compositions.")


class _UnavailableError(Exception):
    """A scheme cannot weigh these structures. Its text says why."""


@dataclass(frozen=True)
class Schemes:
    """The weights of a combined store's structures under each scheme."""

    weights: dict[str, dict[str, float]]
    """By scheme and structure. The given weights come first."""
    notes: dict[str, str]
    """By scheme: what it rests on, or why it gives no weights."""


def stacking_weights(log_densities: Floats) -> Floats:
    """The weights that maximise Σᵢ ln Σₖ wₖ·pₖ(yᵢ), from log densities by structure and held-out value.

    The sum is concave, so the EM steps of a mixture climb to its maximum. Structures that predict alike share equally.
    """
    densities = np.exp(log_densities - log_densities.max(axis=0))
    weights = np.full(len(densities), 1 / len(densities))
    for _ in range(_STACKING_STEPS):
        gains = (densities / (weights @ densities)).mean(axis=1)
        weights = weights * gains
        if gains.max() < 1 + _STACKING_TOLERANCE:
            break
    weights[weights < _SMALLEST_WEIGHT] = 0
    return weights / weights.sum()


def by_prediction(skill: xr.Dataset | None) -> tuple[Floats, str]:
    """An index's errors count as normal on the log scale, with their root mean square over all the structures."""
    if skill is None:
        raise _UnavailableError("it takes refits, which `mcbe weigh` makes")
    errors = skill["prediction_error"].to_numpy()
    if not errors.size:
        raise _UnavailableError("no value of an index is predicted by every structure's hindcasts")
    by_series = pd.Series((errors**2).mean(axis=0)).groupby(
        skill["prediction_series"].to_numpy().astype(object)
    )
    variances = np.maximum(by_series.transform("mean").to_numpy(), 1e-12)
    note = f"stacking of the {errors.shape[1]} values of indices that every structure predicts a year ahead"
    return stacking_weights(-(errors**2) / variances / 2), note


def _by_diagnostics(skill: xr.Dataset | None) -> tuple[Floats, str]:
    if skill is None:
        raise _UnavailableError("it takes refits, which `mcbe weigh` makes")
    passed, tests, names = (skill[name].to_numpy() for name in ("tests_passed", "tests", "weighed_structure"))
    if not tests.all():
        raise _UnavailableError(f"no test can be made of {listed(names[tests == 0])}")
    if not passed.any():
        raise _UnavailableError("no structure passes any test")
    counts = ", ".join(f"{name} {a} of {b}" for name, a, b in zip(names, passed, tests, strict=True))
    return passed / tests, f"the share passed of the runs tests, Mohn's rho and each MASE: {counts}"


def _what_is_fitted(store: Store) -> dict[str, object]:
    """What must be the same for two objectives to be likelihoods of the same data."""
    base, assessment = store.base.dataset, store.assessment
    rows = samples(base)
    of_data = [name for name in base["component"].values.tolist() if name.startswith(_DATA)]
    keys = {
        path: value
        for path, value in leaves(assessment.document)
        if ".".join(map(str, path)).startswith(_DATA)
    }

    def rounded(*arrays: object) -> list[str]:
        return [f"{value:.8g}" for array in arrays for value in np.ravel(np.asarray(array, dtype=float))]

    return {
        "models": (assessment.settings.model, assessment.own_files and assessment.own_files.texts),
        "data": rounded(base["observed"], *(row.observed for row in rows)),
        "likelihoods": {
            path: value for path, value in keys.items() if path[-1] in ("likelihood", "multiplier")
        },
        "data weights": rounded(
            base["log_sd"], base["data_weight"].sel(component=of_data), [row.size for row in rows]
        ),
    }


def _by_aic(store: Store) -> tuple[Floats, str]:
    (first, fitted), *others = ((name, _what_is_fitted(own)) for name, own in store.structures.items())
    for name, own in others:
        if differences := [what for what in fitted if own[what] != fitted[what]]:
            raise _UnavailableError(
                f"{first} and {name} have different {differences[0]}, so their AICs do not compare"
            )
    aic = np.array([2 * (own.base.objective + own.base.n_parameters) for own in store.structures.values()])
    note = (
        "exp(−ΔAIC/2) of the base fits. Their objectives include priors, and penalised deviations count as whole "
        "parameters, so it is doubtful"
    )
    return np.exp((aic.min() - aic) / 2), note


def saved_skill(store: Store) -> xr.Dataset | None:
    """The saved tests and predictions, if they are of these structures."""
    is_saved = store.has_group(GROUP) and json.loads(store.group(GROUP).attrs["structures"]) == list(
        store.weights
    )
    return store.group(GROUP) if is_saved else None


def schemes_of(store: Store, skill: xr.Dataset | None = None) -> Schemes:
    """Every scheme's weights. `skill` takes the place of what the store has saved."""
    skill, count = saved_skill(store) if skill is None else skill, len(store.weights)
    ways: dict[str, Callable[[], tuple[Floats, str]]] = {
        GIVEN: lambda: (np.array(list(store.weights.values())), "the store's own, which all its results use"),
        "equal": lambda: (np.ones(count), "the same for each"),
        "diagnostics": lambda: _by_diagnostics(skill),
        "prediction": lambda: by_prediction(skill),
        "aic": lambda: _by_aic(store),
    }
    schemes = Schemes({}, {})
    for scheme, weigh in ways.items():
        try:
            scores, schemes.notes[scheme] = weigh()
            schemes.weights[scheme] = dict(zip(store.weights, (scores / scores.sum()).tolist(), strict=True))
        except _UnavailableError as reason:
            schemes.notes[scheme] = f"no weights: {reason}"
    return schemes


def scheme_weights(store: Store, scheme: str) -> dict[str, float]:
    schemes = schemes_of(store)
    if scheme.lower() not in schemes.weights:
        unknown = f"is no scheme; give numbers, or {suggestion(scheme, schemes.notes)}"
        fault = f"gives {schemes.notes[scheme.lower()]}" if scheme.lower() in schemes.notes else unknown
        raise InputError(Problem(str(store.path), "weights", f'"{scheme}" {fault}'))
    return schemes.weights[scheme.lower()]
