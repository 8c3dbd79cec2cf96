"""A bridge from one assessment to another, as a table, a page and rows of JSON."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from mcbe._assessment.text import read_toml
from mcbe._ensemble.run.compute import Compute
from mcbe._errors import InputError, Problem, warn
from mcbe._models.assessment import AnyAssessment, checked
from mcbe._paths import as_path
from mcbe._present.parts import Caution, Chart, Lines, Part, Section, Table
from mcbe._present.render.page import Destination, check_destinations, write_page
from mcbe._results.bridge.fits import MOVED, bridge_fits
from mcbe._wording import counted, format_number

if TYPE_CHECKING:
    from distributed import Client

Steps = Mapping[str, str | Sequence[str]]
_TITLES = {
    "f_status": "Current F / limit",
    "ssb_status": "Stock / MSST",
    "yield_limit": "Landings at the limit",
}
_LONGEST_NAME = 48


def bridge(
    old: AnyAssessment,
    new: AnyAssessment,
    path: Destination | None = None,
    *,
    steps: Steps | str | os.PathLike[str] | None = None,
    alone: bool = True,
    files: Destination | None = None,
    workers: int | None = None,
    processes: int | None = None,
    client: "Client | None" = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find what differs between two assessments, and refit with one change added at a time.

    The order is the one that a panel expects: revised history, new years by source, life history, structure, and
    weights. A step whose fit fails is kept with its reason, and warned of.

    Parameters
    ----------
    old, new
        Each an Assessment, or anything that `mcbe.load` takes.
    path
        Where to write a page, which may end in .html, .docx or .qmd. By default none is written.
    steps
        Your own steps, in order: for each name, the keys and tables that it takes. Or a TOML file that has them under
        [steps]. Whatever else differs follows them.
    alone
        Whether to take each step alone too, which shows where the order matters. It doubles the fits.
    files
        A new folder, which gets each figure as PNG and SVG and each table as CSV.
    workers, processes, client, scheduler, cluster
        Where to compute, as for `mcbe.run`.
    progress
        Whether to show progress on standard error.

    Returns
    -------
    xarray.Dataset
        Results along `step`, and time series along `step` and `year`. The first step is `old`, and the last is `new`.

    Examples
    --------
    >>> steeper = mcbe.load("tilefish").replace({"recruitment.steepness": 0.7, "natural_mortality.max_age": 45})
    >>> mcbe.bridge("tilefish", steeper)["step"].values.tolist()
    ['the old assessment', 'natural_mortality.max_age', 'recruitment.steepness']
    """
    compute, chosen = Compute(workers, processes, client, scheduler, cluster), _chosen_steps(steps)
    check_destinations(path, files)
    result = bridge_fits(checked(old), checked(new), chosen, alone, compute, progress)
    warn(*_cautions(result))
    if path is not None:
        sections = [Section("What each change did", bridge_page_parts(result))]
        write_page(
            f"{result.attrs['new']}: what changed", result.attrs["new_description"], sections, path, files
        )
    return result


def _chosen_steps(given: Any) -> dict[str, list[str]]:
    file = ""
    if isinstance(given, str | os.PathLike):
        document, file = read_toml(as_path(given, "a file of steps"))[0], os.fspath(given)
        if list(document) != ["steps"]:
            raise InputError(Problem(file, "", "must hold one table, [steps], and nothing else"))
        given = document["steps"]
    fix = 'give each step a list of its keys and tables, as in "New M" = ["natural_mortality"]'
    if not isinstance(given, Mapping | None):
        raise InputError(Problem(file, "steps", fix))
    steps = {str(name): [keys] if isinstance(keys, str) else keys for name, keys in (given or {}).items()}
    for name, keys in steps.items():
        if not (name and isinstance(keys, Sequence) and keys and all(isinstance(key, str) for key in keys)):
            raise InputError(Problem(file, f'step "{name}"', fix))
    return steps


def step_rows(result: xr.Dataset) -> pd.DataFrame:
    """A row for each step, with all but the time series."""
    first = ["step", "objective", "f_status", "ssb_status", "yield_limit", "n_parameters", "converged"]
    rows = pd.DataFrame({name: result[name].values for name in ["step", *result.drop_dims("year")]})
    return rows[[*first, *rows.columns.drop(first)]]


def _cautions(result: xr.Dataset) -> Iterator[str]:
    rows = step_rows(result)
    for number, row in rows[~rows["converged"]].iterrows():
        later = " Its effect counts in the next step's." * (0 < number < len(rows) - 1)
        yield f"Step {number} ({row['step']}) has no results, as its fit failed: {row['failure']}.{later}"
    for which, notes in (("Old", rows["notes"].iloc[0]), ("New", rows["notes"].iloc[-1])):
        yield from (f"{which} assessment: {note}" for note in notes.splitlines())


def _percent(move: float) -> str:
    return "–" if pd.isna(move) else f"{move:+z.1%}"


def _short(name: str) -> str:
    """A step's short name: as many of its changes as fit a table's cell, and at least the first."""
    first, *others = name.split(", ")
    while others and len(first) + len(others[0]) + 2 <= _LONGEST_NAME:
        first += f", {others.pop(0)}"
    return f"{first}, …" if others else first


