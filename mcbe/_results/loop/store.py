"""The store of a closed loop: what it holds, and what a resumed run must share with the first."""

import functools
import hashlib
import json
import math
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.schema.base import ALWAYS
from mcbe._assessment.schema.loop import ASSESSMENT, PERFECT
from mcbe._ensemble.store.blueprint import Blueprint, versions
from mcbe._ensemble.store.projections import YEAR
from mcbe._models.protocol import Layout, Variable
from mcbe._models.registry import model_for
from mcbe._models.variables import RATIO, labels
from mcbe._results.loop.job import LoopJob
from mcbe._results.loop.procedure import PlannedProcedure
from mcbe._results.loop.settings import years_between
from mcbe._results.loop.study import Study
from mcbe._results.loop.truth import QUANTITIES, STATUS
from mcbe._wording import counted

CONTENTS = "a closed loop"
DATA_YEAR = "assessment_year"
_VERSION = 1
"""Rises whenever the same settings would give other replicates."""
_RUN = ("scenario", "procedure", "replicate")
_BETWEEN = {"projection": "follows its projection", "hold": "is held", "index": "follows the index"}


def _in_words(procedure: PlannedProcedure) -> str:
    keys, every = procedure.keys, years_between(procedure.keys)
    estimator = {ASSESSMENT: "an assessment", PERFECT: "perfect knowledge"}.get(
        keys.estimator, "a shortcut's estimate"
    )
    parts = [
        f"{estimator}{' of another structure' * bool(keys.structure)} every {counted(every, 'year').removeprefix('1 ')}"
    ]
    if keys.estimator != PERFECT:
        parts[0] += f", with a lag of {counted(keys.lag, 'year')}"
    parts.append("the user's own function sets the catch" if procedure.function else procedure.rule)
    if every > 1 and not procedure.function:
        parts.append(
            f"in between, the catch {_BETWEEN[keys.between]} {(procedure.index or '').partition('.')[2]}".strip()
        )
    if keys.phase_in:
        parts.append(f"phased in over {counted(keys.phase_in, 'year')}")
    if keys.cap is not None:
        parts.append(f"it changes by at most {100 * keys.cap:g}% a year")
    return "; ".join(parts)


def _pstar(procedure: PlannedProcedure) -> float:
    pstar = (procedure.keys.pstar or {}).get(ALWAYS)
    return pstar if isinstance(pstar, float) and not procedure.function else math.nan


def _layout(study: Study, job: LoopJob, tunings: Mapping[str, str]) -> Layout:
    quantities, years, procedures = job.unchanged.quantities, study.request.years, job.procedures.values()
    meanings = {name: (f"true {quantities[name].long_name}", quantities[name].units) for name in QUANTITIES}
    meanings |= {
        "f_status": ("F over the true limit", RATIO),
        "ssb_status": (f"{quantities['ssb'].long_name} over the true MSST", RATIO),
        "advice": (
            "catch that was advised, in what the procedure's rule sets; NaN before its first year",
            None,
        ),
    }
    variables = {name: Variable((*_RUN, YEAR), *meaning) for name, meaning in meanings.items()}
    variables["capped"] = Variable((*_RUN, YEAR), "the highest F could not take the catch", dtype="bool")
    for name, what in zip(
        STATUS, (quantities["ssb"].long_name, "F over the limit", "stock over MSST"), strict=True
    ):
        for whose in ("estimated", "true"):
            meaning = f"{whose} {what} in the last year of an assessment's data; NaN where none was made"
            variables[f"{whose}_{name}"] = Variable((*_RUN, DATA_YEAR), meaning, meanings[name][1])
    variables |= {
        "assessed": Variable((*_RUN, DATA_YEAR), "an estimate was made from data to this year", dtype="bool"),
        "converged": Variable((*_RUN, DATA_YEAR), "that estimate converged and gave advice", dtype="bool"),
        "replicate_trial": Variable((), "trial that is the replicate's truth", dtype="int64"),
        "ssb_limit": Variable(
            (), f"true {quantities['ssb'].long_name} at the limit", quantities["ssb"].units
        ),
        "yield_limit": Variable((), "true landings at the limit", quantities["landings"].units),
    }
    rules = ["; ".join(filter(None, (_in_words(each), tunings.get(each.name)))) for each in procedures]
    coordinates = {
        "scenario": labels("scenario", "scenario of the truth", list(job.worlds)),
        "changes": labels("scenario", "the scenario in words", list(study.changes.values())),
        "procedure": labels("procedure", "management procedure", list(job.procedures)),
        "rule": labels("procedure", "the procedure in words", rules),
        "estimator": labels(
            "procedure", "how it learns of the stock", [each.keys.estimator for each in procedures]
        ),
        "pstar": (
            Variable(("procedure",), "accepted chance of overfishing; NaN for other rules", RATIO),
            np.array([_pstar(each) for each in procedures]),
        ),
        YEAR: (Variable((YEAR,), "year", dtype="int64"), np.array(years)),
        DATA_YEAR: (
            Variable((DATA_YEAR,), "last year of an assessment's data", dtype="int64"),
            np.array(years) - 1,
        ),
    }
    return Layout(variables, coordinates)


