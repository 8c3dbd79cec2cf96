"""Tests an .rdat against itself. Where it fails, it is BAM's run that departs from the model, not the import."""

import math
from collections.abc import Collection
from itertools import combinations

import numpy as np

from mcbe._formats.bam.benchmarks import listed_limits
from mcbe._formats.bam.fishing import apical_f, f_columns, limit_basis, reported_basis, reported_f
from mcbe._formats.bam.report import TOTALS, Report
from mcbe._formats.names import find, likeness, words
from mcbe._formats.numbers import MATCH, Array, misfit, misfits
from mcbe._importers.bam.draft import Draft
from mcbe._importers.bam.infer.fleets import Fleet
from mcbe._models.catch_age.results import current_f

TOLERANCE = 1e-4
_NO_TERM = 1e-3


def audit(draft: Draft, fleets: list[Fleet], curves: Collection[Array]) -> None:
    """Notes where an .rdat contradicts itself. `curves` are the selectivities that something uses."""
    for fleet in fleets:
        _printed_curve_is_used(draft, fleet, curves)
        _f_follows_its_parameters(draft, fleet)
    if _z_is_m_plus_f(draft, fleets) | _fish_survive(draft):
        return
    _f_is_measured_as_its_limit_is(draft)
    for fleet in fleets:
        _catch_follows_baranov(draft, fleet)


def _worst(report: Report, expected: Array, printed: Array) -> str:
    """The cell that differs most, in words. Both arrays end with the last year and the last age."""
    row, column = np.unravel_index(np.argmax(misfits(expected, printed)), printed.shape)
    year, age = report.years[row - len(printed)], report.ages[column - printed.shape[1]]
    return (
        f"At age {age} in {year} it is {printed[row, column]:.6g}, and should be {expected[row, column]:.6g}"
    )


def _printed_curve_is_used(draft: Draft, fleet: Fleet, curves: Collection[Array]) -> None:
    """Notes a fleet's printed selectivity that nothing follows.

    Curves under each other's names do no harm, since the numbers decide. A curve that nothing follows may.
    """
    printed = draft.reported.get(f"fleets.{fleet.name}.printed_selectivity", np.empty((0, 0)))
    rows = np.unique(printed[np.nansum(printed, axis=1) > 0], axis=0)
    if not all(any(misfit(curve, row, 1e-3) < TOLERANCE for curve in curves) for row in rows):
        message = "BAM's predicted catch does not follow the selectivity that sel.age prints for this fleet"
        draft.contradict("selectivity", message, f"fleets.{fleet.name}.selectivity")


def _f_follows_its_parameters(draft: Draft, fleet: Fleet) -> None:
    report, years = draft.report, fleet.series.has_data & (fleet.f > 0)
    vectors = [
        vector for name, vector in report.yearly_deviations.items() if {"f", "dev"} <= set(words(name))
    ]
    own = max(vectors, key=lambda vector: likeness(vector.name, fleet.f_column), default=None)
    if own is None or own.name in draft.used or not set(words(fleet.f_column)) <= {"l", *words(own.name)}:
        return
    draft.used.add(own.name)
    means = np.log(fleet.f[years]) - own.values[years]
    listed = [p for name, p in report.parameters.items() if "avg" in words(name) and name not in draft.owners]
    if np.ptp(means) > TOLERANCE or (listed and f"fleets.{fleet.name}.log_f" not in draft.owners.values()):
        draft.contradict(
            "F",
            f"BAM's {fleet.f_column} is not what its mean and {own.name} give",
            f"fleets.{fleet.name}.log_f",
        )


def _z_is_m_plus_f(draft: Draft, fleets: list[Fleet]) -> bool:
    """Tests that Z is M plus the fleets' F, and says whether it found a fault."""
    report = draft.report
    at_age = {fleet.name: fleet.f[:, None] * np.nan_to_num(fleet.selectivity) for fleet in fleets}
    fishing = np.sum(list(at_age.values()), axis=0)
    expected = draft.reported["m_at_age"] + fishing
    if misfit(expected, report.z) < TOLERANCE:
        return False
    for names in (names for count in (1, 2, 3) for names in combinations(at_age, count)):
        for sign, slip in ((-1, "is missing from"), (1, "is counted twice in")):
            if (
                misfit(expected + sign * np.sum([at_age[name] for name in names], axis=0), report.z)
                < TOLERANCE
            ):
                draft.contradict(
                    "Z",
                    f"The F of fleet {' and '.join(names)} {slip} BAM's total mortality Z, so BAM's template is at "
                    f"fault. mcbe counts it once.{_effect_on_f_status(draft, fishing.max(axis=1))}",
                )
                return True
    message = (
        f"BAM's total mortality Z is not its M plus these fleets' F. {_worst(report, expected, report.z)}."
    )
    if others := [
        key
        for key in f_columns(report)
        if not any(np.array_equal(np.nan_to_num(report.by_year[key]), fleet.f) for fleet in fleets)
    ]:
        message += f" No series of data was found for {', '.join(others)}."
    draft.contradict("Z", message, "fleets")
    return True


