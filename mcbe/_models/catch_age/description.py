"""What a catch-age assessment holds, in words."""

import math
from collections.abc import Iterator

import pandas as pd

from mcbe._assessment.tables.series import describe_counts, describe_series, describe_years
from mcbe._models.catch_age.growth_refit import curves_with_drawn_t0, refitted_curves
from mcbe._models.catch_age.schema.settings import CatchAgeSettings


def _ricker_steepness(settings: CatchAgeSettings) -> str:
    rules = settings.recruitment
    assert rules.steepness is not None
    value = settings.owner(rules.steepness).value
    if rules.true_steepness:
        return f"Ricker steepness {value:g} is the true one; the curve's exponent is {1.25 * math.log(5 * value):.3g}"
    true = 0.2 * math.exp(min(0.8 * value, 700))
    return (
        f"Ricker steepness {value:g} is the curve's exponent; its true steepness is {true:.3g}. "
        "To give the true one, set recruitment.true_steepness = true"
    )


def describe(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    """What the assessment holds, as lines of text, each with its heading."""
    years, ages = settings.years, settings.ages
    yield "Model", f"catch at age, {years[0]}-{years[1]}, ages {ages[0]}-{ages[1]}+"
    yield (
        "Model",
        f"recruitment {settings.recruitment.form}, natural mortality {settings.natural_mortality.form}",
    )
    deviations = settings.recruitment.deviations
    yield (
        "Model",
        "recruitment deviations " + ("{}-{}".format(*deviations.years) if deviations else "in no year"),
    )
    if settings.recruitment.form == "ricker":
        yield "Model", _ricker_steepness(settings)
    yield "Model", f"limit {settings.benchmarks.limit}"
    for convention in settings.benchmarks.conventions(years[1]):
        yield "Conventions of status, with their keys in [benchmarks]", convention
    for name, fleet in settings.fleets.items():
        table = tables[getattr(settings.tables, fleet.kind)]
        yield (
            fleet.kind.title(),
            f"{name} ({fleet.units.label}): {describe_series(table[table['fleet'] == name])}",
        )
    for name in settings.indices:
        table = tables[settings.tables.indices]
        yield "Indices", f"{name}: {describe_series(table[table['index'] == name])}"
    for name, composition in settings.compositions.items():
        table = tables[composition.file]
        fitted = (table["n"] > 0) & (table["n"] >= composition.min_sample_size)
        bins = f"{composition.kind}s {table.columns[3]}-{table.columns[-1]}+"
        short = (table.iloc[:, 3:].sum(axis=1) - 1).abs() > 0.01
        kinds = {"without fish to resample": table["fish"] == 0, "not summing to 1 (used as given)": short}
        notes = describe_counts(
            {"not fitted": ~fitted} | {kind: rows & fitted for kind, rows in kinds.items()}
        )
        yield "Compositions", f"{name}: {bins}, {describe_years(table)}, {composition.likelihood}{notes}"
    refitted = refitted_curves(settings)
    for name, curve in curves_with_drawn_t0(settings).items():
        target = f"refitted to {curve.data or 'the base curve'}"
        how = target if name in refitted else "not refitted, as one of them is estimated, drawn or shared"
        yield "Growth in trials", f"{name}: t0 is drawn; linf and k are {how}"