def _contents_of(value: Any, depth: int = 3) -> Any:
    """What a function does, as far as it can be read: its code, and the plain values that it refers to."""
    if isinstance(value, types.CodeType):
        return [value.co_code.hex(), value.co_names, _contents_of(value.co_consts, depth)]
    if isinstance(value, str | int | float | np.number | np.ndarray | None):
        return repr(np.asarray(value).tolist())
    if isinstance(value, tuple | list):
        return [_contents_of(item, depth) for item in value]
    if isinstance(value, dict) and depth:
        return {str(key): _contents_of(item, depth - 1) for key, item in value.items()}
    if isinstance(value, functools.partial):
        return _contents_of([value.func, value.args, value.keywords], depth)
    if isinstance(value, types.FunctionType) and depth:
        named = {
            name: value.__globals__[name] for name in value.__code__.co_names if name in value.__globals__
        }
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return _contents_of(
            [value.__code__, value.__defaults__, value.__kwdefaults__, cells, named], depth - 1
        )
    if callable(value) and not isinstance(value, type) and depth:
        return _contents_of([type(value).__call__, getattr(value, "__dict__", {})], depth - 1)
    return type(value).__name__


def _digest(function: Callable[..., Any]) -> str:
    return hashlib.sha256(json.dumps(_contents_of(function)).encode()).hexdigest()


def _digest_of_trials(kept: xr.Dataset) -> str:
    arrays = (kept[name].values for name in ("trial", "objective", "f_limit", "msst"))
    return hashlib.sha256(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays)).hexdigest()


def loop_blueprint(study: Study, job: LoopJob, tunings: Mapping[str, str]) -> Blueprint:
    """What a closed loop's store is to hold. `tunings` says in words how each tuned procedure got its number."""
    store, request, document = study.store, study.request, study.request.document
    own_keys = ("procedures", "scenarios", "replicates", "years", "seed", "risk")
    general = {key: value for key, value in document.items() if key not in own_keys}
    origin = {
        "seed": study.seed,
        "years": len(request.years),
        "procedures": json.dumps(list(document["procedures"].items()), sort_keys=True),
        "scenarios": json.dumps(list(document["scenarios"].items()), sort_keys=True),
        "settings": json.dumps({"mse": general, "projection": request.projection}, sort_keys=True),
        "functions": json.dumps({name: _digest(function) for name, function in request.functions.items()}),
        "weights": json.dumps(store.weights),
        "trials": _digest_of_trials(store.kept),
        "loop_version": f"{_VERSION}, on {model_for(store.assessment).version}",
    }
    attributes = {key: store.metadata["attributes"].get(key, "") for key in ("name", "description", "model")}
    attributes |= {"limit": store.kept["f_limit"].attrs["limit"], "versions": versions()}
    return Blueprint(
        CONTENTS, "replicate", {"": _layout(study, job, tunings)}, job.batch_size, origin, attributes
    )
