"""The overfishing limit and the acceptable catch, by year, each with its Monte Carlo error."""

from typing import Any

import numpy as np

from mcbe._assessment.schema.projection import LIMIT, Rate
from mcbe._ensemble.store.projections import YEAR
from mcbe._models.projector import ADVISED, AT_LIMIT
from mcbe._models.protocol import Arrays, Variable
from mcbe._models.variables import RATIO
from mcbe._results.projection.precision import influence_on_medians, influence_on_pstar, standard_errors
from mcbe._results.projection.replicates import Replicates
from mcbe._results.projection.risk import pstar_multiplier
from mcbe._results.projection.rules import AT_THE_LIMIT, Rules, Schedule

_MEANINGS = {
    "ofl": "overfishing limit: median {} at the F limit",
    "scenario_ofl": "overfishing limit of the stock that this scenario leaves: median {} at the F limit",
    "abc": "acceptable catch: median {} at P*",
}
_PSTAR_STEP = 0.02
"""Of the finite difference by P*, as a share of the way to 1."""


def advice_variables(quantities: dict[str, Variable]) -> dict[str, Variable]:
    found = {}
    for name in ADVISED:
        for kind, meaning in _MEANINGS.items():
            what, units = meaning.format(quantities[name].long_name), quantities[name].units
            found[f"{kind}_{name}"] = Variable((YEAR,), what, units)
            found[f"{kind}_{name}_error"] = Variable((YEAR,), f"Monte Carlo error of the {what}", units)
        meaning = (
            f"chance of overfishing if every replicate takes the acceptable {quantities[name].long_name}"
        )
        found[f"abc_{name}_overfishing"] = Variable((YEAR,), meaning, RATIO)
    return found


class Adviser:
    def __init__(self, replicates: Replicates) -> None:
        self._replicates = replicates
        self._limits: dict[Any, Arrays] = {}

    def _influence(self, rules: Rules, by_replicate: Any) -> Any:
        return influence_on_medians(by_replicate, self._replicates.rows, rules.kept.trials.sizes["trial"])

    def _overfishing_limit(self, rules: Rules) -> Arrays:
        """After the scenario's own interim years, and with its own recruitment."""
        steps = rules.then(AT_THE_LIMIT)
        key = (tuple(steps), rules.plan.recruitment)
        if key not in self._limits:
            found, limit = rules.project(self._replicates, steps, *ADVISED, allocated=False), {}
            for name in ADVISED:
                limit[f"ofl_{name}"] = np.quantile(found[name], 0.5, axis=1)
                limit[f"ofl_{name}_error"] = standard_errors(self._influence(rules, found[name]))
            self._limits[key] = limit
        return self._limits[key]

    def _acceptable_catch(self, rules: Rules, schedule: Schedule, found: Arrays) -> Arrays:
        advice = {f"abc_{name}": np.quantile(found[name], 0.5, axis=1) for name in ADVISED}
        if (
            rules.plan.rule.one_for_all
        ):  # Its common value has an error too, which the replicates do not show.
            return advice
        pstar, limits = schedule.solved["pstar"], rules.kept.reference_f(LIMIT)
        step = _PSTAR_STEP * (1 - pstar)
        bolder = rules.then(("f", Rate(pstar_multiplier(limits, pstar + step), LIMIT)))
        at_bolder = rules.project(self._replicates, bolder, *ADVISED)
        on_pstar = influence_on_pstar(limits, schedule.solved["pstar_multiplier"])
        for name in ADVISED:
            slope = (np.quantile(at_bolder[name], 0.5, axis=1) - advice[f"abc_{name}"]) / step
            influence = self._influence(rules, found[name]) - np.outer(slope, on_pstar)
            advice[f"abc_{name}_error"] = standard_errors(influence)
        return advice

    def _risks(self, rules: Rules, advice: Arrays) -> Arrays:
        """P* is the risk of a catch that follows each trial's own stock. Managers set one catch, which is riskier."""
        limits, risks = rules.kept.reference_f(LIMIT)[self._replicates.rows], {}
        for name in ADVISED:
            if name == ADVISED[0] or not np.array_equal(advice[f"abc_{name}"], advice[f"abc_{ADVISED[0]}"]):
                steps = rules.interim + [
                    (name, catch) for catch in advice[f"abc_{name}"][len(rules.interim) :].tolist()
                ]
                risk = (rules.project(self._replicates, steps, "f")["f"] > limits).mean(axis=1)
            risks[f"abc_{name}_overfishing"] = risk
        return risks

    def advise(self, rules: Rules, schedule: Schedule, found: Arrays) -> Arrays:
        """`found` is the scenario's own replicates. NaN stands in the interim years, and for what the rule lacks."""
        advice = dict(self._overfishing_limit(rules))
        for name, at_limit in AT_LIMIT.items():
            advice[f"scenario_ofl_{name}"] = np.quantile(found[at_limit], 0.5, axis=1)
            advice[f"scenario_ofl_{name}_error"] = standard_errors(self._influence(rules, found[at_limit]))
        if "pstar" in schedule.solved:
            advice |= self._acceptable_catch(rules, schedule, found)
            advice |= self._risks(rules, advice)
        is_managed = np.arange(len(schedule.steps)) >= len(rules.interim)
        names = advice_variables(rules.kept.projector.quantities)
        return {name: np.where(is_managed, advice.get(name, np.nan), np.nan) for name in names}
