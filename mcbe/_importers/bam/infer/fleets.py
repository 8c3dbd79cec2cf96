"""Fleets: which F, selectivity, weight and units give each series of landings or discards."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product

import numpy as np

from mcbe._formats.bam.fishing import f_columns
from mcbe._formats.bam.report import Report
from mcbe._formats.names import find, likeliest_first, toml_name
from mcbe._formats.numbers import NOISE, Array, Mask, first_match, misfit, misfits, rounded, span_with_mean
from mcbe._importers.bam.draft import Draft, Estimate, by_period, extended
from mcbe._importers.bam.infer.selectivity import Selectivities
from mcbe._importers.bam.infer.series import Series, listed_series, note_no_match, predictions_without_data
from mcbe._importers.bam.infer.units import COUNTS, WEIGHTS, nearest_unit, size
from mcbe._importers.bam.infer.weights import Weights
from mcbe._models.catch_age.schema.series import LogF


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    series: Series
    f_column: str
    f: Array
    selectivity: Array
    weight: Array
    units: str
    recorded: Array
    """The series as its table holds it: for discards, the fish released."""

    def catch(self, report: Report) -> Array:
        return report.numbers * self.f[:, None] * self.selectivity * -np.expm1(-report.z) / report.z


def infer_fleets(draft: Draft, selectivities: Selectivities, weights: Weights) -> list[Fleet]:
    report = draft.report
    fleets: list[Fleet] = []
    for series in [*listed_series(draft, "L"), *listed_series(draft, "D")]:
        is_discards = series.stem.startswith("D")
        name = toml_name(series.label + ("_D" if is_discards else ""), (fleet.name for fleet in fleets))
        key = f"fleets.{name}"
        proposals = partial(_proposals, report, name, series.for_matching, selectivities, weights)
        fleet, matches = first_match(proposals())
        if not (matches and series.has_predictions):
            doubt = "no F, selectivity, weight and units give BAM's predicted catch; these are its namesakes"
            note_no_match(draft, key, series, doubt)
            fleet = first_match(proposals(count=1))[0]
        fleet = replace(fleet, series=series, recorded=series.observed)
        used = (fleet.f > 0) | series.has_data
        draft.reported[f"{key}.predicted"] = series.predicted
        draft.set(key, {"kind": "discards" if is_discards else "landings", "units": fleet.units})
        _set_selectivity(draft, fleet, used, selectivities)
        weights.set_periods(f"{key}.weight", fleet.weight, used)
        if fleet.units in WEIGHTS and "gutted" in str(draft.get(f"{key}.weight")):
            draft.set(f"{key}.units", f"{fleet.units} gutted")
        fleet = replace(fleet, selectivity=extended(fleet.selectivity, used))
        fleet = replace(fleet, series=_assume_f(draft, fleet))
        fleets.append(
            replace(fleet, recorded=_released(draft, fleet) if is_discards else fleet.series.observed)
        )
        _set_log_f(draft, fleet)
    _set_follows(draft, [fleet.name for fleet in fleets])
    if fleets and not draft.get("compatibility.estimate_f_of_zero_catch"):
        fleets = _from_the_first_year(fleets)
    if not fleets:
        raise report.lacks("t.series", "there are no landings, in columns such as L.NAME.ob")
    return fleets


def _set_follows(draft: Draft, names: list[str]) -> None:
    """Sets which landing fleet each fleet of discards follows.

    Discards go with the one fleet of landings that has their name, or has it but for a D: rHDs goes with rHBs.
    """
    landing = [name for name in names if draft.get(f"fleets.{name}.kind") == "landings"]

    def namesake(stem: str) -> str | None:
        for pattern in (re.escape(stem), re.escape(stem).replace("D", ".")):
            if len(alike := [name for name in landing if re.fullmatch(pattern, name, re.IGNORECASE)]) == 1:
                return alike[0]
        return None

    chosen = {name: namesake(name.removesuffix("_D")) for name in names if name not in landing}
    for name, followed in chosen.items():
        if followed:
            draft.set(f"fleets.{name}.follows", followed)
    if said := [f"{name} with {followed or 'no known fleet'}" for name, followed in chosen.items()]:
        draft.remark(
            "fleets",
            f"in projections, discards go with the fleet that their names suggest (follows): {', '.join(said)}",
        )


def _from_the_first_year(fleets: list[Fleet]) -> list[Fleet]:
    """The fleets, with a catch of 0 in the years before any fishes, to say that data are not merely missing."""
    idle = np.logical_and.accumulate(sum(fleet.f for fleet in fleets) == np.zeros(len(fleets[0].f)))
    first = min(fleets, key=lambda fleet: np.argmax(fleet.series.has_data))
    if not (idle.any() and first.series.has_data[~idle][:1].all()):
        return fleets
    return [
        replace(first, recorded=np.where(idle, 0, first.recorded)) if fleet is first else fleet
        for fleet in fleets
    ]


def _set_selectivity(draft: Draft, fleet: Fleet, used: Mask, selectivities: Selectivities) -> None:
    key = f"fleets.{fleet.name}"
    draft.set(f"{key}.selectivity", selectivities.periods(fleet.selectivity, used, fleet.name))
    draft.reported[f"{key}.selectivity"] = np.where(used[:, None], fleet.selectivity, np.nan)
    draft.reported[f"{key}.f"] = fleet.f
    if (printed := selectivities.printed(fleet.name)) is not None:
        draft.reported[f"{key}.printed_selectivity"] = np.where(used[:, None], printed, np.nan)


def infer_fleets_without_data(
    draft: Draft, fleets: list[Fleet], selectivities: Selectivities, weights: Weights
) -> list[Fleet]:
    """The fleets whose catch a template predicts under another fleet's F, with no data of their own."""
    report, inferred = draft.report, []
    for series in predictions_without_data(draft):
        kind = "discards" if series.stem.startswith("D") else "landings"
        name = toml_name(series.label + "_D" * (kind == "discards"), draft.get("fleets"))
        key, used = f"fleets.{name}", series.has_data
        fleet, matches = first_match(_proposals(report, name, series, selectivities, weights))
        source = next((other for other in fleets if np.array_equal(other.f[used], fleet.f[used])), None)
        if not (matches and source):
            draft.doubt(
                key,
                "BAM predicts its catch without data and under no other fleet's F, so it is left out",
                "F",
            )
            continue
        draft.set(key, {"kind": kind, "units": fleet.units, "f_of": source.name, "multiplier": 0.0})
        if kind == "discards":
            draft.set(f"{key}.discard_mortality", 1.0)
        row = {"fleet": name, "year": report.years[-1:], "observed": 0.0, "cv": 0.1, "bootstrap_cv": 0.1}
        draft.add_rows(f"{kind}.csv", row)
        inferred.append(replace(fleet, f=source.f, selectivity=np.where(used[:, None], fleet.selectivity, 0)))
        _set_selectivity(draft, inferred[-1], source.f > 0, selectivities)
    return inferred


