"""Another history of recruitment for a fitted stock."""

import numpy as np
import xarray as xr


def new_recruitment(fit: xr.Dataset, generator: np.random.Generator) -> dict[str, float]:
    """The estimated deviations, drawn with the fit's sigma and autocorrelation. They sum to 0, as the model's do."""
    own = fit["parameters"][[name.startswith("recruitment.deviations.") for name in fit["parameter"].values]]
    if not own.size:
        return {}
    deviations = generator.normal(0, float(fit["sigma_r"]), own.size)
    for year in range(1, own.size):
        deviations[year] += float(fit["autocorrelation"]) * deviations[year - 1]
    deviations = np.clip(deviations - deviations.mean(), own["lower_bound"].values, own["upper_bound"].values)
    return dict(zip(own["parameter"].values.tolist(), deviations.tolist(), strict=True))
