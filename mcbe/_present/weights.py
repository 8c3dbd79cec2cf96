"""How the base fit weighs its data: the objective's terms, the final data weights and effective sample sizes."""

import pandas as pd
import xarray as xr

from mcbe._present.parts import Table
from mcbe._results.analysis.weights import data_weights, likelihood_terms

_TITLES = {
    "years": "years fitted",
    "data_weight": "data weight",
    "multiplier": "multiplier",
    "cv": "mean CV, after weighting",
    "n": "mean sample size",
    "effective_n": "mean effective sample size",
}


def _shown(values: pd.Series, form: str) -> pd.Series:
    return values.map(lambda value: "–" if pd.isna(value) else format(value, form))


def _rounded(values: pd.Series) -> pd.Series:
    digits = 4 if values.name == "data_weight" else 3  # An analyst copies a weight into the TOML.
    return _shown(values, f".{digits}g").mask(values >= 10 ** (digits - 1), _shown(values, ",.0f"))


def likelihood_table(base: xr.Dataset) -> Table:
    terms = likelihood_terms(base)
    rows = pd.concat([terms, pd.DataFrame({"value": [float(base["objective"])]}, ["Objective"])])
    shown = {
        "before its multiplier": _shown(rows["unweighted"], "z,.2f"),
        "multiplier": _rounded(rows["multiplier"]),
        "in the objective": _shown(rows["value"], "z,.2f"),
    }
    caption = "The terms of the base fit's objective. Lower is a closer fit."
    return Table("likelihood", caption, terms, pd.DataFrame(shown).rename_axis("term"), folded=False)


def weight_tables(base: xr.Dataset) -> list[Table]:
    """The table of final data weights; none for a model that has no series."""
    rows = data_weights(base)
    shown = pd.DataFrame(
        {title: _rounded(rows[name]) for name, title in _TITLES.items() if rows[name].notna().any()}
    )
    caption = (
        "Final data weights and effective sample sizes." if rows["n"].notna().any() else "Final data weights."
    )
    return [Table("data weights", caption, rows, shown, folded=False)] if len(rows) else []
