"""The data as the base fit takes them, as tidy tables."""

import numpy as np
import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._results.analysis.residuals import composition_residuals, series_residuals


def _rows(store: Store, series: str, columns: list[str]) -> pd.DataFrame:
    """The assessment's rows for a series such as "fleets.trawl", by year. A template has no tables, so none."""
    if store.assessment.own_files:
        return pd.DataFrame(columns=columns, dtype=float)
    block = store.assessment.inputs.blocks[f"{series}.observed"]
    return store.assessment.tables[block.file].loc[block.rows].set_index("year").reindex(columns=columns)


def fitted_series(store: Store) -> pd.DataFrame:
    """Landings, dead discards and indices by year. `cv` is as given, before any data weight."""
    table = series_residuals(store.base.dataset)[["kind", "series", "units", "year", "observed"]]
    table = table.assign(cv=np.nan)
    for (kind, name), rows in table.groupby(["kind", "series"]):
        given = _rows(store, f"{'indices' if kind == 'index' else 'fleets'}.{name}", ["cv"])
        table.loc[rows.index, "cv"] = given["cv"].reindex(rows["year"]).to_numpy()
    if store.assessment.own_files or table["kind"].isin(["landings", "discards"]).any():
        return table
    # A model that takes the catch as exact has no predictions of it.
    fleets = [name.split(".")[1] for name in store.assessment.inputs.blocks if name.startswith("fleets.")]
    units = store.base.dataset["msy"].attrs["units"]
    exact = (
        _rows(store, f"fleets.{name}", ["observed"])
        .reset_index()
        .assign(kind="landings", series=name, units=units)
        for name in fleets
    )
    return pd.concat([*exact, table], ignore_index=True)[table.columns].dropna(subset="observed")


def sample_sizes(store: Store) -> pd.DataFrame:
    """A row for each fitted year of each composition. `n` is the likelihood's sample size, usually trips."""
    cells = composition_residuals(store.base.dataset)
    table = cells.drop_duplicates(["series", "year"])[["kind", "series", "year", "n", "effective_n"]]
    table.insert(4, "fish", np.nan)
    for name, rows in table.groupby("series"):
        given = _rows(store, f"compositions.{name}", ["fish"])
        table.loc[rows.index, "fish"] = given["fish"].reindex(rows["year"]).to_numpy()
    return table.reset_index(drop=True)
