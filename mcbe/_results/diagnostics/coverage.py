"""Simulates stocks whose truth is known, and runs a small ensemble on each by each method.

Its trials start from the stock's base fit alone: pilot trials would cost more than the ensemble.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes, with_method
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.schema.diagnostics import FEWEST_COVERAGE_TRIALS, Diagnostics
from mcbe._ensemble.store.filters import check_filters, rejections
from mcbe._ensemble.store.format import FAILED, FITTED
from mcbe._ensemble.trials.fitter import Fitter, trial_layout
from mcbe._ensemble.trials.methods import method_for
from mcbe._ensemble.trials.pilot import pilot_values
from mcbe._ensemble.trials.sampler import Sampler
from mcbe._ensemble.trials.streams import Stream
from mcbe._errors import McbeError
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Floats, Layout, Model
from mcbe._models.registry import kind_of, model_for
from mcbe._models.status import STATUS
from mcbe._progress import stage
from mcbe._results.analysis.estimates import finite
from mcbe._results.analysis.quantities import benchmark_names
from mcbe._results.analysis.status import EVENTS, headline, status_values
from mcbe._results.diagnostics.datasets import ENDING, columns, labelled
from mcbe._results.diagnostics.refits import Record, Refits, Study, attempt, record
from mcbe._results.diagnostics.simulator import Simulator

LEVELS = (0.5, 0.8, 0.9)
_FIRST_TRUTH, _FEWEST_TRUTHS, _MOST_TRUTHS = 2**40, 200, 2000
"""The true stocks' draws are those of trials with numbers that no ensemble reaches."""
_MEANINGS = {
    "stock": "simulated stock",
    "method": "method of the ensemble",
    "quantity": "status or benchmark",
    "level": "how often the interval claims to hold the truth",
    "event": "what the ensemble gives a chance",
    "truth": "the simulated stock's own value",
    "trials": "trials in each stock's ensemble",
    "kept": "trials that passed the filters",
    "lower": "lower end of the ensemble's central interval; NaN if too few trials were kept",
    "upper": "upper end of that interval",
    "chance": "the ensemble's chance of the event",
    "happened": "1 if it is true of the simulated stock, and 0 if not",
}


def _by_trial(layout: Layout, arrays: Arrays, names: Sequence[str]) -> xr.Dataset:
    return xr.Dataset({name: (("trial", *layout.variables[name].dims), arrays[name]) for name in names})


def _kept(fitter: Fitter, sampler: Sampler, trials: range) -> tuple[Floats, xr.Dataset]:
    """The inputs, parameters and single numbers of those of these trials that pass the filters."""
    assessment, layout = fitter.model.assessment, fitter.model.layout
    values, drawn = sampler.draw(trials)
    arrays = fitter.fit(trials, values)
    scalars = [name for name, variable in layout.variables.items() if not variable.dims]
    bounds = {
        name: fitter.base.dataset[name].variable for name in ("parameter", "lower_bound", "upper_bound")
    }
    results = _by_trial(layout, arrays, [*scalars, "parameters"]).assign_coords(bounds)
    results["state"] = "trial", np.where(arrays["failure"] == "", FITTED, FAILED)
    results.attrs["with_hessian"] = fitter.with_hessian
    draws = _by_trial(sampler.layout, drawn, list(drawn))
    rejected = rejections(results, draws, lambda: assessment, assessment.settings.ensemble.filters)
    passed = ~rejected.values.any(axis=1)
    return values[passed], results.isel(trial=passed)


def intervals(sample: Floats) -> Floats:
    """A sample's intervals: the lower and the upper ends, by level.

    The k-th of n draws has a chance k/(n + 1) of exceeding one more, so at these places a small ensemble covers as
    often as a large one.
    """
    if (sample := finite(sample)).size < FEWEST_COVERAGE_TRIALS:
        return np.full((2, len(LEVELS)), np.nan)
    return np.quantile(sample, 0.5 + np.outer([-0.5, 0.5], LEVELS), method="weibull")


@dataclass(frozen=True)
class _Experiment:
    """All that the coverage test's tasks share. Each worker gets it once."""

    study: Study
    models: list[Model]
    """One for each method."""
    trials: list[int]
    quantities: list[str]
    tuned: ModelFit
    """The real stock's base fit with each method's tuning, which would cost more than a small ensemble."""

    def fitter(self, model: Model, base: ModelFit) -> Fitter:
        base = method_for(model).tuned_like(base, self.tuned)
        with_hessian = model.assessment.settings.ensemble.filters.positive_definite_hessian
        return Fitter(model, base, self.study.seed, with_hessian)

    def warm_up(self) -> None:
        for model in self.models:
            self.fitter(model, self.study.base).warm_up()


