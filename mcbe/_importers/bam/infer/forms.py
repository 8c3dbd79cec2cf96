"""Searches the selectivity forms, BAM's parameters and the modifiers for those that give a printed curve."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from mcbe._formats.bam.parameters import Parameter
from mcbe._formats.names import likeness
from mcbe._formats.numbers import MATCH, NOISE, Array, Mask, misfits
from mcbe._importers.bam.infer.formulas import form_at_age

FLOOR = 1e-3
"""Selectivities below this are compared absolutely."""


@dataclass(frozen=True)
class Form:
    name: str
    roles: tuple[str, ...]
    reach: int
    """How far apart in parm.cons its parameters are sought."""
    rescaled: bool = True
    has_full_age: bool = False


_START_FACTORS = (1.0, 2.5, 0.4)
_RISE = ("a50", "slope")
_FORMS = (
    Form("logistic", _RISE, reach=200, rescaled=False),
    Form("logistic_exponential", ("sigma",), reach=1, has_full_age=True),
    Form("double_logistic", (*_RISE, "descending_offset", "descending_slope"), reach=9),
    Form("logistic_exponential", (*_RISE, "sigma"), reach=12, has_full_age=True),
    Form(
        "joint_logistic", (*_RISE, "descending_a50", "descending_slope", "floor"), reach=6, has_full_age=True
    ),
    Form("double_gaussian", ("peak", "top", "up", "down", "first", "last"), reach=6),
    Form("double_logistic", (*_RISE, "descending_a50", "descending_slope"), reach=6),
)
"""The second has no rising limb: its young ages, if it has any, are all set apart."""


@dataclass(frozen=True, eq=False)
class Match:
    settings: dict[str, Any]
    """The curve's keys as in the TOML, with a `Parameter` where one of BAM's goes."""
    curve: Array
    rank: tuple[float, ...]
    """The lowest is the best. First comes the number of ages that must be set apart."""


def flat_from(target: Array) -> int:
    """The position from which the curve does not change."""
    return int(np.flatnonzero(target != target[-1]).max(initial=-1)) + 1


def informative(target: Array) -> Mask:
    return (target > 1e-6) & (target < 1 - 1e-6)


def _other_roles(form: Form, full_age: float) -> dict[str, Any]:
    """Starting values for the rising limb of a form that has a full age. Where no age lies on it, any will do."""
    return {"a50": full_age, "slope": 1.0, "full_age": full_age} if form.has_full_age else {}


def _curve(form: Form, ages: Array, full_age: float, values: dict[str, Any]) -> Array:
    roles = _other_roles(form, full_age) | values
    if "descending_offset" in roles:
        roles["descending_a50"] = roles["a50"] + roles.pop("descending_offset")
    return form_at_age(form.name, range(int(ages[0]), int(ages[-1]) + 1), roles)


def curves_of(ages: Array, values: list[float]) -> list[Array]:
    """The curves that the first of `values` give, under each form that needs no full age."""
    forms = [form for form in _FORMS if not form.has_full_age and len(form.roles) <= len(values)]
    curves = [_curve(form, ages, 0, dict(zip(form.roles, np.c_[values], strict=False))) for form in forms]
    return [
        curve / curve.max() if form.rescaled else curve for form, curve in zip(forms, curves, strict=True)
    ]


def fitted_parameters(ages: Array, target: Array, may_differ: Mask) -> Iterator[dict[str, float]]:
    """The parameters by which each of the usual forms gives `target`, for those that can."""
    peak, tail = float(ages[np.argmax(target)]), flat_from(target)
    rising, falling = (ages[np.flatnonzero(target >= target.max() / 2)[end]] for end in (0, -1))
    starts = {"a50": rising - 0.5, "slope": 2.0, "sigma": max(falling - peak, 1.0), "descending_slope": 0.7}
    starts |= {"descending_offset": falling - rising + 1, "descending_a50": falling + 0.5}
    before_tail = np.arange(len(ages)) <= tail
    for form in (form for form in _FORMS if "a50" in form.roles and starts.keys() >= set(form.roles)):
        for used in (before_tail, before_tail & ~may_differ)[: 1 + may_differ.any()]:

            def errors(x: Array, form: Form = form, used: Mask = used) -> Array:
                curve = _curve(form, ages, peak, dict(zip(form.roles, x[:, None], strict=True)))
                scale = curve.max() if form.rescaled or target.max() == 1 else 1.0
                return np.nan_to_num((curve / scale - target) / (target + FLOOR), nan=1e3, posinf=1e3)[used]

            if (informative(target) & used).sum() < len(form.roles):
                continue
            for factor in _START_FACTORS:
                start = [starts[role] * (factor if "slope" in role else 1) for role in form.roles]
                fit = least_squares(errors, start, xtol=1e-12, ftol=1e-12, gtol=1e-14, max_nfev=60)
                if np.abs(fit.fun).max() < NOISE:
                    yield dict(zip(form.roles, fit.x.tolist(), strict=True))
                    break


class FormSearch:
    def __init__(self, ages: Array, parameters: list[Parameter], taken: Container[str] = ()) -> None:
        self.ages, self.parameters, self.taken = ages, parameters, taken
        self.values = np.array([parameter.value for parameter in parameters])
        self._tried: dict[tuple[Form, float], tuple[NDArray[np.int64], Array, Array]] = {}

    def best(self, target: Array, may_differ: Mask, hint: str) -> Match | None:
        """The simplest form that gives `target`, but for ages that `may_differ`."""
        candidates: list[Match] = []
        for form in _FORMS:
            for full_age in self._full_ages(form, target):
                if not any(match.rank[0] == 0 for match in candidates):
                    candidates += self._matches(form, full_age, target, may_differ, hint)
        return min(candidates, key=lambda match: match.rank, default=None)

    def _matches(
        self, form: Form, full_age: Parameter | float, target: Array, may_differ: Mask, hint: str
    ) -> Iterator[Match]:
        age = full_age.value if isinstance(full_age, Parameter) else full_age
        unused_limb = (
            self.ages < age if "a50" not in form.roles and form.has_full_age else np.zeros_like(may_differ)
        )
        if (unused_limb & ~may_differ).any():
            return
        choices, curves, peaks = self._curves(form, age)
        tail = flat_from(target)
        probe = np.argmin(np.where(may_differ, 1, np.abs(target - 0.5))[: tail + 1])
        for order, (modifiers, rescaled) in enumerate(self._modifiers(form, target)):
            scale = peaks if rescaled else np.ones_like(peaks)
            rows = np.flatnonzero(
                may_differ[probe] | (misfits(curves[:, probe] / scale, target[probe], FLOOR) < MATCH)
            )
            proposed = curves[rows] / scale[rows, None]
            if "flat_after_peak" in modifiers:
                proposed = np.maximum.accumulate(proposed, axis=1)
            if "flat_from_age" in modifiers:
                proposed[:, tail:] = proposed[:, [tail]]
            errors = misfits(proposed, target, FLOOR)
            differs = errors > MATCH
            is_evident = ~differs.any(axis=1) | ((informative(target) & ~differs).sum(axis=1) >= 2)
            for row in np.flatnonzero(is_evident & ~(differs & ~may_differ).any(axis=1))[:2000]:
                chosen = [self.parameters[i] for i in choices[rows[row]]]
                error = max(errors[row][~differs[row]].max(), NOISE)
                alike = sum(likeness(parameter.name, hint) for parameter in chosen)
                # Of parameters with one value, an estimate that nothing uses yet is the likelier.
                fresh = sum(p.is_estimated and p.name not in self.taken for p in chosen)
                rank = (
                    differs[row].sum(),
                    error,
                    order,
                    len(chosen),
                    -fresh,
                    -alike,
                    np.ptp(choices[rows[row]]),
                )
                roles = _other_roles(form, age) | dict(zip(form.roles, chosen, strict=True))
                settings = {"form": form.name, **roles, **modifiers} | (
                    {"full_age": full_age} if form.has_full_age else {}
                )
                yield Match(settings, proposed[row], rank)

    def _full_ages(self, form: Form, target: Array) -> list[Parameter | float]:
        """The age of the peak, or a parameter that lies between that and its neighbours."""
        peak = float(self.ages[np.argmax(target)])
        near = {p.value: p for p in self.parameters if p.value % 1 and abs(p.value - peak) < 1}
        likely = [p for p in near.values() if not p.is_estimated or "full" in p.name.lower()]
        return [peak, *likely[:6]] if form.has_full_age else [0.0]

    def _modifiers(self, form: Form, target: Array) -> Iterator[tuple[dict[str, Any], bool]]:
        tail = flat_from(target)
        tails: list[dict[str, Any]] = [{}]
        if tail < len(target) - 1:
            tails += [{"flat_after_peak": True}] if target[-1] == 1 else []
            tails.append({"flat_from_age": int(self.ages[tail])})
        for modifiers in tails:
            yield modifiers, form.rescaled
            yield {"rescale": not form.rescaled} | modifiers, not form.rescaled

    def _curves(self, form: Form, full_age: float) -> tuple[NDArray[np.int64], Array, Array]:
        """Every choice of nearby parameters for the form's roles, with its curve and that curve's peak."""
        if (form, full_age) not in self._tried:
            count, needed = len(self.values), len(form.roles)
            groups = [
                (first, *others)
                for first in range(count)
                for others in combinations(range(first + 1, min(first + form.reach, count)), needed - 1)
            ]
            orders = list(permutations(range(needed)))
            choices = np.array(groups, dtype=np.int64).reshape(-1, needed)[:, orders].reshape(-1, needed)
            values = dict(zip(form.roles, self.values[choices].T[:, :, None], strict=True))
            curves = _curve(form, self.ages, full_age, values)
            self._tried[form, full_age] = choices, curves, curves.max(axis=1)
        return self._tried[form, full_age]
