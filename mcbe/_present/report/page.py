"""The report of one store."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import xarray as xr

from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError
from mcbe._present.exports.tidy import tidy_tables
from mcbe._present.faults import section_or_caution
from mcbe._present.parts import Section
from mcbe._present.render.html import Destination, check_destinations, write_page
from mcbe._present.report import (
    answer,
    base_run,
    diagnostics,
    fit,
    inputs,
    method,
    projections,
    provenance,
    stock,
    uncertainty,
)
from mcbe._results.analysis.limits import open_store
from mcbe._results.cautions import repeat_cautions

PROVIDERS: list[Callable[[Store], Section | list[Section] | None]] = [
    answer.answer,
    answer.benchmarks,
    projections.projections,
    stock.history,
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
    fit.selectivity,
    fit.series,
    fit.compositions,
    diagnostics.sections,
    provenance.provenance,
]
"""In reading order. Each gives its section or sections, or None where the store lacks what it shows."""


def _topic(provide: Callable[..., object]) -> str:
    """The title of a section that failed: the names of its provider's module and function."""
    words = dict.fromkeys([provide.__module__.rpartition(".")[2], provide.__name__])
    return ": ".join(words).replace("_", " ").capitalize()


def report(
    store: StorePath | xr.DataTree,
    path: Destination,
    *,
    files: Destination | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
) -> Path:
    """Write a store's report as one self-contained HTML page.

    Parameters
    ----------
    store
        The path of a store; or the result of `mcbe.diagnose`, for a page of the diagnostics alone.
    path
        The page. Only an earlier report is ever overwritten.
    files
        A new folder, which gets each figure as PNG and SVG and each table as CSV.
    limit
        Reads status against this F limit in place of the assessment's: "Fmsy", "Fmax", "F0.1" or a proxy such
        as "F40%".
    msst
        Takes MSST as this share of the spawners at the limit, or "1 - M".

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> mcbe.report(mcbe.diagnose("amberjack", residuals=True), "amberjack.html").name
    'amberjack.html'
    """
    if isinstance(store, xr.DataTree):
        if limit is not None or msst is not None:
            raise InputError("diagnostics keep the assessment's own limits; leave out limit and msst")
        return diagnostics.write_diagnostics(store, path, files)
    opened = open_store(store, limit, msst)
    check_destinations(path, files)
    # Many figures use each of these, so they are read once.
    opened.kept.update(opened.kept.drop_dims("parameter").drop_vars("f_fleet", errors="ignore").compute())
    repeat_cautions(opened)
    provided = (section_or_caution(_topic(provide), partial(provide, opened)) or [] for provide in PROVIDERS)
    sections = [section for found in provided for section in (found if isinstance(found, list) else [found])]
    attributes = opened.trials.attrs
    title, tables = f"{attributes['name']}: stock status", [] if files is None else tidy_tables(opened)
    return write_page(title, attributes["description"], sections, path, files, tables)
