"""A production assessment's tables, the checks across its keys, and what it holds in words."""

from collections.abc import Iterator

import pandas as pd

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import Findings
from mcbe._assessment.limits import MAX_FLEETS, MAX_NAMED
from mcbe._assessment.schema.base import NOT_NEGATIVE, Domain, Quantity
from mcbe._assessment.tables.coverage import early_ending, late_start, unobserved_end
from mcbe._assessment.tables.series import describe_series, series_table_without_cv
from mcbe._assessment.tables.spec import TableSpec
from mcbe._models.production.schema import ProductionSettings

RESERVED_NAMES = (
    "trial",
    "year",
    "fleet",
    "index",
    "landings",
    "indices",
    "parameter",
    "lower_bound",
    "upper_bound",
)
_TIMINGS_IN_WORDS = {
    "start": "at the start of the year",
    "mean": "over the year",
    "end": "at the end of the year",
}


def table_specs(settings: ProductionSettings, findings: Findings) -> Iterator[tuple[str, str, TableSpec]]:
    for table, key, section in (("landings", "fleet", "fleets"), ("indices", "index", "indices")):
        with findings.going_on():
            spec = series_table_without_cv(key, getattr(settings, section), settings.years)
            yield f"tables.{table}", getattr(settings.tables, table), spec


def input_blocks(
    settings: ProductionSettings, tables: dict[str, pd.DataFrame]
) -> Iterator[tuple[str, str, pd.DataFrame, tuple[str, ...], Domain]]:
    files = settings.tables
    for section, key, file in (("fleets", "fleet", files.landings), ("indices", "index", files.indices)):
        for name in getattr(settings, section):
            rows = tables[file][tables[file][key] == name]
            yield f"{section}.{name}.observed", file, rows, ("observed",), NOT_NEGATIVE


def check(checker: Checker[ProductionSettings]) -> None:
    checker.run(
        lambda _: checker.well_named("fleets", checker.settings.fleets, MAX_FLEETS),
        lambda _: checker.well_named("indices", checker.settings.indices, MAX_NAMED),
        _check_parameters,
        _check_information,
        _check_filters,
    )


def _check_parameters(checker: Checker[ProductionSettings]) -> None:
    for key, quantity in checker.scalars.items():
        if quantity.prior:
            checker.complain(key, "the objective is no likelihood, so it takes no prior; remove the prior")
        if quantity.estimate and quantity.estimate.phase != 1:
            checker.complain(key, "this model estimates all parameters at once; remove phase")
        if quantity.estimate and quantity.estimate.lower <= 0:
            checker.complain(key, "is estimated on a log scale; give a lower bound above 0")


def _estimated(checker: Checker[ProductionSettings]) -> list[Quantity]:
    return [quantity for quantity in checker.scalars.values() if quantity.estimate]


def _check_information(checker: Checker[ProductionSettings]) -> None:
    settings = checker.settings
    fitted = [name for name, index in settings.indices.items() if settings.owner(index.multiplier).value > 0]
    table, estimated = checker.tables[settings.tables.indices], len(_estimated(checker))
    count = table["observed"][table["index"].isin(fitted)].count()
    if not estimated:
        checker.complain("production", "nothing is estimated; give a parameter a start and bounds")
    elif count <= estimated:
        fix = "add data, or fix a parameter"
        checker.complain("indices", f"{count} fitted values are too few for {estimated} parameters; {fix}")


def _check_filters(checker: Checker[ProductionSettings]) -> None:
    if (
        checker.settings.production.is_absolute
        and checker.settings.ensemble.filters.positive_definite_hessian
    ):
        message = "a sum of absolute values has no Hessian at its optimum; remove this filter"
        checker.complain("ensemble.filters.positive_definite_hessian", message)


def cautions(settings: ProductionSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    file = settings.tables.landings
    yield from late_start({file: tables[file]}, settings.years[0])
    for name, rows in tables[file].groupby("fleet", sort=False):
        yield from early_ending(str(name), rows.set_index("year")["observed"], file, settings.years[1])
    yield from unobserved_end(tables[settings.tables.indices].dropna()["year"], settings.years[1], "index")


def describe(settings: ProductionSettings, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, str]]:
    first, last = settings.years
    objective = settings.production.objective.replace("_", " ")
    yield "Model", f"logistic surplus production, {first}-{last}, by {objective}"
    landings, indices = tables[settings.tables.landings], tables[settings.tables.indices]
    for name in settings.fleets:
        rows = landings[landings["fleet"] == name]
        yield "Landings", f"{name} ({settings.units.biomass}): {describe_series(rows)}"
    for name, index in settings.indices.items():
        rows = indices[indices["index"] == name]
        yield "Indices", f"{name}, {_TIMINGS_IN_WORDS[index.timing]}: {describe_series(rows)}"