def _proposals(
    report: Report, name: str, series: Series, selectivities: Selectivities, weights: Weights, count: int = 20
) -> Iterator[tuple[float, Fleet]]:
    columns = likeliest_first(f_columns(report) or report.by_year.keys() & {"F.full"}, f"F.{name}")
    if not columns:
        raise report.lacks("t.series", f"there is no F for {series.stem}")
    years, weight_options = series.has_data & (series.predicted > 0), weights.candidates(name)
    options = [*product(columns[: 3 * count - 2], selectivities.candidates(name)[:count])]
    # A curve that is worked back from the catch fits any F, so it comes last and only with the likeliest.
    if count > 1 and selectivities.printed(name) is None:
        options += product(columns[:1], _from_catch(report, series, report.by_year[columns[0]]))
    for column, selectivity in options:
        f = np.nan_to_num(report.by_year[column])
        fleet = Fleet(name, series, column, f, selectivity, weight_options[0], "", series.observed)
        catch = fleet.catch(report)[years]
        for weight in [None, *weight_options]:
            ratios = (catch if weight is None else catch * weight[years]).sum(axis=1) / series.predicted[
                years
            ]
            unit = nearest_unit(ratios[-1] if ratios.size else 1, COUNTS if weight is None else WEIGHTS)
            proposed = replace(fleet, units=unit, weight=fleet.weight if weight is None else weight)
            yield misfit(ratios, size(unit)), proposed


def _from_catch(report: Report, series: Series, f: Array) -> Iterator[Array]:
    """Selectivity worked back from the catch at age, for a fleet whose curve is not printed."""
    catches = report.matrices("CLD.est.mats")
    if key := find(catches, f"{series.stem[0]}n.{series.label}"):
        matrix = catches[key] * report.z / (report.numbers * f[:, None] * -np.expm1(-report.z))
        matrix *= size(nearest_unit(1 / np.nan_to_num(matrix, posinf=0).max(), COUNTS))
        for year in range(1, len(matrix)):
            if misfit(matrix[year], matrix[year - 1]) < 2 * NOISE:
                matrix[year] = matrix[year - 1]
        yield matrix


