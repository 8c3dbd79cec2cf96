"""Several ensembles side by side, as a table for readers."""

import pandas as pd

from mcbe._present.parts import Table
from mcbe._results.analysis.comparison import COMPARED_BENCHMARKS, COMPARED_STATUS
from mcbe._wording import format_estimate, format_percent


def _shown_column(row: pd.Series) -> dict[str, str]:
    shown = {"assessment": row["name"], "method": row["method"], "trials kept": f"{row['kept']:,}"}
    shown |= {"limit": row["limit"], "MSST": row["msst_definition"]}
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
    return shown


def comparison_table(table: pd.DataFrame) -> Table:
    """With a column for each store."""
    columns = pd.DataFrame({label: _shown_column(row) for label, row in table.iterrows()})
    shown = columns.reset_index(names="", allow_duplicates=True)
    return Table("comparison", "Status and benchmarks. ± is one Monte Carlo standard error.", table, shown)
