"""Whether resampling the data spreads status as widely as the likelihood says that it should."""

from typing import cast

import numpy as np

from mcbe._ensemble.trials.methods import method_for
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.fit import CONVERGED_GRADIENT, ModelFit
from mcbe._models.protocol import Model, WithResultErrors
from mcbe._models.registry import kind_of_model
from mcbe._models.status import STATUS

_SEED, _TRIALS = 0, range(2**31, 2**31 + 64)
"""These know a standard deviation to about 9%, and are the same for every run."""
_MUCH_NARROWER = 2 / 3
_NOTE = "status_spreads"
_NAMES = {"f_status": "F status", "ssb_status": "spawner status"}


def with_spreads(model: Model, base: ModelFit) -> ModelFit:
    """Notes the standard deviations of status: under the bootstrap with no draws, and from the Hessian."""
    if not kind_of_model(model).has_result_errors or not method_for(model).resamples:
        return base
    results = model.fit_trials(base, Sampler(model, base, _SEED).resampled(_TRIALS), False)
    spreads = {}
    for name, error in cast(WithResultErrors, model).result_errors(base, STATUS).items():
        values = results[name][(results["max_gradient"] < CONVERGED_GRADIENT) & np.isfinite(results[name])]
        if np.isfinite(error) and 2 * len(values) > len(_TRIALS):
            spreads[name] = {"bootstrap": values.std(ddof=1), "hessian": error}
    return base.with_note(_NOTE, spreads)


def narrow_bootstrap(base: ModelFit) -> list[str]:
    """A warning if the bootstrap spreads status too little. It names the status that falls furthest short."""
    spreads = base.note(_NOTE)
    narrow = [
        (sd["bootstrap"] / sd["hessian"], name)
        for name, sd in spreads.items()
        if sd["bootstrap"] < _MUCH_NARROWER * sd["hessian"]
    ]
    return [
        f"The bootstrap of the data is much narrower than the base fit's Hessian (a standard deviation of about "
        f"{spreads[name]['bootstrap']:.2g} against {spreads[name]['hessian']:.2g} in {_NAMES[name]}), so the "
        "intervals may be too sure: test them with `mcbe diagnose --coverage 100`, or run with `--method posterior`."
        for _, name in sorted(narrow)[:1]
    ]
