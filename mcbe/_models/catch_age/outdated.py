"""What mcbe 0.1 worked out wrongly in a store of this model. It loads no kernels."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.catch_age.year_classes import are_lost, deviation_places, may_lose_classes

_NOTABLE = 0.01
"""A shift in log recruits below this is lost in any projection's Monte Carlo error."""


def _with_lost_classes(assessment: CheckedAssessment, kept: xr.Dataset) -> int:
    settings = assessment.settings
    assert isinstance(settings, CatchAgeSettings)
    if "last_deviation" in kept or not may_lose_classes(settings):
        return 0
    places = list(deviation_places(settings, kept["parameter"].values.tolist()).values())
    return int(are_lost(kept["parameters"].isel(parameter=places).values).any(axis=1).sum())


def outdated_trials(assessment: CheckedAssessment, kept: xr.Dataset) -> Iterator[str]:
    if count := _with_lost_classes(assessment, kept):
        yield (
            f"In {count:,} of the kept trials, mcbe 0.1 let a year class that no data show set sigma and R0, so their "
            "MSY and unfished stock are too low. Run the ensemble again with --overwrite."
        )


def outdated_recruits(
    assessment: CheckedAssessment, kept: xr.Dataset, given: FutureRecruitment
) -> str | None:
    """How the recruits of a projection by mcbe 0.1 were wrong, if they were."""
    settings = assessment.settings
    assert isinstance(settings, CatchAgeSettings)
    if _with_lost_classes(assessment, kept) and not (given.mean_of and given.sigma is not None):
        return "a year class that no data show set some trials' sigma"
    rules = settings.recruitment.deviations
    if given.mean_of or given.sigma == 0 or not rules or rules.fixed:
        return None
    sigma, rho = kept["sigma_r"].values, kept["autocorrelation"].values
    shift = np.log(kept["bias_correction"].values) - sigma**2 / (2 * (1 - np.minimum(rho**2, 0.99)))
    if abs(np.median(shift)) > _NOTABLE:
        return f"its recruits were about {np.exp(np.median(shift)):.0%} of those that continue the fit"
    return None
