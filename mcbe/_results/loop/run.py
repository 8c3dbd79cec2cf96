"""Runs a closed loop into its store, and reads it back with its metrics and cautions."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from mcbe._assessment.schema.loop import ASSESSMENT
from mcbe._ensemble.run.compute import Compute, connect
from mcbe._ensemble.run.runner import run_job
from mcbe._ensemble.store.create import is_vacant
from mcbe._ensemble.store.files import root_metadata
from mcbe._ensemble.store.format import COMPLETED, FAILED, read_metadata
from mcbe._ensemble.store.rows import RowStore
from mcbe._errors import McbeError
from mcbe._results.cautions import cautions_of
from mcbe._results.loop.job import LoopJob
from mcbe._results.loop.metrics import METRICS, PERIODS, metric_table
from mcbe._results.loop.sampling import INDICES
from mcbe._results.loop.store import CONTENTS, DATA_YEAR, loop_blueprint
from mcbe._results.loop.study import Study
from mcbe._results.loop.tuning import tuned
from mcbe._wording import format_percent

_MOST_FAILED, _MOST_CAPPED = 0.02, 0.01


def check_output(path: Path) -> None:
    """Refuses a store of anything else, so that --overwrite can never replace an ensemble."""
    if not is_vacant(path):
        read_metadata(path, CONTENTS)


def planned_job(study: Study, compute: Compute, progress: bool) -> tuple[LoopJob, dict[str, str]]:
    """The job, once its procedures are tuned; and what the tuning found, in words."""
    request, tunings = study.request, {}
    procedures = {name: study.procedure(request, name) for name in request.settings.procedures}
    for name in [name for name, keys in request.settings.procedures.items() if keys.tune]:
        with connect(compute, progress=progress) as pool:
            changed, tunings[name] = tuned(study, request, name, pool, progress)
        procedures[name] = study.procedure(changed, name)
    return study.job(list(procedures.values())), tunings


def _cautions_of_data(job: LoopJob) -> Iterator[str]:
    if any(procedure.analyst for procedure in job.procedures.values()):
        for name, world in job.worlds.items():
            if not any(series.years for series in world.series.values() if series.section == INDICES):
                yield (
                    f"In the scenario {name} no index of abundance goes on, so later assessments learn nothing new "
                    "of the stock's trend from one. To bring one back, give sampling.every.indices.NAME."
                )


def _cautions_of_results(loop: xr.Dataset) -> Iterator[str]:
    later = loop.isel({DATA_YEAR: slice(1, None)})
    made, sound = (later[name].sum(["replicate", DATA_YEAR]) for name in ("assessed", "converged"))
    failed = (1 - sound / made.where(made > 0)).where(loop["estimator"] == ASSESSMENT).to_series()
    for (scenario, procedure), share in failed[failed > _MOST_FAILED].items():
        yield (
            f"Under {procedure} in the scenario {scenario}, {format_percent(share)} of the assessments failed. "
            "Each time the last advice stood, and the stock was assessed again the next year."
        )
    capped = loop["capped"].mean(["replicate", "projected_year"]).to_series()
    for (scenario, procedure), share in capped[capped > _MOST_CAPPED].items():
        yield (
            f"Under {procedure} in the scenario {scenario}, the stock could not supply the catch in "
            f"{format_percent(share)} of the years, even at the highest F."
        )


def _with_metrics(loop: xr.Dataset) -> xr.Dataset:
    table = metric_table(loop).set_index(["scenario", "procedure", "period", "metric"])
    order = {name: loop[name].values for name in ("scenario", "procedure")}
    metrics = table.to_xarray().reindex(order | {"period": list(PERIODS), "metric": list(METRICS)})
    metrics["value"].attrs["long_name"] = "value of the metric; NaN where it does not apply"
    metrics["error"].attrs["long_name"] = "its Monte Carlo standard error"
    return loop.assign(metrics.drop_vars(list(order))).assign_coords(
        meaning=("metric", list(METRICS.values()))
    )


def run_loop(
    study: Study,
    job: LoopJob,
    tunings: dict[str, str],
    path: Path,
    compute: Compute,
    *,
    overwrite: bool,
    progress: bool,
) -> xr.Dataset:
    """Makes, finishes or extends the store, and gives the replicates that were asked for."""
    settings = study.request.settings
    cautions = [*study.notes, *_cautions_of_data(job), *cautions_of(study.store, ["projections", "progress"])]
    blueprint = loop_blueprint(study, job, tunings)
    blueprint = replace(blueprint, attributes=blueprint.attributes | {"warnings": "\n".join(cautions)})
    loops = []

    def finish(path: Path) -> None:
        """Under the store's lock: reads what was asked for and, if that is whole, keeps its cautions."""
        loop = RowStore(path, CONTENTS).group().isel(replicate=slice(settings.replicates))
        if (loop["state"] == COMPLETED).all():
            loop = loop.load()
            loop.attrs["warnings"] = "\n".join([*_cautions_of_results(loop), *cautions])
            if loop.attrs["warnings"] != RowStore(path).attributes["warnings"]:
                with root_metadata(path) as document:
                    document["attributes"]["warnings"] = loop.attrs["warnings"]
        loops.append(loop)

    run_job(
        job,
        blueprint,
        path,
        settings.replicates,
        compute,
        overwrite=overwrite,
        progress=progress,
        finish=finish,
    )
    if (failed := np.flatnonzero(loops[-1]["state"] == FAILED)).size:
        raise McbeError(
            f"{failed.size:,} replicates could not be run, and none is ever dropped. The first, number {failed[0]}, "
            f"failed with {loops[-1]['failure'].values[failed[0]]}. Mend that, and run again with --overwrite"
        )
    return _with_metrics(loops[-1]).assign_attrs(risk=json.dumps(settings.risk.model_dump()))
