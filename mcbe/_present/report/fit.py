"""The sections for reviewers of the model: its parameters and its fit to the data."""

import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._present.figures import curves, fits
from mcbe._present.figures.densities import density
from mcbe._present.parts import Chart, Part, Section, Table
from mcbe._present.summary import shown_benchmarks
from mcbe._results.analysis.estimates import varies
from mcbe._results.analysis.quantities import members, quantities
from mcbe._results.analysis.residuals import composition_residuals, series_residuals
from mcbe._results.analysis.status import describe

_KEY_QUANTITIES = ("r0", "steepness", "sigma_r", "m")


def _main_parameters(store: Store) -> list[str]:
    """Leaves out the hundreds that are by year or by age."""
    return [name for name in members(store.trials, "parameter") if not name.rpartition(".")[2].isdigit()]


def parameters(store: Store) -> Section:
    kept, base, names = store.kept, store.base.dataset, _main_parameters(store)
    kept = kept.assign(parameters=kept["parameters"].compute())  # Read once, not once for each parameter.
    key = quantities(kept, [name for name in _KEY_QUANTITIES if name in kept] or names)
    parts: list[Part] = [
        "How the model's main quantities vary over the kept trials, whether they are estimated or drawn.",
        *(Chart(f"density {name}", density(kept, name, base)) for name in key if varies(key[name])),
    ]
    if names:
        table = describe(quantities(kept, names), quantities(base, names))
        shown = shown_benchmarks(table, {"median": "median", "se": "SE", "p05": "5%", "p95": "95%"})
        caption = "Estimated parameters, apart from those by year or by age"
        parts.append(Table("parameters", caption, table, shown.drop(columns="units")))
    return Section("Parameters", parts)


def selectivity(store: Store) -> Section | None:
    kept, base = store.kept, store.base.dataset
    if not (names := members(kept, "curve")):
        return None
    charts = [Chart(f"selectivity {name}", curves.selectivity(kept, name, base)) for name in names]
    return Section("Selectivity", ["How readily each fleet or survey catches fish of each age.", *charts])


def _each_series(table: pd.DataFrame) -> list[tuple[str, str]]:
    return list(table[["kind", "series"]].drop_duplicates().itertuples(index=False))


def series(store: Store) -> Section | None:
    base = store.base.dataset
    if (table := series_residuals(base)).empty:
        return None
    return Section(
        "Fit to catches and indices",
        [
            "The base fit beside its data. An index tracks the stock's relative size. A long run of residuals on "
            "one side of zero means that the model misses a trend.",
            *(
                Chart(f"fit {kind} {name}", fits.series_fit(base, name, kind))
                for kind, name in _each_series(table)
            ),
            Table("fit to series", "", table, on_page=False),
        ],
    )


def compositions(store: Store) -> Section | None:
    base = store.base.dataset
    if (table := composition_residuals(base)).empty:
        return None
    parts: list[Part] = [
        "The ages and lengths of sampled fish beside the base fit's predictions, then the (Pearson) residuals by "
        "year. A bubble's area is the size of the miss, up to 4 standard deviations (SD). Patches of one kind "
        "of bubble mean that the model misses a pattern."
    ]
    for _, name in _each_series(table):
        parts.append(Chart(f"composition {name}", fits.composition_fit(base, name)))
        parts.append(Chart(f"composition residuals {name}", fits.composition_residuals(base, name)))
    return Section(
        "Fit to ages and lengths", [*parts, Table("fit to compositions", "", table, on_page=False)]
    )
