"""The parametric spawner-recruit bootstrap: how far recruitment's noise alone could move the benchmarks."""

from functools import partial

import numpy as np
import xarray as xr

from mcbe._ensemble.trials.streams import Stream
from mcbe._models.protocol import Floats, SpawnerRecruitBootstrap
from mcbe._results.diagnostics.datasets import labelled
from mcbe._results.diagnostics.refits import RESULTS, Refits, Study

FEWEST_YEARS = 5
_PER_TASK = 100


def _refit(study: Study, replicates: range, curve: SpawnerRecruitBootstrap) -> list[Floats]:
    generators = Stream(study.seed, "spawner-recruit bootstrap").generators(replicates)
    return [curve.refit(generator) for generator in generators]


def spawner_recruit(refits: Refits, curve: SpawnerRecruitBootstrap, count: int) -> xr.Dataset:
    study, base = refits.study, refits.study.base.dataset
    tasks = [range(count)[i : i + _PER_TASK] for i in range(0, count, _PER_TASK)]
    fitted = np.concatenate(refits.map(partial(_refit, curve=curve), tasks, "recruitment series", size=len))
    converged = ~np.isnan(fitted[:, 0])
    trials = curve.results(np.where(converged[:, None], fitted, 1.0))
    variables = {
        "replicate": ("replicate", np.arange(count)),
        "converged": ("replicate", converged),
        "failure": ("replicate", np.where(converged, "", "the curve's fit did not converge")),
        **{
            name: ("replicate", np.where(converged, trials[name].values, np.nan))
            for name in ("sigma_r", "autocorrelation", *RESULTS)
        },
    }
    return labelled(base, variables, {}).assign_attrs(seed=study.seed, years=curve.years)
