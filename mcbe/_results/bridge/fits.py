"""Fits each step of a bridge, after the steps before it and alone, and measures how far it moves the results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._ensemble.run.compute import Compute
from mcbe._errors import InputError
from mcbe._models.registry import kind_of
from mcbe._progress import stage
from mcbe._results.analysis.outline_fits import outline_fits
from mcbe._results.analysis.side_by_side import Outline, columns, side_by_side
from mcbe._results.bridge.alignment import aligned
from mcbe._results.bridge.mixing import Mixer
from mcbe._results.bridge.steps import Changes, Planner, Step

MOVED = {
    "f_status": "current F over its limit",
    "ssb_status": "spawners over MSST",
    "yield_limit": "landings at the limit",
}
"""The results whose change each step is charged with."""
_NOTICEABLE, _MUCH = 0.02, 1 / 3
"""The order matters where a step's move alone differs by this much of the result, and by this share of the move."""


@dataclass
class Route:
    """The steps from the old assessment to the new, and the assessment that each set of changes makes."""

    steps: list[Step]
    assessments: dict[Changes, CheckedAssessment]
    notes: list[str] = field(default_factory=list)


def _route(
    old: CheckedAssessment, new: CheckedAssessment, chosen: Mapping[str, Sequence[str]], alone: bool
) -> Route:
    topics = kind_of(new).topics
    try:
        if old.settings.model != new.settings.model:
            raise InputError(f"the model changes from {old.settings.model} to {new.settings.model}")
        if topics is None:
            raise InputError(f"the {new.settings.model} model cannot be changed piece by piece")
        pair = aligned(old, new)
        mixer = Mixer(pair, topics)
    except InputError as error:
        reason = " ".join(str(error).split())
        if chosen:
            raise InputError(
                f"these assessments have no steps to name, as {reason}; leave the steps out"
            ) from None
        return Route(
            [Step("everything at once", (), Changes(), None)], {}, [f"There is only one step, as {reason}."]
        )
    steps = Planner(mixer, topics).steps(chosen) or [
        Step("nothing that a fit reads differs", (), Changes(), None)
    ]
    wanted = [step.after for step in steps[:-1]]
    wanted += [changes for step in steps if alone for changes in step.alone or () if changes]
    renamed = [
        f"{before} is taken to be the new assessment's {after}." for before, after in pair.renamed.items()
    ]
    return Route(steps, {changes: mixer.assessment(changes) for changes in wanted}, renamed)


def _move(before: Outline, after: Outline, name: str) -> float:
    """The change as a share of the earlier value; NaN if either is lacking, or the units differ."""
    is_comparable = before.get(f"{name}_units") == after.get(f"{name}_units") and before.get(name)
    return after.get(name, np.nan) / before[name] - 1 if is_comparable else np.nan


def _order_matters(row: Outline) -> bool:
    moves = [(row[f"{name}_change"], row.get(f"{name}_change_alone", np.nan)) for name in MOVED]
    return any(abs(a - b) > max(_NOTICEABLE, _MUCH * max(abs(a), abs(b))) for a, b in moves)


def bridge_fits(
    old: CheckedAssessment,
    new: CheckedAssessment,
    chosen: Mapping[str, Sequence[str]],
    alone: bool,
    compute: Compute,
    progress: bool,
) -> xr.Dataset:
    with stage("Finding what differs", progress):
        route = _route(old, new, chosen, alone)
    first, last, *between = outline_fits([old, new], list(route.assessments.values()), compute, progress)
    fits = {Changes(): first} | dict(zip(route.assessments, between, strict=True))
    rows, before = [first], first
    for step, fit in zip(route.steps, [*(fits[step.after] for step in route.steps[:-1]), last], strict=True):
        row = fit | {"changes": "\n".join(step.labels)}
        row |= {f"{name}_change": _move(before, fit, name) for name in MOVED}
        if alone and step.alone:
            row |= {
                f"{name}_change_alone": _move(fits[step.alone[0]], fits[step.alone[1]], name)
                for name in MOVED
            }
        rows.append(row | {"order_matters": _order_matters(row)})
        before = fit if fit["converged"] else before
    names = ["the old assessment", *(step.name for step in route.steps)]
    attributes = {"old": old.name, "new": new.name, "notes": "\n".join(route.notes)}
    attributes |= {"old_description": old.description, "new_description": new.description}
    return side_by_side("step", names, rows).assign(_about_steps(rows)).assign_attrs(attributes)


def _about_steps(rows: Sequence[Outline]) -> dict[str, object]:
    moves = {
        f"{name}_change": f"relative change in {words} since the last step that converged"
        for name, words in MOVED.items()
    }
    moves |= {
        f"{name}_change_alone": f"relative change in {words} when the step is taken alone"
        for name, words in MOVED.items()
    }
    flags = {
        "converged": "whether the fit converged",
        "order_matters": "whether the step does much else when taken alone",
    }
    words = {
        "changes": "the keys and tables that the step changes, one to a line",
        "failure": "why the fit failed; empty if it did not",
        "notes": "the fit's warnings, one to a line",
    }
    return (
        columns("step", rows, {"n_parameters": "number of free parameters"}, 0)
        | columns("step", rows, moves, np.nan)
        | columns("step", rows, flags, False)
        | columns("step", rows, words, "")
    )
