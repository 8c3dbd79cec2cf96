"""The first year: the F that its equilibrium is under, and the deviations from that."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from mcbe._formats.bam.parameters import Parameter
from mcbe._formats.bam.report import Report
from mcbe._formats.names import find, words
from mcbe._formats.numbers import NOISE, Array, Mask, first_match, misfit, rounded
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._importers.bam.infer.selectivity import Selectivities

_EARLY_YEARS = 3
_MOST_FLEETS = 12
_LEAST_F = 1e-5
"""The smallest F that counts. Less may be only the rounding of Z."""


def infer_initial(draft: Draft, m: Array, fleets: list[Fleet], selectivities: Selectivities) -> None:
    report = draft.report
    target, error = _initial_f(draft.report, m[0])
    draft.reported["initial_z"] = m[0] + target
    listed = [
        p
        for name, p in report.parameters.items()
        if {"f", "init"} <= set(words(name)) or "finit" in words(name)
    ]
    scale: Parameter | float = listed[0] if listed else report.parm("F.init")
    value = _value(scale)
    if target.max() > 0:
        floor = max(1e-3 * float(target.max()), error / NOISE)
        proposals = (
            (misfit(f, target, floor), (settings, each))
            for each in dict.fromkeys([scale, *listed, *_unlisted_scales(report)])
            for f, settings in _proposals(draft, fleets, selectivities, _value(each))
        )
        (settings, proposed_f), matches = first_match(proposals)
        if matches:
            scale = proposed_f
        else:
            if not value > 0:
                scale = value = rounded(target.max(), 8)
            doubt = (
                "initial",
                "the initial F at age is neither one curve nor a mixture of fleets by their early F",
            )
            settings = {"f": None, "selectivity": selectivities.name(target / value, "initial", doubt)}
        _set(draft, settings, scale)
    elif value == 0:
        _set(draft, {"f": None, "fleets": [fleets[0].name]}, scale)
    _set_deviations(draft)


def _value(scale: Parameter | float) -> float:
    return scale.value if isinstance(scale, Parameter) else scale


def _unlisted_scales(report: Report) -> list[float]:
    return [report.parm(key) for key in report.parms if {"f", "init"} <= set(words(key))]


def _initial_f(report: Report, m: Array) -> tuple[Array, float]:
    """The F at age of the first equilibrium, with the error that working it back from Z adds.

    Z has the last word, because a template may print F before it multiplies it.
    """
    printed, z = report.at_age("F.initial"), report.at_age("Z.initial")
    if printed is not None and (z is None or np.abs(z - m - printed).max() < _LEAST_F):
        return printed, 0.0
    rest = (report.survey_z[0] if z is None else z) - m
    return rest.round(6).clip(0) if rest.max() > _LEAST_F else np.zeros_like(m), NOISE / 2


def _proposals(
    draft: Draft, fleets: list[Fleet], selectivities: Selectivities, scale: float
) -> Iterator[tuple[Array, dict[str, Any]]]:
    """Each F at age that the first equilibrium may have, with its TOML. None stands for BAM's F_init."""
    for name, curve in selectivities.named.items():
        yield scale * curve, {"f": None, "selectivity": name}
    fishing = [fleet for fleet in fleets if _fished(fleet).any()][:_MOST_FLEETS]
    for spans in _early_spans(draft, fishing):
        early = {fleet.name: _early_f(draft, fleet, spans.get(fleet.name)) for fleet in fishing}
        for chosen in (c for count in range(1, len(fishing) + 1) for c in combinations(fishing, count)):
            names = [fleet.name for fleet in chosen]
            own = {name: spans[name] for name in names if name in spans}
            shared = {"fleets": names} | ({"mean_years": own} if own else {})
            mixture = np.sum([early[fleet.name] * fleet.selectivity[0] for fleet in chosen], axis=0)
            yield scale * mixture / sum(early[name] for name in names), {"f": None, **shared}
            yield scale * mixture, {"f_multiple": None, **shared}
            yield mixture, {"f_multiple": 1.0, **shared}


def _fished(fleet: Fleet) -> Mask:
    return fleet.series.has_data & (fleet.f > 0)


def _early_spans(draft: Draft, fleets: list[Fleet]) -> Iterator[dict[str, list[int]]]:
    """The years of each fleet's early F, where they are not its first three.

    A template that leaves a fleet's early deviation at 0 takes its mean over all years.
    """
    years = {fleet.name: draft.report.years[_fished(fleet)].tolist() for fleet in fleets}
    whole = {name: [own[0], own[-1]] for name, own in years.items()}
    yield from ({}, whole)
    yield {name: span for name, span in whole.items() if draft.get(f"fleets.{name}.kind") == "discards"}
    for count in (1, 2, 5):
        yield {name: [own[0], own[:count][-1]] for name, own in years.items()}


def _early_f(draft: Draft, fleet: Fleet, span: list[int] | None) -> float:
    years, f = draft.report.years[_fished(fleet)], fleet.f[_fished(fleet)]
    return float(np.exp(np.log(f[years <= span[1]] if span else f[:_EARLY_YEARS]).mean()))


def _set(draft: Draft, settings: dict[str, Any], scale: Parameter | float) -> None:
    for option, value in settings.items():
        if value is not None:
            draft.set(f"initial.{option}", value)
        elif isinstance(scale, Parameter):
            draft.set_parameter(f"initial.{option}", scale, (0, math.inf))
        else:
            draft.set_given(f"initial.{option}", scale, "F init")


def _set_deviations(draft: Draft) -> None:
    report, key = draft.report, "initial.deviations"
    deviations = next((d for name, d in report.age_deviations.items() if "nage" in name.lower()), None)
    if deviations is None or (deviations.phase <= 0 and not np.nan_to_num(deviations.values).any()):
        return
    draft.set_deviations(key, deviations, report.ages)
    if (multiplier := report.listed("w.Nage.init", default=1.0)) != 1:
        draft.set(f"{key}.multiplier", multiplier)
    if term := find(report.like, "lk.Nage.init"):
        draft.components[key] = term
    if deviations.phase > 0 and not np.nan_to_num(deviations.values[1:]).all():
        draft.doubt(key, "BAM seems to estimate them for some ages only, and mcbe estimates them for all")
