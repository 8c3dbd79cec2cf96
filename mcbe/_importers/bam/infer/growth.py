"""Growth curves, and length given age."""

import math
from dataclasses import dataclass

import numpy as np

from mcbe._formats.bam.report import Parameter, Report
from mcbe._formats.names import toml_name, words
from mcbe._formats.numbers import MATCH, Array, misfit
from mcbe._importers.bam.draft import Draft
from mcbe._models.catch_age.schema.life_history import POPULATION

_POSITIVE = (0, math.inf)


@dataclass(frozen=True, eq=False)
class Growth:
    length: Array
    sd: Array | None

    def share_below(self, lengths: Array | float) -> Array:
        """At each age (the last axis), the share of the normal distribution between 0 and `lengths`."""
        assert self.sd is not None
        return _admb_normal((lengths - self.length) / self.sd) - _admb_normal(-self.length / self.sd)

    def length_given_age(self, bins: Array, limit: float = math.inf) -> Array:
        """Shaped (ages, bins)."""
        edges = np.concatenate([[0], (bins[:-1] + bins[1:]) / 2, [1e9]]).clip(max=limit)
        below = self.share_below(edges[:, None])
        return (np.diff(below, axis=0) / np.maximum(below[-1], 1e-300)).T


def _admb_normal(z: Array) -> Array:
    """Abramowitz and Stegun 26.2.17."""
    u = 1 / (1 + 0.2316419 * np.abs(z))
    series = np.polyval([1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530, 0], u)
    tail = 0.3989422804 * np.exp(-(z**2) / 2) * series
    return np.where(z < 0, tail, 1 - tail)


def use_admb_normal(draft: Draft) -> None:
    draft.depart("approximate_normal", True, "lengths follow ADMB's approximation of the normal distribution")


def infer_growth(draft: Draft) -> dict[str, Growth]:
    """The curves by name, the population's first."""
    report = draft.report
    curves: dict[str, Growth] = {}
    printed = report.at_age("length")
    found = [(suffix, parts, _length(report, parts)) for suffix, parts in _listed_curves(report).items()]
    if printed is not None:
        found.sort(key=lambda curve: misfit(curve[2], printed) > MATCH)
    for suffix, parts, length in found:
        name = toml_name(f"curve_{suffix}", curves) if curves else POPULATION
        for role, part in parts.items():
            key = f"growth.{name}.{role}"
            if isinstance(part, Parameter):
                draft.set_parameter(key, part, (-math.inf, math.inf) if role == "t0" else _POSITIVE)
            else:
                draft.set_given(key, part, f"{role} {suffix}")
        sd = length * _value(parts["cv"]) if "cv" in parts else None
        curves[name] = Growth(length, np.full_like(length, _value(parts["sd"])) if "sd" in parts else sd)
    if found and printed is not None and misfit(found[0][2], printed) > MATCH:
        draft.doubt(
            f"growth.{POPULATION}", "no listed von Bertalanffy curve gives the mid-year lengths in a.series"
        )
    return curves


def _listed_curves(report: Report) -> dict[str, dict[str, Parameter | float]]:
    """The parts of each curve, by the suffix that their names share."""
    curves: dict[str, dict[str, Parameter | float]] = {}
    for key in [*report.parameters, *report.parms]:
        suffix = ".".join(key.replace("_", ".").split(".")[1:])
        if words(key)[:1] != ("linf",) or suffix in curves:
            continue
        parts: dict[str, Parameter | float] = {}
        for role in ("linf", "k", "t0", "cv", "sd"):
            stems = [f"len.{role}.val", f"len.{role}"] if role in ("cv", "sd") else [role]
            spellings = [f"{stem}.{suffix}" for stem in stems]
            part = report.parameter(*spellings) or report.parm(*spellings)
            if math.isfinite(_value(part)) and not (role == "sd" and "cv" in parts):
                parts[role] = part
        if {"linf", "k", "t0"} <= parts.keys():
            curves[suffix] = parts
    return curves


def _value(part: Parameter | float) -> float:
    return part.value if isinstance(part, Parameter) else part


def _length(report: Report, parts: dict[str, Parameter | float]) -> Array:
    linf, k, t0 = (_value(parts[role]) for role in ("linf", "k", "t0"))
    return linf * (1 - np.exp(-k * (report.ages - t0 + 0.5)))
