"""Judges the simulated stocks' ensembles: how often intervals held the truth, and chances came true."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import bdtr

from mcbe._models.status import STATUS
from mcbe._results.analysis.quantities import label_of

_FIXED = 1e-9
_BANDS = 5
_BY_CHANCE = 0.01
"""A sound method is called too narrow, or too wide, this often."""


def coverage_table(stocks: xr.Dataset) -> pd.DataFrame:
    """A row for each method, quantity and level. A quantity that the assessment fixes has none."""
    rows = stocks[["lower", "upper", "truth"]].to_dataframe(["method", "quantity", "level", "stock"])
    is_judged = rows.notna().all(axis=1)
    is_exact = (
        rows[["lower", "upper"]].sub(rows["truth"], axis=0).abs().max(axis=1) <= _FIXED * rows["truth"].abs()
    )
    is_fixed = (is_exact | ~is_judged).groupby("quantity").transform("all") & is_judged.any()
    below, above = rows["truth"] < rows["lower"], rows["truth"] > rows["upper"]
    shares = pd.DataFrame(
        {"covered": ~(below | above), "truth_below": below, "truth_above": above}, dtype=float
    )
    groups = shares.where(is_judged)[~is_fixed].groupby(["method", "quantity", "level"], sort=False)
    table = groups.mean().assign(stocks=groups["covered"].count()).reset_index()
    n, level = table["stocks"], table["level"]
    held = (table["covered"].fillna(0) * n).round().astype(int)
    table.insert(4, "error", np.sqrt(level * (1 - level) / n.where(n > 0)))
    verdicts = {
        "not tested": n == 0,
        "too narrow": bdtr(held, n, level) < _BY_CHANCE,
        "too wide": bdtr(n - held, n, 1 - level) < _BY_CHANCE,
    }
    return table.assign(verdict=np.select(list(verdicts.values()), list(verdicts), "as claimed"))


def _chances(stocks: xr.Dataset) -> pd.DataFrame:
    return stocks[["chance", "happened"]].to_dataframe(["method", "event", "stock"]).dropna().reset_index()


def _agreement(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = rows.assign(miss=(rows["chance"] - rows["happened"]) ** 2).groupby(by, sort=False)
    return groups.agg(
        stocks=("chance", "size"),
        stated=("chance", "mean"),
        happened=("happened", "mean"),
        brier=("miss", "mean"),
    ).reset_index()


def overall_calibration(stocks: xr.Dataset) -> pd.DataFrame:
    """The mean stated chance of each event, how often it happened, and the mean squared difference, by method."""
    return _agreement(_chances(stocks), ["method", "event"])


def calibration_table(stocks: xr.Dataset) -> pd.DataFrame:
    """Stated chances against how often the event happened, among the stocks whose chance lay in each fifth."""
    rows = _chances(stocks)
    band = np.minimum(np.floor(rows["chance"] * _BANDS), _BANDS - 1)
    rows = rows.assign(stated_from=band / _BANDS, stated_to=(band + 1) / _BANDS)
    return _agreement(
        rows.sort_values(["method", "event", "chance"]), ["method", "event", "stated_from", "stated_to"]
    )


def shortfalls(stocks: xr.Dataset, base: xr.Dataset) -> Iterator[str]:
    """A sentence for each method whose widest intervals of status are too narrow, or often missing."""
    table = coverage_table(stocks)
    table = table[table["quantity"].isin(STATUS) & (table["level"] == table["level"].max())]
    assessed = int(stocks["converged"].sum())
    for method, rows in table.groupby("method", sort=False):
        if misses := [
            f"{label_of(base, row['quantity'])} in only {row['covered']:.0%}"
            for row in rows.query("verdict == 'too narrow'").to_dict("records")
        ]:
            yield (
                f"The method {method} is too sure: its {rows['level'].max():.0%} intervals held the true "
                f"{' and '.join(misses)} of the simulated stocks."
            )
        if (lacking := assessed - rows["stocks"].max()) > 0:
            yield (
                f"In {lacking:,} of {assessed:,} simulated stocks the method {method} kept too few trials for an "
                "interval, so those are left out; raise --trials."
            )
