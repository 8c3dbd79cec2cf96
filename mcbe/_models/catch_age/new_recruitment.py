"""Another history of recruitment for a fitted stock."""

import numpy as np
import xarray as xr

from mcbe._models.recruits import deviations


def new_recruitment(fit: xr.Dataset, generator: np.random.Generator) -> dict[str, float]:
    """The estimated deviations, drawn with the fit's sigma and autocorrelation. They sum to 0, as the model's do."""
    own = fit["parameters"][[name.startswith("recruitment.deviations.") for name in fit["parameter"].values]]
    if not own.size:
        return {}
    drawn = deviations(
        generator.standard_normal(own.size), float(fit["sigma_r"]), float(fit["autocorrelation"])
    )
    drawn = np.clip(drawn - drawn.mean(), own["lower_bound"].values, own["upper_bound"].values)
    return dict(zip(own["parameter"].values.tolist(), drawn.tolist(), strict=True))
