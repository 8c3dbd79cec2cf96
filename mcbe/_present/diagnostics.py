"""Diagnostics in words and rounded tables, as both the terminal and the report show them."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
import xarray as xr

from mcbe._models.variables import is_by_year_or_age
from mcbe._present import trust
from mcbe._present.faults import section_or_caution
from mcbe._present.parts import Section, Table
from mcbe._results.analysis.quantities import benchmark_names, label_of, stock_measure, units_of
from mcbe._results.diagnostics.refits import BETTER, SERIES
from mcbe._results.diagnostics.tables import optima, table
from mcbe._wording import NOT_FOUND, format_number, format_percent

_STATUS = ["f_status", "ssb_status"]
_SIGNIFICANT = 0.05
_LEAST_TERM = 0.025
"""A term that a profile moves by less than this share of an interval's rise is not shown."""
_FAILED = "failed"


def _with_units(base: xr.Dataset, name: str) -> str:
    units = units_of(base[name]) if name in base else ""
    return f"{label_of(base, name)}, {units}" if units and units != "per year" else label_of(base, name)


def _numbers(values: pd.Series, digits: int = 3) -> list[str]:
    return [format_number(value, digits).replace(NOT_FOUND, "–") for value in values]


def _fixed(values: pd.Series, form: str = ".2f") -> list[str]:
    return ["–" if pd.isna(value) else format(value, f"z{form}") for value in values]


def _results(base: xr.Dataset, rows: pd.DataFrame, names: list[str]) -> dict[str, list[str]]:
    return {_with_units(base, name): _numbers(rows[name]) for name in names}


def _objectives(rows: pd.DataFrame, column: str = "objective") -> list[str]:
    return [
        text if ok else _FAILED
        for text, ok in zip(_fixed(rows[column], ".3f"), rows["converged"], strict=True)
    ]


def _under_base(base: xr.Dataset, rows: pd.DataFrame, **labels: object) -> pd.DataFrame:
    own = {name: array.item() for name, array in base.items() if array.ndim == 0} | labels
    return pd.concat([pd.DataFrame([own]).assign(notes=""), rows], ignore_index=True)


def _notes(rows: pd.DataFrame, key: str) -> Iterator[str]:
    """The refits' notes, each once, with the refits that it is about."""
    notes = rows.assign(note=rows["notes"].str.split("\n")).explode("note").query("note != ''")
    for note, names in notes.groupby("note", sort=False)[key]:
        yield f"{', '.join(map(str, names))}: {note}"


def distinct_series(base: xr.Dataset) -> list[str]:
    """The names of the time series to show. `ssb` is left out where it is only another name for biomass."""
    return [name for name in SERIES if name in base and (name != "ssb" or stock_measure(base) == "spawners")]


