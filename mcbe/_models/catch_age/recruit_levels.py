"""Whether a fit's recruits, its benchmarks and its projections are on one level. It loads no kernels."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.catch_age.future_recruits import LONG_RUN, are_far_apart, future_recruits
from mcbe._models.catch_age.year_classes import years_with_deviations
from mcbe._wording import format_number

_WIDER = 1.25
"""One standard deviation counts as unlike another beyond this ratio."""


def _cause(base: xr.Dataset, spread: float, fitted: float, projected: float) -> str:
    """Why the levels differ, and what to do. The levels are over the curve's recruits."""
    sigma, rho = float(base["sigma_r"]), float(base["autocorrelation"])
    by_mean = (
        "benchmarks.proxy_recruits and the projection's recruitment.mean_of use the fit's own mean instead"
    )
    if not are_far_apart(fitted, projected):
        return (
            f"The bias correction is {float(base['bias_correction']):.3g}; give recruitment.bias_correction = "
            f"{fitted:.3g} to put the benchmarks on the fit's level"
        )
    expected = sigma / np.sqrt(1 - min(rho**2, 0.99))
    if max(spread, expected) > _WIDER * min(spread, expected):
        meant = f"sigma is {sigma:.2g}" + f", which with the autocorrelation means {expected:.2g}" * bool(rho)
        spreads = f"The deviations have a standard deviation of {spread:.2g}, but {meant}"
        return f"{spreads}. Check recruitment.sigma; {by_mean}"
    return f"The fit's year classes do not scatter around the curve as lognormal noise does; {by_mean}"


def recruit_cautions(base: xr.Dataset) -> Iterator[str]:
    """A caution if the three have mean recruits more than 20% apart at the fitted spawners."""
    if "expected_recruits" not in base or len(years := years_with_deviations(base)) < 2:
        return
    recruits, curve = (base[name].sel(year=years).values for name in ("recruits", "expected_recruits"))
    own = base[["sigma_r", "autocorrelation", "bias_correction"]].expand_dims("trial")
    expected = float(base["bias_correction"]) * curve.mean()
    projected = expected * future_recruits(own, FutureRecruitment()).mean_factor(LONG_RUN).item()
    levels = {"in the fit": recruits.mean(), "in projections": projected}
    # Mean recruits that scale a proxy belong to no spawners. A projection says if it will not give them.
    if base["f_limit"].attrs["limit"] == MSY or np.isnan(base["proxy_recruits"]):
        levels["in the benchmarks"] = expected
    if are_far_apart(*levels.values()):
        said = ", ".join(f"{format_number(level, 3)} {where}" for where, level in levels.items())
        spread = np.log(recruits / curve).std(ddof=1)
        cause = _cause(base, spread, recruits.mean() / curve.mean(), projected / curve.mean())
        yield f"At the spawners of {years[0]}-{years[-1]}, recruits average {said}. {cause}."
