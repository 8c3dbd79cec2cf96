"""Several stores or assessments side by side."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from mcbe._assessment.assessment import CheckedAssessment
from mcbe._assessment.findings import TOML_FILE
from mcbe._assessment.load import locate
from mcbe._ensemble.run.compute import Compute
from mcbe._ensemble.store.read import Store, resolve
from mcbe._errors import InputError, warn
from mcbe._models.assessment import AnyAssessment, Assessment, checked
from mcbe._present.comparison import comparison_table
from mcbe._present.parts import Caution, Chart, Part, Section
from mcbe._present.render.page import Destination, check_destinations, write_page
from mcbe._results.analysis.comparison import COMPARED_BENCHMARKS, COMPARED_STATUS, comparison
from mcbe._results.analysis.limits import open_store
from mcbe._results.analysis.outline_fits import outline_fits
from mcbe._results.analysis.side_by_side import Outline, outline, side_by_side
from mcbe._results.cautions import cautions_of, repeat_cautions

if TYPE_CHECKING:
    from distributed import Client


def compare(
    stores: Sequence[AnyAssessment] | Mapping[str, AnyAssessment],
    path: Destination | None = None,
    *,
    files: Destination | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
    workers: int | None = None,
    processes: int | None = None,
    client: "Client | None" = None,
    scheduler: str | os.PathLike[str] | None = None,
    cluster: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Set the status and benchmarks of several stores or assessments side by side.

    Parameters
    ----------
    stores
        A list of stores' paths, or a dict of them by label. An assessment may stand for any of them, and is fitted.
    path
        Where to write a page with the table and the base fits' time series laid over each other. It may end in
        .html, .docx or .qmd. By default none is written.
    files
        A new folder, which gets each figure as PNG and SVG and each table as CSV.
    limit
        Reads status against this F limit in place of the assessment's: "Fmsy", "Fmax", "F0.1" or a proxy such
        as "F40%".
    msst
        Takes MSST as this share of the spawners at the limit, or "1 - M".
    workers, processes, client, scheduler, cluster
        Where to fit any assessments, as for `mcbe.run`.

    Returns
    -------
    pandas.DataFrame
        A row for each. The columns that end in `_base` are the base fit's; an assessment has no others.

    Examples
    --------
    >>> mcbe.compare({"first": "tilefish.zarr", "second": "sedar89"}).index.tolist()
    ['first', 'second']
    """
    if isinstance(stores, str | Path | Assessment) or not stores:
        raise InputError("give a list of the stores or assessments to compare")
    compute = Compute(workers, processes, client, scheduler, cluster)
    check_destinations(path, files)
    labelled = stores if isinstance(stores, Mapping) else _labelled(stores)
    sources = {label: _opened(given, limit, msst) for label, given in labelled.items()}
    opened = {label: store for label, store in sources.items() if isinstance(store, Store)}
    assessments = {label: each for label, each in sources.items() if isinstance(each, CheckedAssessment)}
    outlines = {label: outline(store.base.dataset) for label, store in opened.items()}
    cautions = [f"{label}. {message}" for label, store in opened.items() for message in cautions_of(store)]
    for label, store in opened.items():
        repeat_cautions(store, label=f"{label}. ")
    if assessments:
        fits = outline_fits(list(assessments.values()), [], compute, False, (limit, msst))
        outlines |= dict(zip(assessments, fits, strict=True))
        warn(
            *(of_fits := [f"{label}. {text}" for label in assessments for text in _cautions(outlines[label])])
        )
        cautions += of_fits
    ensembles = {label: store.kept for label, store in opened.items()}
    names = {label: each.name for label, each in assessments.items()}
    base_fits = side_by_side("store", list(sources), [outlines[label] for label in sources])
    table = _table(ensembles, base_fits, names)
    if path is not None:
        described = {label: trials.attrs["description"] for label, trials in ensembles.items()}
        described |= {label: each.description for label, each in assessments.items()}
        parts: list[Part] = [
            comparison_table(table),
            *_figures(ensembles, base_fits),
            *(f"{label}: {text}" for label, text in described.items() if text),
            *map(Caution, cautions),
        ]
        title = "Assessments compared" if assessments else "Ensembles compared"
        write_page(title, "", [Section("Stock status", parts)], path, files)
    return table


def _labelled(given: Sequence[AnyAssessment]) -> dict[str, AnyAssessment]:
    """The stores and assessments by their labels: a file's name, or its path where names repeat.

    An Assessment goes by its name, or its place.
    """

    def short(each: Any) -> str:
        if isinstance(each, Assessment | CheckedAssessment):
            return each.name
        return (path.parent if (path := resolve(each)).name == TOML_FILE else path).stem

    long = [
        f"{number}: {each.name}" if isinstance(each, Assessment | CheckedAssessment) else str(each)
        for number, each in enumerate(given, start=1)
    ]
    for labels in (list(map(short, given)), long):
        if len(set(labels)) == len(given):
            return dict(zip(labels, given, strict=True))
    raise InputError("a store is given twice; give each once")


def _opened(given: AnyAssessment, limit: str | None, msst: float | str | None) -> Store | CheckedAssessment:
    if not isinstance(given, Assessment | CheckedAssessment):
        try:
            locate(given)
        except InputError:
            return open_store(given, limit, msst)
    return checked(given)


def _cautions(fit: Outline) -> list[str]:
    failed = [] if fit["converged"] else [f"It has no results, as its fit failed: {fit['failure']}."]
    return [*failed, *fit.get("notes", "").splitlines()]


def _table(
    ensembles: Mapping[str, xr.Dataset], base_fits: xr.Dataset, names: Mapping[str, str]
) -> pd.DataFrame:
    own = base_fits.drop_dims("year").to_dataframe().assign(name=pd.Series(names, dtype=object))
    words = own[["name", "limit", "msst_definition", *(f"{name}_units" for name in COMPARED_BENCHMARKS)]]
    numbers = own[[*COMPARED_STATUS, *COMPARED_BENCHMARKS]].add_suffix("_base")
    pieces = [comparison(ensembles)] if ensembles else []
    pieces += [words.loc[list(names)]] if names else []
    return pd.concat(pieces).reindex(own.index.tolist()).join(numbers).rename_axis("store")


def _figures(ensembles: Mapping[str, xr.Dataset], base_fits: xr.Dataset) -> list[Part]:
    from mcbe._present.figures.comparison import comparison as status_figure  # Loading matplotlib is slow.
    from mcbe._present.overlays import overlaid_series

    caption = "Status in each ensemble. Under each name is the chance of being beyond the limit."
    status = [Chart("comparison", status_figure(ensembles), caption)] if ensembles else []
    return [*status, *overlaid_series(base_fits, base_fits["store"].values.tolist())]
