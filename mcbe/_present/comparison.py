"""Several ensembles or base fits side by side, as a table for readers."""

import pandas as pd

from mcbe._present.parts import Table
from mcbe._results.analysis.comparison import COMPARED_BENCHMARKS, COMPARED_STATUS
from mcbe._wording import format_estimate, format_number, format_percent


def _of_base_fit(row: pd.Series) -> dict[str, str]:
    shown = {
        f"{label}, base fit": format_number(row[f"{name}_base"]) for name, label in COMPARED_STATUS.items()
    }
    for name, label in COMPARED_BENCHMARKS.items():
        units = row[f"{name}_units"] if pd.notna(row[f"{name}_base"]) else ""
        shown[f"{label}, base fit"] = f"{format_number(row[f'{name}_base'])} {units}"
    return shown


def _shown_column(row: pd.Series) -> dict[str, str]:
    limits = {"limit": row["limit"], "MSST": row["msst_definition"]}
    if pd.isna(row.get("kept")):
        return {"assessment": row["name"], **limits, **_of_base_fit(row)}
    shown = {
        "assessment": row["name"],
        "method": row["method"],
        "trials kept": f"{row['kept']:,.0f}",
        **limits,
    }
    for event in ("overfished", "overfishing"):
        shown[f"P({event})"] = format_percent(row[f"p_{event}"], row[f"p_{event}_error"])

    def estimate(column: str) -> str:
        return format_estimate(row[column], row[f"{column}_error"])

    for name, label in COMPARED_STATUS.items():
        for level, word in (("median", "median"), ("p05", "5%"), ("p95", "95%")):
            shown[f"{label}, {word}"] = estimate(f"{name}_{level}")
    for name, label in COMPARED_BENCHMARKS.items():
        shown[f"{label}, median"] = (
            f"{estimate(f'{name}_median')} {row[f'{name}_units'] if row['kept'] else ''}"
        )
    return shown | _of_base_fit(row)


def comparison_table(table: pd.DataFrame) -> Table:
    """The table that `mcbe.compare` returns, turned to have a column for each store or assessment."""
    cells = {label: _shown_column(row) for label, row in table.iterrows()}
    columns = pd.DataFrame(
        cells, index=max(map(list, cells.values()), key=lambda titles: len(titles))
    ).fillna("–")
    shown = columns.reset_index(names="", allow_duplicates=True)
    caption = "Status and benchmarks." + " ± is one Monte Carlo standard error." * ("kept" in table)
    return Table("comparison", caption, table, shown, folded=False)