def _sensitivities(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows = _under_base(base, table(result, "sensitivities"), run="Base", description="")
    yield (
        "The assessment refitted with one named change at a time. Objectives compare only where the data and "
        "their weights are the same."
    )
    names = [f"{run}  {text}".strip() for run, text in zip(rows["run"], rows["description"], strict=True)]
    shown = _results(base, rows, ["f_limit", "msy", *_STATUS])
    has_counts = "n_parameters" in rows  # Those that the first release saved have none.
    counts = {"Parameters": _fixed(rows["n_parameters"], ".0f")} if has_counts else {}
    yield pd.DataFrame({"Run": names, **counts, "Objective": _objectives(rows), **shown})
    yield from _notes(rows, "run")


def _retrospective(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows, rho = table(result, "retrospective"), result["retrospective"].to_dataset()["mohns_rho"]
    yield (
        "The assessment refitted without its last years. Mohn's rho is the mean share by which a peel's last "
        "year exceeds the base fit's estimate of that year. Far from 0, it means that each new year of data "
        "revises the past in the same direction."
    )
    names = distinct_series(base)
    ends = {_with_units(base, name): _numbers(rows[f"{name}_last_year"], 4) for name in names}
    peels = pd.DataFrame({"Last year": rows["last_year"].astype(str), "Objective": _objectives(rows), **ends})
    peels.loc[len(peels)] = ["Mohn's rho", "", *_fixed(rho.sel(series=names).to_series(), ".3f")]
    yield peels
    yield from _notes(rows, "last_year")


def profile_of(profiles: xr.Dataset, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A profile's rows, and by value the changes of those terms that it moves."""
    own = profiles.isel(point=profiles["profiled"].values == name)
    terms = pd.DataFrame(own["term_change"].values, own["value"].values, own["component"].values)
    ranges = (terms.max() - terms.min()).sort_values(ascending=False, kind="stable")
    return own.drop_dims("component").to_dataframe(), terms[
        ranges.index[ranges >= _LEAST_TERM * float(own["interval_rise"])]
    ]


def _profiles(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    data = result["profiles"].to_dataset()
    yield (
        "The assessment refitted with one number held at each of several values. The change is that of the "
        f"objective from the base fit; values within {data['interval_rise']:.3g} of the lowest make a 95% "
        "interval. Terms that pull opposite ways show data in conflict."
    )
    for name in dict.fromkeys(data["profiled"].values):
        rows, terms = profile_of(data, name)
        shown = {name: _numbers(rows["value"], 5), "Change": _objectives(rows, "change")}
        yield pd.DataFrame(shown | _results(base, rows, _STATUS))
        if len(terms.columns):
            lowest = {"Term": list(terms), f"Lowest at {name}": _numbers(terms.idxmin(), 5)}
            yield pd.DataFrame(lowest | {"Range of change": _fixed(terms.max() - terms.min())})


def _jitter(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    data = result["jitter"].to_dataset()
    change, rows = data["change"].where(data["converged"]), optima(data)
    yield (
        f"Of {change.size:,} fits that started with each parameter moved by up to {100 * data.attrs['size']:g}% of "
        f"its range, {int((abs(change) <= BETTER).sum()):,} reached the base fit's optimum, "
        f"{int((change < -BETTER).sum()):,} a better one and {int((change > BETTER).sum()):,} a worse one; "
        f"{int(change.isnull().sum()):,} failed."
    )
    if len(rows):
        shown = {"Objective": _fixed(rows["objective"]), "Change": _fixed(rows["change"])}
        yield pd.DataFrame(
            shown | {"Starts": rows["starts"].astype(str)} | _results(base, rows, _STATUS)
        ).head(10)


def _spreads(rows: pd.DataFrame) -> dict[str, list[str]]:
    ranges = zip(_fixed(rows["sdnr_low"]), _fixed(rows["sdnr_high"]), strict=True)
    return {
        "Residuals": rows["residuals"].astype(str).tolist(),
        "Mean": _fixed(rows["mean"]),
        "SDNR": _fixed(rows["sdnr"]),
        "Expected SDNR": [f"{low} to {high}" for low, high in ranges],
    }


def _verdict(p: float, runs: int, is_one_sided: bool) -> str:
    if is_one_sided or (runs == 1 and p < _SIGNIFICANT):
        return "one-sided"
    return "no test" if pd.isna(p) else "trend" if p < _SIGNIFICANT else "random"


def _runs_tests(result: xr.DataTree, _: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows = table(result, "runs_tests")
    yield (
        f"Too few runs of residuals with the same sign (p below {_SIGNIFICANT}) mean that the fit misses a trend. "
        "Residuals that lie to one side mean that it misses the index's level. "
        "The standard deviation of the standardised residuals (SDNR) is near 1 if an index is as precise as assumed."
    )
    # The first releases saved no `is_one_sided`.
    verdicts = list(
        map(_verdict, rows["p_value"], rows["runs"], rows.get("is_one_sided", [False] * len(rows)))
    )
    runs = {"Runs": rows["runs"].astype(str), "Expected runs": _fixed(rows["expected_runs"], ".1f")}
    test = {"p": _fixed(rows["p_value"], ".3f"), "Signs": verdicts}
    yield pd.DataFrame({"Index": rows["series"], **_spreads(rows), **runs, **test})


def _composition_residuals(result: xr.DataTree, _: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows = table(result, "composition_residuals")
    yield (
        "Each bin is judged given the bins before it, so these residuals are independent and standard normal if "
        "the model is right. An SDNR below its expected range means that the samples fit better than "
        "their sizes assume."
    )
    yield pd.DataFrame({"Composition": rows["series"], **_spreads(rows)})


def _catch_curves(result: xr.DataTree, _: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    groups = table(result, "catch_curves").groupby("series", sort=False)
    rows = groups.median()
    yield (
        "Total mortality per year, Z, from how fast numbers fall with age in each year's sample, beside the same "
        "for the base fit's predicted ages. It is the true Z only for a steady stock with flat selectivity."
    )
    ages = [f"{first:g}–{last:g}" for first, last in zip(rows["first_age"], rows["last_age"], strict=True)]
    medians = {"Median Z observed": _fixed(rows["z"]), "Median Z predicted": _fixed(rows["z_predicted"])}
    yield pd.DataFrame(
        {"Composition": rows.index, "Ages": ages, "Years": groups.size().astype(str), **medians}
    )


def headline_quantities(base: xr.Dataset, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows worth showing first: each result once, and the parameters that are not by year or age."""
    results = ["r0", "steepness", "sigma_r", "autocorrelation", *benchmark_names(base), *_STATUS]
    parameters = [name for name in base["parameter"].values if not is_by_year_or_age(name)]
    return rows[rows["quantity"].isin([*results, *parameters])]


def _self_test(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    rows, fits = headline_quantities(base, table(result, "self_test")), result["self_test"]["converged"]
    yield (
        f"Data were simulated from the base fit and refitted {fits.size:,} times, of which {int(fits.sum()):,} "
        "converged. Bias is that of the median. Coverage is how often the 95% interval from the standard error "
        "held the truth; ± is one Monte Carlo error."
    )
    bias = [
        f"{row.bias / row.truth:+z.1%}" if row.is_result and row.truth else format_number(row.bias, 2)
        for row in rows.itertuples()
    ]
    errors = (rows["coverage"] * (1 - rows["coverage"]) / rows["intervals"]) ** 0.5
    coverage = [
        format_percent(share, error or float("nan")).replace(NOT_FOUND, "no interval")
        for share, error in zip(rows["coverage"], errors, strict=True)
    ]
    values = {"Truth": _numbers(rows["truth"], 4), "Median": _numbers(rows["median"], 4)}
    names = [_with_units(base, name) for name in rows["quantity"]]
    yield pd.DataFrame({"Quantity": names, **values, "Bias": bias, "Coverage": coverage})


def _spawner_recruit(result: xr.DataTree, base: xr.Dataset) -> Iterator[str | pd.DataFrame]:
    data, rows = result["spawner_recruit"], headline_quantities(base, table(result, "spawner_recruit"))
    yield (
        f"Recruits were simulated around the curve for the fitted spawners of {data.attrs['years']} years, "
        f"{data.sizes['replicate']:,} times. Each time the curve was refitted and the benchmarks found anew. "
        "A steepness that the assessment fixes stays fixed, and what then cannot vary is not shown."
    )
    rows = rows[~(rows["p90"] - rows["p10"] <= 1e-9 * rows["base"].abs())]
    titles = {"base": "Base", "p10": "10%", "median": "Median", "p90": "90%"}
    values = {title: _numbers(rows[column], 4) for column, title in titles.items()}
    names = [_with_units(base, name) for name in rows["quantity"]]
    yield pd.DataFrame({"Quantity": names, **values, "Found in": [f"{count:,}" for count in rows["found"]]})


_SHOWN: dict[str, tuple[str, Callable[[xr.DataTree, xr.Dataset], Iterator[str | pd.DataFrame]]]] = {
    "sensitivities": ("Sensitivity runs", _sensitivities),
    "retrospective": ("Retrospective", _retrospective),
    "hindcast": ("Hindcast of the indices", trust.hindcast),
    "profiles": ("Likelihood profiles", _profiles),
    "jitter": ("Jittered starts", _jitter),
    "runs_tests": ("Runs tests of the indices", _runs_tests),
    "composition_residuals": ("One-step-ahead residuals", _composition_residuals),
    "catch_curves": ("Catch curves", _catch_curves),
    "self_test": ("Self-test", _self_test),
    "spawner_recruit": ("Spawner-recruit bootstrap", _spawner_recruit),
    "coverage": ("Coverage of the intervals", trust.coverage),
}


def diagnostic_sections(result: xr.DataTree) -> dict[str, Section]:
    """A section for each diagnostic, by its name. Each begins with a paragraph that says what it is."""
    base = result["base"].to_dataset()

    def section(name: str) -> Section:
        title, parts = _SHOWN[name]
        shown = [
            part if isinstance(part, str) else Table(f"{name} as shown", "", part)
            for part in parts(result, base)
        ]
        return Section(title, shown)

    return {
        name: section_or_caution(title, partial(section, name))
        for name, (title, _) in _SHOWN.items()
        if name in result.children
    }
