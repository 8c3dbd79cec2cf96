"""Coverage and hindcasts in words and rounded tables."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcbe._models.status import STATUS
from mcbe._results.analysis.quantities import label_of
from mcbe._results.diagnostics.calibration import coverage_table, overall_calibration
from mcbe._results.diagnostics.tables import along


def _shown(values: pd.Series, form: str) -> list[str]:
    return ["–" if pd.isna(value) else format(value, form) for value in values]


def _verdicts(rows: pd.DataFrame, base: xr.Dataset) -> Iterator[str]:
    widest = rows[
        rows["quantity"].isin(STATUS) & (rows["level"] == rows["level"].max()) & (rows["stocks"] > 0)
    ]
    for method, own in widest.groupby("method", sort=False):
        held = " and ".join(
            f"{label_of(base, row['quantity'])} in {row['covered']:.0%} ({row['verdict']})"
            for row in own.to_dict("records")
        )
        yield f"Of these stocks, the {own['level'].max():.0%} intervals of {method} held the true {held}."


def _chances(stocks: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows = overall_calibration(stocks).sort_values("event", ascending=False, kind="stable")
    if not len(rows):
        return
    text = (
        "A stated chance should match how often the thing was so. The Brier score is the mean squared difference "
        "between the two, stock by stock: 0 is perfect, and always saying 50% scores 0.25."
    )
    if same := sorted(set(rows["event"][rows["happened"].isin([0, 1])])):
        text += f" For {' and '.join(same)} every true stock had the same answer, so this is a weak test."
    yield text
    shown = {
        "Mean stated chance": _shown(rows["stated"], ".0%"),
        "It was so in": _shown(rows["happened"], ".0%"),
    }
    yield pd.DataFrame(
        {
            "Event": rows["event"],
            "Method": rows["method"],
            **shown,
            "Brier score": _shown(rows["brier"], ".3f"),
        }
    )


def coverage(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    stocks = result["coverage"].to_dataset()
    rows = coverage_table(stocks)
    sizes = ", ".join(
        f"{count:,} trials by {method}" for method, count in stocks["trials"].to_series().items()
    )
    yield (
        f"An interval can be trusted if it holds the truth as often as it claims. To test that, "
        f"{stocks.sizes['stock']:,} stocks were simulated, and each was assessed with small ensembles ({sizes})."
    )
    yield from _verdicts(rows, base)
    columns = ["quantity", "method"]
    order = pd.MultiIndex.from_product([rows[column].unique() for column in columns], names=columns)
    wide = rows.pivot(index=columns, columns="level").reindex(order)
    held = {f"{level:.0%} held": _shown(wide["covered"][level], ".0%") for level in stocks["level"].values}
    names = [label_of(base, name) for name in order.get_level_values("quantity")]
    widest = stocks["level"].values[-1]
    verdict = {f"The {widest:.0%} interval is": wide["verdict"][widest].tolist()}
    yield pd.DataFrame({"Quantity": names, "Method": order.get_level_values("method"), **held, **verdict})
    if rows["stocks"].any():
        errors = rows.groupby("level")["error"].median()
        yield f"By chance alone these shares move by about {100 * errors.min():.0f} to {100 * errors.max():.0f} points."
    yield from _chances(stocks)
    inputs = (
        "inputs drawn from the ensemble's own distributions"
        if stocks.attrs["draws"]
        else "the base fit's inputs"
    )
    recruitment = " Recruitment is drawn anew." if "recruits" in base else ""
    yield (
        f"The test assumes that the model is right. A true stock has {inputs}, and the parameters that fit the real "
        f"data under them.{recruitment} Its data have just the noise that the likelihood states. A wrong model, or "
        "an input outside its distribution, would make real intervals miss more often than these."
    )


def hindcast(result: xr.DataTree, _: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    data = result["hindcast"].to_dataset()
    rows = along(data, "series")
    yield (
        f"The assessment was refitted without its last 1 to {data.sizes['last_year']} years. Each refit then "
        "predicted the next year's indices from that year's catches alone. MASE is its error over that of simply "
        "repeating the last value: below 1 the model predicts better, and 0.5 is twice as well."
    )
    if not rows["predictions"].any():
        yield "No index was predicted: none has a value both in those years and before them. Try more peels."
        return
    judged = rows.dropna()
    count = int(judged["predictions"].sum())
    model, naive = (judged[column] @ judged["predictions"] for column in ("error", "naive_error"))
    if count:
        yield (
            f"The model beats the last value for {(judged['mase'] < 1).sum()} of {len(judged)} indices. Over all "
            f"{count} predictions, MASE is {model / naive:.2f}. With few predictions, an index's own is rough."
        )
    errors = {
        "Error (log)": _shown(rows["error"], ".3f"),
        "Of the last value": _shown(rows["naive_error"], ".3f"),
    }
    counts = {"Index": rows["series"], "Years predicted": rows["predictions"].astype(str)}
    yield pd.DataFrame({**counts, **errors, "MASE": _shown(rows["mase"], ".2f")})
