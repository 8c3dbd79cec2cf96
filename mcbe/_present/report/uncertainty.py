"""Where the uncertainty comes from, what filtering did to it, and whether there were enough trials."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError
from mcbe._models.optimum_search import OptimumSearch
from mcbe._models.status import STATUS
from mcbe._present.figures import draws as figures
from mcbe._present.figures import series
from mcbe._present.filtering import filtering_of, shown_rules
from mcbe._present.optimum_search import search_sentences
from mcbe._present.parts import Caution, Chart, Folded, Part, Section, Table
from mcbe._present.summary import precision_sentence, summary_of
from mcbe._results.analysis.draws import draw_words, drawn, source_labels
from mcbe._results.analysis.drivers import REMAINDER, variance_shares
from mcbe._results.analysis.quantities import quantity
from mcbe._results.analysis.status import convergence, probabilities
from mcbe._wording import counted, format_estimate, format_percent


def _drivers_of(store: Store, name: str) -> Iterator[Part]:
    values = quantity(store.kept, name)
    label = values.attrs["long_name"]
    try:
        shares = variance_shares(values, store.draws)
        log_shares = variance_shares(np.log(values.where(values > 0)), store.draws)  # type: ignore[arg-type]
    except InputError as reason:
        yield f"{label}: {reason}."
        return
    if (top := shares.index[0]) == REMAINDER:
        yield f"{label}: no drawn input varies, so all of its spread comes from the data."
        return
    labels = source_labels(store.draws)
    yield (
        f'{label}: of the inputs, "{labels[top]}" matters most, with {shares.at[top, "share"]:.0%} of the variance. '
        f"The data and interactions account for {shares.at[REMAINDER, 'share']:.0%}."
    )
    yield Chart(f"drivers {name}", figures.drivers(shares.rename(labels), f"What drives {label}"))
    if top in drawn(store.draws):
        yield Chart(
            f"response {name}",
            figures.response(store.kept, name, store.draws, top),
            title=f"{label} against the input that matters most",
        )
    table = shares.join(log_shares.add_prefix("log_"))
    inputs: dict[str, list[str]] = {REMAINDER: ["data and interactions"]}
    for array in drawn(store.draws).values():
        inputs.setdefault(array.attrs["source"], []).append(array.attrs["input"])
    shown = {
        "draw": table.index,
        "share": list(map(format_percent, table["share"], table["error"])),
        "on a log scale": list(map(format_percent, table["log_share"], table["log_error"])),
        "what it varies": [", ".join(inputs[draw]) for draw in table.index],
    }
    yield Table(f"drivers {name}", f"Shares of the variance of {label}", table, pd.DataFrame(shown))


def drivers(store: Store) -> Section:
    introduction = (
        "An input's share is how much of the variance in status would go, on average, if that input were known "
        "exactly. The remainder comes from the noise in the data and from inputs acting together. A few extreme "
        "trials weigh heavily in a variance, and less so on a log scale."
    )
    parts = [part for name in reversed(STATUS) for part in _drivers_of(store, name)]
    return Section("What drives the uncertainty", [introduction, *parts])


def _shown_draws(draws: pd.DataFrame) -> pd.DataFrame:
    columns = {
        f"median, {sample}": list(
            map(format_estimate, draws[f"median_{sample}"], draws[f"median_{sample}_error"])
        )
        for sample in ("all", "kept", "rejected")
    }
    return pd.DataFrame(columns | {"shift": draws["shift"].map(format_percent)}, draws.index)


def filtering(store: Store) -> Section:
    effects, n_run, kept = filtering_of(store), store.state.size - store.missing, store.kept.sizes["trial"]
    chances = probabilities(store.kept)
    overfished, overfishing = (format_percent(*chances.loc[event]) for event in ("overfished", "overfishing"))
    text = "Filters set aside trials whose fit failed or is implausible. "
    text += f"They rejected {n_run - kept:,} of {counted(n_run)}."
    if 0 < kept < n_run:
        text += f" With every filter, P(overfished) is {overfished} and P(overfishing) is {overfishing}."
        text += "" if effects.warnings else " No rule has clearly shifted the answer or a drawn input."
    caption = "Each rule, and the probabilities without it. A trial can have several reasons."
    parts: list[Part] = [text, *map(Caution, effects.warnings)]
    parts.append(Table("filters", caption, effects.rules, shown_rules(effects.rules)))
    if kept < n_run and len(effects.draws):
        caption = "The drawn inputs before and after filtering. "
        caption += "The shift is the most that filtering changed the chance of being below any value."
        parts.append(Table("filtered draws", caption, effects.draws, _shown_draws(effects.draws)))
        charts = [
            Chart(
                f"kept and rejected {draw}",
                figures.kept_and_rejected(store.kept, store.draws, draw),
                title=f"{draw_words(store.draws[draw])[0]}, in kept and rejected trials",
            )
            for draw in effects.draws.index
        ]
        parts.append(Folded("Each drawn input among the kept and the rejected trials", charts))
    return Section("What filtering did", parts)


def precision(store: Store) -> Section | None:
    summary, kept = summary_of(store), store.kept
    if not summary.trials_needed:
        return None
    return Section(
        "Were there enough trials?",
        [
            f"More trials shrink the Monte Carlo error, but not the uncertainty about the stock. "
            f"{precision_sentence(summary)} This run has {store.state.size - store.missing:,}.",
            Chart("convergence of probabilities", series.convergence(kept)),
            Chart("convergence of medians", series.convergence(kept, medians=True)),
            Table("convergence", "", convergence(kept), on_page=False),
        ],
    )


def optima(store: Store) -> Section | None:
    introduction = (
        "A fit climbs to the nearest optimum of the likelihood, and a better one may lie further off."
    )
    sentences = search_sentences(OptimumSearch.of(store.base))
    return (
        Section("Did the trials find the best fit?", [f"{introduction} {sentences[0]}"])
        if sentences
        else None
    )
