"""The bootstrap of index residuals."""

import numpy as np
from numpy.typing import NDArray

from mcbe._models.fit import ModelFit
from mcbe._models.production.plan import ProductionPlan
from mcbe._models.protocol import Floats, Variable
from mcbe._models.stored_data import StoredData


class ResidualResampler:
    """Makes a series again from its predictions and from residuals drawn with replacement."""

    def __init__(self, source: str, slots: NDArray[np.int64], predicted: Floats, residuals: Floats) -> None:
        self.source, self.n_uniforms = source, len(slots)
        self._slots, self._predicted, self._factors = slots, predicted, np.exp(residuals)

    def resample(self, uniforms: Floats, values: Floats) -> None:
        drawn = (uniforms * len(self._factors)).astype(int)
        values[:, self._slots] = self._predicted * self._factors[drawn]


class ResidualBootstrap(StoredData):
    def __init__(self, plan: ProductionPlan, base: ModelFit) -> None:
        super().__init__()
        settings = plan.settings
        for array, section, dim, long_name, units in (
            ("landings", "fleets", "fleet", "fleet", settings.units.biomass),
            ("indices", "indices", "index", "index of abundance", None),
        ):
            names = list(getattr(settings, section))
            self._label(dim, dim, long_name, names)
            blocks = [plan.inputs.blocks[f"{section}.{name}.observed"] for name in names]
            self._add_by_year(
                array, Variable((dim, "year"), f"the trial's {array}", units), blocks, settings.years
            )
        if settings.ensemble.resampled:
            self._add_resamplers(plan, base)

    def _add_resamplers(self, plan: ProductionPlan, base: ModelFit) -> None:
        """Adds each index's resampler. All share one pool of residuals, scaled by their multipliers to be alike."""
        rows = plan.observations.assign(
            observed=base.dataset["observed"].to_numpy(),
            predicted=base.dataset["predicted"].to_numpy(),
            multiplier=base.inputs[plan.observations["multiplier_slot"]],
        ).query("multiplier > 0")
        rows = rows.assign(
            precision=rows["multiplier"] ** (1 if plan.settings.production.is_absolute else 0.5)
        )
        # A fit's residuals are smaller than the errors behind them.
        inflation = np.sqrt(len(rows) / (len(rows) - base.n_parameters))
        pool = (inflation * rows["precision"] * np.log(rows["observed"] / rows["predicted"])).to_numpy()
        for name, own in rows.groupby("series", sort=False):
            slots, predicted = own["observed_slot"].to_numpy(), own["predicted"].to_numpy()
            self.resamplers.append(
                ResidualResampler(f"indices.{name}", slots, predicted, pool / own["precision"].iloc[0])
            )
