"""Reproductive output: who spawns, when, and with what fecundity."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from mcbe._formats.bam.report import Report
from mcbe._formats.names import words
from mcbe._formats.numbers import (
    MATCH,
    NOISE,
    Array,
    Mask,
    digits_needed,
    misfit,
    misfits,
    rounded,
    shortest,
    straight_line,
)
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.units import nearest_unit, size
from mcbe._importers.bam.infer.weights import Weights, power_law
from mcbe._models.survivorship import numbers_per_recruit

_COLUMNS = {
    "share_female": ("prop.female", "prop.female.endyr", "prop.f", "prop.fem"),
    "maturity": ("mat.female", "mat.fem.endyr", "mat.female.endyr", "mat.fem", "maturity", "mat.f"),
    "male_maturity": ("mat.male", "mat.male.endyr", "mat.m"),
}
Schedules = dict[str, Array]


@dataclass(frozen=True, eq=False)
class Fecundity:
    values: Array
    settings: dict[str, Any]
    weight: Array | None = None
    """The weight that the formula takes, if any."""
    given: tuple[str, ...] = ()
    """The formula's numbers that the .rdat lists."""


def infer_reproduction(draft: Draft, weights: Weights) -> Array:
    """Sets the keys of [reproduction]. Gives the output per fish of a.series, which BAM's benchmarks use."""
    report = draft.report
    output, time = _output_and_time(report)
    draft.set("reproduction.units", report.info.get("units.ssb") or "spawners")
    draft.set_given("reproduction.spawning_time", time, "spawn time frac")
    listed = {key: column for key, names in _COLUMNS.items() if (column := report.at_age(*names)) is not None}
    if "share_female" not in listed and (males := report.at_age("prop.male", "prop.male.endyr")) is not None:
        listed["share_female"] = np.round(1 - males, 7)
    listed = _everyone(output) | listed
    females = {key: column for key, column in listed.items() if key != "male_maturity"}
    spawning = _spawning_numbers(report, time)
    options = [schedules for schedules in (females, listed) if _covers(schedules, output)] or [
        _everyone(output)
    ]
    is_explained = any(_with_trend(report, schedules, output, spawning) for schedules in options)
    by_year = None if is_explained else _output_by_year(report, spawning)
    if by_year is not None:
        draft.document["reproduction"] |= {"share_female": 1.0, "maturity": 1.0}
        _set_table(draft, by_year, output, "all of output at age, maturity included, is a table by year")
        draft.reported["output_at_age"] = by_year
        return output

    last = next((schedules for schedules in options if _set_formula(draft, weights, schedules, output)), None)
    if last is None:
        last = options[0]
        _set_table(
            draft,
            np.nan_to_num(output / _mature(last), posinf=0),
            None,
            "it follows no formula, so it is a table",
        )
    with_trend = _with_trend(report, last, output, spawning)
    if with_trend is None:
        draft.doubt(
            "reproduction",
            "the output at age in a.series does not give BAM's spawners; "
            "if maturity or sex ratio changes, give it by year in tables.at_age_by_year",
            "life history" if _is_at_fault(report, time, output) else "numbers",
        )
    for key, values in (with_trend or last).items():
        is_constant = key == "share_female" and np.ptp(values) == 0
        draft.set(
            f"reproduction.{key}", float(values.flat[0]) if is_constant else draft.add_column(key, values)
        )
    by_year = np.where(_mature(last) > 0, output * _mature(with_trend or last) / _mature(last), np.nan)
    draft.reported["output_at_age"] = np.broadcast_to(by_year, report.z.shape)
    return output


def _everyone(output: Array) -> Schedules:
    return {"share_female": np.ones_like(output), "maturity": np.ones_like(output)}


def _set_table(draft: Draft, fecundity: Array, after_last_year: Array | None, reason: str) -> None:
    column = draft.add_column("fecundity", np.vectorize(rounded)(fecundity, 8), after_last_year)
    draft.set("reproduction.fecundity", column)
    draft.remark("reproduction.fecundity", f"{reason} that draws of growth leave alone")


def _covers(schedules: Schedules, output: Array) -> bool:
    return bool((_mature(schedules) > 0)[output > 0].all())


def _is_at_fault(report: Report, time: float, output: Array) -> bool:
    """Whether output at age, and not the numbers or the column SSB, is what breaks their sum."""
    phi0, m = report.parm("Phi0", "BH.Phi0", "Ricker.Phi0") / report.fish_per_unit, report.at_age("M")
    if m is not None and misfit(spawners_per_recruit(m, time, output), phi0) < MATCH:
        return misfit(_spawning_numbers(report, time)[-1] @ output, report.spawners[-1]) < MATCH
    return misfit(report.survivors, report.numbers[1:, 1:]) < MATCH


