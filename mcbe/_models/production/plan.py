"""A production assessment as the arrays that the kernels take."""

import copy
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.production.schema import TIMINGS, ProductionSettings
from mcbe._models.protocol import Floats
from mcbe_model.optimiser.minimise import ALL_PHASES
from mcbe_model.optimiser.search import Search, new_search
from mcbe_model.production.objective import objective
from mcbe_model.production.state import FIRST_INDEX, Anchor, Production


class ProductionPlan:
    """A production assessment as arrays.

    Parameters are searched as logarithms of their ratios to their starting values.
    """

    def __init__(self, assessment: CheckedAssessment) -> None:
        assert isinstance(assessment.settings, ProductionSettings)
        self.settings, self.inputs = assessment.settings, assessment.inputs
        self.years = np.arange(self.settings.years[0], self.settings.years[1] + 1)
        estimates = {
            name: estimate
            for name, scalar in self.inputs.scalars.items()
            if (estimate := scalar.quantity.estimate)
        }
        self.parameters = list(estimates)
        self.parameter_slots = np.array([self.inputs.scalars[name].slot for name in estimates])
        self.start, self.lower, self.upper = (
            np.array([getattr(estimate, key) for estimate in estimates.values()])
            for key in ("start", "lower", "upper")
        )
        self.of_the_stock = np.array([name.startswith("production.") for name in estimates])
        """Marks MSY, K and B1/K among the parameters."""
        self.components = ["catch_shortfall", "production.b1_penalty"]
        self.components += [f"indices.{name}" for name in self.settings.indices]
        self.observations = self._observations()
        self._model = self._new_model()

    def _rows(self, series: str) -> pd.DataFrame:
        block = self.inputs.blocks[f"{series}.observed"]
        rows = pd.DataFrame({"year": block.years, "observed_slot": block.slots[:, 0]})
        return rows[~np.isnan(self.inputs.values[rows["observed_slot"]])]

    def _observations(self) -> pd.DataFrame:
        series = [
            self._rows(f"indices.{name}").assign(
                series=name,
                q_slot=self.inputs.slot(index.q),
                multiplier_slot=self.inputs.slot(index.multiplier),
                time=TIMINGS.index(index.timing),
                term=term,
            )
            for term, (name, index) in enumerate(self.settings.indices.items(), start=FIRST_INDEX)
        ]
        rows = pd.concat(series, ignore_index=True)
        return rows.assign(time=rows["time"] + 2 * (rows["year"] - self.years[0]))

    def _new_model(self) -> Production:
        production, slot, n_years = self.settings.production, self.inputs.slot, len(self.years)
        catches = pd.concat([self._rows(f"fleets.{name}") for name in self.settings.fleets])
        arrays: dict[str, Any] = {
            **self.observations[["observed_slot", "q_slot", "multiplier_slot", "time", "term"]].to_dict(
                "list"
            ),
            **dict.fromkeys(("value", "log_value", "adjoint"), np.zeros(len(self.inputs.values))),
            **dict.fromkeys(("smoothing", "mean_multiplier"), np.ones(1)),
            **dict.fromkeys(("catch", "f"), np.zeros(n_years)),
            **dict.fromkeys(("log_biomass", "biomass_adjoint"), np.zeros(2 * n_years + 1)),
        }
        return Production(
            parameter_slot=self.parameter_slots,
            centre=np.log(self.start),
            msy_slot=slot(production.msy),
            k_slot=slot(production.k),
            b1_over_k_slot=slot(production.b1_over_k),
            penalty_slot=slot(production.b1_penalty),
            max_f=production.max_f,
            is_absolute=production.is_absolute,
            catch_slot=catches["observed_slot"],
            catch_year=catches["year"] - self.years[0],
            partials=np.zeros((n_years, 4)),
            residual=np.zeros(len(self.observations)),
            terms=np.zeros(len(self.components)),
            anchor=Anchor(
                **dict.fromkeys(("time", "pivot", "slot", "centre", "value", "sign"), np.zeros(1)),
                bounds=np.zeros(2),
                slopes=np.zeros(len(self.parameters)),
            ),
            **arrays,
        )

    def workspace(self, held: Collection[str] = ()) -> tuple[Production, Search]:
        """New arrays and a search, for one thread. The search leaves the `held` parameters where they start."""
        model, n = copy.deepcopy(self._model), len(self.parameters)
        bounds = self.searched(self.lower), self.searched(self.upper)
        phases = [ALL_PHASES + (name in held) for name in self.parameters]
        return model, new_search(objective, model, np.zeros(n), *bounds, phases)

    def searched(self, parameters: Floats) -> Floats:
        return np.log(parameters / self.start)

    def natural(self, searched: Floats) -> Floats:
        """The parameters on their own scales, from those of the search. One on a bound is that bound exactly."""
        on_bounds = [searched == self.searched(self.lower), searched == self.searched(self.upper)]
        return np.select(on_bounds, [self.lower, self.upper], self.start * np.exp(searched))