def _assume_f(draft: Draft, fleet: Fleet) -> Series:
    """Explains F in years without data. Where that fails, the series that comes back has BAM's predictions."""
    years, series, rules = draft.report.years, fleet.series, []
    fitted = series.has_data & (fleet.f > 0)
    unexplained = np.zeros(len(years), dtype=bool)
    for f, group in groupby(range(len(years)), lambda year: 0 if series.has_data[year] else fleet.f[year]):
        stretch = list(group)
        if f > 0 and (span := span_with_mean(years[fitted], np.log(fleet.f[fitted]), np.log(f))):
            rules.append({"years": [int(years[stretch[0]]), int(years[stretch[-1]])], "mean_of": span})
        elif f > 0:
            unexplained[stretch] = True
    if rules:
        draft.set(f"fleets.{fleet.name}.assumed_f", rules)
    observed = np.where(series.extent & ~series.has_data & (fleet.f == 0), 0, series.observed)
    if unexplained.any():
        draft.doubt(
            f"fleets.{fleet.name}.assumed_f",
            f"F in {years[unexplained][0]}–{years[unexplained][-1]}, years without data, is no mean of other "
            "years' F; BAM's predicted catch stands in for data there",
            "F",
        )
        catch = fleet.catch(draft.report) * (1 if fleet.units in COUNTS else fleet.weight)
        observed = np.where(unexplained, catch.sum(axis=1) / size(fleet.units), observed)
    if ((observed == 0) & (fleet.f > 0)).any():
        draft.depart("estimate_f_of_zero_catch", True, "a catch of zero is fitted like any other")
    cv = np.where(series.has_data, series.cv, series.cv[series.has_data][0])
    return replace(
        series, observed=observed, cv=cv, predicted=np.where(series.has_data, series.predicted, observed)
    )


def _set_log_f(draft: Draft, fleet: Fleet) -> None:
    """Sets a fleet's log F. BAM has a mean and deviations that sum to zero, where mcbe has one log F a year."""
    report, key = draft.report, f"fleets.{fleet.name}.log_f"
    fitted = fleet.series.has_data & (fleet.f > 0)
    if not fitted.any():
        return
    years, log_f = report.years[fitted], np.log(fleet.f[fitted])
    sources: list[tuple[tuple[str, int], ...]] = [()] * len(years)
    start = float(np.round(log_f.mean()))
    means = [p for p in report.parameters.values() if abs(p.value - log_f.mean()) < 1e-5]
    for mean in means[:1]:
        draft.owners[mean.name], start = key, mean.line[0]
        for deviations in report.yearly_deviations.values():
            total = mean.value + deviations.values[fitted]
            if misfit(np.exp(total), fleet.f[fitted]) > NOISE:
                continue
            draft.used.add(deviations.name)
            if mean.par_name and deviations.par_name:
                positions = (np.cumsum(np.isfinite(deviations.values)) - 1)[fitted].tolist()
                log_f, sources = total, [((mean.par_name, 0), (deviations.par_name, i)) for i in positions]
    draft.set(f"{key}.start", start)
    usual = LogF()
    if min(log_f.min(), start) < usual.lower or max(log_f.max(), start) > usual.upper:
        draft.set(f"{key}.lower", float(np.floor(min(log_f.min(), start, usual.lower))) - 1)
        draft.set(f"{key}.upper", float(np.ceil(max(log_f.max(), start, usual.upper))) + 1)
    for year, value, source in zip(years, log_f.tolist(), sources, strict=True):
        draft.estimates[f"{key}.{year}"] = Estimate(value, fleet.f_column, source)


def _released(draft: Draft, fleet: Fleet) -> Array:
    """A fleet's releases. The .rdat has dead discards; split into releases and their mortality, either can be drawn."""
    report, series, key = draft.report, fleet.series, f"fleets.{fleet.name}.discard_mortality"
    listed = {name: report.parm(name) for name in report.parms if "mort" in name.lower()}
    listed = {name: value for name, value in listed.items() if 0 < value <= 1}
    dead, released = series.observed[series.has_data], series.observed.copy()
    windows = report.dat.windows(len(dead))
    for position in np.flatnonzero(dead) if listed else ():
        windows = windows[
            (misfits(windows[:, [position]] * list(listed.values()), dead[position]) < NOISE).any(axis=1)
        ]
    own = find(listed, f"D.mort.{series.label}", f"Dmort.{series.label}", "D.mort", "Dmort")
    if listed and len(windows) and dead.all():
        released[series.has_data] = windows[0]
        rates = [min(listed.values(), key=lambda rate: abs(rate - ratio)) for ratio in dead / windows[0]]
        mortality = by_period(report.years[series.has_data], rates)
    elif own:
        mortality = listed[own]
        released = np.array([rounded(value / mortality, 8) for value in series.observed])
    else:
        draft.set(key, 1.0)
        draft.remark(key, "the files do not give it by year, so it is 1 and the table holds dead discards")
        return released
    draft.set(key, mortality)
    periods = list(mortality) if isinstance(mortality, dict) else [""]
    for number, period in enumerate(periods, start=1):
        draft.given[f"{key}.{period}".rstrip(".")] = f"Dmort {series.label}{number if period else ''}"
    return released