def _f_is_measured_as_its_limit_is(draft: Draft) -> None:
    report, count = draft.report, draft.get("benchmarks.current_years", 3)
    basis, apical = reported_basis(report), apical_f(report)
    if basis is not None and basis == limit_basis(report):
        return
    if misfit(current_f(apical, count), current_f(reported_f(report), count)) > TOLERANCE:
        what = "the sum of its fleets' F" if basis == "sum" else "not apical"
        limit = ", but its limit is an apical F" if limit_basis(report) else ""
        message = (
            f"BAM's F.full is {what}{limit}. mcbe takes both as apical.{_effect_on_f_status(draft, apical)}"
        )
        draft.contradict("benchmarks", message, "benchmarks.reported_f")


def _effect_on_f_status(draft: Draft, corrected: Array) -> str:
    name, count = draft.get("benchmarks.limit"), draft.get("benchmarks.current_years", 3)
    limit = listed_limits(draft.report)[name].f
    before, after = (current_f(f, count) / limit for f in (reported_f(draft.report), corrected))
    if not math.isfinite(before + after):
        return ""
    return f" At BAM's parameters that takes F/{name} from {before:.2f} to {after:.2f}."


def _fish_survive(draft: Draft) -> bool:
    report, older = draft.report, draft.report.numbers[1:, 1:]
    if is_wrong := misfit(report.survivors, older) > TOLERANCE:
        worst = _worst(report, report.survivors, older)
        draft.contradict(
            "numbers", f"BAM's numbers at age are not the survivors of the year before. {worst}."
        )
    return is_wrong


def _catch_follows_baranov(draft: Draft, fleet: Fleet) -> None:
    """Tests a fleet's catch at age against Baranov's equation.

    Only the totals are fitted, so where those are right a wrong table at age is a slip in the printing.
    """
    report, key, series = draft.report, f"fleets.{fleet.name}", fleet.series
    tables = report.matrices("CLD.est.mats")
    name = find(tables, f"{series.stem[0]}n.{series.label}")
    if name is None or not series.has_data.any():
        return
    expected, printed = (matrix[series.has_data] for matrix in (fleet.catch(report), tables[name]))
    unit = 1000 ** np.round(np.log10(np.nansum(expected) / np.nansum(printed)) / 3)
    if not misfit(expected / unit, printed, MATCH * np.nanmax(printed)) > TOLERANCE:
        return
    message = "BAM's catch at age in CLD.est.mats does not follow from its N, F and Z by Baranov's equation"
    if any(note.key == key and note.kind == "doubt" for note in draft.notes):
        draft.contradict("predictions", message, key)
    else:
        draft.remark(key, f"{message}, though its fitted totals do")


def unused_terms(draft: Draft) -> dict[str, float]:
    """The terms of BAM's likelihood that mcbe has no term for."""
    known = (*TOTALS, *draft.components.values())
    like = draft.report.like.items()
    return {
        key: term for key, term in like if key.startswith("lk") and key not in known and abs(term) > _NO_TERM
    }


def name_leftovers(draft: Draft) -> None:
    """Notes whatever data or estimates the .rdat holds that the import did not use."""
    report = draft.report
    if data := [
        name
        for name in dict.fromkeys(report.observations())
        if name not in draft.used and not _is_peeled(report, name)
    ]:
        draft.doubt(
            "data",
            f"the .rdat holds {', '.join(data)}, for which no place in the model was found",
            "predictions",
        )
    vectors = (report.yearly_deviations | report.age_deviations).items()
    estimated = [
        name for name, vector in vectors if vector.phase > 0 and np.nanmax(np.abs(vector.values)) > TOLERANCE
    ]
    if unused := [name for name in estimated if name not in draft.used]:
        draft.doubt(
            "deviations",
            f"BAM estimates {', '.join(unused)}, for which no place in the model was found",
            "numbers",
        )
    for name, first in report.repeated_columns.items():
        draft.remark("", f"In parm.cons the column {name} only repeats {first}, so it was passed over.")


def _is_peeled(report: Report, name: str) -> bool:
    """Whether a series' data all lie after the last year, as they may in a retrospective peel."""
    in_years = report.by_year.get(name)
    if in_years is not None:
        return not (in_years > 0).any()
    return name in report.listed_compositions and name.removesuffix(".ob") not in report.compositions
