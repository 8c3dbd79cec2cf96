"""Finds the first causes of a difference from BAM. Each stage is fed BAM's own values from the stage before."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from mcbe._assessment.schema.base import in_year
from mcbe._formats.numbers import Array, misfits
from mcbe._importers.bam.audit import TOLERANCE
from mcbe._importers.bam.draft import Draft
from mcbe._importers.imported import STAGES, Comparison, Note
from mcbe._models.catch_age.plan.arrays import CatchAgePlan
from mcbe._models.catch_age.stages import fed_stages

_FLOOR = 1e-3
"""Selectivities and proportions below this are compared absolutely."""
_DATA = ("fleets", "indices", "compositions")


def trace(
    draft: Draft,
    plan: CatchAgePlan,
    estimates: Mapping[str, float],
    fit: xr.Dataset,
    results: list[Comparison],
) -> list[Comparison]:
    """The stages that differ by themselves, and then `results`, with each that only echoes those marked so."""
    report, causes = draft.report, _Causes(draft.standing_notes)
    stages = _Stages(draft, plan, fit)
    for row in stages.life_history():
        causes.add(row)
    for row, needs in stages.fishing():
        causes.add(row, needs)
    fed = fed_stages(plan, estimates, report.z, draft.reported["initial_z"], report.numbers)
    for row in stages.numbers(fed):
        causes.add(row, ("natural_mortality", "reproduction", "initial", "recruitment"), after="numbers")
    for row, needs in stages.predictions(fed):
        causes.add(row, needs)

    terms = dict(zip(plan.components, fed["unweighted_likelihood"].tolist(), strict=True))
    multipliers = dict(zip(plan.components, fed["likelihood"].tolist(), strict=True))
    marked = []
    for row in results:
        if row.agrees:
            marked.append(row)
        elif (
            row.stage == "terms"
            and row.quantity in terms
            and row.quantity.count(".") == 1
            and row.key.startswith(_DATA)
        ):
            own = min(
                terms[row.quantity], multipliers[row.quantity], key=lambda term: abs(term - row.original)
            )
            alone = replace(
                row, quantity=f"{row.quantity}, from BAM's numbers,", mcbe=own, tolerance=3 * row.tolerance
            )
            if causes.before("predictions"):
                causes.add(alone, stages.needs(row.key))
            marked.append(
                replace(row, is_echo=causes.before("predictions") or causes.touch(stages.needs(row.key)))
            )
        else:
            marked.append(replace(row, is_echo=causes.explain(row, marked)))
    return causes.rows + marked


class _Causes:
    """The causes of differences that the account has named so far."""

    def __init__(self, notes: list[Note]) -> None:
        self.named = [(note.stage, note.key) for note in notes if note.kind in ("contradiction", "doubt")]
        self.rows: list[Comparison] = []

    def touch(self, keys: tuple[str, ...]) -> bool:
        return any(
            f"{key}.".startswith(f"{named}.") or named.startswith(f"{key}.")
            for _, named in self.named
            for key in keys
            if named
        )

    def before(self, stage: str) -> bool:
        return any(STAGES.index(named) < STAGES.index(stage) for named, _ in self.named if named)

    def add(self, row: Comparison, needs: tuple[str, ...] = (), after: str = "") -> None:
        """Names a row that differs, unless its own key, one that it needs, or the stage `after` is named already."""
        if not (
            row.agrees
            or self.touch((row.key, *needs))
            or any(stage == after for stage, _ in self.named if after)
        ):
            self.rows.append(row)
            self.named.append((row.stage, row.key))

    def explain(self, row: Comparison, earlier: list[Comparison]) -> bool:
        """Whether a result that differs follows from something named, or from an earlier result."""
        differing = [other.stage for other in earlier if not other.agrees]
        if row.quantity == "objective":
            return "terms" in differing
        if row.stage == "terms":
            return self.touch((row.key, row.quantity)) or (
                "only" in row.quantity and self.touch(("data", "deviations"))
            )
        return self.before("predictions") or bool({"F", "numbers", row.stage} & set(differing))


class _Stages:
    def __init__(self, draft: Draft, plan: CatchAgePlan, fit: xr.Dataset) -> None:
        self.report, self.reported, self.settings, self.fit = draft.report, draft.reported, plan.settings, fit

    def _worst(
        self, name: str, theirs: Array, ours: Array, key: str, stage: str, floor: float = 0.0
    ) -> Comparison:
        """The comparison of the cell that differs most, of those that BAM gives by year, or by year and age."""
        errors = np.where(np.isnan(theirs), 0, misfits(ours, theirs, floor))
        cell = np.unravel_index(np.argmax(errors), errors.shape)
        place = f"{self.report.years[cell[0]]}" + (
            f", age {self.report.ages[cell[1]]}" if errors.ndim == 2 else ""
        )
        pair = (0.0, 0.0) if np.isnan(theirs[cell]) else (theirs[cell], ours[cell])
        return Comparison(
            f"{name} ({place})",
            float(pair[0]),
            float(pair[1]),
            TOLERANCE * (abs(pair[0]) + floor),
            key,
            stage,
        )

    def life_history(self) -> Iterator[Comparison]:
        fit, is_spawner = self.fit, self.report.ages > 0
        for name, key, variable, scale in (
            ("M", "natural_mortality", "m_at_age", 1.0),
            ("weight in tonnes", "weight", "weight_at_age", self.settings.units.biomass.size),
            ("reproductive output", "reproduction", "output_at_age", np.where(is_spawner, 1, np.nan)),
        ):
            ours = fit[variable].to_numpy() * scale
            theirs = np.where(np.isnan(ours) & ~is_spawner, np.nan, self.reported[variable])
            yield self._worst(name, theirs, ours, key, "life history", 1e-3 * float(np.nanmax(theirs)))

    def _periods(self, key: str) -> dict[int, str]:
        """The selectivity of a fleet or an index."""
        section, name = key.split(".")
        series = getattr(self.settings, section).get(name)
        if series is not None and getattr(series, "fleet", None):
            return self._periods(f"fleets.{series.fleet}")
        if series is not None and getattr(series, "index", None):
            return self._periods(f"indices.{series.index}")
        return (series.selectivity if series else None) or {}

    def needs(self, key: str) -> tuple[str, ...]:
        """The keys that a series' predictions rest on, other than the numbers at age."""
        section, name = key.split(".")
        series = getattr(self.settings, section).get(name)
        curves = [f"selectivity.{curve}" for curve in self._periods(key).values()]
        return (
            key,
            *curves,
            "growth",
            "weight",
            *(["reproduction"] if getattr(series, "spawners", False) else []),
        )

    def fishing(self) -> Iterator[tuple[Comparison, tuple[str, ...]]]:
        fit, years = self.fit, self.report.years.tolist()
        for key in (
            key.removesuffix(".selectivity") for key in self.reported if key.endswith(".selectivity")
        ):
            if periods := self._periods(key):
                curves = [in_year(periods, year) for year in years]
                ours = fit["selectivity_at_age"].sel(curve=xr.DataArray(curves, dims="year")).to_numpy()
                theirs = self.reported[f"{key}.selectivity"]
                worst = int(np.nan_to_num(np.abs(ours - theirs)).max(axis=1).argmax())
                yield (
                    self._worst(
                        f"the selectivity of {key}",
                        theirs,
                        ours,
                        f"selectivity.{curves[worst]}",
                        "selectivity",
                        _FLOOR,
                    ),
                    (),
                )
        for key in (key.removesuffix(".f") for key in self.reported if key.endswith(".f")):
            theirs, name = self.reported[f"{key}.f"], key.partition(".")[2]
            ours = fit["f_fleet"].sel(fleet=name).to_numpy() if name in self.settings.fleets else 0 * theirs
            yield self._worst(f"F of {key}", theirs, ours, f"{key}.log_f", "F"), ()
        theirs, ours = self.reported["initial_z"][None], fit["initial_z"].to_numpy()[None]
        yield (
            self._worst("Z of the first equilibrium", theirs, ours, "initial", "Z"),
            ("natural_mortality", "selectivity", "fleets"),
        )

    def numbers(self, fed: Mapping[str, Array]) -> Iterator[Comparison]:
        """Comparisons of the numbers of fish. Only the first that differs is a cause, since each year carries on."""
        report = self.report
        yield self._worst("the number of fish", report.numbers[:1], fed["numbers"][:1], "initial", "numbers")
        series = {
            "spawners": (report.spawners, fed["ssb"]),
            "recruits": (report.numbers[:, 0], fed["numbers"][:, 0]),
        }
        for year in range(len(report.years)):
            for name in ("spawners", "recruits") if report.ages[0] == 0 else ("recruits", "spawners"):
                theirs, ours = (float(values[year]) for values in series[name])
                key = "recruitment" if name == "recruits" else "reproduction"
                yield Comparison(
                    f"{name} ({report.years[year]})", theirs, ours, TOLERANCE * theirs, key, "numbers"
                )

    def predictions(self, fed: Mapping[str, Array]) -> Iterator[tuple[Comparison, tuple[str, ...]]]:
        fit, years = self.fit, self.report.years
        for key in (key.removesuffix(".predicted") for key in self.reported if key.endswith(".predicted")):
            (section, name), theirs = key.split("."), self.reported[f"{key}.predicted"]
            if section == "compositions":
                cells = fit["cell_series"].to_numpy() == name
                if cells.sum() != theirs.size or np.isnan(theirs).all():
                    continue
                ours, theirs = fed["predicted_proportion"][cells], theirs.ravel()
                worst = int(np.argmax(np.where(np.isnan(theirs), 0, misfits(ours, theirs, _FLOOR))))
                year, middle = (fit[label].to_numpy()[cells][worst] for label in ("cell_year", "cell_bin"))
                tolerance = TOLERANCE * (theirs[worst] + _FLOOR)
                row = Comparison(
                    f"predicted {key} ({year}, bin {middle:g})",
                    theirs[worst],
                    ours[worst],
                    tolerance,
                    key,
                    "predictions",
                )
            else:
                rows = (fit["observation_series"] == name) & (
                    (fit["observation_kind"] == "index") == (section == "indices")
                )
                ours = theirs.copy()
                ours[fit["observation_year"][rows].to_numpy() - years[0]] = fed["predicted"][rows.to_numpy()]
                row = self._worst(f"predicted {key}", theirs, ours, key, "predictions")
            yield row, self.needs(key)
