"""What a run found, on one screen."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

from mcbe._assessment.schema.reference_points import MSY
from mcbe._ensemble.store.format import FAILED, FITTED, NOT_RUN, method_of
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError
from mcbe._models.optimum_search import OptimumSearch
from mcbe._models.status import STATUS
from mcbe._present.filtering import Filtering, filtering_of, shown_rules
from mcbe._present.optimum_search import search_sentences
from mcbe._present.parts import Caution, Part, Table, heading
from mcbe._present.render.json import rows_by_label
from mcbe._present.render.terminal import as_text
from mcbe._present.structures import structure_parts
from mcbe._results.analysis.chain_summary import Chains
from mcbe._results.analysis.intervals import intervals
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.quantities import benchmark_names, limit_of, quantities
from mcbe._results.analysis.status import EVENTS, describe, probabilities, trials_needed
from mcbe._results.cautions import cautions_of
from mcbe._results.structures.status import shares_between, status_by_structure
from mcbe._wording import counted, format_estimate, format_number, format_percent

PRECISION = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """What an ensemble says about the stock, as `mcbe.summary` returns it. Print it, or read its tables.

    Attributes
    ----------
    name, description, seed, method
        Of the assessment and the run.
    trials
        How many trials there are: `total`, `not_run`, `fitted`, `failed` and `kept`.
    limit, msst_definition
        What status is judged against.
    benchmarks, probabilities
        Data frames like those of `analysis.status_table` and `analysis.probabilities`.
    bias_corrected
        The 80% and 50% intervals of a production model. It has no rows for other models.
    precision, trials_needed
        How many trials to run for both probabilities to be within `precision`, 19 times in 20.
    filtering
        What `analysis.filtering` gives.
    chains
        For a posterior: its chains' `length`, `divergences`, `checks`, and whether they were `long_enough`.
    optimum_search
        How often the pilot trials had a better optimum than the `nearest`, and than the one that was `searched` for,
        and how far it moves mean status. None if that was not measured.
    structures, between_structures
        For a combined store: each structure's `weight` and status, and the `share` of each result's variance that
        lies between them. They have no rows for other stores.
    warnings
        What the reader should know.

    Examples
    --------
    >>> round(mcbe.summary("tilefish.zarr").probabilities.loc["overfished":"neither", "probability"][2:].sum())
    1
    """

    name: str
    description: str
    seed: int
    trials: dict[str, int]
    limit: str
    msst_definition: str
    benchmarks: pd.DataFrame
    bias_corrected: pd.DataFrame
    probabilities: pd.DataFrame
    precision: float
    trials_needed: int | None
    filtering: Filtering
    warnings: tuple[str, ...]
    method: str = "bootstrap"
    chains: Chains | None = None
    optimum_search: OptimumSearch | None = None
    structures: pd.DataFrame = field(default_factory=pd.DataFrame)
    between_structures: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_dict(self) -> dict[str, Any]:
        """Give the summary as plain Python values.

        Returns
        -------
        dict
            What `mcbe summary --json` prints. None stands for "not found".

        Examples
        --------
        >>> mcbe.summary("tilefish.zarr").to_dict()["limit"]
        'Fmsy'
        """
        chances = rows_by_label(self.probabilities)
        return {
            **{key: getattr(self, key) for key in ("name", "description", "seed", "method", "trials")},
            **{f"p_{event}": chances[event]["probability"] for event in EVENTS},
            **{f"p_{event}_error": chances[event]["error"] for event in EVENTS},
            **{key: getattr(self, key) for key in ("limit", "msst_definition", "precision", "trials_needed")},
            "quadrants": {name: row for name, row in chances.items() if name not in EVENTS},
            "benchmarks": rows_by_label(self.benchmarks),
            "bias_corrected": rows_by_label(self.bias_corrected),
            "filters": rows_by_label(self.filtering.rules),
            "draws": rows_by_label(self.filtering.draws),
            "chains": self.chains and self.chains.to_dict(),
            "optimum_search": self.optimum_search and asdict(self.optimum_search),
            "structures": rows_by_label(self.structures),
            "between_structures": rows_by_label(self.between_structures),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return as_text(summary_parts(self))

    def _repr_html_(self) -> str:
        from mcbe._present.render.html import fragment  # Loading jinja2 would slow every run.

        return fragment(summary_parts(self))


def summary_parts(result: Summary) -> list[Part]:
    rows = result.benchmarks.drop("f_limit", errors="ignore") if result.limit == MSY else result.benchmarks
    shown = shown_benchmarks(rows, {"median": "median", "p05": "5%", "p95": "95%"})
    method = "" if result.method == "bootstrap" else f", method {result.method}"
    parts: list[Part] = [
        heading({"name": result.name, "description": result.description}),
        f"Kept {result.trials['kept']:,} of {counted(result.trials['total'])} (seed {result.seed}{method}).",
        Table("benchmarks", "", rows, shown),
        *interval_tables(result.bias_corrected),
    ]
    if result.trials["kept"]:
        chance = {event: format_percent(*result.probabilities.loc[event]) for event in EVENTS}
        parts.append(
            f"P(overfished)  = {chance['overfished']}  (below MSST = {result.msst_definition})\n"
            f"P(overfishing) = {chance['overfishing']}  (current F above {result.limit})"
        )
    if result.trials_needed:
        parts.append(f"± is one Monte Carlo standard error. {precision_sentence(result)}")
    parts += structure_parts(result.structures, result.between_structures)
    if result.chains:
        parts.append(result.chains.sentence)
    parts += search_sentences(result.optimum_search)
    if len(rules := result.filtering.rules.query("rejected > 0")):
        parts.append(
            Table(
                "filters",
                "Trials rejected, and the probabilities without each rule:",
                rules,
                shown_rules(rules),
            )
        )
    return [*parts, *map(Caution, result.warnings)]


def precision_sentence(result: Summary) -> str:
    return (
        f"To know both probabilities to within {100 * result.precision:g} in 100, 19 times in 20, "
        f"takes about {result.trials_needed:,} trials."
    )


def shown_benchmarks(table: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """A table from `describe` as text, with these columns under these headings."""
    shown = pd.DataFrame({"quantity": table["label"], "units": table["units"]})
    shown["base"] = table["base"].map(format_number)
    for column, title in columns.items() if table["trials"].any() else ():
        errors = table.get(f"{column}_error", table[column] * math.nan)
        shown[title] = list(map(format_estimate, table[column], errors))
    return shown.reset_index(drop=True)


def summary_of(store: Store, precision: float = PRECISION) -> Summary:
    if not 1e-6 <= precision < 1:
        raise InputError(f"precision must be a probability such as 0.01 (one in 100), not {precision:g}")
    kept, base = store.kept, store.base.dataset
    names = list(dict.fromkeys([*benchmark_names(kept), "f_limit", *STATUS]))
    benchmarks = describe(quantities(kept, names), quantities(base, names))
    chances, filtering, chains = probabilities(kept), filtering_of(store), Chains.of(store)
    states = {"not_run": NOT_RUN, "fitted": FITTED, "failed": FAILED}
    counts = {name: int((store.state == state).sum()) for name, state in states.items()}
    return Summary(
        name=kept.attrs["name"],
        description=kept.attrs["description"],
        seed=store.origin.seed,
        method=method_of(kept),
        trials={"total": store.state.size, **counts, "kept": kept.sizes["trial"]},
        limit=limit_of(kept),
        msst_definition=kept["msst"].attrs["msst_definition"],
        benchmarks=benchmarks,
        bias_corrected=intervals(kept, base),
        probabilities=chances,
        precision=precision,
        trials_needed=trials_needed(kept, store.state.size - store.missing, precision),
        filtering=filtering,
        chains=chains,
        optimum_search=None if store.pools_several else OptimumSearch.of(store.base),
        structures=status_by_structure(store),
        between_structures=shares_between(kept),
        warnings=tuple(cautions_of(store)),
    )


def summary(
    store: StorePath,
    *,
    limit: str | None = None,
    msst: float | str | None = None,
    precision: float = PRECISION,
) -> Summary:
    """Summarise a store: its benchmarks and status with their Monte Carlo errors, and what filtering did.

    Parameters
    ----------
    store
        The path of a store.
    limit
        Reads status against this F limit in place of the assessment's: "Fmsy", "Fmax", "F0.1" or a proxy such
        as "F40%".
    msst
        Takes MSST as this share of the spawners at the limit, or "1 - M".
    precision
        The margin that is wanted on the two probabilities. The summary says how many trials it needs.

    Returns
    -------
    Summary

    Examples
    --------
    >>> mcbe.summary("tilefish.zarr", limit="F40%").limit
    'F40%'
    """
    return summary_of(open_store(store, limit, msst), precision)


def interval_tables(table: pd.DataFrame) -> list[Table]:
    """The table of bias-corrected intervals; none for a model without them."""
    shown = pd.DataFrame({"bias-corrected": table["label"], "units": table["units"]})
    for column in table.columns[2:]:
        shown[column if column == "base" else f"{column.replace('_', ' ')}%"] = table[column].map(
            format_number
        )
    caption = "Bias-corrected intervals allow for trials that fall more often on one side of the base fit."
    return [Table("bias corrected", caption, table, shown.reset_index(drop=True))] if len(table) else []
