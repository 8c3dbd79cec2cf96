"""Growth curves, and length given age."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from mcbe._formats.bam.parameters import Parameter, looks_estimated, unlisted
from mcbe._formats.bam.report import Report
from mcbe._formats.names import toml_name, words
from mcbe._formats.numbers import MATCH, NOISE, Array, misfit, shortest
from mcbe._importers.bam.draft import Draft
from mcbe._models.catch_age.schema.life_history import POPULATION
from mcbe._models.catch_age.schema.series import MID_YEAR

_POSITIVE = (0, math.inf)
Parts = dict[str, Any]
"""A curve's keys, with a `Parameter` where one of BAM's goes and an array for a column."""


@dataclass(frozen=True, eq=False)
class Growth:
    length: Array
    """Mean length at age, or by year and age."""
    sd: Array | None
    parts: Parts
    normal: Callable[[Array], Array]
    """The distribution function."""

    def share_below(self, lengths: Array | float) -> Array:
        """The share of the normal distribution between 0 and `lengths`, at each age (the last axis)."""
        assert self.sd is not None
        return self.normal((lengths - self.length) / self.sd) - self.normal(-self.length / self.sd)

    def length_given_age(self, bins: Array, limit: float = math.inf) -> Array:
        """The age–length key, with the bins as one more axis."""
        edges = np.concatenate([[0], (bins[:-1] + bins[1:]) / 2, [1e9]]).clip(max=limit)
        below = self.share_below(edges.reshape(-1, *[1] * self.length.ndim))
        return np.moveaxis(np.diff(below, axis=0) / np.maximum(below[-1], 1e-300), 0, -1)

    def density_at(self, bins: Array) -> Array:
        """The age–length key of older templates, from the normal density at each bin's mid-point."""
        assert self.sd is not None
        density = np.exp(-(((bins - self.length[..., None]) / self.sd[..., None]) ** 2) / 2)
        return density / density.sum(axis=-1, keepdims=True)


def _admb_normal(z: Array) -> Array:
    """ADMB's approximation of the normal distribution function (Abramowitz and Stegun 26.2.17)."""
    u = 1 / (1 + 0.2316419 * np.abs(z))
    series = np.polyval([1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.319381530, 0], u)
    tail = 0.3989422804 * np.exp(-(z**2) / 2) * series
    return np.where(z < 0, tail, 1 - tail)


def _has_exact_normal(report: Report) -> bool:
    """Whether the run used the exact normal distribution. Only an .rdat that mcbe wrote may say so."""
    return report.info.get("normal.distribution") == "exact"


def use_admb_normal(draft: Draft) -> None:
    if not _has_exact_normal(draft.report):
        draft.depart(
            "approximate_normal", True, "lengths follow ADMB's approximation of the normal distribution"
        )


def infer_growth(draft: Draft) -> dict[str, Growth]:
    """The curves by name, the population's first."""
    report, printed = draft.report, draft.report.at_age("length")
    listed = _listed_curves(report)
    if printed is not None and (printed > 0).all():
        timings = {suffix: _timing(report, parts, printed) for suffix, parts in listed.items()}
        own = next((suffix for suffix, timing in timings.items() if timing is not None), None)
        if own is None and listed:
            message = "no listed von Bertalanffy curve gives the lengths in a.series, so they are a table"
            draft.doubt(f"growth.{POPULATION}", message)
        if own is not None and timings[own] != MID_YEAR:
            listed = {suffix: parts | {"timing": timings[own]} for suffix, parts in listed.items()}
        first = listed.pop(own) if own is not None else {"column": printed} | _listed_spread(report, "")
        listed = {own or POPULATION: _with_printed_spread(draft, first, printed)} | listed
    curves: dict[str, Growth] = {}
    for suffix, parts in listed.items():
        add_growth(draft, curves, _growth(report, parts), f"curve_{suffix}" if curves else POPULATION, suffix)
    return curves


def add_growth(draft: Draft, curves: dict[str, Growth], growth: Growth, label: str, suffix: str = "") -> str:
    """Adds a growth curve to the draft, and gives its name, which is `label` unless it has one already."""
    if known := next((name for name, curve in curves.items() if curve is growth), None):
        return known
    name = toml_name(label, curves)
    for role, part in growth.parts.items():
        key = f"growth.{name}.{role}"
        if isinstance(part, Parameter):
            draft.set_parameter(key, part, (-math.inf, math.inf) if role == "t0" else _POSITIVE)
        elif role == "column":
            draft.set(key, draft.add_column(f"length_{name}", part))
        elif role in ("timing", "cv_at_age"):
            draft.set(key, part)
        else:
            draft.set_given(key, part, f"{role} {suffix}")
    curves[name] = growth
    return name


