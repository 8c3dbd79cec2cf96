"""Projections as tables of text, for the terminal and the report, and as rows for JSON."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.projections import YEAR
from mcbe._models.projector import ADVISED
from mcbe._models.variables import RATIO
from mcbe._present.decisions import decision_parts
from mcbe._present.parts import Part, Table
from mcbe._results.analysis.quantities import stock_measure
from mcbe._wording import counted, format_estimate, format_number, format_percent

_LANDINGS = {"landed_numbers": "fish landed", "landings": "landings"}
_DISCARDS = {"discarded_numbers": "dead discarded fish", "discards": "dead discards"}


Columns = dict[str, xr.DataArray]


def _as_text(column: xr.DataArray) -> list[str]:
    values = column.values.tolist()
    if column.dtype.kind != "f":
        return [str(label) for label in values]
    if column.attrs.get("units") == RATIO:
        return ["–" if math.isnan(share) else format_percent(share) for share in values]
    return ["–" if math.isnan(x) else format_number(x) if x else "0" for x in values]


def table_of(name: str, caption: str, columns: Columns, errors: Columns | None = None) -> Table:
    """A table of these columns, by title. `errors` are the Monte Carlo errors of some, by the same titles."""
    cells = {title: _as_text(column) for title, column in columns.items()}
    for title, of_column in (errors or {}).items():
        for row, (value, error) in enumerate(zip(columns[title].values, of_column.values, strict=True)):
            if error > 0:
                cells[title][row] = format_estimate(value, error)
    exported = columns | {f"{title} error": error for title, error in (errors or {}).items()}
    data = pd.DataFrame({title: column.values.tolist() for title, column in exported.items()})
    return Table(f"projection {name}", caption, data, pd.DataFrame(cells))


def _by_year(
    name: str, caption: str, scenario: xr.Dataset, columns: Columns, errors: Columns | None = None
) -> Table:
    label = scenario["scenario"].item()
    return table_of(f"{label} {name}", f"{label}: {caption}", {"year": scenario[YEAR], **columns}, errors)


def units(projections: xr.Dataset, name: str) -> str:
    return projections[f"{name}_median"].attrs["units"]


def has_discards(projections: xr.Dataset) -> bool:
    return bool(projections["discards_quantiles"].any())


def each_scenario(projections: xr.Dataset) -> Iterable[tuple[str, xr.Dataset]]:
    return ((name, projections.sel(scenario=name)) for name in projections["scenario"].values.tolist())


def introduction(projections: xr.Dataset) -> str:
    first, last = projections[YEAR].values[[0, -1]]
    return (
        f"Projections for {first}-{last}: {counted(projections.sizes['replicate'], 'replicate')} of "
        f"{counted(projections.sizes['kept_trial'], 'kept trial')}, with seed {projections.attrs['seed']}. "
        f"The F limit is {projections.attrs['limit']}, and rebuilt means at or above the "
        f"{stock_measure(projections)} at that limit. "
        '"Base" is the base fit, projected without noise.'
    )


def advice_terms(projections: xr.Dataset) -> str:
    """What the columns of every scenario's advice mean."""
    text = (
        "The overfishing limit (OFL) is the median catch if F is at the limit in every year from the start. A "
        "scenario's own OFL is that at the limit from the stock which the scenario leaves."
    )
    if projections["abc_landings"].notnull().any():
        text += (
            " The acceptable catch (ABC) is the median under P*. The chance of overfishing if every replicate takes "
            "that one catch is given beside it."
        )
    text += " Catch includes dead discards." * has_discards(projections)
    return f"{text} ± is one Monte Carlo standard error."


def chances(scenario: xr.Dataset) -> Columns:
    return {
        "overfishing": scenario["probability_overfishing"],
        "above MSST": scenario["probability_above_msst"],
        "rebuilt": scenario["probability_rebuilt"],
    }


def advice(scenario: xr.Dataset) -> Table:
    """The OFL and ABC by year. Projections of the first release lack the scenario's own OFL and the ABC's risk."""
    managed = scenario.sel({YEAR: slice(int(scenario["start"]), None)})
    columns, errors = {}, {}
    for kind, title in {"ofl": "OFL", "scenario_ofl": "own OFL", "abc": "ABC"}.items():
        for name in _advised(managed, kind):
            columns[f"{title} {name}"], errors[f"{title} {name}"] = (
                managed[f"{kind}_{name}{end}"] for end in ("", "_error")
            )
            if f"{kind}_{name}_overfishing" in managed:
                columns[f"overfishing if ABC {name} is taken"] = managed[f"{kind}_{name}_overfishing"]
    caption = f"Catch advice under {scenario.attrs['limit']}, in {units(scenario, 'landings')}."
    return _by_year("advice", caption, managed, columns, errors)


def _advised(managed: xr.Dataset, kind: str) -> tuple[str, ...]:
    """What this kind of advice is shown in; nothing where the scenario has none."""
    if f"{kind}_landings" not in managed or managed[f"{kind}_landings"].isnull().all():
        return ()
    return ADVISED if has_discards(managed) else ADVISED[:1]


