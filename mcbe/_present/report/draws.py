"""The inputs that the trials draw: their distributions and ranges."""

import pandas as pd

from mcbe._assessment.schema.ensemble import AnyDraw, MultivariateNormal, TableRows
from mcbe._ensemble.store.format import NOT_RUN
from mcbe._ensemble.store.read import Store
from mcbe._present.parts import Section, Table
from mcbe._results.analysis.draws import drawn

_LEVELS = {"lowest": 0, "5%": 0.05, "median": 0.5, "95%": 0.95, "highest": 1}


def distribution_in_words(draw: AnyDraw) -> str:
    if isinstance(draw, TableRows):
        return f"rows of {draw.file}"
    name = draw.distribution.replace("_", " ")
    if isinstance(draw, MultivariateNormal):
        logged = [key for key, is_logged in zip(draw.input, draw.is_logged, strict=True) if is_logged]
        return f"{name}, in the logarithm of {', '.join(logged)}" if logged else name
    shape = draw.model_dump(include={"mean", "sd", "cv", "alpha", "beta"})
    ends = [f"{word} {end:g}" for word, end in (("from", draw.lower), ("to", draw.upper)) if end is not None]
    return ", ".join(
        filter(None, [name, *(f"{key} {value:g}" for key, value in shape.items()), " ".join(ends)])
    )


def draws(store: Store) -> Section | None:
    declared, was_run = store.assessment.settings.ensemble.draws, store.state != NOT_RUN
    rows = {}
    for name, number in drawn(store.draws).items():
        if (draw := declared.get(number.attrs["source"])) is not None:
            years = f" in {draw.years[0]}–{draw.years[1]}" if draw.years else ""
            what = f"{'multiplies ' * draw.multiply}{number.attrs['input']}{years}"
            levels = pd.Series(number.values[was_run]).quantile(list(_LEVELS.values()))
            rows[name] = {"input": what, "distribution": distribution_in_words(draw)} | dict(
                zip(_LEVELS, levels, strict=True)
            )
    if not rows:
        return None
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("draw")
    shown = table.assign(
        **{level: table[level].map("{:.4g}".format).replace("nan", "–") for level in _LEVELS}
    )
    caption = (
        "The drawn inputs, with their distributions and ranges. The figures are of all trials, kept or not."
    )
    return Section(
        "What the trials vary",
        [
            "Each trial draws its own value of these inputs. An input that is not listed is taken as known.",
            Table("draws", caption, table, shown.reset_index(drop=True), folded=False),
        ],
    )
