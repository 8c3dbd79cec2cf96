"""The fitted rows of the compositions, as their likelihoods see them."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from mcbe._models.protocol import Floats

_RAREST = 1e-12


@dataclass(frozen=True)
class Sample:
    kind: str
    series: str
    year: int
    bins: Floats
    observed: Floats
    """Sums to 1, like `predicted`, which is nowhere 0."""
    predicted: Floats
    size: int
    """How many whole fish the likelihood takes it for."""
    effective_size: float
    concentration: float
    """A Dirichlet-multinomial's concentration; NaN for a multinomial, which also stands in for the robust one."""

    def simulated(self, generator: np.random.Generator) -> Floats:
        chances = self.predicted
        if not math.isnan(self.concentration):
            chances = generator.dirichlet(self.concentration * chances)
        return generator.multinomial(self.size, chances) / self.size


def samples(base: xr.Dataset) -> list[Sample]:
    """The fitted rows of a fit's compositions; none if it has no compositions."""
    if "cell" not in base.dims:
        return []
    cells = base[["observed_proportion", "predicted_proportion", "sample_size", "effective_sample_size"]]
    table = cells.assign(concentration=base["concentration"]).to_dataframe()
    fitted = []
    for _, rows in table[table["sample_size"] > 0].groupby(["cell_series", "cell_year"], sort=False):
        row, observed = rows.iloc[0], rows["observed_proportion"].to_numpy()
        predicted = np.maximum(rows["predicted_proportion"].to_numpy(), _RAREST)
        size = row["effective_sample_size" if math.isnan(row["concentration"]) else "sample_size"]
        sample = Sample(
            kind=row["cell_kind"],
            series=row["cell_series"],
            year=int(row["cell_year"]),
            bins=rows["cell_bin"].to_numpy(),
            observed=observed / observed.sum(),
            predicted=predicted / predicted.sum(),
            size=max(round(size), 1),
            effective_size=row["effective_sample_size"],
            concentration=row["concentration"],
        )
        fitted.append(sample)
    return fitted
