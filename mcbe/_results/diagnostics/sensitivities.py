"""Sensitivity runs: the base fit with named changes."""

import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._models.base_fit import base_fit
from mcbe._models.registry import kind_of, model_for
from mcbe._models.unread_numbers import never_read, unread_numbers
from mcbe._models.variants import Variant
from mcbe._results.diagnostics.datasets import labelled, whole_fits
from mcbe._results.diagnostics.refits import RESULTS, SERIES, Record, Refits, Study, attempt, record


def _terms(data: xr.Dataset) -> set[str]:
    """What the results are measured in and against."""
    names = [name for name in (*RESULTS, *SERIES) if name in data]
    units = {f"{name} is in {data[name].attrs['units']}" for name in names}
    return units | {f"the F limit is {data['f_limit'].attrs['limit']}"}


def fit_changed(study: Study, changed: CheckedAssessment, notes: tuple[str, ...] = ()) -> Record:
    """Fits from its own starting values, as `mcbe.fit` would, so that nothing of the base fit reaches it."""
    fit = base_fit(model_for(changed))
    differences = sorted(_terms(fit.dataset) - _terms(study.base.dataset))
    unlike = [f"Unlike in the base fit, {', '.join(differences)}."] if differences else []
    own = [warning for warning in fit.warnings if warning not in study.base.warnings]
    return record(fit) | {"notes": "\n".join([*notes, *unlike, *own])}


def _fit(study: Study, run: Variant) -> Record:
    return attempt(lambda: fit_changed(study, run.assessment, run.notes))


def _cautions(study: Study, changed: CheckedAssessment) -> list[str]:
    """What is doubtful in a run's edits themselves: keys that they lose, and numbers that change nothing."""
    before, after = study.assessment.inputs, changed.inputs
    # A number that the base fit never reads may be read once other keys change too.
    names = after.scalars if after.scalars.keys() == before.scalars.keys() else {}
    edited = [
        name for name in names if after.values[names[name].slot] != before.values[before.scalars[name].slot]
    ]
    can_tell = kind_of(changed).refits
    unread = unread_numbers(study.model, study.assessment, study.base, edited) if can_tell else []
    return [
        *(caution for caution in changed.cautions if caution not in study.assessment.cautions),
        *(f"{never_read(changed, name)}." for name in unread if unread == edited),
    ]


def sensitivities(refits: Refits, runs: dict[str, Variant]) -> xr.Dataset:
    base = refits.study.base.dataset
    records = refits.map(_fit, list(runs.values()), "sensitivity runs")
    descriptions = [run.assessment.description for run in runs.values()]
    names = {"run": ("run", list(runs)), "description": ("run", descriptions)}
    names["cautions"] = "run", ["\n".join(_cautions(refits.study, run.assessment)) for run in runs.values()]
    meanings = {
        "run": "sensitivity run",
        "description": "what the run changes",
        "cautions": "what is doubtful in its edits; one to a line",
    }
    return labelled(base, names | whole_fits(base, "run", records), meanings, ["description"])
