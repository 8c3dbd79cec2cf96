"""The spawner-recruit curve alone, refitted to simulated recruits."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.schema.base import Quantity
from mcbe._assessment.schema.reference_points import MSY
from mcbe._models.catch_age.equilibrium import CatchAgeEquilibria
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.catch_age.year_classes import years_with_deviations
from mcbe._models.fit import ModelFit
from mcbe._models.protocol import Floats
from mcbe._models.recruits import deviations
from mcbe._models.status import msst_at, status
from mcbe_model.recruitment import FORMS, expected_recruits

_CURVE = ("log_r0", "steepness", "autocorrelation")


@dataclass(frozen=True)
class RecruitmentCurve:
    """A spawner-recruit curve with the spawners of the years that it is fitted to."""

    form: int
    spawners: Floats
    phi0: Floats
    values: Floats
    """Log R0, steepness and autocorrelation."""
    bounds: Floats
    """The values' lower and upper bounds, as two rows; NaN for one that is not refitted."""
    sigma: float

    def log_recruits(self, log_r0: float, steepness: float) -> Floats:
        pairs = zip(self.spawners.tolist(), self.phi0.tolist(), strict=True)
        r0, steepness = math.exp(log_r0), float(steepness)
        return np.log(
            [expected_recruits(self.form, spawners, r0, steepness, phi0)[0] for spawners, phi0 in pairs]
        )

    def simulated(self, generator: np.random.Generator) -> Floats:
        """Log recruits, whose deviations follow the process of the recruitment likelihood."""
        normals = generator.standard_normal(len(self.spawners))
        return self.log_recruits(*self.values[:2]) + deviations(normals, self.sigma, self.values[2])

    def refitted(self, log_recruits: Floats) -> Floats:
        """Log R₀, steepness, autocorrelation and sigma, by least squares of the innovations; NaN if that fails."""
        free, values = ~np.isnan(self.bounds[0]), self.values.copy()

        def innovations(trial: Floats) -> Floats:
            values[free] = trial
            residuals = log_recruits - self.log_recruits(*values[:2])
            return residuals - values[2] * np.concatenate([[0], residuals[:-1]])

        solution = least_squares(innovations, self.values[free], bounds=self.bounds[:, free], method="dogbox")
        values[free] = solution.x
        sigma = math.sqrt(2 * solution.cost / (len(log_recruits) - free.sum()))
        return np.append(values, sigma) if solution.success else np.full(len(values) + 1, np.nan)


def _bounds(settings: CatchAgeSettings, quantity: Quantity | None) -> tuple[float, float]:
    estimate = quantity and settings.owner(quantity).estimate
    return (estimate.lower, estimate.upper) if estimate else (math.nan, math.nan)


def fitted_curve(settings: CatchAgeSettings, base: xr.Dataset) -> RecruitmentCurve:
    rules = settings.recruitment
    spawned = np.array(years_with_deviations(base), dtype=int) - int(base["age"][0])
    parents = base.sel(year=np.maximum(spawned, settings.years[0]))
    bounds = np.array([_bounds(settings, getattr(rules, key)) for key in _CURVE]).T
    if rules.form == "ricker" and rules.true_steepness:  # The fit's results hold the exponent.
        bounds[:, 1] = 1.25 * np.log(5 * bounds[:, 1])
    if np.isnan(bounds[0, 0]):  # Recruitment's noise blurs its level, even where the assessment fixes that.
        bounds[:, 0] = math.log(base["r0"]) + np.array([-10, 10])
    values = np.array([math.log(base["r0"]), float(base["steepness"]), float(base["autocorrelation"])])
    values = np.fmin(np.fmax(values, bounds[0]), bounds[1])
    spawners, phi0 = parents["ssb"].values, parents["phi0"].values
    return RecruitmentCurve(FORMS[rules.form], spawners, phi0, values, bounds, float(base["sigma_r"]))


def _with_curves(
    settings: CatchAgeSettings,
    base: xr.Dataset,
    log_r0: Floats,
    steepness: Floats,
    rho: Floats,
    sigma: Floats,
) -> xr.Dataset:
    """The base fit as one trial for each curve. Its F, spawners and selectivity stay as they are."""
    rules = settings.recruitment
    changes = {"r0": np.exp(log_r0), "steepness": steepness, "autocorrelation": rho}
    if not math.isnan(_bounds(settings, rules.sigma)[0]):
        changes["sigma_r"] = sigma = np.clip(sigma, *_bounds(settings, rules.sigma))
        changes |= {} if rules.bias_correction else {"bias_correction": np.exp(sigma**2 / 2)}
    trials = base.drop_dims(["parameter", "component", "observation", "cell"]).expand_dims(trial=len(log_r0))
    return trials.assign({name: trials[name].copy(data=values) for name, values in changes.items()})


def _with_benchmarks(trials: xr.Dataset) -> xr.Dataset:
    msy, limit = map(CatchAgeEquilibria(trials).reference_point, (MSY, trials["f_limit"].attrs["limit"]))
    msst = msst_at(trials, limit["ssb"])
    values = {
        "f_msy": msy["f"],
        "msy": msy["landings"],
        "ssb_msy": msy["ssb"],
        "b_msy": msy["biomass"],
        "f_limit": limit["f"],
        "ssb_limit": limit["ssb"],
        "msst": msst,
        **status(trials["f_current"], limit["f"], trials["ssb"].isel(year=-1), msst),
    }
    return trials.assign({name: ("trial", array.values) for name, array in values.items()})


class CurveBootstrap:
    def __init__(self, assessment: CheckedAssessment, base: ModelFit) -> None:
        assert isinstance(assessment.settings, CatchAgeSettings)
        self._settings, self._base = assessment.settings, base.dataset
        self.curve = fitted_curve(self._settings, self._base)
        self.years = len(self.curve.spawners)

    def refit(self, generator: np.random.Generator) -> Floats:
        return self.curve.refitted(self.curve.simulated(generator))

    def results(self, curves: Floats) -> xr.Dataset:
        return _with_benchmarks(_with_curves(self._settings, self._base, *curves.T))
