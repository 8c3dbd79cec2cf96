"""Natural mortality."""

import math

import numpy as np

from mcbe._formats.numbers import MATCH, NOISE, Array, misfit
from mcbe._importers.bam.draft import Draft


def infer_natural_mortality(draft: Draft) -> Array:
    """M by year and age. A table keeps the constant M that it was made for, so that M can be drawn."""
    report = draft.report
    at_age, fishing = report.at_age("M"), report.matrices().get("F.age")
    if at_age is not None and (fishing is None or misfit(at_age + fishing, report.z) < MATCH):
        m = at_age
    elif fishing is not None:
        m = np.round(report.z - fishing, 6)
    else:
        raise report.lacks("a.series", "there is no column M")
    parameter = report.parameter("M.constant", "M")
    constant = parameter.value if parameter else report.parm("M.constant", "M")
    if misfit(m, constant) < NOISE:
        draft.set("natural_mortality", {"form": "constant", "m": constant})
    else:
        draft.set("natural_mortality", {"form": "table", "column": draft.add_column("m", m)})
        constant = constant if constant > 0 else float(m.flat[-1])
        draft.set("natural_mortality.m", constant)
        draft.set("natural_mortality.table_m", constant)
    if parameter and parameter.value > 0:
        draft.set_parameter("natural_mortality.m", parameter, (0, math.inf))
    return np.broadcast_to(m, report.z.shape)
