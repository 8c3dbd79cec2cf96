"""The parametric spawner-recruit bootstrap: how far recruitment's noise alone could move the benchmarks."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from scipy.signal import lfilter

from mcbe._assessment.schema.base import Quantity
from mcbe._ensemble.trials.streams import Stream
from mcbe._models.catch_age.equilibrium import reference_point
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._results.analysis.quantities import MSY, limit_of
from mcbe._results.diagnostics.datasets import labelled
from mcbe._results.diagnostics.refits import RESULTS, Floats, Refits, Study
from mcbe_model.recruitment import FORMS, expected_recruits

FEWEST_YEARS = 5
_PER_TASK = 100
_CURVE = ("log_r0", "steepness", "autocorrelation")


@dataclass(frozen=True)
class Curve:
    """A spawner-recruit curve with the spawners of the years that it is fitted to."""

    form: int
    spawners: Floats
    phi0: Floats
    values: Floats
    """Log R0, steepness and autocorrelation."""
    bounds: Floats
    """Their lower and upper bounds, as two rows; NaN for one that is not refitted."""
    sigma: float

    def log_recruits(self, log_r0: float, steepness: float) -> Floats:
        pairs = zip(self.spawners.tolist(), self.phi0.tolist(), strict=True)
        r0, steepness = math.exp(log_r0), float(steepness)
        return np.log(
            [expected_recruits(self.form, spawners, r0, steepness, phi0)[0] for spawners, phi0 in pairs]
        )

    def simulated(self, generator: np.random.Generator) -> Floats:
        """Log recruits, whose deviations follow the process of the recruitment likelihood."""
        innovations = generator.normal(0, self.sigma, len(self.spawners))
        return self.log_recruits(*self.values[:2]) + lfilter([1], [1, -self.values[2]], innovations)

    def refitted(self, log_recruits: Floats) -> Floats:
        """The three values and sigma, by least squares of the innovations; NaN if that does not converge."""
        free, values = ~np.isnan(self.bounds[0]), self.values.copy()

        def innovations(trial: Floats) -> Floats:
            values[free] = trial
            deviations = log_recruits - self.log_recruits(*values[:2])
            return deviations - values[2] * np.concatenate([[0], deviations[:-1]])

        found = least_squares(innovations, self.values[free], bounds=self.bounds[:, free], method="dogbox")
        values[free] = found.x
        sigma = math.sqrt(2 * found.cost / (len(log_recruits) - free.sum()))
        return np.append(values, sigma) if found.success else np.full(len(values) + 1, np.nan)


def years_with_deviations(base: xr.Dataset) -> list[int]:
    """Those whose recruits are estimated around the curve. A fit without recruits has none."""
    if "expected_recruits" not in base:
        return []
    names, years = set(base["parameter"].values), base["year"][base["expected_recruits"].notnull()]
    return [year for year in years.values.tolist() if f"recruitment.deviations.{year}" in names]


def _settings(study: Study) -> CatchAgeSettings:
    settings = study.assessment._settings
    assert isinstance(settings, CatchAgeSettings)
    return settings


def _bounds(study: Study, quantity: Quantity | None) -> tuple[float, float]:
    estimate = quantity and _settings(study).owner(quantity).estimate
    return (estimate.lower, estimate.upper) if estimate else (math.nan, math.nan)


def fitted_curve(study: Study) -> Curve:
    base, rules = study.base.dataset, _settings(study).recruitment
    parents = base.sel(year=np.array(years_with_deviations(base)) - int(base["age"][0]))
    bounds = np.array([_bounds(study, getattr(rules, key)) for key in _CURVE]).T
    if np.isnan(bounds[0, 0]):  # Recruitment's noise blurs its level, even where the assessment fixes that.
        bounds[:, 0] = math.log(base["r0"]) + np.array([-10, 10])
    values = np.array([math.log(base["r0"]), float(base["steepness"]), float(base["autocorrelation"])])
    values = np.fmin(np.fmax(values, bounds[0]), bounds[1])
    spawners, phi0 = parents["ssb"].values, parents["phi0"].values
    return Curve(FORMS[rules.form], spawners, phi0, values, bounds, float(base["sigma_r"]))


def _refit(study: Study, replicates: range, curve: Curve) -> list[Floats]:
    generators = Stream(study.seed, "spawner-recruit bootstrap").generators(replicates)
    return [curve.refitted(curve.simulated(generator)) for generator in generators]


def _with_curves(study: Study, log_r0: Floats, steepness: Floats, rho: Floats, sigma: Floats) -> xr.Dataset:
    """The base fit as one trial for each curve. Its F, spawners and selectivity stay as they are."""
    base, rules = study.base.dataset, _settings(study).recruitment
    changes = {"r0": np.exp(log_r0), "steepness": steepness, "autocorrelation": rho}
    if not math.isnan(_bounds(study, rules.sigma)[0]):
        changes["sigma_r"] = sigma = np.clip(sigma, *_bounds(study, rules.sigma))
        changes |= {} if rules.bias_correction else {"bias_correction": np.exp(sigma**2 / 2)}
    trials = base.drop_dims(["parameter", "component", "observation", "cell"]).expand_dims(trial=len(log_r0))
    return trials.assign({name: trials[name].copy(data=values) for name, values in changes.items()})


def _with_benchmarks(trials: xr.Dataset) -> xr.Dataset:
    msy, limit = reference_point(trials, MSY), reference_point(trials, limit_of(trials))
    share = trials["msst"] / trials["ssb_limit"]
    values = {
        "f_msy": msy["f"],
        "msy": msy["landings"],
        "ssb_msy": msy["ssb"],
        "b_msy": msy["biomass"],
        "f_limit": limit["f"],
        "ssb_limit": limit["ssb"],
        "msst": share * limit["ssb"],
        "f_status": trials["f_current"] / limit["f"],
        "ssb_status": trials["ssb"].isel(year=-1) / (share * limit["ssb"]),
    }
    return trials.assign({name: ("trial", array.values) for name, array in values.items()})


def spawner_recruit(refits: Refits, count: int) -> xr.Dataset:
    study, base = refits.study, refits.study.base.dataset
    curve, tasks = fitted_curve(study), [range(count)[i : i + _PER_TASK] for i in range(0, count, _PER_TASK)]
    fitted = np.concatenate(refits.map(partial(_refit, curve=curve), tasks, "recruitment series", size=len))
    converged = ~np.isnan(fitted[:, 0])
    trials = _with_benchmarks(_with_curves(study, *np.where(converged[:, None], fitted, 1.0).T))
    variables = {
        "replicate": ("replicate", np.arange(count)),
        "converged": ("replicate", converged),
        "failure": ("replicate", np.where(converged, "", "the curve's fit did not converge")),
        **{
            name: ("replicate", np.where(converged, trials[name].values, np.nan))
            for name in ("sigma_r", "autocorrelation", *RESULTS)
        },
    }
    return labelled(base, variables, {}).assign_attrs(seed=study.seed, years=len(curve.spawners))