def spawners_per_recruit(z: Array, time: float, output: Array) -> Array:
    """Spawning output per recruit in equilibrium under the total mortality z. Ages are the last axis."""
    return (numbers_per_recruit(z) * np.exp(-time * z) * output).sum(axis=-1)


def _spawning_numbers(report: Report, time: float) -> Array:
    return report.matrices().get("N.age.spawn", report.numbers_at(time))


def _output_and_time(report: Report) -> tuple[Array, float]:
    """The column of output at age that comes nearest to the last spawners, and the time at which they spawn."""
    names = sorted((key for key in report.by_age if words(key)[:1] == ("reprod",)), key=len)
    columns = [report.by_age[key] / report.fish_per_unit for key in names if (report.by_age[key] >= 0).all()]
    if not columns:
        raise report.lacks("a.series", "there is no column reprod with a number for each age")
    time = report.parm("spawn.time", "spawn.time.frac")
    times = np.arange(1201) / 1200 if math.isnan(time) else np.array([time])
    spawning = report.matrices().get("N.age.spawn")
    if math.isnan(time) and spawning is not None:
        times = np.array(
            [abs(round(float(np.median(np.log(report.numbers / spawning)[1:] / report.z[1:])), 5))]
        )
    alive = report.numbers[-1] * np.exp(-times[:, None] * report.z[-1])
    errors = misfits(np.array(columns) @ alive.T, report.spawners[-1])
    column = int(errors.min(axis=1).argmin()) if errors.min() < MATCH or len(times) > 1 else 0
    return columns[column], shortest(float(times[errors[column].argmin()]), 1e-9)


def _mature(schedules: Schedules) -> Array:
    female = schedules["share_female"]
    return female * schedules["maturity"] + (1 - female) * schedules.get("male_maturity", 0)


def _set_formula(draft: Draft, weights: Weights, schedules: Schedules, output: Array) -> bool:
    mature = _mature(schedules)
    known = mature > 0
    if output[~known].any() or not output.any():
        return False
    for formula in _formulas(draft.report, weights, output / mature, known):
        factors = _batches_and_scale(
            draft.report, output / mature / formula.values, known, bool(formula.given)
        )
        if factors is None:
            continue
        weight = {} if formula.weight is None else {"weight": weights.name(formula.weight)}
        draft.set("reproduction.fecundity", formula.settings | weight)
        draft.given |= {f"reproduction.fecundity.{role}": "fecpar" for role in formula.given}
        batches, scale = factors
        if np.ptp(batches) > 0:
            draft.set("reproduction.batches", draft.add_column("batches", batches))
        elif batches[0] != 1:
            draft.set("reproduction.batches", float(batches[0]))
        if scale != 1:
            draft.set("reproduction.scale", scale)
        return True
    return False


def _batches_and_scale(
    report: Report, rest: Array, known: Mask, any_batches: bool
) -> tuple[Array, float] | None:
    """Splits what a formula leaves unexplained into batches a year and a power of ten."""
    if not (np.isfinite(rest[known]) & (rest[known] > 0)).all():
        return None
    listed = [column for key, column in report.by_age.items() if "batch" in key.lower()]
    listed += [np.full(len(rest), value) for key, value in report.parms.items() if "batch" in key.lower()]
    options = [np.ones(len(rest)), *listed]
    if any_batches and all(digits_needed(value, NOISE) <= 4 for value in rest[known]):
        # Only their product is known, and batches a year are usually some tens.
        typed = np.where(known, rest, rest[known][0]) / 10 ** np.floor(np.log10(rest[known].max()) - 1)
        options.append(np.vectorize(rounded)(typed, 4))
    for batches in options:
        scale = rounded(10 ** np.round(np.log10((rest / batches)[known][-1])), 1)
        if misfit((batches * scale)[known], rest[known]) < MATCH:
            return batches, scale
    return None


