"""Likelihood profiles: refits with one number held at each of several values."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mcbe._assessment.edits import with_inputs
from mcbe._assessment.findings import Findings, suggestion
from mcbe._assessment.schema.base import Domain
from mcbe._assessment.schema.diagnostics import Profile
from mcbe._errors import InputError
from mcbe._models.protocol import Floats
from mcbe._models.unread_numbers import in_place_of, never_read, unread_numbers
from mcbe._results.diagnostics.datasets import ENDING, columns, labelled
from mcbe._results.diagnostics.refits import Record, Refits, Study, attempt, is_logarithmic, record

Point = tuple[str, float]
_STANDARD_ERRORS, _SHARE_OF_BOUNDS, _SHARE_OF_VALUE = 3, 0.1, 0.3
"""How far a profile reaches to each side: by its standard error, or else by the lesser of the other two."""
_INTERVAL = 1.92
"""The rise in log likelihood that ends a 95% interval: half the quantile of chi-squared with one degree of freedom."""
_KEY = "diagnostics.profiles"
_MEANINGS = {
    "profiled": "the number that is held",
    "value": "the value at which it is held",
    "base_value": "its value in the base fit",
    "is_estimated": "whether the base fit estimates it",
    "interval_rise": "rise in the objective from its lowest that ends a 95% interval",
    "term_change": "term of the objective less that of the base fit",
}


def default_profiles(study: Study) -> list[Profile]:
    """The profile to make if none is asked for: of unfished recruits, or else the model's first parameter."""
    names = list(study.estimates)
    return [
        Profile(parameter=name)
        for name in ([n for n in names if n.lower().endswith(("log_r0", "log_s0"))] or names)[:1]
    ]


def _base_value(study: Study, name: str) -> float:
    if name in study.estimates:
        return study.estimates[name]
    return float(study.base.inputs[study.assessment.inputs.scalars[name].slot])


def _reach(study: Study, name: str) -> tuple[Domain, float]:
    """The values that a number can take, and how far from its base value a profile goes by default."""
    share = _SHARE_OF_VALUE * abs(_base_value(study, name))
    if name not in study.estimates:
        return study.assessment.inputs.scalars[name].quantity.domain, share
    own = study.base.dataset.sel(parameter=name)
    bounds = Domain(float(own["lower_bound"]), float(own["upper_bound"]))
    if (error := float(own.get("standard_error", np.nan))) > 0:
        return bounds, _STANDARD_ERRORS * error
    return bounds, min(_SHARE_OF_BOUNDS * (bounds.upper - bounds.lower), share or np.inf)


def _around(centre: float, reach: float, domain: Domain, points: int) -> list[float]:
    is_log = is_logarithmic(domain.lower, domain.upper)
    if is_log:
        centre, reach, domain = np.log(centre), reach / centre, Domain(*np.log([domain.lower, domain.upper]))
    # On the very edge of its range, a number often has no finite objective.
    margin = 0.01 * min(reach, domain.upper - domain.lower)
    ends = max(centre - reach, domain.lower + margin), min(centre + reach, domain.upper - margin)
    values = np.linspace(*ends, points)
    return (np.exp(values) if is_log else values).tolist()


def _values(study: Study, profile: Profile) -> list[float]:
    """The values at which a profile holds its number, in order, with the base value among them."""
    name = profile.parameter
    centre, (domain, reach) = _base_value(study, name), _reach(study, name)
    if profile.values:
        values = profile.values
    elif profile.lower is not None and profile.upper is not None:
        values = np.linspace(profile.lower, profile.upper, profile.points).tolist()
    elif reach:
        values = _around(centre, reach, domain, profile.points)
    else:
        raise InputError(f"{name} is 0, which suggests no range; give lower and upper")
    if impossible := [value for value in values if value not in domain]:
        raise InputError(f"{name} cannot be {impossible[0]:g}; keep it {domain}")
    if name not in study.estimates:
        for value in (min(values), max(values)):
            with_inputs(study.assessment, _inputs_with(study, study.assessment.inputs.values, name, value))
    return sorted({centre, *(value for value in values if abs(value - centre) > 1e-9 * (reach or 1))})


def _inputs_with(study: Study, inputs: Floats, name: str, value: float) -> Floats:
    changed = inputs.copy()
    changed[study.assessment.inputs.scalars[name].slot] = value
    return changed


def profile_points(study: Study, profiles: Sequence[Profile]) -> list[Point]:
    """Every profile's points, each a name and a value. One InputError gives the problems of them all."""
    scalars, findings, points = study.assessment.inputs.scalars, Findings(), dict[str, list[float]]()
    for profile in profiles:
        name = profile.parameter
        if name not in scalars and name not in study.estimates:
            fix = in_place_of(study.assessment, name) or suggestion(name, [*study.estimates, *scalars])
            findings.at_key(_KEY, f'there is no parameter "{name}"; {fix}')
        elif name in scalars and (owner := scalars[name].quantity.same_as):
            findings.at_key(_KEY, f"{name} shares {owner}; profile that instead")
        elif unread_numbers(study.model, study.assessment, study.base, [name]):
            findings.at_key(_KEY, never_read(study.assessment, name))
        elif name in points:
            findings.at_key(_KEY, f"names {name} twice; give it once")
        else:
            try:
                points[name] = _values(study, profile)
            except InputError as error:
                findings.at_key(_KEY, str(error))
    findings.raise_any()
    return [(name, value) for name, values in points.items() for value in values]


def _fit(study: Study, point: Point) -> Record:
    name, value = point

    def refit() -> Record:
        if name in study.estimates:
            fit = study.refit(study.base.inputs, {name: value})
        else:
            fit = study.refit(_inputs_with(study, study.base.inputs, name, value), {})
        if not fit.converged:
            return record(fit)
        # The sum of the terms leaves out whatever the optimiser adds to hold a parameter.
        terms = fit.dataset["likelihood"].values
        changes = terms - study.base.dataset["likelihood"].values
        return record(fit) | {"objective": terms.sum(), "change": changes.sum(), "term_change": changes}

    return attempt(refit)


def profiles(refits: Refits, points: Sequence[Point]) -> xr.Dataset:
    study, base = refits.study, refits.study.base.dataset
    records = refits.map(_fit, points, "profile points")
    names, values = zip(*points, strict=True)
    unknown = np.full(base.sizes["component"], np.nan)
    labels = {
        "profiled": ("point", names),
        "value": ("point", values),
        "base_value": ("point", [_base_value(study, name) for name in names]),
        "is_estimated": ("point", [name in study.estimates for name in names]),
    }
    variables = {
        **labels,
        **columns("point", records, [*ENDING, "change", "f_status", "ssb_status"]),
        "interval_rise": ((), _INTERVAL * float(base.get("likelihood_scale", 1))),
        "component": ("component", base["component"].values),
        "term_change": (("point", "component"), [each.get("term_change", unknown) for each in records]),
    }
    return labelled(base, variables, _MEANINGS, labels)
