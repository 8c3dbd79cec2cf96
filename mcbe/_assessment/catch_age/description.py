"""What a catch-age assessment holds, in words."""

from collections.abc import Iterator

import pandas as pd

from mcbe._assessment.catch_age.growth import curves_with_drawn_t0, refitted_curves
from mcbe._assessment.schema.catch_age import CatchAgeSettings


def describe(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    """Lines of text, each with its heading."""
    years, ages = settings.years, settings.ages
    yield "Model", f"catch at age, {years[0]}-{years[1]}, ages {ages[0]}-{ages[1]}+"
    yield (
        "Model",
        f"recruitment {settings.recruitment.form}, natural mortality {settings.natural_mortality.form}",
    )
    yield "Model", f"limit {settings.benchmarks.limit}"
    for name, fleet in settings.fleets.items():
        table = tables[getattr(settings.tables, fleet.kind)]
        yield fleet.kind.title(), f"{name} ({fleet.units.label}): {_series(table[table['fleet'] == name])}"
    for name in settings.indices:
        table = tables[settings.tables.indices]
        yield "Indices", f"{name}: {_series(table[table['index'] == name])}"
    for name, composition in settings.compositions.items():
        table = tables[composition.file]
        fitted = (table["n"] > 0) & (table["n"] >= composition.min_sample_size)
        bins = f"{composition.kind}s {table.columns[3]}-{table.columns[-1]}+"
        short = (table.iloc[:, 3:].sum(axis=1) - 1).abs() > 0.01
        kinds = {"without fish to resample": table["fish"] == 0, "not summing to 1 (used as given)": short}
        notes = _counted({"not fitted": ~fitted} | {kind: rows & fitted for kind, rows in kinds.items()})
        yield "Compositions", f"{name}: {bins}, {_years(table)}, {composition.likelihood}{notes}"
    refitted = refitted_curves(settings)
    for name, curve in curves_with_drawn_t0(settings).items():
        target = f"refitted to {curve.data or 'the base curve'}"
        how = target if name in refitted else "not refitted, as one of them is estimated, drawn or shared"
        yield "Growth in trials", f"{name}: t0 is drawn; linf and k are {how}"


def _series(rows: pd.DataFrame) -> str:
    observed = rows["observed"]
    kinds = {
        "missing": observed.isna(),
        "zero": observed == 0,
        "with bootstrap CV 0": rows["bootstrap_cv"] == 0,
    }
    return _years(rows[observed.notna()]) + _counted(kinds)


def _years(rows: pd.DataFrame) -> str:
    return f"{len(rows)} year{'s' * (len(rows) > 1)} in {rows['year'].min()}-{rows['year'].max()}"


def _counted(kinds: dict[str, pd.Series]) -> str:
    return "".join(f", {rows.sum()} {kind}" for kind, rows in kinds.items() if rows.any())
