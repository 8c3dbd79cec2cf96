"""Fits each trial with the user's compiled BAM.

Status, benchmarks and time series are BAM's own. What its report does not hold in a known form, such as the
arrays at age that projections need, comes from mcbe's model at BAM's parameters.
"""

import hashlib
import math
import os
import shutil
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._errors import InputError, McbeError, Problem
from mcbe._models.bam import results
from mcbe._models.bam.process import BamError, Output, run_bam
from mcbe._models.bam.trial_dat import TrialDat, read_map
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Bootstrap, Layout, Variable
from mcbe_model.catch_age.trials import NOT_POSITIVE_DEFINITE, POSITIVE_DEFINITE

_CHECKS = {
    "objective_difference": Variable((), "mcbe's objective at BAM's parameters, less BAM's"),
    "ssb_difference": Variable(
        (), "largest relative difference of mcbe's spawners from BAM's, at BAM's parameters", "1"
    ),
}
_BASE_SECONDS, _FEWEST_SECONDS, _SLOWEST_TRIAL = 3600.0, 32.0, 20
"""A trial may take this many times as long as the base fit."""


def _find(executable: str | os.PathLike[str]) -> Path:
    given = Path(executable).expanduser()
    # Before Python 3.12, `which` on Windows takes only text, and adds no ending to a name with a folder.
    endings = [*os.environ.get("PATHEXT", ".EXE").lower().split(";"), ""] if os.name == "nt" else [""]
    names = (f"{place}{ending}" for place in (given.absolute(), given) for ending in endings)
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        raise InputError(
            Problem(str(executable), "", "no such program, or it may not be run; give the compiled BAM")
        )
    return Path(program).absolute()


class BamModel:
    engine, trials_per_task = "bam", 1

    def __init__(
        self, assessment: CheckedAssessment, executable: str | os.PathLike[str], seconds: float | None = None
    ) -> None:
        if seconds is not None and not 0 < seconds < math.inf:
            raise InputError(f"BAM's time limit must be a number of seconds above 0, not {seconds}")
        places = read_map(assessment.folder)
        self.assessment, self._executable, self._seconds = assessment, _find(executable), seconds
        self._own = CatchAgeModel(assessment)
        self._settings = self._own.plan.settings
        if self._settings.reweighting:
            message = "BAM does not reweight; remove this, and give each series its final data_weight"
            raise InputError(Problem(TOML_FILE, "reweighting", message))
        self._dat = TrialDat(assessment, places["inputs"])
        self._places = {
            name: place for name, place in places["parameters"].items() if name in self._own.plan.parameters
        }
        self.layout = Layout(self._own.layout.variables | _CHECKS, self._own.layout.coordinates)
        digest = hashlib.sha256(self._executable.read_bytes() + self._dat.dat.text.content.encode())
        self.version = f"BAM ({digest.hexdigest()[:12]})"

    def warm_up(self) -> None:
        _find(self._executable)
        self._own.evaluate({})

    def bootstrap(self, base: ModelFit) -> Bootstrap:
        return self._own.bootstrap(base)

    def with_pilot(self, base: ModelFit, values: NDArray[np.float64], threads: int) -> ModelFit:
        self._dat.refuse_what_it_cannot_carry(values)
        return base

    def _run(self, values: NDArray[np.float64], seconds: float, hessian: bool) -> Output:
        return run_bam(self._executable, self._dat.dat, self._dat.text(values), seconds, hessian)

    def _as_fit(self, output: Output, values: NDArray[np.float64], hessian: bool) -> ModelFit:
        own = self._own.evaluate(results.estimates(output.report, self._places), values)
        data, share = own.dataset, self._settings.benchmarks.msst
        msst_share = (
            1 - float(data["m"]) if isinstance(share, str) else values[self.assessment.inputs.slot(share)]
        )
        try:
            reported = results.reported(output.report, self._settings, msst_share)
        except InputError as error:
            raise BamError(f"BAM's output is not whole: {error}") from None
        checks = {
            "objective_difference": own.objective - reported["objective"],
            "ssb_difference": np.max(abs(data["ssb"].values / reported["ssb"] - 1)),
        }
        data = data.assign({name: ((), value, _CHECKS[name].attributes) for name, value in checks.items()})
        reported |= {"failure": "", "evaluations": 0}
        reported["f_proxy"] = results.with_listed_proxies(
            output.report, self._settings, data["f_proxy"].values
        )
        if hessian:
            reported["hessian"] = POSITIVE_DEFINITE if output.is_positive_definite else NOT_POSITIVE_DEFINITE
        for name, value in reported.items():
            data[name].values[...] = value
        return replace(own, dataset=data)

    def fit_base(self) -> ModelFit:
        started, values = time.monotonic(), self.assessment.inputs.values
        try:
            output = self._run(values, self._seconds or _BASE_SECONDS, hessian=False)
            results.refuse_another_basis(output.report, self._settings)
            base = self._as_fit(output, values, hessian=False)
        except (BamError, OSError) as error:
            raise McbeError(f"{self._executable} could not fit the base run: {error}") from None
        limit = 2 ** math.ceil(math.log2(max(_SLOWEST_TRIAL * (time.monotonic() - started), _FEWEST_SECONDS)))
        if not np.isfinite([base.dataset["f_status"], base.dataset["ssb_status"]]).all():
            message = "BAM's report gives no F or no spawners at this limit, and so no status; choose another"
            raise InputError(Problem(TOML_FILE, "benchmarks.limit", message))
        objective, ssb = (abs(float(base.dataset[name])) for name in _CHECKS)
        warnings = base.warnings
        if not (objective < 0.01 and ssb < 1e-3):
            warnings += (
                f"At BAM's parameters mcbe's own model differs from BAM, by {objective:.3g} in the objective and "
                f"{ssb:.2%} in spawners: the template or the .dat is not what {TOML_FILE} says. Status, benchmarks and "
                "time series are BAM's own, but projections, other limits and fits to the data rest on mcbe's model.",
            )
        if base.max_gradient > self._settings.ensemble.filters.max_gradient:
            warnings += (f"BAM stopped the base fit at a largest gradient of {base.max_gradient:.2g}.",)
        return replace(base, warnings=warnings, start={"seconds": np.array(float(limit))}, tolerance=math.inf)

    def _row(self, base: ModelFit, values: NDArray[np.float64], hessian: bool) -> dict[str, Any]:
        try:
            output = self._run(values, self._seconds or float(base.start["seconds"]), hessian)
            data = self._as_fit(output, values, hessian).dataset
        except BamError as error:
            blank = {
                name: np.full(base.dataset[name].shape, np.nan if variable.dtype == "float64" else 0)
                for name, variable in self.layout.variables.items()
            }
            return blank | {"failure": str(error)}
        return {name: data[name].values[()] for name in self.layout.variables}

    def fit_trials(self, base: ModelFit, values: NDArray[np.float64], hessian: bool) -> Arrays:
        rows = [self._row(base, trial, hessian) for trial in values]
        return {
            name: np.array(
                [row[name] for row in rows], dtype=object if variable.dtype == "str" else variable.dtype
            )
            for name, variable in self.layout.variables.items()
        }
