"""The first two sections: is the stock overfished, and against which benchmarks?"""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcbe._assessment.schema.reference_points import MSY, spr_percent
from mcbe._ensemble.store.read import Store
from mcbe._models.status import STATUS
from mcbe._present.faults import or_caution
from mcbe._present.figures.densities import density
from mcbe._present.figures.status import phase
from mcbe._present.parts import Caution, Chart, Folded, Part, Section, Table, Verdict
from mcbe._present.report import cautions
from mcbe._present.report.advice import advice
from mcbe._present.summary import (
    Summary,
    interval_tables,
    shown_benchmarks,
    summary_of,
)
from mcbe._results.analysis.benchmarks import PERCENTS, status_table_of
from mcbe._results.analysis.estimates import varies
from mcbe._results.analysis.intervals import intervals
from mcbe._results.analysis.quantities import benchmark_names, label_of, limit_of, stock_measure
from mcbe._wording import counted, format_number, format_percent

_QUESTIONS = {
    "overfished": ("Is the stock overfished (too small)?", "ssb_status"),
    "overfishing": ("Is overfishing occurring (fishing too hard)?", "f_status"),
}
_LIMITS = {
    MSY: "the fishing rate that gives the largest catch that can be sustained (MSY)",
    "Fmax": "the fishing rate that gives the largest catch from each young fish",
    "F0.1": "the fishing rate at which more fishing adds only a tenth of the catch that it first did",
}


def _limit_in_words(limit: str) -> str:
    if percent := spr_percent(limit):
        return f"the fishing rate that leaves each young fish {percent:g}% of its unfished spawning output"
    return _LIMITS.get(limit, "the highest fishing rate allowed")


def _verdicts(summary: Summary) -> Iterator[Verdict]:
    for event, (question, name) in _QUESTIONS.items():
        chance, error = summary.probabilities.loc[event]
        ratio = float(summary.benchmarks.at[name, "base"])
        base = "The base fit has no status."
        if ratio >= 0:
            base = (
                f"The base fit says {'yes' if (ratio < 1 if event == 'overfished' else ratio > 1) else 'no'}."
            )
        if summary.trials["kept"] > 1:
            detail = f"Monte Carlo error ± {max(100 * error, 0.1):.1f} points. {base}"
            words = {0: "In no trial", 1: "In every trial"}.get(chance, f"{format_percent(chance)} chance")
            yield Verdict(question, words, detail)
        else:
            yield Verdict(question, "Chance unknown", base)


def _in_words(summary: Summary, kept: xr.Dataset) -> Iterator[str]:
    def middle_and_range(name: str) -> str:
        low, middle, high = (summary.benchmarks.at[name, level] for level in ("p05", "median", "p95"))
        spread = f" (nine trials in ten lie between {format_number(low, 3)} and {format_number(high, 3)})"
        return f"{format_number(middle, 3)} times the limit{spread if varies(kept[name]) else ''}"

    if summary.trials["kept"]:
        yield (
            f"At the end of the assessment ({int(kept['year'][-1])}), the median trial puts the stock's "
            f"{stock_measure(kept)} at {middle_and_range('ssb_status')}; below 1 is overfished. "
            f"It puts current fishing at {middle_and_range('f_status')}; above 1 is overfishing."
        )
    yield (
        f"The base fit is the assessment's single best estimate. A trial repeats it with the data and the "
        f"assumptions varied within their uncertainty. The chances are shares of the "
        f"{counted(summary.trials['kept'])} kept, of {summary.trials['total']:,}. They cover only what was varied."
    )
    yield (
        f"The limit on fishing mortality (F) is {summary.limit}, {_limit_in_words(summary.limit)}. The limit on the "
        f"stock is the minimum stock size threshold: MSST = {summary.msst_definition}."
    )


def _advice(store: Store) -> list[Part]:
    made = or_caution("The catch advice", lambda: list[Part](advice(store)))
    return [made] if isinstance(made, Caution) else made


