"""Fits bootstrapped trials of SEDAR 66 tilefish with mcbe, and with the same model in TMB (tmb/tilefish.cpp).

    python benchmarks/versus_tmb.py ../shared/stocks/tilefish

It needs R with TMB (on Debian, r-cran-tmb and r-cran-rcppeigen). TMB fits in the usual way, by nlminb with a new
tape for each trial; and tuned, with mcbe's own start and preconditioner.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from measure import show

import mcbe
from mcbe._assessment.schema.base import in_year
from mcbe._ensemble.trials.pilot import with_pilot
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.fit import ModelFit
from mcbe._models.loading import load
from mcbe_model.catch_age.objective import objective

_TRIALS, _USUAL_TRIALS = 200, 10


def _in_r(value: Any) -> str:
    if isinstance(value, dict):
        return f"list({', '.join(f'{name} = {_in_r(item)}' for name, item in value.items())})"
    array = np.asarray(value, dtype=float)
    numbers = f"c({', '.join(map(repr, array.ravel(order='F').tolist()))})"
    return f"array({numbers}, c{array.shape})" if array.ndim > 1 else numbers


def _given(model: CatchAgeModel, base: ModelFit, values: np.ndarray) -> dict[str, Any]:
    """What tilefish.cpp reads, from mcbe's arrays at the base fit."""
    settings: Any = model.plan.settings  # Tilefish's, in which every key that is read here is set.
    (arrays, search), at = model.plan.workspace(), model.parameter_names.index
    x, names, n_ages = base.dataset["parameters"].values, list(settings.selectivity), arrays.curves.n_ages
    search.x[: search.n] = x
    objective(arrays, search.x, search.gradient)
    seen, samples, cells, vector = arrays.observations, arrays.compositions, arrays.cells, arrays.vector.value
    curves, slots, first_year = (
        arrays.curves.value[:, :n_ages],
        list(arrays.estimated_slots),
        settings.years[0],
    )
    a50, slope = ([at(f"selectivity.{name}.{key}") for name in names] for key in ("a50", "slope"))
    selectivity = 1 / (1 + np.exp(-x[slope, None] * (np.arange(1, n_ages + 1) - x[a50, None])))

    def curve_of(fleet: str | None, index: str | None, y: int) -> int:
        source = settings.indices[index] if index else settings.fleets[fleet]
        return names.index(
            in_year(source.selectivity or settings.fleets[source.fleet].selectivity, first_year + y)
        )

    labels, n_catches = model.plan.labels["observation_series"], len(seen.f_index)
    n_years, own = arrays.mortality.n_years, np.flatnonzero(samples.pool_share)
    seen_curve, year = np.array(
        [(row, (first + y) % n_years) for row, first, _, length in seen.samples for y in range(length)]
    ).T
    sample_year = samples.exposed_row[own] % n_years
    curve = [
        curve_of(name, name if i >= n_catches else None, y)
        for i, (name, y) in enumerate(zip(labels, year, strict=True))
    ]
    of_sample = np.repeat(np.arange(len(cells.form)), np.diff(cells.row_range).ravel())
    series = [
        sorted(settings.compositions.values(), key=lambda each: each.kind == "age")[k] for k in of_sample
    ]
    sample_curve = [curve_of(each.fleet, each.index, y) for each, y in zip(series, sample_year, strict=True)]
    bins = (
        np.minimum(np.arange(cells.n_bins.max()), cells.n_bins[of_sample, None] - 1)
        + cells.observed_slot[:, None]
    )
    data = {
        "observed": vector[seen.observed_slot],
        "proportions": vector[bins],
        "m": curves[arrays.mortality.natural_curve[0]],
        "output": curves[arrays.abundance.output_curve[0]],
        "mean_length": curves[arrays.keys.length_curve[0]],
        "edges": arrays.keys.edges[0, : arrays.keys.n_bins[0]],
        "recruit_factor": arrays.abundance.recruit_factor[:n_years],
        "steepness": curves[arrays.abundance.steepness_row, 0],
        "sigma": curves[arrays.deviations.sigma_row[0], 0],
        "shift": arrays.deviations.shift,
        "spawning_time": vector[arrays.mortality.spawning_time_slot],
        "initial_f": vector[model.assessment.inputs.scalars["initial.f"].slot],
        "initial_curve": names.index(settings.initial.selectivity),
        "log_r0_at": at("recruitment.log_r0"),
        "cv_at": at("growth.population.cv"),
        "n_catches": n_catches,
        "first_deviation_year": settings.recruitment.deviations.years[0] - first_year,
        "a50_at": a50,
        "slope_at": slope,
        "deviation_at": np.flatnonzero(model.plan.centred),
        "prior_at": list(map(slots.index, arrays.priors.slot)),
        "prior_mean": arrays.priors.first,
        "prior_precision": arrays.priors.second,
        "year": year,
        "curve": curve,
        "scale_at": [*model.plan.parameter_of_catch, *map(slots.index, arrays.catchability.log_q_slot)],
        "weight": curves[seen_curve] / selectivity[curve],
        "precision": seen.precision[: len(curve)],
        "sample_year": sample_year,
        "sample_curve": sample_curve,
        "is_survey": [bool(each.index) for each in series],
        "is_length": [each.kind == "length" for each in series],
        "n_bins": cells.n_bins[of_sample],
        "log_theta_at": list(map(slots.index, cells.log_theta_slot[of_sample])),
        "sample_weight": curves[samples.curve[own]] / selectivity[sample_curve],
        "n": vector[cells.n_slot],
    }
    trials = {
        "observed": values[:, seen.observed_slot],
        "proportions": values[:, bins],
        "usual_trials": _USUAL_TRIALS,
    }
    return {"data": data, "optimum": x, "lower": search.bounds[0], "upper": search.bounds[1]} | trials


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tilefish", type=Path, help="the folder of its BAM run")
    warnings.simplefilter("ignore", mcbe.AssessmentWarning)
    with tempfile.TemporaryDirectory() as name:
        scratch = shutil.copytree(Path(__file__).with_name("tmb"), Path(name, "tmb"))
        mcbe.import_assessment(parser.parse_args().tilefish, scratch / "stock")
        model = CatchAgeModel(load(scratch / "stock"))
        base = with_pilot(model, model.fit_base())
        values = Sampler(model, base, 1).draw(range(_TRIALS))[0]
        (scratch / "trials.R").write_text(_in_r(_given(model, base, values)))
        subprocess.run(["Rscript", "tilefish.R"], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
        started = time.process_time()
        optima = model.fit_trials(base, values, False)["parameters"]
        seconds = (time.process_time() - started) / _TRIALS
        show("mcbe: CPU milliseconds a fit", 1e3 * seconds)
        for way in ("usual", "tuned"):
            found = np.loadtxt(scratch / f"{way}.txt")
            show(
                f"TMB, {way}: CPU milliseconds a fit",
                1e3 * found[0, 0],
                f"{found[0, 0] / seconds:.0f} times mcbe's",
            )
            show(
                f"TMB, {way}: largest difference in a parameter",
                abs(found[:, 1:] - optima[: len(found)]).max(),
            )


if __name__ == "__main__":
    main()
