"""Writes a store's results in the formats that other tools read."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcbe._assessment.findings import suggestion
from mcbe._ensemble.store import format as layout
from mcbe._ensemble.store.files import Content, replace_files
from mcbe._ensemble.store.pieces import in_pieces
from mcbe._ensemble.store.projections import GROUP, why_left_out
from mcbe._ensemble.store.read import Store, StorePath
from mcbe._errors import InputError, Problem, warn
from mcbe._formats.netcdf import netcdf_parts
from mcbe._formats.rdat_text import rdat_text
from mcbe._paths import as_path, writing
from mcbe._present.exports.agepro import BootstrapFile, bootstrap_file, choices_of
from mcbe._present.exports.tidy import tidy_tables
from mcbe._present.render.files import csv_files
from mcbe._results.analysis.limits import open_store
from mcbe._results.cautions import cautions_of, repeat_cautions

_SUFFIXES = {"csv": "", "netcdf": ".nc", "rdat": ".rdat", "agepro": ".bsn"}
_SIGNATURE = "trials_columns.csv"
"""Marks a folder as an export."""
_SAME_OBJECTIVE = 0.01


def _netcdf(store: Store) -> Content:
    left_out = {GROUP} if why_left_out(store) else set()
    done = np.flatnonzero(store.state != layout.NOT_RUN)
    groups = {layout.BASE: store.base.dataset, layout.DRAWS: store.draws.isel(trial=done)}
    groups |= {name: store.group(name) for name in store.saved_groups if name not in left_out}
    root = store.trials.isel(trial=done).assign_attrs(warnings="\n".join(cautions_of(store)))
    return netcdf_parts(root, groups, "trial", partial(in_pieces, doing="written"))


def _rdat(store: Store, trial: int | None) -> bytes:
    from mcbe._ensemble.store.trial import base_inputs, trial_inputs
    from mcbe._importers.bam.export.rdat import bam_results  # These load the model.

    cautions = cautions_of(store)
    if store.pools_several:
        name = next(iter(store.pooled)) if trial is None else store.source_of(trial)[0].path.name
        warn(only_one := f'An .rdat holds one fit and no weights. This one is of the structure "{name}".')
        cautions.append(only_one)
    store, trial = (store.leading, None) if trial is None else store.source_of(trial)
    inputs = base_inputs(store) if trial is None else trial_inputs(store, trial)[0]
    fit = store.base.dataset if trial is None else store.trials.isel(trial=int(trial))
    if failure := fit["failure"].item():
        raise InputError(Problem(str(store.path), f"trial {trial}", f"it failed ({failure}); choose another"))
    if trial is not None and not fit["kept"]:
        warn(f"Trial {trial} is not kept: {fit['reasons'].item()}.")
    results = bam_results(store.assessment, fit["parameters"].to_series().to_dict(), inputs)
    # A posterior's trial stores the objective of its optimum, and the parameters of its draw.
    is_optimum = trial is None or layout.method_of(store.trials) != "posterior"
    change = results["like"]["lk.total"] - float(fit["objective"])
    if is_optimum and not abs(change) < _SAME_OBJECTIVE:
        warn(
            f"The .rdat is this version's model at the stored parameters, and its objective differs from the stored "
            f"one by {change:.3g}. Run the ensemble again for the two to agree."
        )
    if "length" not in results["a.series"]:
        warn(
            "The assessment has no growth curve, so the .rdat has no lengths. openMSE's BAM2MOM cannot read it."
        )
    if cautions:
        results["info"]["warnings"] = " | ".join(cautions)
    return rdat_text(results).encode("utf-8")


def format_of(path: Path, format: str | None) -> str:
    suffix = path.suffix.lower()
    if format is None:
        if suffix in (".csv", ".xlsx", ".html"):
            raise InputError(Problem(str(path), "", "the CSV tables go into a folder; give a folder's name"))
        return next((name for name, own in _SUFFIXES.items() if own == suffix), "csv")
    if str(format).lower() not in _SUFFIXES:
        raise InputError(f"{format!r} is not a format; {suggestion(str(format), _SUFFIXES)}")
    return format.lower()


def _check_destination(path: Path, store: Store, is_folder: bool, overwrite: bool) -> None:
    if path.resolve().is_relative_to(store.path):
        fault = "is inside the store; choose another place"
    elif not path.exists() or (is_folder and path.is_dir() and not any(path.iterdir())):
        return
    elif path.is_dir() != is_folder:
        fault = "is a file; give the name of a new folder" if is_folder else "is a folder; give a file name"
    elif is_folder and not (path / _SIGNATURE).exists():
        fault = "holds files that are not an export, so it is left alone; give a new folder"
    elif overwrite:
        return
    else:
        fault = "exists already; give a new name, or replace it with --overwrite"
    raise InputError(Problem(str(path), "", fault))


def export(
    store: StorePath,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    trial: int | None = None,
    limit: str | None = None,
    msst: float | str | None = None,
    agepro: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a store's results for other tools, without drawing anything.

    Parameters
    ----------
    store
        The path of a store.
    path
        A new file; for "csv", a new folder.
    format
        "csv" for tidy tables, "netcdf" for the whole store, "rdat" for one fit in the shape of BAM's output, or
        "agepro" for each kept trial's last numbers at age. By default it follows from the ending of `path`
        (.nc, .rdat or .bsn), and is otherwise "csv".
    trial
        For "rdat", the trial to write in place of the base fit.
    limit, msst
        For "csv" and "netcdf", another F limit or MSST, as in `mcbe.summary`.
    agepro
        For "agepro", keys in place of those of the assessment's [agepro]: `year` is "next" or "last", and `recruits`
        is "curve", "estimated", or the first and last year of a geometric mean.
    overwrite
        Replaces the file, or the tables of an earlier export.

    Returns
    -------
    Path
        The file or folder.

    Examples
    --------
    >>> (mcbe.export("tilefish.zarr", "tables") / "trials.csv").exists()
    True
    >>> mcbe.export("tilefish.zarr", "trial_7.rdat", "rdat", trial=7).name
    'trial_7.rdat'
    """
    return exported(store, path, format, trial, limit, msst, agepro, overwrite)[0]


