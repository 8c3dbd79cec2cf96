"""ASAP's three kinds of selectivity, with bounds and priors on their own scales."""

from dataclasses import replace
from typing import Any

from mcbe._formats.asap.contents import BY_AGE, LOGISTIC, Curve
from mcbe._importers.asap.draft import PRIORS, Draft

SHAPE_KEYS = ("a50", "width", "descending_a50", "descending_width")
_NARROWEST = 0.03
"""ASAP's bound on a width is 0. This one already allows a step, and past it a fit would find no slope to follow."""
_LEAST = 1e-9
"""What stands for ASAP's bound of 0, which ADMB never reaches. Priors and compositions take logarithms."""


def parameter_keys(name: str, curve: Curve) -> list[str]:
    """mcbe's names for the curve's parameters, in ASAP's order."""
    count = len(curve.parameters)
    keys = [f"ages.{age + 1}.value" for age in range(count)] if curve.form == BY_AGE else SHAPE_KEYS[:count]
    return [f"selectivity.{name}.{key}" for key in keys]


def leave_out(draft: Draft, curve: Curve) -> None:
    """Accounts for a curve that nothing uses. ASAP estimates it all the same, and it stays at its guesses."""
    draft.constants[PRIORS] += sum(map(draft.least_prior, curve.parameters))


def add_curve(draft: Draft, name: str, curve: Curve, ages: tuple[int, int]) -> None:
    """Adds a selectivity curve to the draft. `ages` are those at which it matters."""
    entry: dict[str, Any]
    if curve.form == BY_AGE:
        entry = {"form": "free", "ages": {}}
        for age, guess in enumerate(curve.parameters, start=1):
            is_idle = not ages[0] <= age <= ages[1]
            draft.constants[PRIORS] += is_idle * draft.least_prior(guess)
            value = draft.parameter(replace(guess, phase=0) if is_idle else guess, _LEAST, 1.0)
            entry["ages"][str(age)] = {"value": value} if isinstance(value, dict) else value
    else:
        entry = {"form": "logistic" if curve.form == LOGISTIC else "double_logistic"}
        for key, guess in zip(SHAPE_KEYS, curve.parameters, strict=False):
            lower = _LEAST if guess.multiplier else 0.0
            lower = min(_NARROWEST, guess.value) if key.endswith("width") else lower
            # Freed before the recruits are, a curve can collapse into a step to explain the year classes.
            phase = max(guess.phase, draft.given.recruitment.phase) if guess.phase > 0 else 0
            entry[key] = draft.parameter(replace(guess, phase=phase), lower, float(len(draft.ages)))
        entry |= {"rescale": True} if curve.form == LOGISTIC else {}
    draft.put("selectivity", name, entry)


def block_names(draft: Draft) -> dict[int, str]:
    """The blocks that some fleet uses, by their place in the file."""
    used = sorted({block for fleet in draft.given.fleets for block in fleet.blocks})
    taken = {name.lower().replace("_", "") for name in draft.index_names}
    return {k: f"block_{k + 1}" + "_of_fleets" * (f"block{k + 1}" in taken) for k in used}


def add_blocks(draft: Draft) -> None:
    names = block_names(draft)
    for k, curve in enumerate(draft.given.blocks):
        if k in names:
            add_curve(draft, names[k], curve, (1, len(draft.ages)))
        else:
            leave_out(draft, curve)