def old_and_new_limits(scenario: xr.Dataset) -> list[Table]:
    """The limits of the mix of fleets that fishes, beside those of the assessment's mix, where the two differ."""
    managed = scenario.sel({YEAR: slice(int(scenario["start"]), None)})
    if not _advised(managed, "old_mix_ofl"):
        return []
    columns = {"F limit": managed["f_limit_median"], "old F limit": managed["old_mix_f_limit"]}
    for kind in [kind for kind in ("ofl", "abc") if _advised(managed, kind)]:
        title, name = f"{kind.upper()} landings", f"{kind}_landings"
        columns |= {title: managed[name], f"old {title}": managed[f"old_mix_{name}"]}
    return [
        _by_year("limits", "The changed fishery's limits, beside those of today's mix.", managed, columns)
    ]


def rule_in_words(name: str, scenario: xr.Dataset) -> str:
    text = f"Scenario {name}: {scenario['rule'].item()}."
    if "year_rebuilt" not in scenario:
        return text
    year, years, start = (float(scenario[key]) for key in ("year_rebuilt", "years_to_rebuild_at_f0", "start"))
    asked, last = f"{100 * float(scenario['rebuild_probability']):g}%", int(scenario[YEAR][-1])
    if year == start:
        return (
            f"{text} The chance that the stock is at its rebuilding target is {asked} or more in {year:.0f}."
        )
    reached = f"does not reach {asked} by {last}" if math.isnan(year) else f"reaches {asked} in {year:.0f}"
    at_best = (
        "would not within 200 years"
        if math.isnan(years)
        else f"would take {counted(int(years), 'year')}, to {start + years:.0f}"
    )
    return f"{text} The chance of being rebuilt {reached}; with no fishing from {start:.0f}, it {at_best}."


def _base_and_median(scenario: xr.Dataset, labels: dict[str, str]) -> Columns:
    return {
        f"{label} {kind}": scenario[f"{name}_{kind}"]
        for name, label in labels.items()
        for kind in ("base", "median")
        if name in scenario
    }


def stock(scenario: xr.Dataset) -> Table:
    labels = {"recruits": "recruits", "f": "F", "ssb": stock_measure(scenario)}
    caption = f"The stock, with {labels['ssb']} in {units(scenario, 'ssb')}, and the chances."
    return _by_year("stock", caption, scenario, _base_and_median(scenario, labels) | chances(scenario))


def catch(scenario: xr.Dataset) -> Table:
    columns = _base_and_median(scenario, _LANDINGS | (_DISCARDS if has_discards(scenario) else {}))
    if scenario["share_capped"].any():
        columns["F capped"] = scenario["share_capped"]
    return _by_year("catch", f"The catch, with weights in {units(scenario, 'landings')}.", scenario, columns)


def fleets(scenario: xr.Dataset) -> list[Table]:
    """Each fleet's catch in weight and in fish. A model without fleets has no such tables."""
    return [
        _by_year(
            name,
            f"Each fleet's median landings or dead discards, in {units(scenario, name)}.",
            scenario,
            {
                f"{of_fleet['fleet'].item()} ({of_fleet['fleet_kind'].item()})": of_fleet
                for of_fleet in scenario[f"{name}_median"]
            },
        )
        for name in ("fleet_catch", "fleet_numbers")
        if f"{name}_median" in scenario
    ]


def projection_parts(projections: xr.Dataset) -> list[Part]:
    """What the terminal shows of each scenario. The report has figures and more tables."""
    parts: list[Part] = [introduction(projections), advice_terms(projections)]
    for name, scenario in each_scenario(projections):
        parts += [rule_in_words(name, scenario), stock(scenario), catch(scenario)]
        parts += [*(f"Note: {note}." for note in scenario["notes"].item().splitlines()), advice(scenario)]
        parts += [*old_and_new_limits(scenario), *decision_parts(scenario)]
    return parts


def _each_year(array: xr.DataArray) -> list[Any]:
    """An array's plain value in each year. What is by fleet or quantile becomes a table by its labels."""
    if others := [dim for dim in array.dims if dim != YEAR]:
        parts = {
            str(label): _each_year(array.sel({others[0]: label}))
            for label in array[others[0]].values.tolist()
        }
        return [dict(zip(parts, values, strict=True)) for values in zip(*parts.values(), strict=True)]
    return array.values.tolist()


def rows(projections: xr.Dataset) -> list[dict[str, Any]]:
    """A row for each scenario and year, with every variable that is not by replicate."""
    records = []
    for name, scenario in each_scenario(projections.drop_dims("replicate")):
        columns = {
            str(key): _each_year(array.broadcast_like(scenario[YEAR])) for key, array in scenario.items()
        }
        labels = {"units": units(scenario, "landings"), "ssb_units": units(scenario, "ssb")}
        labels |= {key: scenario.attrs[key] for key in ("limit", "msst_definition") if key in scenario.attrs}
        for year, *values in zip(scenario[YEAR].values.tolist(), *columns.values(), strict=True):
            records.append(
                {"scenario": name, "year": year, **labels, **dict(zip(columns, values, strict=True))}
            )
    return records
