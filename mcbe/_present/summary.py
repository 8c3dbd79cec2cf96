"""What a run found, on one screen."""

import html
import json
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mcbe._assessment.schema.reference_points import MSY
from mcbe._ensemble.store.format import FAILED, FITTED, NOT_RUN
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError
from mcbe._models.registry import kind_of
from mcbe._models.status import STATUS
from mcbe._results.analysis.estimates import Z_95, trials_for, varies
from mcbe._results.analysis.filtering import Filtering, filtering_of
from mcbe._results.analysis.intervals import intervals, shown_intervals
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.quantities import benchmark_names, limit_of, quantities
from mcbe._results.analysis.status import describe, probabilities
from mcbe._wording import NOT_FOUND, counted, format_estimate, format_number, format_percent

PRECISION = 0.01
TEXT_WIDTH = 100
_FEW_TRIALS = 100
_EVENTS = ("overfished", "overfishing")


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """Benchmarks, status and what was filtered. Print it, or read its tables."""

    name: str
    description: str
    seed: int
    trials: dict[str, int]
    """How many there are: `total`, `not_run`, `fitted`, `failed` and `kept`."""
    limit: str
    msst_definition: str
    benchmarks: pd.DataFrame
    bias_corrected: pd.DataFrame
    """The 80% and 50% intervals of a production model; no rows for other models."""
    probabilities: pd.DataFrame
    precision: float
    trials_needed: int | None
    """To run, for both probabilities to be within `precision` 19 times in 20; None with no spread to go by."""
    filtering: Filtering
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """As plain values; None stands for "not found"."""
        chances = plain_rows(self.probabilities)
        return {
            **{key: getattr(self, key) for key in ("name", "description", "seed", "trials")},
            **{f"p_{event}": chances[event]["probability"] for event in _EVENTS},
            **{f"p_{event}_error": chances[event]["error"] for event in _EVENTS},
            **{key: getattr(self, key) for key in ("limit", "msst_definition", "precision", "trials_needed")},
            "quadrants": {name: row for name, row in chances.items() if name not in _EVENTS},
            "benchmarks": plain_rows(self.benchmarks),
            "bias_corrected": plain_rows(self.bias_corrected),
            "filters": plain_rows(self.filtering.rules),
            "draws": plain_rows(self.filtering.draws),
            "warnings": list(self.warnings),
        }

    def _blocks(self) -> Iterator[str | pd.DataFrame]:
        """Paragraphs and tables of text, for the terminal and for notebooks."""
        yield f"{self.name}\n{self.description.strip()}".strip()
        yield f"Kept {self.trials['kept']:,} of {counted(self.trials['total'])} (seed {self.seed})."
        rows = self.benchmarks.drop("f_limit") if self.limit == MSY else self.benchmarks
        yield shown_benchmarks(rows, {"median": "median", "p05": "5%", "p95": "95%"})
        if len(self.bias_corrected):
            yield shown_intervals(self.bias_corrected)
        if self.trials["kept"]:
            chance = {event: format_percent(*self.probabilities.loc[event]) for event in _EVENTS}
            yield (
                f"P(overfished)  = {chance['overfished']}  (below MSST = {self.msst_definition})\n"
                f"P(overfishing) = {chance['overfishing']}  (current F above {self.limit})"
            )
        if self.trials_needed:
            yield f"± is one Monte Carlo standard error. {precision_sentence(self)}"
        if len(rules := self.filtering.rules.query("rejected > 0")):
            yield "Trials rejected, and the probabilities without each rule:"
            yield shown_rules(rules)
        yield from (f"Warning: {warning}" for warning in self.warnings)

    def __repr__(self) -> str:
        return "\n\n".join(
            wrapped(block) if isinstance(block, str) else block.to_string(index=False)
            for block in self._blocks()
        )

    def _repr_html_(self) -> str:
        blocks = (
            f"<p>{html.escape(block)}</p>".replace("\n", "<br>")
            if isinstance(block, str)
            else block.to_html(index=False)
            for block in self._blocks()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def plain_rows(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return json.loads(json.dumps(table.to_dict("index")), parse_constant=lambda _: None)


def wrapped(text: str) -> str:
    return "\n".join(textwrap.fill(line, TEXT_WIDTH, break_on_hyphens=False) for line in text.splitlines())


def precision_sentence(found: Summary) -> str:
    return (
        f"To know both probabilities to within {100 * found.precision:g} in 100, 19 times in 20, "
        f"takes about {found.trials_needed:,} trials."
    )


def shown_benchmarks(table: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """A table from `describe` as text, with these columns under these headings."""
    shown = pd.DataFrame({"quantity": table["label"], "units": table["units"]})
    shown["base"] = table["base"].map(format_number)
    for column, heading in columns.items() if table["trials"].any() else ():
        errors = table.get(f"{column}_error", table[column] * math.nan)
        shown[heading] = list(map(format_estimate, table[column], errors))
    return shown


def shown_rules(rules: pd.DataFrame) -> pd.DataFrame:
    shown = pd.DataFrame(
        {"reason for rejection": rules.index, "trials": rules["rejected"].map("{:,}".format)}
    )
    shown["for it alone"] = rules["alone"].map("{:,}".format)
    for event in _EVENTS:
        chances = map(format_percent, rules[f"p_{event}"], rules[f"p_{event}_error"])
        shown[f"P({event})"] = [text.replace(NOT_FOUND, "-") for text in chances]
    return shown


def _without_a_limit(store: Store) -> Iterator[str]:
    """Their loss cuts off the top of the limit's distribution."""
    trials = store.trials
    if kind_of(trials).equilibria and (count := int(trials["f_limit"][store.state == FITTED].isnull().sum())):
        yield (
            f"Rejected for having no {limit_of(trials)} below benchmarks.max_f = "
            f"{trials['proxy_recruits'].attrs['max_f']:g}: {counted(count)}. To keep them, raise max_f and run "
            "into a new store, or read status against another limit with `--limit`."
        )


def _cautions(store: Store, benchmarks: pd.DataFrame) -> Iterator[str]:
    kept = store.kept.sizes["trial"]
    if store.missing:
        yield f"The run is unfinished, with {counted(store.missing)} still to fit."
    for failure, count in (
        store.trials["failure"].to_series()[store.state == FAILED].value_counts().head().items()
    ):
        yield f"{counted(count)} failed: {failure}"
    yield from _without_a_limit(store)
    if kept == 0:
        remedy = "`mcbe filter` changes the filters, and `--limit` the F limit, without refitting."
        yield f"No trial was kept, so there is only the base fit. {remedy if FITTED in store.state else ''}".strip()
    elif kept == 1:
        yield "Only one trial was kept, so there is no spread, and the probabilities mean nothing. Run more."
    elif constant := [benchmarks.at[name, "label"] for name in STATUS if not varies(store.kept[name])]:
        yield f"Every kept trial has the same {' and '.join(constant)}. Check what is drawn and bootstrapped."
    elif kept < _FEW_TRIALS:
        yield f"Only {kept} trials were kept, so the intervals and their errors are rough. Run more."
    partial = benchmarks[benchmarks["trials"] < kept]
    for found, rows in partial.groupby("trials"):
        rest = " Their figures describe the other trials." if found else ""
        yield f"Not found in {kept - found:,} of the kept trials: {', '.join(rows['label'])}.{rest}"


def summary_of(store: Store, precision: float = PRECISION) -> Summary:
    if not 1e-6 <= precision < 1:
        raise InputError(f"precision must be a probability such as 0.01 (one in 100), not {precision:g}")
    kept, base = store.kept, store.base.dataset
    names = list(dict.fromkeys([*benchmark_names(kept), "f_limit", *STATUS]))
    benchmarks = describe(quantities(kept, names), quantities(base, names))
    chances, filtering = probabilities(kept), filtering_of(store)
    states = {"not_run": NOT_RUN, "fitted": FITTED, "failed": FAILED}
    counts = {name: int((store.state == state).sum()) for name, state in states.items()}
    needed = None
    if any(varies(kept[name]) for name in STATUS):
        run, error = store.state.size - store.missing, chances.loc[list(_EVENTS), "error"].max()
        # Where all trials agree, the margin shrinks as 1/n and not as 1/√n.
        fewest = math.ceil(Z_95**2 / precision * run / kept.sizes["trial"])
        needed = max(trials_for(precision, error, run), fewest)
    return Summary(
        name=kept.attrs["name"],
        description=kept.attrs["description"],
        seed=store.origin.seed,
        trials={"total": store.state.size, **counts, "kept": kept.sizes["trial"]},
        limit=limit_of(kept),
        msst_definition=kept["msst"].attrs["msst_definition"],
        benchmarks=benchmarks,
        bias_corrected=intervals(kept, base),
        probabilities=chances,
        precision=precision,
        trials_needed=needed,
        filtering=filtering,
        warnings=(*_cautions(store, benchmarks), *filtering.warnings, *store.base_warnings),
    )


def summary(
    store: StorePath,
    *,
    limit: str | None = None,
    msst: float | str | None = None,
    precision: float = PRECISION,
) -> Summary:
    """A store's benchmarks and status, with Monte Carlo errors, and what filtering did to them.

    `limit` (such as "F40%") and `msst` (a share, or "1 - M") give what a run with those limits would have.
    `precision` is the margin wanted on the probabilities; the summary says how many trials it needs.
    """
    return summary_of(open_store(store, limit, msst), precision)
