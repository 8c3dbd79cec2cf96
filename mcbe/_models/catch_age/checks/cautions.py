"""What a catch-age assessment may hold, but is more often a mistake."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mcbe._assessment.findings import listed
from mcbe._assessment.tables.coverage import early_ending, late_start, spans, unobserved_end
from mcbe._assessment.tables.headers import plain
from mcbe._models.catch_age.checks.plausibility import implausible_values
from mcbe._models.catch_age.checks.tables import columns_at_age
from mcbe._models.catch_age.schema.series import Fleet
from mcbe._models.catch_age.schema.settings import CatchAgeSettings

_LONG_CLOSED = 10
"""The years without a catch after which an imported fleet is taken to have closed."""
_SWAMPED = 100
"""Within this many times the likelihood's epsilon, a series loses over 1% of its changes."""
_WELL_SAMPLED, _SIGHTINGS = 0.05, 3
"""A year class is known once it was sampled in so many years, at ages that make this share of a sample."""


def cautions(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name, fleet in settings.fleets.items():
        if not fleet.f_of:
            yield from _years_without_catch(settings, tables, name)
    files = dict.fromkeys(getattr(settings.tables, fleet.kind) for fleet in settings.fleets.values())
    yield from late_start(
        {file: tables[file] for file in files}, settings.years[0], _assumed_years(*settings.fleets.values())
    )
    yield from unobserved_end(_years_observed(settings, tables), settings.years[1], "index or composition")
    yield from _classes_held_to_the_curve(settings, tables)
    yield from _swamped_series(settings, tables)
    yield from _short_proportions(settings, tables)
    yield from _unused_columns(settings, tables)
    for file in settings.tables.by_year.values():
        yield from _skipped_years(file, set(tables[file]["year"]), settings.years[1])
    yield from implausible_values(settings, tables)


def _assumed_years(*fleets: Fleet) -> set[int]:
    rules = [rule for fleet in fleets for rule in fleet.assumed_f]
    return {year for rule in rules for year in range(rule.years[0], rule.years[1] + 1)}


def _years_observed(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> set[int]:
    """The years that any index or composition observes. A pooled row stands for all of its years."""
    years = set(tables[settings.tables.indices].dropna()["year"]) if settings.indices else set()
    for composition in settings.compositions.values():
        table = tables[composition.file]
        years.update(table["year"][table["n"] > 0], *composition.pool.values())
    return years


def _years_without_catch(
    settings: CatchAgeSettings, tables: dict[str, pd.DataFrame], name: str
) -> Iterator[str]:
    fleet, last_year = settings.fleets[name], settings.years[1]
    file = getattr(settings.tables, fleet.kind)
    catches = tables[file][tables[file]["fleet"] == name].set_index("year")["observed"]
    known = catches.dropna()
    assumed = _assumed_years(fleet) - set(known.index)
    # An import that agrees ends a fleet where the other program did. Only a recent end may be a missed update.
    if not (settings.imported and settings.imported.agrees and known.index[-1] < last_year - _LONG_CLOSED):
        yield from early_ending(name, catches, file, last_year, assumed, f" or fleets.{name}.assumed_f")
    blank = sorted(set(range(known.index[0], known.index[-1])) - set(known.index) - assumed)
    if blank:
        yield (
            f"Fleet {name} has no value for {', '.join(map(str, blank))}: a blank or a dash is read as missing, not as "
            f"0. If there was no catch, write 0 in {file}. As it is, F there is the geometric mean of the nearest "
            f"years with a catch; fleets.{name}.assumed_f chooses other years."
        )
    for composition in [each for each in settings.compositions.values() if each.fleet == name]:
        table = tables[composition.file]
        sampled = table["year"][(table["n"] > 0) & (table["n"] >= composition.min_sample_size)]
        if early := set(sampled[sampled < known.index[0]]) - assumed - set(composition.pool):
            yield (
                f"{composition.file} has samples of {spans(early)}, but the catches of fleet {name} begin only in "
                f"{known.index[0]}. Add its earlier catches to {file}, or correct the samples' years."
            )
    with_f = known if settings.compatibility.estimate_f_of_zero_catch else known[known > 0]
    current = range(last_year - settings.benchmarks.current_years + 1, last_year + 1)
    if 0 < len({*with_f.index, *assumed, *blank}.intersection(current)) < len(current):
        yield (
            f"Fleet {name} has no catch in part of {current[0]}-{current[-1]}, so its share of F in benchmarks "
            "and projections is by its arithmetic mean F. benchmarks.current_years sets these years."
        )


def _classes_held_to_the_curve(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """A warning of year classes after the last deviation that the age samples show well, as when data were added."""
    rules = settings.recruitment.deviations
    if not rules or rules.fixed:
        return
    sightings: set[tuple[int, int]] = set()
    for composition in [each for each in settings.compositions.values() if each.kind == "age"]:
        table = tables[composition.file].set_index("year")
        shares = table.iloc[:, 2:-1][(table["n"] > 0) & (table["n"] >= composition.min_sample_size)]
        if settings.owner(composition.multiplier).value:
            ages = [int(age) for age in shares.columns[shares.mean() >= _WELL_SAMPLED]]
            sightings |= {(year - age + settings.ages[0], year) for year in shares.index for age in ages}
    counts = Counter(recruited for recruited, _ in sightings)
    seen = sorted(year for year, count in counts.items() if year > rules.years[1] and count >= _SIGHTINGS)
    if len(seen) >= _SIGHTINGS:
        yield (
            f"The recruitment deviations end in {rules.years[1]}, but the age samples show the year classes of "
            f"{spans(seen)} in {_SIGHTINGS} or more years each. The fit cannot follow them. Set "
            f"recruitment.deviations.years = [{rules.years[0]}, {seen[-1]}], unless that is meant."
        )


def _swamped_series(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    series = [
        ("fleet", name, getattr(settings.tables, fleet.kind)) for name, fleet in settings.fleets.items()
    ]
    series += [("index", name, settings.tables.indices) for name in settings.indices]
    for key, name, file in series:
        observed = tables[file]["observed"][tables[file][key] == name]
        which = (
            "index" if key == "index" and settings.compatibility.index_epsilon is not None else "lognormal"
        )
        typical, epsilon = (
            observed[observed > 0].median(),
            getattr(settings.compatibility, f"{which}_epsilon"),
        )
        if typical < _SWAMPED * epsilon:
            yield (
                f"The values of {key} {name} are near {typical:.2g}, so the {epsilon:g} that the likelihood adds to "
                f"each hides their changes. Set compatibility.{which}_epsilon = {typical * 1e-5:.0e}."
            )


def _short_proportions(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    for name, composition in settings.compositions.items():
        table = tables[composition.file].set_index("year")
        cells = table.iloc[:, 2:][(table["n"] > 0) & (table["n"] >= composition.min_sample_size)]
        unit = next(
            (10.0**-k for k in (1, 2, 3) if np.allclose(cells, cells.round(k), rtol=0, atol=1e-12)), 0.0
        )
        sums = cells.sum(axis=1)
        # About four standard deviations of a sum of rounding errors.
        if (off := sums[(sums - 1).abs() > np.clip(unit * np.sqrt(cells.shape[1]), 0.01, 0.05) + 1e-9]).size:
            yield (
                f"In {composition.file} the proportions do not sum to 1 in "
                f"{listed(f'{year} ({total:.2f})' for year, total in off.items())}, and are used as given. Look for a "
                f"cell or a bin that was lost; if none was, set compositions.{name}.normalise = true."
            )


def _unused_columns(settings: CatchAgeSettings, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    used = {"year", "age", *(column for _, column in columns_at_age(settings))}
    ensemble = settings.ensemble
    in_variants = plain(
        repr([settings.diagnostics.sensitivities, ensemble.structures, ensemble.structure_grid])
    )
    for file in settings.tables.with_ages:
        unused = [f'"{name}"' for name in tables[file] if name not in used and f"'{name}'" not in in_variants]
        if unused:
            yield (
                f"{file}: the numbers under {listed(unused)} are not used, as no key names them. If they should count, "
                f'name them in a key, as in column = {unused[0]}; if not, remove them or start the header with "#".'
            )


def _skipped_years(file: str, years: set[int], last_year: int) -> Iterator[str]:
    """A warning of years that a table by year lacks.

    A few listed years are periods. Year after year with some left out is a series that lost them.
    """
    skipped = set(range(min(years), last_year + 1)) - years
    if skipped and len(years) > 3 and len(years) > 0.8 * (max(years) - min(years) + 1):
        yield (
            f"{file} has no values for {spans(skipped)}, so those of the last year before are used. "
            "Add the missing years, with the same values if that is meant."
        )