def _cautions(summary: Summary) -> Iterator[Part]:
    plain = [cautions.in_plain_words(text) for text in summary.warnings]
    yield from map(Caution, dict.fromkeys(plain))
    if plain != list(summary.warnings):
        yield f'The section "{cautions.TITLE}" has more on these.'


def _conventions(kept: xr.Dataset) -> Iterator[str]:
    if conventions := kept["f_current"].attrs.get("conventions"):
        yield f"Status rests on these conventions, each set by a key of [benchmarks]: {conventions}."


def answer(store: Store) -> Section:
    summary, kept, base = summary_of(store), store.kept, store.base.dataset
    parts: list[Part] = [*_verdicts(summary), *_advice(store), *_cautions(summary), *_in_words(summary, kept)]
    if summary.trials["kept"]:
        parts += [
            Chart(
                "density ssb_status",
                density(kept, "ssb_status", base),
                "The hatched area is overfished.",
                "The stock over its limit, in the kept trials",
            ),
            Chart(
                "density f_status",
                density(kept, "f_status", base),
                "The hatched area is overfishing.",
                "Current fishing over its limit, in the kept trials",
            ),
            Chart("phase", phase(kept, base), "The lower right is within both limits."),
        ]
    return Section("The answer", parts)


def density_chart(kept: xr.Dataset, name: str, base: xr.Dataset) -> Chart:
    return Chart(
        f"density {name}", density(kept, name, base), title=f"{label_of(kept, name)}, in the kept trials"
    )


def _plainly(rows: pd.DataFrame) -> pd.DataFrame:
    """The benchmarks as text, to three figures and without Monte Carlo errors."""
    text = (
        rows[["base", "median", "se", "p05", "p95"]]
        .map(lambda value: format_number(value, 3) if value else "0")
        .astype(str)
    )
    shown = {"quantity": rows["label"], "units": rows["units"], "base fit": text["base"]}
    spread = {
        "median": text["median"],
        "SE": text["se"],
        "5% to 95%": text["p05"] + "\u00a0to\u00a0" + text["p95"],
    }
    if rows["trials"].any():
        shown |= {
            title: column.where(rows["trials"] > (title != "median"), "–") for title, column in spread.items()
        }
    return pd.DataFrame(shown).reset_index(drop=True)


def benchmarks(store: Store) -> Section:
    kept, base = store.kept, store.base.dataset
    table, limits = status_table_of(store), intervals(kept, base)
    headline = [*STATUS, "ssb_ratio", *benchmark_names(kept)]
    headline += ["landings_current", "discards_msy", "discards_limit", "r_msy", "generation_time"]
    main = table.loc[[name for name in headline if name in table.index]]
    targets = table.loc[
        [name for percent in PERCENTS for name in table.index if name.endswith(f"_{percent}pct")]
    ]
    columns = {"median": "median", "se": "SE", "p05": "5%", "p25": "25%", "p75": "75%", "p95": "95%"}
    names = [
        name
        for name in (*benchmark_names(kept), "ssb_ratio")
        if name in table.index and varies(table.loc[name, ["p05", "p95"]])
    ]
    densities = [density_chart(kept, name, base) for name in names]
    return Section(
        "Benchmarks",
        [
            f"Each trial has its own benchmarks, and its status is its own ratio to them. SE is the spread "
            f"(standard deviation) over trials. Landings at {limit_of(kept)} and at shares of "
            f"it are long-run averages, not advice for next year.",
            *_conventions(kept),
            Table("status", "Status and benchmarks", table, _plainly(main), folded=False),
            *interval_tables(limits),
            Table(
                "yields",
                "The long-run catch at 85%, 75% and 65% of the limit",
                targets,
                _plainly(targets),
                folded=True,
            ),
            Table(
                "status",
                "Every benchmark, with its quartiles. ± is the Monte Carlo error: how much a figure would move if "
                "the ensemble were run again with other random numbers",
                table,
                shown_benchmarks(table, columns),
                folded=True,
            ),
            *([Folded("The distribution of each benchmark", densities)] if densities else []),
        ],
    )
