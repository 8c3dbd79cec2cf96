"""Interim advice as users get it: a table, and a figure."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mcbe._assessment.findings import suggestion
from mcbe._ensemble.store.read import StorePath
from mcbe._errors import InputError, Problem, warn
from mcbe._paths import as_path, writing
from mcbe._present.parts import Table
from mcbe._results.analysis.limits import open_store
from mcbe._results.cautions import repeat_cautions
from mcbe._results.projection.interim import interim_advice
from mcbe._results.projection.rules import IndexRule

_CHOICES = {"method": ("mean", "buffered"), "reference": ("fitted", "observed")}


def interim(
    store: StorePath,
    values: Mapping[Any, float],
    index: str | None = None,
    *,
    catch: float | None = None,
    scenario: str | None = None,
    method: str = "mean",
    reference: str = "fitted",
    cap: float | None = None,
    figure: str | os.PathLike[str] | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
) -> pd.DataFrame:
    """Adjust an assessment's catch by the values of an index since its last year. Nothing is refitted.

    Parameters
    ----------
    store
        The path of a store.
    values
        The index by year, on the scale of the assessment's own values.
    index
        Its name, where the assessment has several.
    catch
        The landings that the assessment advised. By default, the first ABC that `mcbe.project` saved.
    scenario
        The saved scenario that gives that catch and the OFL, where there are several.
    method
        "mean" follows the last three values. "buffered" follows the last one, damped by the index's own noise.
    reference
        Whether the "fitted" or the "observed" last value of the index stands for the assessed stock.
    cap
        The largest change from one year's advice to the next, as a share.
    figure
        A .png or .svg file, to draw the index and the catch in.
    limit, msst
        Those that the saved projections were made with, if they are not the assessment's.

    Returns
    -------
    pandas.DataFrame
        A row for the year after each value, with `last_index`, the `ratio` that it gives, the landings `uncapped`,
        the advised `landings`, and the `ofl` where one is saved.

    Examples
    --------
    >>> advice = mcbe.interim("tilefish.zarr", {2023: 1.1, 2024: 0.9}, "survey", catch=400)
    >>> advice.index.tolist()
    [2024, 2025]
    """
    for name, given in {"method": method, "reference": reference}.items():
        if given not in _CHOICES[name]:
            raise InputError(
                Problem("", name, f'"{given}" is unknown; {suggestion(str(given), _CHOICES[name])}')
            )
    path = None if figure is None else as_path(figure, "a figure")
    if path and path.suffix.lower() not in (".png", ".svg"):
        raise InputError(Problem(str(path), "", "a figure is a .png or an .svg file; give such a name"))
    opened = open_store(store, limit, msst)
    advice = interim_advice(opened, values, index, IndexRule(method, reference), catch, scenario, cap)
    if path:
        from mcbe._present.figures import projections, style  # Slow to load.

        with writing(path):
            path.write_bytes(style.render(projections.interim(advice), path.suffix.lower()[1:]))
    warn(*advice.cautions)
    repeat_cautions(opened)
    advice.table.attrs = {name: getattr(advice, name) for name in ("index", "units", "catch", "reference")}
    return advice.table


def interim_table(advice: pd.DataFrame) -> Table:
    """What `interim` returns, for the terminal."""
    titles = {"last_index": "index the year before", "uncapped": "without the cap", "ofl": "OFL"}
    idle = {"uncapped": advice["uncapped"].equals(advice["landings"]), "ofl": advice["ofl"].isna().all()}
    shown = advice.drop(columns=[name for name, is_idle in idle.items() if is_idle]).rename(columns=titles)
    caption = (
        "Landings in {units}, adjusted by the index {index}. They are the assessment's {catch:,.4g} where it stands "
        "at {reference:.4g}."
    )
    return Table("interim advice", caption.format_map(advice.attrs), advice, shown)
