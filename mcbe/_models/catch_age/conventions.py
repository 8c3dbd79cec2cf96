"""Tries each convention's alternative on the base fit, and says where the answer rests on the choice."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.toml_text import toml_value
from mcbe._models.catch_age.model import CatchAgeModel
from mcbe._models.catch_age.schema.settings import CatchAgeSettings
from mcbe._models.fit import ModelFit
from mcbe._wording import format_number

_NOTABLE = 0.1
_USUAL_YEARS = 5
"""How many years before the last stand for the usual life history."""
_ANSWERS = {"f_status": "F status", "ssb_status": "spawners/MSST", "yield_limit": "yield at the limit"}


def _alternatives(settings: CatchAgeSettings, base: xr.Dataset) -> Iterator[tuple[str, str, Any, str]]:
    """The conventions that could change anything: each one's section, key, other value, and what is now assumed."""
    (first, last), rules = settings.years, settings.benchmarks

    def varies(names: str, since: int) -> bool:
        recent = (base[name].sel(year=slice(since, last)) for name in names.split())
        return any((array != array.isel(year=-1)).any() for array in recent)

    since = max(last - _USUAL_YEARS, first)
    if varies("m_at_age weight_at_age output_at_age catch_weight_at_age", since):
        yield "benchmarks", "life_history_years", (since, last - 1), f"{last}'s life history holds for ever"
    since = last - max(rules.current_years, rules.share_years or 0) + 1
    fished = base["f_at_age"].sel(year=slice(since, last)) / base["f_fleet"].where(base["f_fleet"] > 0)
    if (fished.max("year") - fished.min("year") > 1e-9).any():
        yield (
            "benchmarks",
            "selectivity_years",
            (since, last),
            f"{last}'s selectivity holds for all of {since}-{last}",
        )
    if since < last:
        yield (
            "benchmarks",
            "mean",
            "arithmetic",
            "current F is a geometric mean, which one low year pulls down",
        )
    if (base["fleet_weight"] != base["fleet_weight"][0]).any():
        yield "benchmarks", "catch_weight", "own", "fleets' weights are averaged by their shares of F"
    if settings.recruitment.form != "mean" and varies("phi0", first):
        yield (
            "recruitment",
            "phi0_year",
            first,
            "the spawner-recruit curve moves with each year's life history",
        )


def _answers(assessment: CheckedAssessment, base: ModelFit, refit: bool) -> xr.Dataset | None:
    model = CatchAgeModel(assessment)
    estimates = base.dataset["parameters"].to_series().to_dict()
    if not refit:
        return model.evaluate(estimates, base.inputs).dataset
    fit = model.fit_from(estimates, inputs=base.inputs, hessian=False)
    return fit.dataset if fit.converged else None


def convention_warnings(assessment: CheckedAssessment, base: ModelFit) -> tuple[str, ...]:
    """Warnings of the conventions that move status.

    A key that the assessment gives is a choice already made, and is not questioned.
    """
    settings, sentences = assessment.settings, []
    assert isinstance(settings, CatchAgeSettings)
    # A compiled BAM's own benchmarks would differ from these for other reasons.
    usual = (
        _answers(assessment, base, refit=False) if "objective_difference" in base.dataset else base.dataset
    )
    assert usual is not None
    for section, key, value, assumption in _alternatives(settings, usual):
        table = getattr(settings, section)
        if key in table.model_fields_set:
            continue
        changed = settings.model_copy(update={section: table.model_copy(update={key: value})})
        other = _answers(replace(assessment, settings=changed), base, refit=section != "benchmarks")
        moves = [
            f"{label} is {format_number(float(other[name]), 3)} in place of {format_number(float(usual[name]), 3)}"
            for name, label in _ANSWERS.items()
            if other is not None and _has_moved(float(usual[name]), float(other[name]))
        ]
        if moves:
            given = toml_value(list(value) if isinstance(value, tuple) else value)
            sentences.append(
                f"It assumes that {assumption}. With {section}.{key} = {given}, {' and '.join(moves)}."
            )
    if not sentences:
        return ()
    advice = "Give the key the value that suits this stock; any value, even the default, ends this warning."
    return (" ".join(["The answer rests on a convention.", *sentences, advice]),)


def _has_moved(usual: float, other: float) -> bool:
    return bool(np.isnan(usual) != np.isnan(other)) or abs(other - usual) > _NOTABLE * abs(usual)
