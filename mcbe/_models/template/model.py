"""An ADMB template behind the protocol."""

from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np

import mcbe_admb
from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import InputError
from mcbe._models.dataset import as_dataset
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Arrays, Bootstrap, Floats, Layout
from mcbe._models.template import audit, base_fit, results
from mcbe._models.template.bootstrap import TemplateBootstrap
from mcbe._models.template.cold_fit import cold_fit
from mcbe._models.template.files import TemplateFiles, refuse
from mcbe._models.template.posterior import TemplatePosterior
from mcbe._models.template.recordings import Recordings
from mcbe._models.template.starts import Job, Pilot, Starts, best_fit
from mcbe._models.template.workspace import Optimum, Workspace
from mcbe._models.uncertainty import held_by_bounds, uncertainty
from mcbe_model.compiled.cache import SOURCE_DIGEST, source_digest
from mcbe_model.optimiser.definiteness import is_positive_definite
from mcbe_model.tape.fit import measure, measure_curvature

_REFIT_GRADIENT = 1e-7


class TemplateModel:
    version = f"template 1 ({SOURCE_DIGEST[:6]}{source_digest(Path(mcbe_admb.__file__).parent)[:6]})"
    trials_per_task = 100

    def __init__(self, assessment: CheckedAssessment) -> None:
        self.assessment = assessment
        self._files = cast(TemplateFiles, assessment.own_files)
        self._settings = self._files.settings
        self._drawn_slots = [scalar.slot for scalar in assessment.inputs.scalars.values()]

    @cached_property
    def _recordings(self) -> Recordings:
        return Recordings(
            self._files, (results.expressions(self._settings), base_fit.expressions(self._settings))
        )

    @cached_property
    def _results(self) -> results.TemplateResults:
        return results.TemplateResults(self._settings, self._recordings)

    @property
    def layout(self) -> Layout:
        return self._results.layout

    def warm_up(self) -> None:
        self.evaluate({})

    def bootstrap(self, base: ModelFit) -> Bootstrap:
        return TemplateBootstrap(self._files)

    def posterior(self, rows: int) -> TemplatePosterior:
        return TemplatePosterior(
            self._recordings, self._results, self._settings.ensemble.target_acceptance, rows
        )

    def evaluate(self, parameters: Mapping[str, float], inputs: Floats | None = None) -> ModelFit:
        """The model at these parameters, and at the starting values of the rest. Nothing is fitted."""
        workspace = self._workspace(inputs)
        return self._report(workspace, workspace.at(self._point(parameters)), inputs, with_hessian=False)

    def fit_from(
        self,
        parameters: Mapping[str, float],
        held: Collection[str] = (),
        inputs: Floats | None = None,
        hessian: bool = True,
    ) -> ModelFit:
        """Fits all parameters at once, save those `held`, from these values and the starting values of the rest."""
        workspace = self._workspace(inputs, held)
        return self._report(
            workspace, workspace.fit_from(self._point(parameters), _REFIT_GRADIENT), inputs, hessian
        )

    def fit_base(self) -> ModelFit:
        workspace = self._workspace(None)
        return self._report(workspace, cold_fit(workspace), None, with_hessian=True)

    def with_pilot(self, base: ModelFit, values: Floats, threads: int) -> ModelFit:
        self._require_an_ensemble(base, values)
        data, workspaces = (
            self._recordings.wiring.numbers(values),
            [self._workspace(None) for _ in range(threads)],
        )

        def run(job: Job, trials: Sequence[int]) -> list[Any]:
            def run_share(workspace: Workspace, share: Sequence[int]) -> list[Any]:
                return [job(workspace.take_up(data[trial]), trial) for trial in share]

            shares = np.array_split(trials, threads)
            return [answer for answers in pool.map(run_share, workspaces, shares) for answer in answers]

        policy, pilot = (
            self._settings.ensemble.restarts,
            Pilot(values[:, self._drawn_slots], run, workspaces[0]),
        )
        with ThreadPoolExecutor(threads) as pool:
            wanted = self._settings.ensemble.filters.max_gradient
            starts = pilot.warm_starts(Starts.of(base.start).stopping_at(wanted))
            starts = starts if policy == "off" else pilot.with_rivals(starts)
        return replace(base, start=replace(starts, always_cold=policy == "all").arrays)

    def _require_an_ensemble(self, base: ModelFit, values: Floats) -> None:
        if not (self._settings.benchmarks.limits and "ssb" in self._settings.results):
            raise refuse(
                "benchmarks.limits",
                "an ensemble needs status; map a limit there, and results.ssb and f_apical",
            )
        if self._settings.ensemble.method != "posterior" and (values == base.inputs).all():
            fix = "name data under [fleets], [indices] or [compositions], or add a draw"
            raise refuse(
                "ensemble", f"nothing is bootstrapped or drawn, so every trial would be the base fit; {fix}"
            )

    def fit_trials(self, base: ModelFit, values: Floats, hessian: bool) -> Arrays:
        workspace, starts = Workspace(self._recordings), Starts.of(base.start)
        optima, outputs, evaluations, hessians = [], [], [], []
        for data, drawn in zip(
            self._recordings.wiring.numbers(values), values[:, self._drawn_slots], strict=True
        ):
            optima.append(optimum := best_fit(workspace.take_up(data), starts, drawn))
            evaluations.append(workspace.evaluations)
            outputs.append(workspace.outputs(optimum))
            is_judged = hessian and np.isfinite(optimum.objective)
            hessians.append(2 - _is_definite(workspace, optimum, starts) if is_judged else 0)
        return self._results.stored(optima, np.array(outputs), evaluations, hessians)

    def _require_estimated(self, names: Collection[str]) -> None:
        if unknown := [name for name in names if name not in self._recordings.names]:
            raise InputError(f"not estimated in this assessment: {', '.join(unknown)}")

    def _point(self, parameters: Mapping[str, float]) -> Floats:
        self._require_estimated(parameters)
        starts = zip(self._recordings.names, self._recordings.first.parameters.start, strict=True)
        return np.array([parameters.get(name, start) for name, start in starts])

    def _workspace(self, inputs: Floats | None, held: Collection[str] = ()) -> Workspace:
        self._require_estimated(held)
        values = self.assessment.inputs.values if inputs is None else inputs
        workspace = Workspace(self._recordings, np.isin(self._recordings.names, list(held)))
        return workspace.take_up(self._recordings.wiring.numbers(values[None])[0])

    def _report(
        self, workspace: Workspace, optimum: Optimum, inputs: Floats | None, with_hessian: bool
    ) -> ModelFit:
        values, recordings = self.assessment.inputs.values if inputs is None else inputs, self._recordings
        stored = self._results.stored(
            [optimum], workspace.outputs(optimum)[None], [workspace.evaluations], [0]
        )
        own, outputs = recordings.first.results[1], workspace.outputs(optimum, group=1)
        added, arrays = base_fit.details(self._files, own, outputs, optimum.objective)
        arrays |= {name: array[0] for name, array in stored.items()}
        measure(search := workspace.search_at(optimum.parameters))
        arrays["gradient"] = (
            search.gradient[: search.n] * search.estimated[: search.n] * ~held_by_bounds(search)
        )
        arrays["standard_error"], informed = np.full(search.n, np.nan), np.ones(search.n)
        warnings, centred_with = [*workspace.recording.warnings], recordings.first.parameters.centred_with
        if arrays["failure"]:
            warnings.append(f"The fit failed: {arrays['failure']}.")
        elif with_hessian:
            spread = uncertainty(search)
            arrays["standard_error"], informed = (
                base_fit.standard_errors(spread, centred_with),
                spread.informed.astype(float),
            )
            arrays["hessian"] = np.array(2 if spread.confounded.any() else 1)
            warnings += spread.warnings(recordings.names)
            measure_curvature(search)
        layout = Layout(self.layout.variables | added.variables, self.layout.coordinates | added.coordinates)
        dataset, drawn = as_dataset(self.assessment, layout, arrays), values[self._drawn_slots]
        start = Starts(
            optimum.parameters[None], search.inverse[None], np.zeros((len(drawn), search.n)), drawn, informed
        )
        failed = (
            [] if arrays["failure"] else list(audit.failures(self._settings, own.named(outputs), dataset))
        )
        warnings += [audit.warning(failed)] * bool(failed) + self._results.warnings(dataset)
        n_free = int(search.estimated.sum()) - len(set(centred_with) - {""})
        fit = ModelFit(dataset, n_free, tuple(warnings), values, start.arrays)
        return fit.with_note(audit.NOTE, {"failed": failed}) if failed else fit


def _is_definite(workspace: Workspace, optimum: Optimum, starts: Starts) -> bool:
    measure(search := workspace.search_at(optimum.parameters))
    search.inverse[:] = starts.inverses[0]
    return is_positive_definite(search, starts.informed)
