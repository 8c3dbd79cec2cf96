"""The catch-age model behind the protocol."""

from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import InputError
from mcbe._models.catch_age import results
from mcbe._models.catch_age.base_variables import BASE_COORDINATES, base_variables
from mcbe._models.catch_age.bootstrap import CatchAgeBootstrap, held_parameters
from mcbe._models.catch_age.local_minima import better_optimum_warning, widen_steps
from mcbe._models.catch_age.pilot import Pilot, plain_starts, warm_starts
from mcbe._models.catch_age.plan.arrays import make_plan
from mcbe._models.catch_age.posterior import CatchAgePosterior
from mcbe._models.catch_age.predictions import predictions
from mcbe._models.catch_age.result_errors import result_errors
from mcbe._models.catch_age.reweighting import residual_spreads, weight_factor, weight_warnings
from mcbe._models.catch_age.rivals import with_rivals
from mcbe._models.dataset import as_dataset
from mcbe._models.fit import CONVERGED_GRADIENT, ModelFit
from mcbe._models.protocol import Arrays, Bootstrap, Layout
from mcbe._models.uncertainty import held_by_bounds, uncertainty
from mcbe_model.catch_age import trials
from mcbe_model.catch_age.objective import CatchAge, prepare
from mcbe_model.catch_age.starts import Starts
from mcbe_model.compiled.cache import SOURCE_DIGEST
from mcbe_model.optimiser.hessian import refresh_inverse
from mcbe_model.optimiser.minimise import ALL_PHASES, minimise, minimise_in_phases
from mcbe_model.optimiser.search import Search

_BASE_GRADIENT = 1e-7
"""Every trial starts from the base fit, so it is taken as far as rounding allows."""
_LOOSEST_GRADIENT = 0.01
"""A trial that is all but at its optimum may stop at this gradient, or at the filter's if that is lower."""
_CENTRING_ROUNDS = 3


