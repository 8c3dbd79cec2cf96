"""The diagnostics, a section for each: within a store's report, or as a page of their own."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from mcbe._ensemble.store.read import Store
from mcbe._errors import InputError
from mcbe._models.status import STATUS
from mcbe._present.diagnostics import diagnostic_sections, distinct_series, profile_of
from mcbe._present.exports.tidy import diagnostic_tables
from mcbe._present.faults import or_caution
from mcbe._present.figures import diagnostics as figures
from mcbe._present.figures import trust
from mcbe._present.parts import Caution, Chart, Part, Section, Table
from mcbe._present.render.page import Destination, write_page
from mcbe._results.analysis.quantities import benchmark_names, label_of, limit_of
from mcbe._results.diagnostics import stored
from mcbe._results.diagnostics.calibration import calibration_table, coverage_table
from mcbe._results.diagnostics.cautions import cautions_of
from mcbe._results.diagnostics.refits import SERIES
from mcbe._results.diagnostics.tables import along


def _ratios(replicates: pd.DataFrame, base: xr.Dataset) -> pd.DataFrame:
    names = [name for name in (*benchmark_names(base), "f_status", "ssb_status") if name in replicates]
    return pd.DataFrame({label_of(base, name): replicates[name] / float(base[name]) for name in names})


def _figures(name: str, data: xr.Dataset, base: xr.Dataset) -> Iterator[tuple[str, Figure]]:
    if name == "sensitivities":
        yield "status", figures.status_of_runs(data, base)
    match name:
        case "sensitivities" | "retrospective":
            for series in (*(f"{name}_by_year" for name in STATUS), *distinct_series(base)):
                yield series, figures.refitted_series(data, base, series)
        case "profiles":
            for held in dict.fromkeys(data["profiled"].values):
                yield held, figures.profile(held, *profile_of(data, held))
        case "hindcast":
            yield "", trust.hindcast(along(data, "prediction"))
        case "coverage":
            yield "", trust.coverage(coverage_table(data), calibration_table(data), base)
        case "jitter":
            yield "", figures.jitter(data)
        case "composition_residuals":
            for series in data["series"].values:
                yield series, figures.normal_quantiles(data, series)
        case "catch_curves":
            for series in dict.fromkeys(data["series"].values):
                yield series, figures.catch_curves(data, series)
        case "self_test":
            ratios = _ratios(pd.DataFrame(data["estimate"].to_pandas()), base)
            yield "", figures.relative_errors("Estimates from simulated data", ratios, "truth")
        case "spawner_recruit":
            ratios = _ratios(along(data, "replicate"), base)
            yield "", figures.relative_errors("Benchmarks from refitted curves", ratios, "base fit")


def _title(section: str, which: str, figure: Figure) -> str:
    """A figure's title with its diagnostic's name, since a series has the same title in many figures."""
    is_series = which in SERIES or which.endswith("_by_year")
    return f"{section}: {' '.join(figure.axes[0].get_title('left').split())}" if is_series else ""


def _section(result: xr.DataTree, name: str, shown: Section) -> Section:
    """What the terminal shows of a diagnostic, with its cautions, its figures and its tables for export."""
    introduction, *rest = shown.parts

    def illustrations() -> list[Part]:
        drawn = _figures(name, result[name].to_dataset(), result["base"].to_dataset())
        return [
            *(
                Chart(f"{name} {which}", figure, title=_title(shown.title, which, figure))
                for which, figure in drawn
            ),
            *(Table(key, "", rows, on_page=False) for key, rows in diagnostic_tables(result, name)),
        ]

    added = or_caution(f'A figure of "{shown.title}"', illustrations)
    cautions = map(Caution, cautions_of(result, name))
    return Section(
        shown.title, [introduction, *cautions, *(added if isinstance(added, list) else [added]), *rest]
    )


def _limits(base: xr.Dataset) -> str:
    return f"{limit_of(base)} and an MSST of {base['msst'].attrs['msst_definition']}"


def sections(store: Store) -> list[Section]:
    if (result := stored.read(store)) is None:
        return []
    made = [_section(result, *named) for named in diagnostic_sections(result).items()]
    if made and (own := _limits(result["base"].to_dataset())) != _limits(store.base.dataset):
        caution = Caution(f"Unlike those above, the diagnostics read status against {own}.")
        made[0] = Section(made[0].title, [caution, *made[0].parts])
    return made


def write_diagnostics(result: xr.DataTree, path: Destination, files: Destination | None) -> Path:
    if "base" not in result.children or "notes" not in result["base"]:
        raise InputError("give the path of a store, or the result of mcbe.diagnose")
    base = result["base"].to_dataset()
    status = ", and ".join(
        f"{label_of(base, name)} is {base[name]:.3f}" for name in ("f_status", "ssb_status")
    )
    opening = f"Each refit is compared with the base fit. Its objective is {base['objective']:.2f}; {status}."
    contents = [Section("The base fit", [opening, *map(Caution, cautions_of(result, "base"))])]
    contents += [_section(result, *named) for named in diagnostic_sections(result).items()]
    return write_page(f"{base.attrs['name']}: diagnostics", base.attrs["description"], contents, path, files)