def _table(rows: pd.DataFrame) -> Table:
    def rounded(name: str) -> list[str]:
        return [
            format_number(value, 3) if ok else "failed"
            for value, ok in zip(rows[name], rows["converged"], strict=True)
        ]

    units = list(dict.fromkeys(filter(None, rows["yield_limit_units"])))
    shown = {
        "Step": [f"{number}. {_short(name)}" for number, name in enumerate(rows["step"])],
        "Parameters": rows["n_parameters"].astype(str),
        "Objective": rows["objective"].map("{:.2f}".format).replace("nan", "–"),
    }
    columns = [pd.Series(values, name=title) for title, values in shown.items()]
    for name, title in _TITLES.items():
        columns += [
            pd.Series(rounded(name), name=title),
            rows[f"{name}_change"].map(_percent).rename("Change"),
        ]
    columns += [rows["yield_limit_units"].rename("Units")] * (len(units) > 1)
    caption = "Status and yield after each step, which keeps the changes of those above it."
    caption += f" Landings are in {units[0]}." if len(units) == 1 else ""
    return Table("bridge", caption, rows, pd.concat(columns, axis=1), folded=False)


def _in_words(rows: pd.DataFrame) -> Iterator[str]:
    for name, words in MOVED.items():
        first, last, moves = rows[name].iloc[0], rows[name].iloc[-1], rows[f"{name}_change"].dropna()
        if (
            pd.notna([first, last]).all()
            and len(moves) > 1
            and rows.get(f"{name}_units", rows["converged"]).nunique() == 1
        ):
            most = int(moves.abs().idxmax())
            yield (
                f"{words[0].upper()}{words[1:]}: from {format_number(first, 3)} to {format_number(last, 3)}. "
                f"Step {most} ({_short(rows['step'][most])}) does most, with {_percent(moves[most])}."
            )


def _order(rows: pd.DataFrame) -> Iterator[Part]:
    def both_ways(number: Any, row: pd.Series) -> str:
        name = max(
            MOVED,
            key=lambda name: pd.Series([row[f"{name}_change"] - row[f"{name}_change_alone"], 0]).abs().max(),
        )
        moves = (
            f"{_percent(row[f'{name}_change'])} here, but by {_percent(row[f'{name}_change_alone'])} alone"
        )
        return f"Step {number} ({_short(row['step'])}) moves {MOVED[name]} by {moves}."

    if tried := int(rows["f_status_change_alone"].notna().sum()):
        opening = (
            f"To see where the order matters, {counted(tried, 'step')} were also taken without those before."
        )
        opening = opening.replace("step were", "step was")
        items = [both_ways(*row) for row in rows[rows["order_matters"]].iterrows()]
        yield Lines(opening, items) if items else f"{opening} It matters for none."


def _what_was_seen(warning: str) -> str:
    """A warning's first two sentences. The rest is advice, which nobody needs for a step."""
    return ". ".join(warning.removesuffix(".").split(". ")[:2]) + "."


def bridge_parts(result: xr.Dataset) -> list[Part]:
    """What the terminal shows of a bridge."""
    rows = step_rows(result)
    contents = [
        f"Step {number}: {', '.join(row['changes'].splitlines())}."
        for number, row in rows.iterrows()
        if row["changes"] and _short(row["step"]) != ", ".join(row["changes"].splitlines())
    ]
    known = {*rows["notes"].iloc[0].splitlines(), *rows["notes"].iloc[-1].splitlines()}
    notes = rows["notes"].str.split("\n").explode()
    own = notes[~notes.isin([*known, ""])].map(_what_was_seen)
    lists = {
        "In all:": list(_in_words(rows)),
        "The steps that have several changes:": contents,
        "How the two were matched:": result.attrs["notes"].splitlines(),
        "Warnings of the steps between the two:": [
            f"Step {', '.join(map(str, steps.index))}: {note}" for note, steps in own.groupby(own, sort=False)
        ],
    }
    first, *others = [Lines(title, items) for title, items in lists.items()]
    return [
        f"From: {result.attrs['old']}\nTo: {result.attrs['new']}",
        _table(rows),
        "Objectives compare only where the data and their weights are the same.",
        *(part for part in (first, *_order(rows), *others) if not isinstance(part, Lines) or part.items),
    ]


def bridge_page_parts(result: xr.Dataset) -> list[Part]:
    """What a page shows of a bridge: the same, with its cautions and figures."""
    from mcbe._present.figures.overlays import moves  # Loading matplotlib takes half a second.
    from mcbe._present.overlays import overlaid_series

    steps, count = result.isel(step=slice(1, None)), result.sizes["step"]
    names = [name.partition(", ")[0] for name in steps["step"].values]
    charts = [
        Chart(
            f"moves {name}",
            moves(title, names, steps[f"{name}_change"], steps[f"{name}_change_alone"]),
            title=f"How far each step moves {MOVED[name]}",
        )
        for name, title in _TITLES.items()
    ]
    labels = ["Old", *map(str, range(1, count - 1)), "New"]
    return [
        *bridge_parts(result),
        *map(Caution, _cautions(result)),
        *charts,
        *overlaid_series(result, labels, True),
    ]