def other_growth(draft: Draft, curves: dict[str, Growth], bins: Array) -> Iterator[Growth]:
    """The growth that one composition may have: any curve or table of lengths, with any of BAM's CVs."""
    report = draft.report
    tables = [*report.matrices("size.age.fishery").values(), *report.dat.tables(report.z.shape)]
    lengths: list[Parts] = [_without_spread(curve.parts) for curve in curves.values()]
    lengths += [
        {"column": table[0] if (table == table[0]).all() else table}
        for table in tables
        if (table > 0).all() and (table[:, -1] > table[:, 0]).all() and bins[0] < table.max() < 3 * bins[-1]
    ]
    spreads = [parameter for name, parameter in report.parameters.items() if "cv" in words(name)]
    return (_growth(report, parts | {"cv": cv}) for parts in lengths for cv in spreads)


def stand_in_growth(report: Report, bins: Array) -> Growth:
    """Lengths that span the bins, by which a composition can be kept although its own are unknown."""
    return _growth(
        report, {"column": np.linspace(bins[0], bins[-1], len(report.ages) + 2)[1:-1].round(2), "cv": 0.2}
    )


def _growth(report: Report, parts: Parts) -> Growth:
    length = parts["column"] if "column" in parts else _length(report, parts, parts.get("timing", MID_YEAR))
    normal = ndtr if _has_exact_normal(report) else _admb_normal
    if "sd" in parts:
        return Growth(length, np.full_like(length, _value(parts["sd"])), parts, normal)
    cv = list(parts["cv_at_age"].values()) if "cv_at_age" in parts else _value(parts.get("cv", math.nan))
    return Growth(length, length * cv if np.isfinite(cv).all() else None, parts, normal)


def _without_spread(parts: Parts) -> Parts:
    return {role: part for role, part in parts.items() if role not in ("cv", "sd", "cv_at_age")}


def _with_printed_spread(draft: Draft, parts: Parts, length: Array) -> Parts:
    """The curve's parts with the spread of lengths in a.series, which has the last word for the population."""
    report, cv = draft.report, draft.report.at_age("length.cv")
    sd = _growth(report, parts).sd
    if cv is None or not (cv > 0).all() or (sd is not None and misfit(sd, cv * length) < MATCH):
        return parts
    for role, values in (("cv", cv), ("sd", cv * length)):
        if misfit(values, values[0]) < NOISE:
            same = (p for p in report.parameters.values() if misfit(p.value, values[0]) < NOISE)
            value = shortest(float(values[0]), NOISE / 10)
            return _without_spread(parts) | {
                role: next(same, unlisted(f"length.{role}", value, looks_estimated(value)))
            }
    if any(map(looks_estimated, cv)):
        draft.assume(f"growth.{POPULATION}.cv_at_age", "BAM may estimate these, but here they are fixed")
    return _without_spread(parts) | {"cv_at_age": dict(zip(map(str, report.ages), cv.tolist(), strict=True))}


def _listed_curves(report: Report) -> dict[str, Parts]:
    """The parts of each curve, by the suffix that their names share."""
    curves: dict[str, Parts] = {}
    names = list(report.parameters)
    for key in [*names, *report.parms]:
        suffix = ".".join(key.replace("_", ".").split(".")[1:])
        if words(key)[:1] != ("linf",) or suffix in curves:
            continue
        parts = {role: _listed(report, f"{role}.{suffix}") for role in ("linf", "k", "t0")}
        if (
            parts["k"] is None
            and key in names[:-2]
            and parts["t0"] is report.parameters[names[names.index(key) + 2]]
        ):
            parts["k"] = report.parameters[
                names[names.index(key) + 1]
            ]  # Between the two, under another name.
        if None not in parts.values():
            curves[suffix] = parts | _listed_spread(report, suffix)
    return curves


def _listed_spread(report: Report, suffix: str) -> Parts:
    for role in ("cv", "sd"):
        if (part := _listed(report, f"len.{role}.val.{suffix}", f"len.{role}.{suffix}")) is not None:
            return {role: part}
    return {}


def _listed(report: Report, *spellings: str) -> Parameter | float | None:
    part = report.parameter(*spellings) or report.parm(*spellings)
    return part if math.isfinite(_value(part)) else None


def _value(part: Parameter | float) -> float:
    return part.value if isinstance(part, Parameter) else part


def _length(report: Report, parts: Parts, timing: float) -> Array:
    linf, k, t0 = (_value(parts[role]) for role in ("linf", "k", "t0"))
    return linf * (1 - np.exp(-k * (report.ages - t0 + timing)))


def _timing(report: Report, parts: Parts, printed: Array) -> float | None:
    """The time of year at which the curve gives the printed lengths."""
    linf, k, t0 = (np.float64(_value(parts[role])) for role in ("linf", "k", "t0"))
    solved = t0 - np.log(1 - printed[0] / linf) / k - report.ages[0]
    timings = (abs(float(np.round(solved, digits))) for digits in (1, 2, 3, 5))
    return next((t for t in timings if t <= 1 and misfit(_length(report, parts, t), printed) < MATCH), None)