def _formulas(report: Report, weights: Weights, fecundity: Array, known: Mask) -> Iterator[Fecundity]:
    rows = [*weights.named.values(), *weights.whole.values()]
    for row in rows:
        unit = nearest_unit((row / fecundity)[known][-1])
        yield Fecundity(row / size(unit), {"form": "weight", "units": unit}, row)
    sizes = [Fecundity(curve.length, {"growth": name}) for name, curve in weights.growth.items()]
    sizes += [Fecundity(row / size("g"), {"units": "g"}, row) for row in rows]
    listed = {key: report.parm(key) for key in report.parms if "fec" in key.lower()}
    for x in sizes:
        yield from _listed_formulas(x, listed)
    fitted = [formula for x in sizes for formula in _fitted_formulas(x, fecundity, known)]
    # A power of weight is also a power of length; the exponent with fewer digits is the one that was typed.
    yield from sorted(fitted, key=lambda formula: digits_needed(formula.settings.get("b", 1), 1e-9))


def _listed_formulas(x: Fecundity, listed: dict[str, float]) -> Iterator[Fecundity]:
    """Each form, with the .rdat's fecundity parameters in each order, and with any floor that it lists."""
    floor = {
        role: value
        for key, value in listed.items()
        for role, hints in (("value", {"min"}), ("below", {"thresh", "threshold"}))
        if hints & set(words(key))
    }
    numbers = [value for key, value in listed.items() if len(words(key)[-1]) == 1][:4]
    forms: list[tuple[str, dict[str, float], Array]] = []
    for a, b in permutations(numbers, 2):
        line = {"intercept": a, "slope": b}
        forms += [("linear", line, a + b * x.values), ("exponential", line, np.exp(a + b * x.values))]
        forms.append(("power", {"a": a, "b": b}, a * x.values**b))
    for c, a, b in permutations(numbers, 3):
        forms.append(("power", {"intercept": c, "a": a, "b": b}, c + a * x.values**b))
    for form, parts, values in forms:
        settings = {"form": form, **x.settings, **parts}
        yield Fecundity(values, settings, x.weight, tuple(parts))
        if "value" in floor:
            is_low = x.values < floor["below"] if "below" in floor else values < floor["value"]
            floored = np.where(is_low, floor["value"], values)
            yield Fecundity(floored, settings | {"floor": floor}, x.weight, tuple(parts))


def _fitted_formulas(x: Fecundity, fecundity: Array, known: Mask) -> Iterator[Fecundity]:
    sizes, y = x.values[known], fecundity[known]
    if len(y) < 4:
        return
    if fitted := power_law(sizes, y):
        a, b = fitted
        yield Fecundity(a * x.values**b, {"form": "power", **x.settings, "a": a, "b": b}, x.weight)
    for form, link, inverse in (("linear", np.positive, np.positive), ("exponential", np.log, np.exp)):
        slope, intercept = (shortest(value, 1e-8) for value in straight_line(sizes, link(y)))
        settings = {"form": form, **x.settings, "intercept": intercept, "slope": slope}
        yield Fecundity(inverse(intercept + slope * x.values), settings, x.weight)


def _output_by_year(report: Report, spawning: Array) -> Array | None:
    """A printed matrix of output per fish, or of spawners at age, that adds up to the spawners."""
    for matrix in report.matrices().values():
        for output in (matrix / report.fish_per_unit, np.nan_to_num(matrix / spawning)):
            if misfit((spawning * output).sum(axis=1), report.spawners) < MATCH:
                return output
    return None


def _with_trend(report: Report, schedules: Schedules, output: Array, spawning: Array) -> Schedules | None:
    """The schedules of earlier years, sought where those of a.series, the last year's, do not give the spawners."""
    fecundity = np.nan_to_num(output / _mature(schedules), posinf=0)

    def gives_spawners(proposal: Schedules) -> bool:
        return misfit((spawning * _mature(proposal) * fecundity).sum(axis=1)[1:], report.spawners[1:]) < MATCH

    if gives_spawners(schedules):
        return schedules
    proposals = [schedules]
    for key, last in schedules.items():
        matrices = list(_matrices_ending_with(report, last))
        if key == "share_female":
            matrices += [1 - males for males in _matrices_ending_with(report, 1 - last)]
        proposals += [proposal | {key: matrix} for proposal in proposals for matrix in matrices[:20]]
    return next(filter(gives_spawners, proposals), None)


def _matrices_ending_with(report: Report, last: Array) -> Iterator[Array]:
    shape = report.numbers.shape
    windows = report.dat.windows(math.prod(shape))
    ends = misfits(windows[:, -len(last) :], last, floor=1).max(axis=1, initial=0) < NOISE
    for matrix in [*report.matrices().values(), *(window.reshape(shape) for window in windows[ends])]:
        if misfit(matrix[-1], last, floor=1) < NOISE and ((matrix >= 0) & (matrix <= 1)).all():
            yield matrix
