"""parm.cons, and the tables of deviations."""

import re
from typing import Any

import numpy as np
import pandas as pd

from mcbe._assessment.schema.base import Quantity
from mcbe._importers.bam.export.evaluation import Evaluation

_NAMES = {
    r"growth\.(\w+)\.linf": r"Linf.\1",
    r"growth\.(\w+)\.k": r"K.\1",
    r"growth\.(\w+)\.t0": r"t0.\1",
    r"growth\.(\w+)\.(cv|sd)": r"len.\2.val.\1",
    r"recruitment\.log_r0": "log.R0",
    r"recruitment\.steepness": "steep",
    r"recruitment\.sigma": "rec.sigma",
    r"recruitment\.autocorrelation": "R.autocorr",
    r"recruitment\.early_years\.(logit|multiplier)": r"\1.earlyrec",
    r"natural_mortality\.m": "M.constant",
    r"initial\.f": "F.init",
    r"initial\.f_multiple": "F.init.mult",
    r"selectivity\.(\w+)\.(.+)": r"selpar.\2.\1",
    r"indices\.(\w+)\.log_q(.*)": r"log.q.\1\2",
    r"indices\.\w+\.q_rise\.rate": "q.rate",
    r"indices\.\w+\.q_density\.power": "q.beta",
    r"compatibility\.unused_parameters\.(.+)": r"\1",
}
_PRIOR_FORMS = {"lognormal": 2, "normal": 3, "beta": 4}
_NO_PRIOR = [0.0, -1.0, 1.0]


def bam_name(model: Evaluation, key: str) -> str:
    if key.endswith(".log_theta"):
        return f"log.dm.{model.stems[key.removesuffix('.log_theta')]}"
    pattern = next((pattern for pattern in _NAMES if re.fullmatch(pattern, key)), None)
    return re.sub(pattern, _NAMES[pattern], key).removesuffix(".population") if pattern else key


def _column(quantity: Quantity, value: float) -> list[float]:
    """A column of parm.cons: start, bounds, phase, the prior's mean, spread and form, and the estimate."""
    estimate, prior, margin = quantity.estimate, quantity.prior, abs(value) + 1
    line = (
        [estimate.start, estimate.lower, estimate.upper, estimate.phase]
        if estimate
        else [value, value - margin, value + margin, -1]
    )
    return [*line, *([prior.mean, prior.spread, _PRIOR_FORMS[prior.form]] if prior else _NO_PRIOR), value]


def parameter_sections(model: Evaluation) -> dict[str, Any]:
    columns: dict[str, list[float]] = {}
    for key, scalar in model.assessment.inputs.scalars.items():
        quantity, name = scalar.quantity, bam_name(model, key)
        is_shown = quantity.estimate or quantity.prior or (quantity.estimable and name != key)
        if is_shown and not quantity.same_as:
            columns[key if name in columns else name] = _column(quantity, model.value(quantity))
    if "log.R0" not in columns:
        log_r0 = float(np.log(model["r0"]))
        columns["log.R0"] = [log_r0, log_r0 - 10, log_r0 + 10, 1, *_NO_PRIOR, log_r0]

    by_year, by_age = _Vectors(model, model.years), _Vectors(model, model.ages)
    deviations = model.settings.recruitment.deviations
    by_year.add(
        "log.rec.dev", "recruitment.deviations", deviations, centred=not (deviations and deviations.fixed)
    )
    for name, fleet in model.settings.fleets.items():
        label, log_f = model.label(f"fleets.{name}"), fleet.log_f
        if (
            mean := by_year.add(f"log.F.dev.{label}", f"fleets.{name}.log_f", log_f, centred=True)
        ) is not None:
            columns[f"log.avg.F.{label}"] = [
                log_f.start,
                log_f.lower,
                log_f.upper,
                log_f.phase,
                *_NO_PRIOR,
                mean,
            ]
            by_year.limits[f"log.F.dev.{label}"][:2] = [log_f.lower - log_f.upper, log_f.upper - log_f.lower]
    for name, index in model.settings.indices.items():
        by_year.add(f"log.q.dev.{name}.RWq", f"indices.{name}.q_walk", index.q_walk)
    by_age.add("log.Nage.dev", "initial.deviations", model.settings.initial.deviations)
    return (
        {"parm.cons": pd.DataFrame(columns, range(1, 9))}
        | by_year.sections("parm.tvec", "year")
        | by_age.sections("parm.avec", "age")
    )


class _Vectors:
    def __init__(self, model: Evaluation, labels: np.ndarray) -> None:
        self.model, self.labels = model, labels
        self.values: dict[str, np.ndarray] = {}
        self.limits: dict[str, list[float]] = {}

    def add(self, name: str, key: str, bounds: Any, centred: bool = False) -> float | None:
        """Adds a vector of deviations. Returns the mean that it took off, or None if there are no such values."""
        model, is_fixed = self.model, getattr(bounds, "fixed", False)
        known = model.estimates
        if is_fixed:
            file = model.settings.tables.starting_values
            first, last = getattr(bounds, "years", (self.labels[1], self.labels[-1]))
            known = {f"{key}.{label}": 0.0 for label in range(first, last + 1)}
            known |= dict(model.assessment.tables[file][["parameter", "value"]].to_numpy()) if file else {}
        values = np.array([known.get(f"{key}.{label}", np.nan) for label in self.labels])
        if np.isnan(values).all():
            return None
        mean = float(np.nanmean(values)) if centred else 0.0
        self.values[name] = values - mean
        self.limits[name] = [bounds.lower, bounds.upper, -1 if is_fixed else bounds.phase]
        return mean

    def sections(self, section: str, label: str) -> dict[str, pd.DataFrame]:
        if not self.values:
            return {}
        table = pd.DataFrame({label: self.labels} | self.values, self.labels)
        return {section: table, f"{section}.cons": pd.DataFrame(self.limits, range(1, 4))}