class CatchAgeModel:
    version = f"catch-age 1 ({SOURCE_DIGEST[:12]})"

    def __init__(self, assessment: CheckedAssessment) -> None:
        self.assessment = assessment
        self.plan = make_plan(assessment)
        self.layout = results.layout(self.plan)
        self.parameter_names = list(self.plan.parameters)
        self.trials_per_task = 250 if len(self.parameter_names) <= 500 else 50

    def warm_up(self) -> None:
        nothing = dict.fromkeys(("parameters", "inverse", "informed", "observed"), np.zeros(0))
        self._fit_batch(nothing | plain_starts(0), np.zeros((0, 0)))
        self.evaluate({})

    def bootstrap(self, base: ModelFit) -> Bootstrap:
        return CatchAgeBootstrap(self.assessment, base)

    def posterior(self, rows: int) -> CatchAgePosterior:
        return CatchAgePosterior(self.plan, rows)

    def evaluate(
        self, parameters: Mapping[str, float], inputs: NDArray[np.float64] | None = None
    ) -> ModelFit:
        """The model at these parameters, and at the starting values of the rest. Nothing is fitted."""
        return self._report(*self._workspace_at(parameters, inputs), with_hessian=False)

    def fit_from(
        self,
        parameters: Mapping[str, float],
        held: Collection[str] = (),
        inputs: NDArray[np.float64] | None = None,
        hessian: bool = True,
    ) -> ModelFit:
        """Fits all parameters at once, save those `held`, from these values and the starting values of the rest."""
        model, search = self._workspace_at(parameters, inputs)
        is_held, x = np.isin(self.parameter_names, list(held)), search.x[: search.n]
        search.phase[is_held] = ALL_PHASES + 1
        minimise(search, ALL_PHASES, _BASE_GRADIENT)
        # A deviation counts less the mean of them all, which holding one pulls slightly away from 0.
        pulled = is_held & self.plan.centred
        wanted = x[pulled]
        for _ in range(_CENTRING_ROUNDS if pulled.any() else 0):
            x[pulled] = wanted + x[self.plan.centred].mean()
            minimise(search, ALL_PHASES, _BASE_GRADIENT)
        return self._report(model, search, with_hessian=hessian)

    def result_errors(self, fit: ModelFit, names: Sequence[str]) -> dict[str, float]:
        """The standard errors of these scalar results."""
        estimates = dict(zip(self.parameter_names, fit.dataset["parameters"].values, strict=True))
        return result_errors(self.plan, *self._workspace_at(estimates, fit.inputs), names)

    def fit_base(self) -> ModelFit:
        model, search = self.plan.workspace()
        widen_steps(self.parameter_names, search, minimise_in_phases(search, _BASE_GRADIENT), _BASE_GRADIENT)
        warnings = self._reweight(model, search) if self.plan.settings.reweighting else ()
        fit = self._report(model, search, with_hessian=True, warnings=warnings)
        of_weights = tuple(weight_warnings(self.assessment, fit.dataset))
        return replace(
            fit, warnings=fit.warnings + of_weights + better_optimum_warning(self.plan, fit, self._fit_batch)
        )

    def with_pilot(self, base: ModelFit, values: NDArray[np.float64], threads: int) -> ModelFit:
        with ThreadPoolExecutor(threads) as pool:

            def fit(start: Arrays, rows: NDArray[np.float64]) -> trials.Results:
                shares = np.array_split(rows, min(threads, len(rows)))
                fit_share = partial(self._fit_batch, start, base=base, keeps_ends=True)
                return results.joined(list(pool.map(fit_share, shares)))

            pilot = Pilot(self.plan, base, values, fit)
            base = with_rivals(pilot, *warm_starts(pilot, self.assessment.inputs))
        wanted = self.plan.settings.ensemble.filters.max_gradient
        tolerance = np.array(min(max(wanted, CONVERGED_GRADIENT), _LOOSEST_GRADIENT))
        return replace(base, start=base.start | {"tolerance": tolerance})

    def fit_trials(self, base: ModelFit, values: NDArray[np.float64], hessian: bool) -> Arrays:
        return results.stored_variables(self.plan, self._fit_batch(base.start, values, hessian, base))

    def _fit_batch(
        self,
        start: Arrays,
        values: NDArray[np.float64],
        hessian: bool = False,
        base: ModelFit | None = None,
        keeps_ends: bool = False,
    ) -> trials.Results:
        """Fits the model to each row of `values`, an input vector, from `start`.

        With `base`, the rows are trials of the ensemble, whose method may hold some parameters at the base fit's.
        """
        model, search = self.plan.workspace()
        if base:
            held = np.isin(self.parameter_names, held_parameters(self.plan.settings))
            for end in (search.start, *search.bounds):
                end[held] = base.dataset["parameters"].values[held]
        n_starts = len(start["rivals"]) + len(start["restarts"]) + 2 if keeps_ends else 0
        recorded = results.new_results(self.plan, len(values), n_starts)
        fields: dict[str, Any] = {"parameter_of_catch": self.plan.parameter_of_catch, **start}
        fields["preconditioners"] = [start["inverse"], *fields.pop("rival_inverses")]
        tolerance = float(fields.pop("tolerance", CONVERGED_GRADIENT))
        inputs = np.require(values, float, ["C", "W"])
        trials.fit_trials(model, search, Starts(**fields), inputs, tolerance, bool(hessian), recorded)
        return recorded

    def _workspace_at(
        self, parameters: Mapping[str, float], inputs: NDArray[np.float64] | None = None
    ) -> tuple[CatchAge, Search]:
        if unknown := [name for name in parameters if name not in self.plan.parameters]:
            raise InputError(f"not estimated in this assessment: {', '.join(unknown)}")
        model, search = self.plan.workspace(inputs)
        for i, name in enumerate(self.parameter_names):
            search.x[i] = parameters.get(name, search.x[i])
        return model, search

    def _reweight(self, model: CatchAge, search: Search) -> tuple[str, ...]:
        rules = self.plan.settings.reweighting
        assert rules is not None
        for _ in range(rules.max_rounds):
            trials.record(model, search, results.new_results(self.plan, 1), 0)
            spreads = residual_spreads(self.plan, predictions(self.plan, model))
            unsettled = [key for key, spread in spreads.items() if not abs(spread - 1) <= rules.tolerance]
            if not unsettled:
                return ()
            for key, spread in spreads.items():
                model.vector.value[self.assessment.inputs.scalars[f"{key}.data_weight"].slot] *= (
                    weight_factor(key, spread)
                )
            prepare(model)
            minimise(search, ALL_PHASES, _BASE_GRADIENT)
        return (
            f"Reweighting had not settled for {', '.join(unsettled)} after reweighting.max_rounds rounds.",
        )

    def _report(
        self, model: CatchAge, search: Search, with_hessian: bool, warnings: tuple[str, ...] = ()
    ) -> ModelFit:
        plan, recorded = self.plan, results.new_results(self.plan, 1)
        trials.record(model, search, recorded, 0)
        arrays = {name: array[0] for name, array in results.stored_variables(plan, recorded).items()}
        arrays |= predictions(plan, model)
        is_free = ~held_by_bounds(search) & (search.estimated[: search.n] > 0)
        arrays["gradient"] = np.where(is_free, search.gradient[: search.n], 0)
        arrays["standard_error"] = np.full(search.n, np.nan)
        inputs = self.assessment.inputs.values
        fitted_inputs = model.vector.value[: len(inputs)].copy()
        estimated = model.estimated_slots[model.estimated_slots < len(inputs)]
        fitted_inputs[estimated] = inputs[estimated]

        start: Arrays = {}
        if arrays["failure"]:
            arrays["max_gradient"] = np.array(np.nan)
            warnings += (f"The fit failed: {arrays['failure']}.",)
        elif with_hessian:
            warnings += results.status_warnings(plan.settings, arrays)
            spread = uncertainty(search)
            arrays["standard_error"] = spread.standard_errors(plan.centred)
            arrays["hessian"] = np.array(
                trials.NOT_POSITIVE_DEFINITE if spread.confounded.any() else trials.POSITIVE_DEFINITE
            )
            warnings += spread.warnings(self.parameter_names)
            refresh_inverse(search)
            start = {
                "parameters": search.x,
                "inverse": search.inverse,
                "informed": spread.informed.astype(float),
            }
            start |= {"observed": model.observations.observed} | plain_starts(len(search.x))

        labels = plan.labels | {"component": plan.components}
        coordinates = {
            name: (variable, np.array(labels[name])) for name, variable in BASE_COORDINATES.items()
        }
        layout = Layout(
            self.layout.variables | base_variables(plan.settings), self.layout.coordinates | coordinates
        )
        n_free = search.n - int(plan.centred.any())
        return ModelFit(
            as_dataset(self.assessment, layout, arrays),
            n_free,
            warnings,
            fitted_inputs,
            start,
        )
