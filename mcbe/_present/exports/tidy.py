"""A store as tidy tables: a row for each observation, and a column for each variable."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.pooling import is_pooled
from mcbe._ensemble.store.projections import saved_projections
from mcbe._ensemble.store.read import Store
from mcbe._models.variables import yearly_f
from mcbe._present import projections
from mcbe._present.decisions import decision_rows
from mcbe._present.exports.by_trial import grid_rows, kept_grids, tables_by_trial, trial_columns
from mcbe._present.faults import or_caution
from mcbe._present.parts import Table
from mcbe._results.analysis import base_run, data
from mcbe._results.analysis.benchmarks import status_table_of
from mcbe._results.analysis.filtering import filter_effects
from mcbe._results.analysis.quantities import quantity, stock_measure, units_of
from mcbe._results.analysis.residuals import composition_residuals, series_residuals
from mcbe._results.analysis.status import bands, probabilities
from mcbe._results.cautions import cautions_by_stage
from mcbe._results.diagnostics import stored
from mcbe._results.diagnostics.calibration import calibration_table
from mcbe._results.diagnostics.tables import along, table
from mcbe._results.projection.decisions import FOLLOWED
from mcbe._results.structures.schemes import schemes_of
from mcbe._results.structures.status import shares_between, status_by_structure

Arrays = Mapping[str, xr.DataArray]


def series_names(kept: xr.Dataset) -> list[str]:
    """The time series whose spread over the trials is shown."""
    own = ["ssb", "biomass", "recruits"] if stock_measure(kept) == "spawners" else ["biomass"]
    names = [
        "ssb_status_by_year",
        "f_status_by_year",
        "ssb_ratio_by_year",
        *own,
        yearly_f(kept),
        *["landings"] * ("landings" in kept),
    ]
    return [name for name in names if name.endswith("_by_year") or (name in kept and is_pooled(kept[name]))]


def _meanings(arrays: Arrays) -> pd.DataFrame:
    rows = [(name, array.attrs["long_name"], units_of(array)) for name, array in arrays.items()]
    return pd.DataFrame(rows, columns=["column", "meaning", "units"])


def _grids(store: Store) -> dict[str, xr.Dataset]:
    """The base fit's tables with a row for each combination of their dimensions."""
    base = store.base.dataset
    grids = {
        "base by year": base_run.status_by_year(base),
        "base by year and age": base_run.by_year_and_age(base),
    }
    if by_fleet := base_run.by_year_and_fleet(base):
        grids["base by year and fleet"] = xr.Dataset(
            {name: array.reindex_like(by_fleet["f"], fill_value=0) for name, array in by_fleet.items()}
        )
    if "fleet_selectivity" in base:
        grids["average selectivity"] = base_run.average_selectivity(base)
    if schedules := base_run.schedules_of(store):
        grids["life history by year"] = schedules.life_history
    return {name: grid.reset_coords(drop=True) for name, grid in grids.items() if grid.data_vars}


def _ensemble(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    kept, base, no_trials = store.kept, store.base.dataset, {"trial": slice(0)}
    yield (
        "trials columns",
        _meanings(trial_columns(store.trials.isel(no_trials), store.draws.isel(no_trials))),
    )
    yield "status", status_table_of(store)
    yield "probabilities", probabilities(kept)
    if store.structures:
        yield "structures", status_by_structure(store)
        yield "between structures", shares_between(kept)
        yield "weights", pd.DataFrame(schemes_of(store).weights).rename_axis("structure")
    yield "filters", filter_effects(store).rules
    yield "warnings", pd.DataFrame(cautions_by_stage(store), columns=["stage", "warning"])
    series = {name: quantity(base, name) for name in series_names(kept)}
    spread = {
        name: bands(kept, name).assign(base=own.sel(year=kept["year"]).to_numpy(), units=units_of(own))
        for name, own in series.items()
    }
    yield "time series", pd.concat(spread, names=["quantity"])


def _base_fit(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    base = store.base.dataset
    tables = {
        "data series": data.fitted_series(store),
        "data sample sizes": data.sample_sizes(store),
        "fit to series": series_residuals(base),
        "fit to compositions": composition_residuals(base),
        "base parameters": base_run.parameter_ranges(store),
    }
    if schedules := base_run.schedules_of(store):
        tables["selectivity"] = (
            base_run.selectivity_by_period(base, schedules).stack().to_frame("selectivity")
        )
        residuals = base_run.recruitment_residuals(base, schedules)
        tables["recruitment residuals"] = residuals.to_frame("residual")
    return ((name, rows) for name, rows in tables.items() if len(rows))


def diagnostic_tables(result: xr.DataTree, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """A diagnostic's own table and those behind it, by name, at full precision."""
    dataset = result[name].to_dataset()
    yield name, table(result, name)
    for dim in {"cell", "replicate", "prediction"} & set(dataset.dims):
        yield f"{name} by {dim}", along(dataset, dim)
    if name == "coverage":
        yield "calibration", calibration_table(dataset)
        yield "coverage by stock", dataset[["truth", "lower", "upper"]].to_dataframe()
    if "term_change" in dataset:
        terms = pd.DataFrame(dataset["term_change"].values, columns=dataset["component"].values)
        yield "profiles by term", along(dataset, "point")[["profiled", "value"]].join(terms)
    if "year" in dataset.dims:
        yield (
            f"{name} by year",
            dataset[[key for key in dataset if "year" in dataset[key].dims]].to_dataframe(),
        )


def _projections(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    if (saved := saved_projections(store)) is not None:
        yield "projections", pd.json_normalize(projections.rows(saved.drop_dims(FOLLOWED, errors="ignore")))
        if FOLLOWED in saved.dims:
            yield "decisions", decision_rows(saved)


def _diagnostics(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    if result := stored.read(store):
        for name in result.children.keys() - {"base"}:
            yield from diagnostic_tables(result, name)


def _later_work(store: Store) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables of what later commands saved. A fault in one of them costs no other."""
    for what, tables in {"projections": _projections, "diagnostics": _diagnostics}.items():
        made: object = or_caution(f"The export of the {what}", partial(list, tables(store)))
        yield from made if isinstance(made, list) else ()


def tidy_tables(store: Store) -> list[Table]:
    grids = _grids(store)
    tables = dict([*_ensemble(store), *_base_fit(store), *_later_work(store)])
    tables |= {name: grid_rows(grid) for name, grid in grids.items()}
    grids = kept_grids(store.kept) | grids
    meanings = {name.replace(" ", "_"): _meanings(dict(grid.data_vars)) for name, grid in grids.items()}  # type: ignore[arg-type]
    tables["columns"] = pd.concat(meanings, names=["table"]).droplevel(1)
    return [*tables_by_trial(store), *(Table(name, "", rows, on_page=False) for name, rows in tables.items())]
