"""The simulated analyst, who extends the assessment and refits it. Only the data reach here, and never the truth."""

import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.edits import with_inputs
from mcbe._assessment.inputs import Inputs
from mcbe._assessment.later import LaterAssessment
from mcbe._assessment.schema.changes import FutureRecruitment
from mcbe._models.feedback import Refits, Updater
from mcbe._models.projector import UNCHANGED, Projector
from mcbe._models.protocol import Floats, Layout
from mcbe._models.registry import kind_of
from mcbe._models.update import extension
from mcbe._results.loop.sampling import COMPOSITIONS, Records


@dataclass(frozen=True)
class Release:
    """Which data an assessment has: its last year, and that of each series that comes later than the others."""

    last_year: int
    late: tuple[tuple[str, int], ...] = ()

    def last_year_of(self, series: str) -> int:
        return dict(self.late).get(series, self.last_year)


@dataclass(frozen=True)
class RealFit:
    """The analyst's assessment, as it was fitted to the real data."""

    assessment: CheckedAssessment
    """As one fit needs it, and without reweighting: later assessments keep the real one's weights."""
    layout: Inputs
    inputs: Floats
    """The input vector that was fitted, in that layout."""
    trial: xr.Dataset
    """Its results, as one trial that can be projected."""


@dataclass(frozen=True)
class _Plan:
    """What all the assessments with the same years of data share."""

    later: LaterAssessment
    inputs: Floats
    layout: Layout
    updater: Updater | None = None

    @property
    def parameters(self) -> list[str]:
        return self.layout.coordinates["parameter"][1].tolist()

    def filled(self, records: Records, release: Release) -> Floats:
        """Each replicate's input vector."""
        values = np.tile(self.inputs, (len(records.replicates), 1))
        for name, series in records.series.items():
            slots = self.later.new_slots(f"{name}.observed")
            data = records.until(name, release.last_year_of(name), slots.shape[1])
            if series.section == COMPOSITIONS:  # Where no fish were caught, none were sampled.
                has_fish = np.asarray(data.any(axis=2))
                values[:, self.later.new_slots(f"{name}.n")[:, 0]] *= has_fish
                data = np.where(has_fish[:, :, None], data, values[:, slots])
            values[:, slots] = data
        return values


class Analyst:
    """Makes one plan for each assessment year, when it is first needed. It pickles, and threads may share it."""

    def __init__(self, real: RealFit, recruitment: FutureRecruitment) -> None:
        self.real, self._recruitment = real, recruitment
        self.last_year = int(real.trial["year"][-1])
        self.first_estimates: dict[str, float] = real.trial["parameters"][0].to_series().to_dict()
        self.real_projector = self.projector(real.trial)
        self._plans: dict[Hashable, _Plan] = {}
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_plans", "_lock")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _plans={}, _lock=threading.Lock())

    def reads(self, series: str) -> bool:
        return f"{series}.observed" in self.real.layout.blocks

    def projector(self, fits: xr.Dataset) -> Projector:
        """The analyst's own projections. A window of mean recruits moves with the last year."""
        recruitment, make = self._recruitment, kind_of(self.real.assessment).projector
        if window := recruitment.mean_of:
            added = int(fits["year"][-1]) - self.last_year
            recruitment = recruitment.model_copy(update={"mean_of": (window[0] + added, window[1] + added)})
        assert make is not None
        with np.errstate(all="ignore"):  # A failed fit's NaN passes through.
            return make(fits, recruitment, UNCHANGED)

    def _new_plan(self, release: Release, pilot: Records) -> _Plan:
        due = {
            name: [year for year in series.years if year <= release.last_year_of(name)]
            for name, series in pilot.series.items()
        }
        sizes = {name: series.size for name, series in pilot.series.items()}
        later = LaterAssessment(extension(self.real.assessment, release.last_year), due, sizes)
        kind = kind_of(later.assessment)
        model = kind.model(later.assessment)
        plan = _Plan(later, later.carried(self.real.layout, self.real.inputs[None])[0], model.layout)
        start = np.array([self.first_estimates.get(name, np.nan) for name in plan.parameters])
        assert kind.updater is not None
        return replace(plan, updater=kind.updater(model, plan.filled(pilot, release)[0], start))

    def _plan(self, release: Release, records: Records, pilot: Callable[[], Records]) -> _Plan:
        key = (release, *records.series.values())
        with self._lock:
            if key not in self._plans:
                self._plans[key] = self._new_plan(release, pilot())
            return self._plans[key]

    def assess(
        self,
        release: Release,
        records: Records,
        chosen: Any,
        estimates: Mapping[str, Floats],
        pilot: Callable[[], Records],
    ) -> tuple[Refits, xr.Dataset]:
        """Fits the `chosen` replicates' data from their last `estimates`, and gives the fits also as trials.

        `pilot` gives one replicate's data of the same series, which depend on no batch or procedure.
        """
        plan = self._plan(release, records, pilot)
        values, nothing = plan.filled(records, release), np.full(len(records.replicates), np.nan)
        starts = np.column_stack([estimates.get(name, nothing) for name in plan.parameters])
        assert plan.updater is not None
        fits = plan.updater.refit(values[chosen], starts[chosen])
        variables = {
            name: (("trial", *variable.dims), fits.variables[name], variable.attributes)
            for name, variable in plan.layout.variables.items()
        }
        coordinates = {name: (each.dims, labels) for name, (each, labels) in plan.layout.coordinates.items()}
        return fits, xr.Dataset(variables, coordinates)

    def assessment(self, release: Release, records: Records) -> CheckedAssessment:
        """The first replicate's assessment with these data, as one that can be written out."""
        plan = self._new_plan(release, records)
        return with_inputs(plan.later.assessment, plan.filled(records, release)[0])
