"""The report of one store."""

import os
from collections.abc import Callable
from pathlib import Path

import xarray as xr

from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError
from mcbe._models.assessment import AnyAssessment
from mcbe._present.bridge import Steps, bridge, bridge_page_parts
from mcbe._present.exports.tidy import tidy_tables
from mcbe._present.faults import section_or_caution
from mcbe._present.parts import Section
from mcbe._present.render.page import Destination, check_destinations, write_page
from mcbe._present.report import (
    answer,
    base_run,
    cautions,
    diagnostics,
    draws,
    fit,
    inputs,
    method,
    projections,
    provenance,
    stock,
    structures,
    uncertainty,
)
from mcbe._results.analysis.limits import open_store
from mcbe._results.cautions import repeat_cautions

PROVIDERS: list[Callable[[Store], Section | list[Section] | None]] = [
    answer.answer,
    structures.structures,
    answer.benchmarks,
    projections.projections,
    stock.history,
    draws.draws,
    uncertainty.drivers,
    uncertainty.filtering,
    uncertainty.precision,
    method.method,
    uncertainty.optima,
    stock.productivity,
    base_run.population,
    base_run.catch,
    inputs.data,
    inputs.life_history,
    fit.parameters,
    fit.likelihood,
    fit.selectivity,
    fit.series,
    fit.compositions,
    diagnostics.sections,
    cautions.in_full,
    provenance.provenance,
]
"""The functions that make the report's sections, in reading order. One gives None if it has nothing to show."""
_POOLED = (
    *(answer.answer, structures.structures, answer.benchmarks, projections.projections, stock.history),
    *(
        uncertainty.filtering,
        uncertainty.precision,
        diagnostics.sections,
        cautions.in_full,
        provenance.provenance,
    ),
)
"""The providers that describe all the structures of a combined store. The others describe the heaviest."""


def _topic(provide: Callable[..., object]) -> str:
    """The title of a section that failed: the names of its provider's module and function."""
    words = dict.fromkeys([provide.__module__.rpartition(".")[2], provide.__name__])
    return ": ".join(words).replace("_", " ").capitalize()


def _provided(provide: Callable[[Store], Section | list[Section] | None], store: Store) -> list[Section]:
    source = store if provide in _POOLED else store.leading
    made = section_or_caution(_topic(provide), lambda: provide(source) or [])
    which = f" (structure {next(iter(store.pooled))})" if source is not store and store.pools_several else ""
    return [Section(own.title + which, own.parts) for own in (made if isinstance(made, list) else [made])]


def _what_changed(steps: xr.Dataset, limit: str | None, msst: float | str | None) -> Section:
    title = "What changed since the last assessment"
    restated = ["Each step is read against its own limits, not this report's."] * (
        (limit, msst) != (None, None)
    )
    return section_or_caution(title, lambda: Section(title, [*restated, *bridge_page_parts(steps)]))


def report(
    store: StorePath | xr.DataTree,
    path: Destination,
    *,
    files: Destination | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
    since: AnyAssessment | None = None,
    steps: Steps | str | os.PathLike[str] | None = None,
) -> Path:
    """Write a store's report as a web page, a Word file or a Quarto source.

    Each figure and table has the same number in all three.

    Parameters
    ----------
    store
        The path of a store; or the result of `mcbe.diagnose`, for a page of the diagnostics alone.
    path
        The page, whose name ends in .html, .docx or .qmd. A Quarto source has its figures in a folder beside it.
        Only an earlier report is ever overwritten, and no Word file or Quarto source that has been edited.
    files
        A new folder, which gets each figure as PNG and SVG and each table as CSV.
    limit
        Reads status against this F limit in place of the assessment's: "Fmsy", "Fmax", "F0.1" or a proxy such
        as "F40%".
    msst
        Takes MSST as this share of the spawners at the limit, or "1 - M".
    since
        The last assessment. The report then has a section on what changed, from `mcbe.bridge`.
    steps
        Your own steps for that section, as for `mcbe.bridge`.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> mcbe.report(mcbe.diagnose("amberjack", residuals=True), "amberjack.html").name
    'amberjack.html'
    """
    if steps is not None and since is None:
        raise InputError("steps lead from the last assessment, so name that too (--since OLD)")
    if isinstance(store, xr.DataTree):
        if since is not None:
            raise InputError("a page of diagnostics has no section on what changed; use `mcbe bridge`")
        if limit is not None or msst is not None:
            raise InputError("diagnostics keep the assessment's own limits; leave out limit and msst")
        return diagnostics.write_diagnostics(store, path, files)
    opened = open_store(store, limit, msst)
    check_destinations(path, files)
    changes = (
        [] if since is None else [_what_changed(bridge(since, opened.assessment, steps=steps), limit, msst)]
    )
    repeat_cautions(opened)
    sections = [section for provide in PROVIDERS for section in _provided(provide, opened)]
    sections[2:2] = changes
    attributes = opened.trials.attrs
    title, tables = f"{attributes['name']}: stock status", [] if files is None else tidy_tables(opened)
    return write_page(title, attributes["description"], sections, path, files, tables)
