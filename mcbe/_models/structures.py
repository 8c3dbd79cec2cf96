"""The model structures that an assessment declares: variants of it, each with a weight in one ensemble."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_changes
from mcbe._assessment.findings import Findings
from mcbe._assessment.overlay import DELETE
from mcbe._assessment.schema.ensemble import STRUCTURE_WEIGHT, input_name
from mcbe._errors import InputError, Problem
from mcbe._models.variants import BUILDS_ON, Edits, Variant, leaves, variants

_LISTED, _GRID = "ensemble.structures", "ensemble.structure_grid"
_SHARED_BY_ALL = ("ensemble.trials", "ensemble.seed", _LISTED, _GRID, "projection", "mse")
_MOST_STRUCTURES = 500


@dataclass(frozen=True)
class Structure:
    """One of an ensemble's models."""

    assessment: CheckedAssessment
    weight: float
    """Its share of the ensemble. The shares add up to 1."""


@contextlib.contextmanager
def about_structure(name: str) -> Iterator[None]:
    """Adds the structure's name to an InputError. An ordinary store's one structure has no name."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        where = f'in the structure "{name}", '
        problems = (
            replace(each, message=where + each.message) if isinstance(each, Problem) else where + each
            for each in error.problems
        )
        raise InputError(*problems) from None


def _is_within(key: str, table: str) -> bool:
    return f"{key}.".startswith(f"{table}.")


def _axes(assessment: CheckedAssessment) -> dict[str, Mapping[str, Edits]]:
    """The choices that a structure makes, by their tables' keys. The listed structures are one such choice."""
    ensemble = assessment.settings.ensemble
    axes = {_LISTED: ensemble.structures} | {
        f"{_GRID}.{k}": own for k, own in ensemble.structure_grid.items()
    }
    return {place: options for place, options in axes.items() if options}


def declared_options(assessment: CheckedAssessment) -> dict[tuple[str, ...], dict[str, Edits]]:
    """The keys by which each option changes a fit, by the place of its table and by its name."""

    def of_the_fit(edits: Edits) -> Edits:
        own = {
            k: edit for k, edit in edits.items() if k.partition(".")[0] not in (STRUCTURE_WEIGHT, "ensemble")
        }
        return {BUILDS_ON: []} | own

    return {
        tuple(place.split(".", 2)): {name: of_the_fit(edits) for name, edits in options.items()}
        for place, options in _axes(assessment).items()
    }


def _check_options(findings: Findings, place: str, options: Mapping[str, Edits]) -> None:
    weights = [edits.get(STRUCTURE_WEIGHT) for edits in options.values()]
    for (name, edits), weight in zip(options.items(), weights, strict=True):
        if weight is None and any(other is not None for other in weights):
            findings.at_key(f"{place}.{name}", f"has no {STRUCTURE_WEIGHT}; give one to all, or to none")
        elif weight is not None and not (type(weight) in (int, float) and 0 <= weight < math.inf):
            findings.at_key(
                f"{place}.{name}.{STRUCTURE_WEIGHT}", f"give a number of 0 or more, not {weight!r}"
            )
        for key in (".".join(map(str, path)) for path, _ in leaves(edits)):
            if any(_is_within(key, table) for table in _SHARED_BY_ALL):
                findings.at_key(
                    f"{place}.{name}.{key}", "is the same for all structures; set it outside them"
                )
    if all(weight == 0 for weight in weights):
        findings.at_key(place, f"every {STRUCTURE_WEIGHT} is 0; give at least one a weight")


def _erased_inputs(base: CheckedAssessment, changed: Variant) -> Iterator[tuple[str, str]]:
    """Each input that the variant sets and one of the base's draws then replaces, with that draw's name."""
    keys = [input_name(key) for key in changed.keys]
    for name, draw in changed.assessment.settings.ensemble.draws.items():
        if draw.is_relative or any(_is_within(key, f"ensemble.draws.{name}") for key in keys):
            continue
        for key in draw.input if name in base.settings.ensemble.draws else ():
            before, after = (
                own.inputs.values[own.inputs.slots_of(key, draw.years)] for own in (base, changed.assessment)
            )
            differs = before.shape == after.shape and not np.array_equal(before, after, equal_nan=True)
            if differs or (not draw.years and any(_is_within(own, key) for own in keys)):
                yield key, name


def _layers(axes: Mapping[str, Mapping[str, Edits]], description: str) -> dict[str, dict[str, Any]]:
    """Each option's keys as a variant, under its dotted place. One without keys is the assessment itself."""
    layers = {}
    for place, options in axes.items():
        for name, edits in options.items():
            layer = {key: edit for key, edit in edits.items() if key != STRUCTURE_WEIGHT}
            if isinstance(
                layer.get("description"), str
            ):  # The assessment's may say that the data are simulated.
                layer["description"] = f"{description} {layer['description']}".strip()
            parents = layer.get(BUILDS_ON, [])
            layer[BUILDS_ON] = [
                f"{place}.{parent}" if parent in options else parent
                for parent in map(str, parents if isinstance(parents, list) else [parents])
            ]
            layers[f"{place}.{name}"] = layer
    return layers


def structures_of(assessment: CheckedAssessment) -> dict[str, Structure]:
    """The declared structures by name, or none. Raises one InputError with the problems of them all."""
    findings, axes = Findings(), _axes(assessment)
    if not axes:
        return {}
    for place, options in axes.items():
        _check_options(findings, place, options)
    if (count := math.prod(map(len, axes.values()))) > _MOST_STRUCTURES:
        findings.at_key(_GRID, f"makes {count:,} structures; give at most {_MOST_STRUCTURES}")
    findings.raise_any()

    base = with_changes(assessment, dict.fromkeys((_LISTED, _GRID), DELETE))
    layers, cells, weights = _layers(axes, base.description), {}, {}
    for choice in itertools.product(*(options.items() for options in axes.values())):
        name, places = "+".join(option for option, _ in choice), zip(axes, choice, strict=True)
        chosen = [f"{place}.{option}" for place, (option, _) in places]
        cells[name] = chosen[0] if len(chosen) == 1 else f"{_GRID}.{name}"
        layers.setdefault(cells[name], {BUILDS_ON: chosen})
        weights[name] = math.prod(edits.get(STRUCTURE_WEIGHT, 1) for _, edits in choice)
    built = variants(base, layers, "", cells.values(), base.description)
    for place, changed in built.items():
        for key, draw in _erased_inputs(base, changed):
            findings.at_key(
                f"{place}.{key}",
                f'the draw "{draw}" replaces this in every trial, which would erase the difference; give the structure '
                f'its own ensemble.draws.{draw}, or delete that with ensemble.draws.{draw} = "none"',
            )
    findings.raise_any()
    total = sum(weights.values())
    return {name: Structure(built[place].assessment, weights[name] / total) for name, place in cells.items()}
