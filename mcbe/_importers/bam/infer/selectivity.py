"""Selectivity curves: their forms, their blocks, and who shares them."""

import math
from collections.abc import Iterator
from itertools import combinations, compress
from typing import Any

import numpy as np
from scipy.special import expit

from mcbe._formats.bam.parameters import Parameter, unlisted
from mcbe._formats.names import find, likeliest_first, likeness, toml_name, words
from mcbe._formats.numbers import MATCH, NOISE, Array, Mask, digits_needed, misfit, misfits, rounded, shortest
from mcbe._importers.bam.draft import Draft, named_periods
from mcbe._importers.bam.infer.forms import (
    FLOOR,
    FormSearch,
    curves_of,
    fitted_parameters,
    flat_from,
    informative,
)
from mcbe._importers.bam.infer.formulas import form_at_age
from mcbe._importers.bam.infer.growth import Growth, use_admb_normal

_YOUNG_AGES = 5
"""Templates set single ages apart from a form only among the first few."""
_SHIFTS = (-2.0, -1.0, -3.0, -0.5, 0.5, 1.0, 2.0, 3.0)
_SOLVED = 1e-4
"""How near a parameter that is fitted to a printed curve comes to the true one."""
_BOUNDS = {"sigma": (0, math.inf), "floor": (0, 1), "value": (0, 1)}
Settings = dict[str, Any]


