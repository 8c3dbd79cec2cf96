"""Tests each structure by its residuals, its retrospective pattern and its hindcasts, so that it can be weighed."""

import json
from collections.abc import Mapping
from functools import reduce
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._ensemble.run.pool import Pool
from mcbe._models.base_fit import base_fit
from mcbe._models.fit import require_convergence
from mcbe._models.protocol import Refitter
from mcbe._models.registry import kind_of, model_for
from mcbe._models.variants import for_one_fit
from mcbe._progress import progress_bar
from mcbe._results.diagnostics.hindcast import hindcast
from mcbe._results.diagnostics.refits import Refits, Study
from mcbe._results.diagnostics.residuals import runs_tests
from mcbe._results.diagnostics.retrospective import retrospective

_LEVEL = 0.05
_USUAL_RHO = (-0.15, 0.20)
_SHORTEST_PEEL = 2
_LABELS = ["prediction_series", "prediction_year", "observed"]


def _tested(assessment: CheckedAssessment, peels: int, pool: Pool) -> tuple[list[bool], pd.Series]:
    """Whether it passes each test that its model allows, and the log errors of its predictions by what they predict."""
    single, abilities = for_one_fit(assessment), kind_of(assessment).diagnostics
    model = model_for(single)
    require_convergence(base := base_fit(model))
    refits = Refits(Study(single, cast(Refitter, model), base, 0), pool, model.warm_up, False)
    peels, passed = min(peels, base.dataset.sizes["year"] - _SHORTEST_PEEL), list[bool]()
    errors = pd.Series([], pd.MultiIndex.from_tuples([], names=_LABELS), float)
    if "residuals" in abilities and (runs := runs_tests(base.dataset)) is not None:
        passed += (runs["p_value"].to_series().dropna() >= _LEVEL).tolist()
    if "retrospective" in abilities:  # If no peel converges, that is a test failed.
        rho = retrospective(refits, peels)["mohns_rho"].sel(series=["ssb", "f_apical"]).to_series()
        passed += rho.between(*_USUAL_RHO).tolist()
    if "hindcast" in abilities:
        predictions = hindcast(refits, peels)
        passed += (predictions["mase"].to_series().dropna() < 1).tolist()
        rows = pd.DataFrame({name: predictions[name].to_numpy() for name in (*_LABELS, "predicted")})
        errors = rows.assign(error=np.log(rows["predicted"] / rows["observed"])).set_index(_LABELS)["error"]
    return passed, errors[np.isfinite(errors)]


def skill_of(
    structures: Mapping[str, CheckedAssessment], peels: int, pool: Pool, progress: bool
) -> xr.Dataset:
    """Each structure's count of tests passed, and its errors in the held-out values that they all predict."""
    passed, errors = [], []
    with progress_bar(len(structures), "structures", progress) as advance:
        for assessment in structures.values():
            own_passed, own_errors = _tested(assessment, peels, pool)
            passed.append(own_passed)
            errors.append(own_errors)
            advance(1)
    shared = reduce(lambda a, b: a[a.isin(b)], (own.index for own in errors))
    labels, by = shared.to_frame(), "weighed_structure"

    def described(dims: str | tuple[str, str], values: object, long_name: str) -> xr.Variable:
        return xr.Variable(dims, values, {"long_name": long_name})

    variables = {
        "tests": described(by, [len(own) for own in passed], "number of tests made"),
        "tests_passed": described(by, [sum(own) for own in passed], "number of tests passed"),
        "prediction_error": described(
            (by, "prediction"),
            np.array([own.reindex(shared).to_numpy() for own in errors]),
            "log of the prediction a year ahead over the value that was held out",
        ),
    }
    coordinates = {
        by: described(by, np.array(list(structures), dtype=object), "model structure"),
        "prediction_series": described("prediction", labels["prediction_series"].to_numpy(object), "index"),
        "prediction_year": described(
            "prediction", labels["prediction_year"].to_numpy(np.int64), "year held out"
        ),
    }
    return xr.Dataset(variables, coordinates, {"structures": json.dumps(list(structures)), "peels": peels})
