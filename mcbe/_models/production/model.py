"""The surplus-production model behind the protocol."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._errors import InputError
from mcbe._models.dataset import as_dataset
from mcbe._models.fit import ModelFit
from mcbe._models.production import base_fit, optima, results, starts
from mcbe._models.production.bootstrap import ResidualBootstrap
from mcbe._models.production.plan import ProductionPlan
from mcbe._models.production.posterior import ProductionPosterior
from mcbe._models.protocol import Arrays, Bootstrap, Floats
from mcbe_model.compiled.cache import SOURCE_DIGEST
from mcbe_model.optimiser.search import Search
from mcbe_model.production import trials
from mcbe_model.production.state import Production

_PILOT_STARTS = 12


class ProductionModel:
    version = f"production 1 ({SOURCE_DIGEST[:12]})"

    def __init__(self, assessment: CheckedAssessment) -> None:
        self.assessment = assessment
        self.plan = ProductionPlan(assessment)
        self.layout = results.layout(self.plan)
        self.parameter_names = self.plan.parameters
        self._restarts = self.plan.settings.ensemble.restarts
        self.trials_per_task = 25 if self._restarts == "all" else 250

    def warm_up(self) -> None:
        self.evaluate({})

    def bootstrap(self, base: ModelFit) -> Bootstrap:
        return ResidualBootstrap(self.plan, base)

    def posterior(self, rows: int) -> ProductionPosterior:
        return ProductionPosterior(self.plan, rows)

    def evaluate(self, parameters: Mapping[str, float], inputs: Floats | None = None) -> ModelFit:
        """The model at these parameters, and at the starting values of the rest. Nothing is fitted."""
        return self._report(self._searched(parameters), inputs, hessian=False)

    def fit_from(
        self,
        parameters: Mapping[str, float],
        held: Collection[str] = (),
        inputs: Floats | None = None,
        hessian: bool = True,
    ) -> ModelFit:
        """Fits from these values, and the starting values of the rest. The `held` stay there."""
        self._require_estimated(held)
        searched = self._searched(parameters)
        is_changed = inputs is not None and not np.array_equal(
            inputs, self.plan.inputs.values, equal_nan=True
        )
        start = starts.at_several_depletions(searched) if held or is_changed else starts.at(searched[None])
        recorded = self._fit(self.plan.workspace(held), start, inputs)
        return self._report(recorded.parameters[0], inputs, hessian, held, recorded.evaluations[0])

    def fit_base(self) -> ModelFit:
        """Fits from the starting values, and from points all over the bounds."""
        recorded = self._fit(self.plan.workspace(), starts.spread(self.plan))
        searched, warnings = optima.choose(self.plan, recorded)
        fit = self._report(searched, evaluations=recorded.evaluations[0])
        others = optima.contenders(self.plan, recorded)
        others = others[~np.isclose(recorded.ends[others], searched, rtol=0, atol=1e-2).all(axis=1)]
        rivals = starts.at(recorded.ends[others], recorded.end_depletion[others])
        start = fit.start if self._restarts == "off" else starts.joined(fit.start, rivals)
        return replace(fit, warnings=fit.warnings + warnings, start=start)

    def with_pilot(self, base: ModelFit, values: Floats, threads: int) -> ModelFit:
        """Adds those of the base fit's starts that lead some pilot trial to a better optimum."""
        if self._restarts == "off":
            return base
        candidates = starts.joined(base.start, starts.spread(self.plan))
        if self._restarts == "auto":
            known = len(base.start["parameters"])
            tried = self._fit(
                self.plan.workspace(), starts.chosen(candidates, slice(known + _PILOT_STARTS)), values
            )
            candidates = starts.chosen(candidates, [*range(known), *starts.useful(tried.optima, known)])
        return replace(base, start=candidates)

    def fit_trials(self, base: ModelFit, values: Floats, hessian: bool) -> Arrays:
        recorded = self._fit(self.plan.workspace(), base.start, values, bool(hessian))
        return results.stored_variables(self.plan, recorded, values, hessian)

    def _require_estimated(self, names: Collection[str]) -> None:
        if unknown := [name for name in names if name not in self.parameter_names]:
            raise InputError(f"not estimated in this assessment: {', '.join(unknown)}")

    def _searched(self, parameters: Mapping[str, float]) -> Floats:
        self._require_estimated(parameters)
        if impossible := [name for name, value in parameters.items() if not value > 0]:
            raise InputError(f"must be above 0: {', '.join(impossible)}")
        values = dict(zip(self.parameter_names, self.plan.start, strict=True)) | dict(parameters)
        return self.plan.searched(np.array(list(values.values())))

    def _fit(
        self,
        workspace: tuple[Production, Search],
        start: Arrays,
        values: Floats | None = None,
        hessian: bool = False,
    ) -> trials.Results:
        inputs = np.array(self.plan.inputs.values if values is None else values, float, order="C", ndmin=2)
        recorded = results.new_results(self.plan, len(inputs), len(start["parameters"]))
        trials.fit_trials(*workspace, starts.for_kernel(self.plan, start, hessian), inputs, recorded)
        return recorded

    def _report(
        self,
        searched: Floats,
        inputs: Floats | None = None,
        hessian: bool = True,
        held: Collection[str] = (),
        evaluations: int = 0,
    ) -> ModelFit:
        plan, (model, search) = self.plan, self.plan.workspace(held)
        values = np.array(plan.inputs.values if inputs is None else inputs, ndmin=2)
        search.x[: search.n] = searched
        recorded = self._fit((model, search), starts.at(np.zeros((0, search.n))), values)
        recorded.evaluations[0] += evaluations
        stored = results.stored_variables(plan, recorded, values, has_hessian=False)
        arrays = {name: array[0] for name, array in stored.items()} | base_fit.predictions(
            plan, model, search
        )
        warnings = base_fit.shortfall_warning(plan, arrays["f_apical"])
        if arrays["failure"]:
            warnings += (f"The fit failed: {arrays['failure']}.",)
        elif hessian:
            errors, of_errors = base_fit.standard_errors(plan, model, search, arrays["parameters"])
            arrays, warnings = arrays | errors, warnings + of_errors
        dataset = as_dataset(self.assessment, base_fit.layout(plan, self.layout), arrays)
        start = starts.at(recorded.parameters, arrays["next_biomass"] / arrays["k"])
        return ModelFit(dataset, int(search.estimated.sum()), warnings, values[0], start)
