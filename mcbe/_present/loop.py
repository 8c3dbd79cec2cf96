"""A closed loop's results in words, tables and figures: which procedures meet the risk, and what they yield."""

import json
import math
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcbe._ensemble.store.projections import YEAR
from mcbe._present.parts import Caution, Chart, Folded, Part, Section, Table, Verdict
from mcbe._present.report.cautions import in_plain_words
from mcbe._results.loop.metrics import METRICS, is_overfished, is_overfishing, paired_difference
from mcbe._wording import counted, format_estimate, format_percent

_RISKS = {"overfishing": "all", "overfished": "last_10"}
"""The metrics that decide whether a procedure is acceptable, each with its period."""
_SURE = 2
"""A risk within so many Monte Carlo errors of the accepted one is too close to call."""
_MEETS, _CLOSE, _MISSES = "yes", "too close", "no"
_PERIODS = {"all": "all years", "first_5": "the first five years", "last_10": "the last ten years"}
_COLUMNS = {
    "overfishing": ("overfishing", "all"),
    "overfished, last 10 years": ("overfished", "last_10"),
    "mean landings": ("landings", "all"),
    "of MSY": ("landings_over_msy", "all"),
    "yearly change": ("variability", "all"),
}


def metric_rows(loop: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario, procedure, period and metric that applies."""
    table = (
        loop[["value", "error"]]
        .reset_coords(drop=True)
        .to_dataframe(["scenario", "procedure", "period", "metric"])
    )
    return table.dropna(subset="value").reset_index()


def _shown(run: xr.Dataset, metric: str, period: str) -> str:
    value, error = (float(run[name].sel(metric=metric, period=period)) for name in ("value", "error"))
    if math.isnan(value):
        return "–"
    return format_estimate(value, error) if metric == "landings" else format_percent(value, error or math.nan)


def _meets_the_risk(run: xr.Dataset) -> str:
    accepted, size, margins = json.loads(run.attrs["risk"]), run.sizes["replicate"], []
    for metric, period in _RISKS.items():
        value, error = (float(run[name].sel(metric=metric, period=period)) for name in ("value", "error"))
        # Where no replicate differs the error is 0, though a few replicates cannot rule a small risk out.
        margins.append((value - accepted[metric]) / (error if error > 0 else 1 / size))
    return _MISSES if max(margins) > _SURE else _MEETS if max(margins) < -_SURE else _CLOSE


def _runs(scenario: xr.Dataset) -> dict[str, xr.Dataset]:
    return {name: scenario.sel(procedure=name) for name in scenario["procedure"].values.tolist()}


def _overview(scenario: xr.Dataset) -> Table:
    name, units = scenario["scenario"].item(), scenario["landings"].attrs["units"]
    rows = {
        procedure: {"meets the risk": _meets_the_risk(run)}
        | {title: _shown(run, *key) for title, key in _COLUMNS.items()}
        for procedure, run in _runs(scenario).items()
    }
    caption = f"The procedures in the scenario {name}: {scenario['changes'].item()}. Landings are in {units}."
    data = metric_rows(scenario.expand_dims("scenario"))
    return Table(
        f"procedures {name}", caption, data, pd.DataFrame.from_dict(rows, "index").rename_axis("procedure")
    )


def _scenarios(loop: xr.Dataset) -> list[xr.Dataset]:
    return [loop.sel(scenario=name) for name in loop["scenario"].values]


def _introduction(loop: xr.Dataset) -> str:
    years, accepted = loop[YEAR].values, json.loads(loop.attrs["risk"])
    return (
        f"Each procedure managed {counted(loop.sizes['replicate'], 'simulated stock')} from {years[0]} to {years[-1]}. "
        f"It meets the risk if it overfishes in at most {100 * accepted['overfishing']:g}% of the years, and leaves "
        f"the stock overfished in at most {100 * accepted['overfished']:g}% of the last ten. After ± comes the Monte "
        'Carlo error, and "too close" means that more replicates are needed to say.'
    )


def _candidates(loop: xr.Dataset) -> list[str]:
    """The procedures that could be followed: those that need no perfect knowledge, unless there are no others."""
    names = loop["procedure"].values
    return names[loop["estimator"].values != "perfect"].tolist() or names.tolist()


def _verdicts(loop: xr.Dataset) -> Iterator[Verdict]:
    first, names = loop.isel(scenario=0), _candidates(loop)
    answers = {
        name: {_meets_the_risk(each.sel(procedure=name)) for each in _scenarios(loop)} for name in names
    }
    safe = [name for name in names if answers[name] == {_MEETS}]
    close = [name for name in names if _CLOSE in answers[name] and _MISSES not in answers[name]]
    where = " in every scenario" * (loop.sizes["scenario"] > 1)
    detail = f"{len(safe)} of {len(names)}" + (f"; too close to call: {', '.join(close)}" if close else "")
    yield Verdict(f"Which procedures meet the risk{where}?", ", ".join(safe) or "None", detail)
    if safe:
        landings = first["landings"]
        best, *others = sorted(safe, key=lambda name: -float(landings.sel(procedure=name).mean()))
        detail = f"{_shown(first.sel(procedure=best), 'landings', 'all')} {landings.attrs['units']} a year"
        if others:
            lead = paired_difference(landings.sel(procedure=best), landings.sel(procedure=others[0]))
            detail += f", which is {format_estimate(*lead)} more than {others[0]}"
        yield Verdict("Which of them lands the most?", best, detail)


def _findings(loop: xr.Dataset) -> Iterator[str]:
    """What became of each P*, and of the assessments, under the unchanged truth."""
    for name, run in _runs(loop.isel(scenario=0)).items():
        said = []
        if not math.isnan(pstar := float(run["pstar"])):
            happened = _shown(run, "overfishing_under_advice", "all")
            said.append(
                f"it accepted a {100 * pstar:.3g}% chance of overfishing, and overfished in {happened} of its years"
            )
        if run["estimator"] == "assessment" and (made := int(run["assessed"][:, 1:].sum())):
            failed = made - int(run["converged"][:, 1:].sum())
            bias = _shown(run, "ssb_bias", "all")
            said.append(
                f"{failed:,} of {counted(made, 'assessment')} failed, and their bias in the stock's size was {bias}"
            )
        if said:
            yield f"{name}: {'; '.join(said)}."


def loop_parts(loop: xr.Dataset) -> list[Part]:
    """The summary."""
    return [_introduction(loop), *_verdicts(loop), *map(_overview, _scenarios(loop)), *_findings(loop)]


def _all_metrics(scenario: xr.Dataset, period: str) -> Table:
    name, runs = scenario["scenario"].item(), _runs(scenario)
    shown = pd.DataFrame(
        {procedure: [_shown(run, metric, period) for metric in METRICS] for procedure, run in runs.items()},
        pd.Index(list(METRICS.values()), name="metric"),
    )
    data = scenario["value"].sel(period=period).to_pandas().T
    return Table(
        f"metrics {name} {period}",
        f"Every metric in the scenario {name}, over {_PERIODS[period]}.",
        data,
        shown,
    )


def _scenario_section(scenario: xr.Dataset) -> Section:
    from mcbe._present.figures import loop as figures  # Only a page needs matplotlib.

    name, accepted = scenario["scenario"].item(), json.loads(scenario.attrs["risk"])
    bars = "Bars reach two Monte Carlo errors. The best procedures are high up, and left of the dotted line."
    charts = {
        "yield overfishing": (
            figures.yield_against_risk(
                scenario, "overfishing", "all", "Years with overfishing", accepted["overfishing"]
            ),
            bars,
        ),
        "yield overfished": (
            figures.yield_against_risk(
                scenario, "overfished", "last_10", "Overfished in the last ten years", accepted["overfished"]
            ),
            bars,
        ),
        "overfishing": (figures.chances(is_overfishing(scenario["f_status"]), "Chance of overfishing"), ""),
        "overfished": (
            figures.chances(is_overfished(scenario["ssb_status"]), "Chance of being overfished"),
            "",
        ),
        "phase": (
            figures.phase(scenario),
            "Bars hold 90% of the replicates. The lower right is safe on both counts.",
        ),
    }
    fans = [
        Chart(f"{name} {procedure} {variable}", figures.fan(run, variable, what))
        for procedure, run in _runs(scenario).items()
        for variable, what in (("ssb_status", "the stock"), ("landings", "landings"))
    ]
    parts: list[Part] = [Chart(f"{name} {key}", *chart) for key, chart in charts.items()]
    tables = [_all_metrics(scenario, period) for period in _PERIODS]
    return Section(
        f"The scenario {name}",
        [*parts, Folded("Each procedure's course", fans), Folded("Every metric", tables)],
    )


def loop_sections(loop: xr.Dataset) -> list[Section]:
    """The page."""
    cautions = loop.attrs["warnings"].splitlines()
    rules = loop["rule"].to_series().rename("what it does").to_frame()
    method = (
        "Each simulated stock is one of the ensemble's fits, taken to be the truth. Every year it gives new, noisy "
        "data. The procedure estimates the stock from them and sets a catch, and the fishery takes that catch. All "
        "procedures meet the same stocks, recruits and noise. Overfishing and being overfished are judged against each "
        f"stock's own {loop.attrs['limit']} and MSST, which a change in recruits or natural mortality does not move. "
        "Perfect knowledge is a bound, which no council can reach."
    )
    return [
        Section("The answer", [*loop_parts(loop), *(Caution(in_plain_words(text)) for text in cautions)]),
        Section("What was compared", [method, Table("rules", "The procedures.", rules)]),
        *map(_scenario_section, _scenarios(loop)),
    ]
