"""Searches the selectivity forms, BAM's parameters and the modifiers for those that give a printed curve."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from mcbe._formats.bam.report import Parameter
from mcbe._formats.names import likeness
from mcbe._formats.numbers import MATCH, NOISE, Array, Mask, misfits

FLOOR = 1e-3
"""Selectivities below this are compared absolutely."""


def _logistic(ages: Array, _: float, a50: Array, slope: Array) -> Array:
    return expit(slope * (ages - a50))


def _double_logistic(ages: Array, _: float, a50: Array, slope: Array, offset: Array, fall: Array) -> Array:
    return expit(slope * (ages - a50)) * expit(-fall * (ages - a50 - offset))


def _joined(ages: Array, full_age: float, rise: Array, fall: Array) -> Array:
    return np.where(ages < full_age, rise, np.where(ages > full_age, fall, 1.0))


def _logistic_exponential(ages: Array, full_age: float, a50: Array, slope: Array, sigma: Array) -> Array:
    return _joined(ages, full_age, expit(slope * (ages - a50)), np.exp(-(((ages - full_age) / sigma) ** 2)))


def _joint_logistic(ages: Array, full_age: float, *parameters: Array) -> Array:
    a50, slope, descending_a50, descending_slope, floor = parameters
    fall = 1 - (1 - floor) * expit(descending_slope * (ages - descending_a50))
    return _joined(ages, full_age, expit(slope * (ages - a50)), fall)


def _double_gaussian(ages: Array, _: float, *parameters: Array) -> Array:
    peak, top, up, down, first, last = parameters
    end = peak + 1 + (0.99 * ages[-1] - peak - 1) * expit(top)
    u, v = np.exp(-((ages - peak) ** 2) / np.exp(up)), np.exp(-((ages - end) ** 2) / np.exp(down))
    rise = expit(first) + (1 - expit(first)) * (u - u[..., :1]) / (1 - u[..., :1])
    fall = 1 + (expit(last) - 1) * (v - 1) / (v[..., -1:] - 1)
    past_peak, past_end = (expit(20 * (ages - age) / (1 + np.abs(ages - age))) for age in (peak, end))
    return rise * (1 - past_peak) + past_peak * (1 - past_end + fall * past_end)


@dataclass(frozen=True)
class Form:
    name: str
    curve: Callable[..., Array]
    roles: tuple[str, ...]
    reach: int
    """How far apart in parm.cons its parameters are sought."""
    rescaled: bool = True
    has_full_age: bool = False


_RISE = ("a50", "slope")
_FORMS = (
    Form("logistic", _logistic, _RISE, reach=200, rescaled=False),
    Form("double_logistic", _double_logistic, (*_RISE, "descending_offset", "descending_slope"), reach=9),
    Form("logistic_exponential", _logistic_exponential, (*_RISE, "sigma"), reach=12, has_full_age=True),
    Form(
        "joint_logistic",
        _joint_logistic,
        (*_RISE, "descending_a50", "descending_slope", "floor"),
        reach=6,
        has_full_age=True,
    ),
    Form("double_gaussian", _double_gaussian, ("peak", "top", "up", "down", "first", "last"), reach=6),
)


@dataclass(frozen=True, eq=False)
class Match:
    settings: dict[str, Any]
    """As in the TOML, with a `Parameter` where one of BAM's goes."""
    curve: Array
    rank: tuple[float, ...]
    """The lowest is the best. First comes the number of ages that must be set apart."""


def flat_from(target: Array) -> int:
    """The position from which the curve does not change."""
    return int(np.flatnonzero(target != target[-1]).max(initial=-1)) + 1


def informative(target: Array) -> Mask:
    return (target > 1e-6) & (target < 1 - 1e-6)


class FormSearch:
    def __init__(self, ages: Array, parameters: list[Parameter]) -> None:
        self.ages, self.parameters = ages, parameters
        self.values = np.array([parameter.value for parameter in parameters])
        self._tried: dict[tuple[str, float], tuple[NDArray[np.int64], Array, Array]] = {}

    def best(self, target: Array, may_differ: Mask, hint: str) -> Match | None:
        """The simplest form that gives `target`, but for ages that `may_differ`."""
        found: list[Match] = []
        for form in _FORMS:
            found += self._matches(form, target, may_differ, hint)
            if any(match.rank[0] == 0 for match in found):
                break
        return min(found, key=lambda match: match.rank, default=None)

    def _matches(self, form: Form, target: Array, may_differ: Mask, hint: str) -> Iterator[Match]:
        full_age = float(self.ages[np.argmax(target)]) if form.has_full_age else 0.0
        choices, curves, peaks = self._curves(form, full_age)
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
                rank = (differs[row].sum(), error, order, -alike, np.ptp(choices[rows[row]]))
                settings = {"form": form.name, **self._roles(form, full_age, chosen), **modifiers}
                yield Match(settings, proposed[row], rank)

    def _roles(self, form: Form, full_age: float, chosen: list[Parameter]) -> dict[str, Any]:
        roles: dict[str, Any] = dict(zip(form.roles, chosen, strict=True))
        if form.has_full_age:
            roles["full_age"] = full_age
        if form.has_full_age and full_age == self.ages[0]:
            roles |= {"a50": full_age, "slope": 1.0}  # No age lies on the rising limb.
        return roles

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
        if (form.name, full_age) not in self._tried:
            count, needed = len(self.values), len(form.roles)
            groups = [
                (first, *others)
                for first in range(count)
                for others in combinations(range(first + 1, min(first + form.reach, count)), needed - 1)
            ]
            orders = list(permutations(range(needed)))
            choices = np.array(groups, dtype=np.int64).reshape(-1, needed)[:, orders].reshape(-1, needed)
            curves = form.curve(self.ages, full_age, *self.values[choices].T[:, :, None])
            self._tried[form.name, full_age] = choices, curves, curves.max(axis=1)
        return self._tried[form.name, full_age]