def _assess(experiment: _Experiment, stock: int, inputs: Floats, parameters: Floats) -> Record:
    study, names = experiment.study, experiment.quantities
    fitted = dict(zip(study.estimates, parameters.tolist(), strict=True))
    (generator,) = Stream(study.seed, "true recruitment").generators([stock])
    recruitment = kind_of(study.assessment).new_recruitment(
        study.model.evaluate(fitted, inputs).dataset, generator
    )
    truth = study.model.evaluate(fitted | recruitment, inputs)
    if failure := truth.dataset["failure"].item():
        return {"converged": False, "failure": f"the stock cannot be simulated: {failure}"}
    # Whoever assesses the stock has its data, but the assessment's own inputs and not the true ones.
    data = Simulator(replace(study, base=replace(truth, inputs=study.base.inputs))).inputs(stock)
    base = study.refit(data, {}, hessian=True)
    if not base.converged:
        return record(base)

    ensembles = []
    for model, count in zip(experiment.models, experiment.trials, strict=True):
        first = stock * max(experiment.trials)
        sampler = Sampler(model, base, study.seed)
        ensembles.append(_kept(experiment.fitter(model, base), sampler, range(first, first + count))[1])
    ends = np.array([[intervals(kept[name].values) for name in names] for kept in ensembles])

    def chances(results: xr.Dataset) -> list[float]:
        headlines = headline(*status_values(results))
        return [headlines[f"p_{event}"] for event in EVENTS]

    return record(base) | {
        "truth": [float(truth.dataset[name]) for name in names],
        "happened": chances(truth.dataset[list(STATUS)].expand_dims("trial")),
        "kept": [kept.sizes["trial"] for kept in ensembles],
        "lower": ends[:, :, 0],
        "upper": ends[:, :, 1],
        "chance": list(map(chances, ensembles)),
    }


def _attempt(experiment: _Experiment, truth: tuple[int, Floats, Floats]) -> Record:
    return attempt(partial(_assess, experiment, *truth))


def _truths(study: Study, assessment: CheckedAssessment, count: int) -> list[tuple[int, Floats, Floats]]:
    """Each stock's number, its drawn inputs, and the parameters that fit the real data under those."""
    model = model_for(with_changes(assessment, {"ensemble.method": "bootstrap", "ensemble.bootstrap": []}))
    base, filters = study.base, assessment.settings.ensemble.filters
    candidates = range(_FIRST_TRUTH, _FIRST_TRUTH + min(max(2 * count, _FEWEST_TRUTHS), _MOST_TRUTHS))
    fitter = Fitter(model, base, study.seed, filters.positive_definite_hessian)
    inputs, kept = _kept(fitter, Sampler(model, base, study.seed), candidates)
    if not len(inputs):
        raise McbeError(
            f"none of {len(candidates):,} drawn stocks has a status and passes ensemble.filters, so there is "
            "no coverage to test; `mcbe run` says why"
        )
    parameters = kept["parameters"].values
    return [(stock, inputs[stock % len(inputs)], parameters[stock % len(inputs)]) for stock in range(count)]


def _experiment(study: Study, assessment: CheckedAssessment, wanted: Diagnostics) -> _Experiment:
    models = [model_for(with_method(assessment, name)) for name in dict.fromkeys(wanted.coverage_methods)]
    check_filters(assessment, trial_layout(models[0]))
    tuned, count, trials = study.base, wanted.coverage_trials, []
    for model in models:
        method = method_for(model)
        tuned = method.tuned(model, tuned, pilot_values(model, study.base))
        trials.append(max(count // method.cost, min(count, 2 * FEWEST_COVERAGE_TRIALS)))
    return _Experiment(study, models, trials, [*STATUS, *benchmark_names(study.base.dataset)], tuned)


def coverage(refits: Refits, assessment: CheckedAssessment, wanted: Diagnostics) -> xr.Dataset:
    """Runs the coverage test. `assessment` has the draws and filters, which the study's lacks."""
    study = refits.study
    assessment = with_changes(
        replace(assessment, text=None), {"diagnostics": DELETE, "projection": DELETE, "mse": DELETE}
    )
    with stage("Drawing the true stocks", refits.progress):
        experiment = _experiment(study, assessment, wanted)
        truths = _truths(study, assessment, wanted.coverage)
    records = refits.pool.map(
        _attempt,
        experiment,
        truths,
        unit="simulated stocks",
        prepare=experiment.warm_up,
        progress=refits.progress,
    )

    labels: dict[str, Sequence[object]] = {
        "stock": range(wanted.coverage),
        "method": [model.assessment.settings.ensemble.method for model in experiment.models],
        "quantity": experiment.quantities,
        "level": LEVELS,
        "event": list(EVENTS),
    }
    variables = {name: (name, values) for name, values in labels.items()} | columns("stock", records, ENDING)
    by_stock = {}
    for name, dims in {
        "truth": ("quantity",),
        "happened": ("event",),
        "kept": ("method",),
        "chance": ("method", "event"),
        **dict.fromkeys(("lower", "upper"), ("method", "quantity", "level")),
    }.items():
        blank = np.full([len(labels[dim]) for dim in dims], np.nan)
        by_stock[name] = (
            ("stock", *dims),
            np.array([each.get(name, blank) for each in records], dtype=float),
        )
    each = labelled(
        study.base.dataset, variables | by_stock | {"trials": ("method", experiment.trials)}, _MEANINGS
    )
    return each.assign_attrs(seed=study.seed, draws=len(assessment.settings.ensemble.draws))