def _agepro_instructions(store: Store, file: BootstrapFile, path: Path) -> str:
    ages = store.leading.kept["age"].values
    return (
        f"It has the numbers of fish at ages {ages[0]}-{ages[-1]} on 1 January {file.year}.\n{file.first_age}\n"
        "--year and --recruits choose others. Give AGEPRO that first year, and:\n"
        f"[BOOTSTRAP]\n{len(file.numbers)}  1\n{path}"
    )


def exported(
    store: StorePath,
    path: str | os.PathLike[str],
    format: str | None,
    trial: int | None,
    limit: str | None,
    msst: float | str | None,
    agepro: Mapping[str, Any] | None,
    overwrite: bool,
) -> tuple[Path, str]:
    """Writes an export. It gives the path, and what a user of that file must be told, if anything."""
    path, instructions = as_path(path, "a new file or folder"), ""
    format = format_of(path, format)
    if trial is not None and format != "rdat":
        raise InputError(f"only an rdat holds one trial; leave out --trial for {format}")
    if (limit is not None or msst is not None) and format not in ("csv", "netcdf"):
        raise InputError(f"only csv and netcdf take another limit; leave out --limit and --msst for {format}")
    if agepro and format != "agepro":
        raise InputError(f"only AGEPRO's file has such choices; leave out --year and --recruits for {format}")
    opened = open_store(store, limit, msst)
    with writing(path):
        _check_destination(path, opened, format == "csv", overwrite)
    files: dict[Path, Content]
    if format == "csv":
        files = {path / name: content for name, content in csv_files(tidy_tables(opened))}
    elif format == "rdat":
        files = {path: _rdat(opened, trial)}
    elif format == "agepro":
        file = bootstrap_file(opened, choices_of(opened, agepro))
        if opened.pools_several:
            warn(
                "AGEPRO's file cannot hold weights, so its lines are trials resampled in proportion to theirs."
            )
        files, instructions = {path: file.content}, _agepro_instructions(opened, file, path)
    else:
        files = {path: _netcdf(opened)}
    with writing(path):
        (path if format == "csv" else path.parent).mkdir(parents=True, exist_ok=True)
        replace_files(files.items())
    repeat_cautions(opened)
    if format == "csv" and (
        older := sorted(table.name for table in path.glob("*.csv") if table not in files)
    ):
        warn(f"{path} also holds tables that are not of this export: {', '.join(older)}.")
    return path, instructions
