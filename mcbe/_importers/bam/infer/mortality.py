"""Natural mortality."""

import math

import numpy as np

from mcbe._formats.numbers import MATCH, NOISE, Array, misfit
from mcbe._importers.bam.draft import Draft

CONSTANT_M = ("M.constant", "M", "M.msst")


def infer_natural_mortality(draft: Draft) -> Array:
    """M by year and age. A table keeps the constant M that it was made for, so that M can be drawn."""
    report, m = draft.report, _listed(draft)
    parameter = report.parameter("M.constant", "M")
    constant = parameter.value if parameter else report.parm(*CONSTANT_M)
    if misfit(m, constant) < NOISE:
        draft.set("natural_mortality", {"form": "constant", "m": constant})
    else:
        draft.set(
            "natural_mortality", {"form": "table", "column": draft.add_column("m", m, report.at_age("M"))}
        )
        constant = constant if constant > 0 else float(m.flat[-1])
        draft.set("natural_mortality.m", constant)
        draft.set("natural_mortality.table_m", constant)
    if parameter and parameter.value > 0:
        draft.set_parameter("natural_mortality.m", parameter, (0, math.inf))
    draft.reported["m_at_age"] = np.broadcast_to(m, report.z.shape)
    return draft.reported["m_at_age"]


def _listed(draft: Draft) -> Array:
    """The listed M, at age or by year and age. Where it and Z disagree, the survivors say which holds."""
    report, matrices = draft.report, draft.report.matrices()
    at_age, fishing = report.at_age("M"), matrices.get("F.age")
    listed = [m for m in (at_age, matrices.get("M.age")) if m is not None and np.isfinite(m).all()]
    if fishing is None:
        if not listed:
            raise report.lacks("a.series", "there is no column M")
        return listed[-1] if misfit(listed[-1], listed[0]) > NOISE else listed[0]
    for m in [*listed, *report.dat.tables(fishing.shape)]:
        if misfit(m + fishing, report.z) < MATCH:
            return m
    rest = np.round(report.z - fishing, 6)
    if listed and not (misfit(report.survivors, report.numbers[1:, 1:]) < MATCH and (rest > 0).all()):
        return listed[0]
    rest = rest.mean(axis=0).round(6) if misfit(rest, rest[0]) < MATCH else rest
    if listed:
        message = "BAM's Z, less its F, is not the M that it lists. Its numbers follow Z, so that rest is taken as M"
        draft.contradict("life history" if rest.ndim == 1 else "Z", message, "natural_mortality")
    return rest