class Selectivities:
    """Adds each curve to the draft when something first uses it."""

    def __init__(self, draft: Draft, growth: dict[str, Growth]) -> None:
        self.draft, self.growth, report = draft, growth, draft.report
        self.named: dict[str, Array] = {}
        self._settings: dict[str, Settings] = {}
        self.size_limits = [
            value for key, value in report.parms.items() if {"size", "limit"} <= set(words(key))
        ]
        self._blocks: list[list[str]] = []
        self._printed = {key: m for key, m in report.matrices("sel.age").items() if "wgted" not in key}
        self._parameters = [
            parameter
            for name, parameter in report.parameters.items()
            if name not in draft.owners and not ({"dm", "q", "avg"} & set(words(name)) and "log" in name)
        ]
        self._search = FormSearch(report.ages.astype(float), self._parameters, draft.owners)
        self._lists_its_parameters = any(p.is_listed or "sel" in p.name.lower() for p in self._parameters)
        self._solved: list[Parameter] = []

    def candidates(self, name: str) -> list[Array]:
        """The year-by-age selectivities that a series may use, the likeliest first."""
        matrices = [self._printed[key] for key in likeliest_first(self._printed, name)]
        ones = np.ones_like(self.draft.report.z)
        rows = {row.tobytes(): row for matrix in matrices for row in matrix if row.sum() > 0}
        others = [*list(rows.values())[:60], *(self._unprinted(name) if self.printed(name) is None else ())]
        return [*matrices, ones, *(ones * row for row in others)]

    def _unprinted(self, name: str) -> list[Array]:
        """What the parameters that bear a series' name give, in their order, under each form that takes so many."""
        label = {word.rstrip("0123456789") for word in words(name)}
        values = [
            parameter.value
            for parameter in self._parameters
            if "selpar" in words(parameter.name)
            and label <= {word.rstrip("0123456789") for word in words(parameter.name)}
        ]
        return curves_of(self._search.ages, values)

    def printed(self, name: str) -> Array | None:
        """The curves that sel.age has under this very name."""
        return self._printed.get(find(self._printed, f"sel.m.{name}", f"sel.v.{name}") or "")

    def periods(self, matrix: Array, used: Mask, user: str) -> Any:
        """The TOML for the rows that are `used`."""
        rows = list({row.tobytes(): row for row in matrix[used]}.values())
        labels = [user] if len(rows) == 1 else [f"{user}_{block + 1}" for block in range(len(rows))]
        names = [self.name(row, label) for row, label in zip(rows, labels, strict=True)]
        self._blocks.append(list(dict.fromkeys(names)))
        return named_periods(self.draft.report.years, matrix, used, lambda row: self.name(row, user))

    def name(self, row: Array, label: str, doubt: tuple[str, str] | None = None) -> str:
        """The name of the curve with these values, added if new.

        `doubt` is the key and reason if it matches no form.
        """
        row = np.nan_to_num(row)
        known = next((name for name, curve in self.named.items() if misfit(curve, row, 1e-9) < NOISE), None)
        if known:
            return known
        name = toml_name(label, self.named)
        self.named[name] = np.full_like(row, np.nan)  # The name is taken while its parts get theirs.
        settings = self._recognise(row, label) or self._combination(row, name) or self._typed(row, name)
        if settings is None:
            settings = self._table(row, name)
            key, reason = doubt or (f"selectivity.{name}", "the curve matches no form")
            self.draft.doubt(key, f"{reason}, so it is a fixed table that a fit cannot move")
        self._set(f"selectivity.{name}", settings)
        self.named[name], self._settings[name] = row, settings
        return name

    def _table(self, row: Array, name: str) -> Settings:
        return {
            "form": "table",
            "column": self.draft.add_column(f"selectivity_{name}", np.vectorize(rounded)(row, 8)),
        }

    def _typed(self, target: Array, name: str) -> Settings | None:
        """A table that the template reads as data, perhaps with a young age or two estimated."""
        logits = [self._logit(value, name) if 0 < value < 1 else None for value in target[:_YOUNG_AGES]]
        estimated = {place: logit for place, logit in enumerate(logits) if logit and logit.is_estimated}
        rest = np.where(np.isin(np.arange(len(target)), list(estimated)), np.nan, target)
        long = [place for place, value in enumerate(rest) if value > 0 and digits_needed(value, 1e-9) > 4]
        if long and not self.draft.report.dat.starts(rest):
            return None
        ages = {str(self.draft.report.ages[place]): {"logit": logit} for place, logit in estimated.items()}
        return self._table(target, name) | ({"ages": ages} if ages else {})

    def _combination(self, target: Array, name: str) -> Settings | None:
        """A mixture or a difference of two curves. One may be a logistic curve moved along the ages."""
        curves = {other: curve for other, curve in self.named.items() if np.isfinite(curve).all()}
        # A difference needs more digits than are printed.
        curves |= {other: self._moved(other, 0) for other in curves if self._logistic_parts(other)}
        pairs = [(first, second, 0.0) for first, second in combinations(curves, 2)]
        pairs += [
            (other, other, shift) for other in curves if self._logistic_parts(other) for shift in _SHIFTS
        ]
        for first, second, shift in pairs:
            moved = self._moved(second, shift) if shift else curves[second]
            basis = np.column_stack([curves[first], moved])
            weights = np.linalg.lstsq(basis / (target[:, None] + FLOOR), target / (target + FLOOR))[0]
            if misfit((basis @ weights).clip(0), target, FLOOR) > MATCH or np.abs(weights).min() < MATCH:
                continue
            is_difference = abs(weights.sum()) < MATCH
            if not (is_difference or (weights.min() > 0 and not shift and informative(target).sum() > 2)):
                continue
            if shift:
                second = toml_name(f"{first}_moved", self.named)
                shared = {part: f"selectivity.{first}.{part}" for part in ("a50", "slope")}
                owned = {
                    part: self.draft.get(key)
                    for part, key in shared.items()
                    if isinstance(self.draft.get(key), str)
                }
                self._set(f"selectivity.{second}", {"form": "logistic", **shared, **owned, "shift": shift})
                self.named[second] = moved
            is_rescaled = abs(target.max() - 1) < NOISE
            weights = np.sign(weights) * weights.max() if is_difference else weights
            scale = weights.max() if is_difference else weights.sum()
            shares = [
                shortest(weight, NOISE) for weight in (weights / scale if is_rescaled else weights).tolist()
            ]
            if not (is_rescaled and is_difference):
                self.draft.assume(
                    f"selectivity.{name}", "the weights of this sum are fixed, where BAM may work them out"
                )
            of = dict(zip((first, second), shares, strict=True))
            return {"form": "sum", "of": of} | ({} if is_rescaled else {"rescale": False})
        return None

    def _logistic_parts(self, name: str) -> dict[str, float] | None:
        """The values of a plain logistic curve's parameters."""
        settings = self._settings.get(name, {})
        if settings.get("form") != "logistic" or settings.keys() != {"form", "a50", "slope"}:
            return None
        return {part: settings[part].value for part in ("a50", "slope")}

    def _moved(self, name: str, shift: float) -> Array:
        parts, ages = self._logistic_parts(name) or {}, self.draft.report.ages
        return form_at_age("logistic", range(ages[0], ages[-1] + 1), parts | {"a50": parts["a50"] + shift})

    def _set(self, key: str, value: Any) -> None:
        if isinstance(value, dict):
            for part, item in value.items():
                self._set(f"{key}.{part}", item)
        elif isinstance(value, Parameter):
            self.draft.set_parameter(key, value, _BOUNDS.get(key.split(".")[-1], (-math.inf, math.inf)))
        else:
            self.draft.set(key, value)

    def _recognise(self, target: Array, hint: str) -> Settings | None:
        if (target == 1).all():
            return {"form": "ones"}
        singles = [self._single_age(value, hint) for value in target[:_YOUNG_AGES]]
        singles = [
            float(value) if single is None and self._is_typed(value) else single
            for single, value in zip(singles, target, strict=False)
        ]
        may_differ = np.zeros(len(target), dtype=bool)
        may_differ[: len(singles)] = [single is not None for single in singles]
        size_limited = self._under_size_limit(target, may_differ)
        if size_limited is None and (simple := self._largest(target) or self._free(target, hint)):
            return simple
        searches = self._searches(target, may_differ) if size_limited is None else ()
        if match := next(filter(None, (each.best(target, may_differ, hint) for each in searches)), None):
            size_limited = match.settings, match.curve
        if size_limited is None:
            return None
        settings, curve = size_limited
        # An age that is exactly 0 or 1 was set so, however near the form comes.
        apart = misfits(curve, target, FLOOR) > np.where(target == 1, 2e-7, MATCH)
        ages = {str(self.draft.report.ages[i]): singles[i] for i in np.flatnonzero(apart & may_differ)}
        return settings | ({"ages": ages} if ages else {})

    def _searches(self, target: Array, may_differ: Mask) -> Iterator[FormSearch]:
        """The searches for a curve's form: among neighbours in BAM's list, then among values that a fit to it finds."""
        yield self._search
        for values in fitted_parameters(self._search.ages, target, may_differ):
            parameters = [self._listed_as(role, value) for role, value in values.items()]
            yield FormSearch(self._search.ages, [p for each in parameters for p in each], self.draft.owners)

    def _listed_as(self, role: str, value: float) -> list[Parameter]:
        """BAM's parameters near this value. Only a run that lists none of selectivity is taken to have others."""
        near = sorted(self._parameters + self._solved, key=lambda parameter: abs(parameter.value - value))
        near = [parameter for parameter in near[:2] if misfit(parameter.value, value, 0.1) < _SOLVED]
        if near or self._lists_its_parameters:
            return near
        typed = shortest(value, NOISE) if digits_needed(value, NOISE) <= 3 else None
        name = f"selectivity {role} {len(self._solved)}"
        self._solved.append(unlisted(name, value if typed is None else typed, typed is None))
        return self._solved[-1:]

    def _is_typed(self, value: float) -> bool:
        return digits_needed(value, 1e-12) <= 3 or bool(value > FLOOR and self.draft.report.dat.starts(value))

    def _single_age(self, value: float, hint: str) -> Settings | float | None:
        if value in (0, 1):
            return float(value)
        if logit := self._logit(value, hint):
            return {"logit": logit}
        same = compress(self._parameters, misfits(self._search.values, value) < NOISE)
        return next(({"value": parameter} for parameter in same if parameter.has_moved), None)

    def _logit(self, value: float, hint: str) -> Parameter | None:
        same = compress(self._parameters, np.abs(expit(self._search.values) - value) < NOISE * value)
        return max(same, key=lambda parameter: likeness(parameter.name, f"{hint} logit"), default=None)

    def _free(self, target: Array, hint: str) -> Settings | None:
        """The keys of a free curve, in which every age is 0, 1 or a logit of its own, before or after rescaling."""
        tail, ages = flat_from(target), self.draft.report.ages
        for peak in [None, *self._parameters]:
            scale = expit(peak.value) if peak else 1.0
            singles = [self._single_age(value * scale, hint) for value in target[: tail + 1]]
            logits = sum(isinstance(single, dict) for single in singles)
            if None not in singles and (peak is None or logits > 1):
                settings = {"form": "free", "ages": dict(zip(map(str, ages), singles, strict=False))}
                flat = {"flat_from_age": int(ages[tail])} if tail < len(ages) - 1 else {}
                return settings | flat | ({"rescale": True} if peak else {})
        return None

    def _largest(self, target: Array) -> Settings | None:
        touching = [
            name
            for name, curve in self.named.items()
            if (curve <= target).all() and (informative(target) & (curve == target)).any()
        ]
        for names in [*self._blocks, touching]:
            if (
                len(names) > 1
                and misfit(np.max([self.named[name] for name in names], axis=0), target) < NOISE
            ):
                return {"form": "largest", "of": names}
        return None

    def _under_size_limit(self, target: Array, may_differ: Mask) -> tuple[Settings, Array] | None:
        telling = informative(target) & ~may_differ
        probe = np.argmin(np.where(telling, np.abs(target - 0.5), 1))
        for name, growth in self.growth.items():
            if growth.sd is None or growth.length.ndim > 1 or not telling.any():
                continue
            low, high = 0.0, 3 * float(growth.length.max())
            for _ in range(50):
                middle = (low + high) / 2
                low, high = (
                    (middle, high) if growth.share_below(middle)[probe] < target[probe] else (low, middle)
                )
            limit = shortest(low, NOISE)
            curve = growth.share_below(limit)
            agrees = misfits(curve, target, FLOOR) < MATCH
            if (agrees | may_differ).all() and ((agrees & telling).sum() > 1 or digits_needed(limit) <= 4):
                use_admb_normal(self.draft)
                self.size_limits.append(limit)
                return {"form": "under_size_limit", "limit": limit, "growth": name}, curve
        return None
