"""Checks of a catch-age assessment across its keys and tables. The model trusts whatever passes them."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import pandas as pd

from mcbe._assessment.findings import suggestion
from mcbe._assessment.limits import MAX_FLEETS, MAX_NAMED, MAX_PARAMETERS
from mcbe._assessment.schema.base import ALWAYS, POSITIVE, SHARE, Bounded
from mcbe._models.catch_age.checks.benchmarks import check_benchmarks, check_projection
from mcbe._models.catch_age.checks.curves import (
    AGES,
    CatchAgeChecker,
    check_curves,
    column_extent,
    require_length_spread,
)
from mcbe._models.catch_age.schema.series import Composition, Fleet, Index

_YEARS = "the model's years"
RESERVED_NAMES = (
    *("trial", "year", "age", "length", "fleet", "index", "catch_units", "landings", "discards", "indices"),
    *(f"{kind}_{end}" for kind in ("age", "length") for end in ("compositions", "sample")),
    *(f"{kind}_sample_{end}" for kind in ("age", "length") for end in ("series", "year")),
    *("growth_curve", "refitted_linf", "refitted_k"),
    *("parameter", "lower_bound", "upper_bound", "proxy", "curve", "fleet_kind"),
)


def check(checker: CatchAgeChecker) -> None:
    settings = checker.settings
    checker.run(
        _check_names,
        check_curves,
        lambda _: checker.each("fleets", settings.fleets, _check_curves_used, _check_fleet, _check_shared_f),
        lambda _: checker.each("indices", settings.indices, _check_curves_used, _check_index, _check_pools),
        lambda _: checker.each("compositions", settings.compositions, _check_composition, _check_pools),
        _check_recruitment,
        _check_initial,
        _check_given_numbers,
        check_benchmarks,
        check_projection,
        _check_reweighting,
        _check_compatibility,
        _check_slips,
        _check_yearly_parameters,
    )


def _check_names(checker: CatchAgeChecker) -> None:
    for section in ("fleets", "indices", "compositions", "selectivity", "growth", "weight"):
        names = getattr(checker.settings, section, {})
        checker.well_named(section, names, MAX_FLEETS if section == "fleets" else MAX_NAMED)
    checker.well_named(
        "compatibility.unused_parameters", checker.settings.compatibility.unused_parameters, MAX_NAMED
    )
    if all(fleet.kind == "discards" for fleet in checker.settings.fleets.values()):
        checker.complain("fleets", 'benchmarks need a yield; add a fleet of kind = "landings"')


def _check_periods(checker: CatchAgeChecker, key: str, periods: Mapping[int, object] | None) -> None:
    firsts = sorted(periods or ())
    # The first period reaches back to the first year anyway, so it may well begin before it.
    late = [year for year in firsts[:1] if year > checker.settings.years[1]]
    checker.within(key, late + firsts[1:], checker.settings.years, _YEARS)


def _check_named_periods(
    checker: CatchAgeChecker, key: str, periods: dict[int, str] | None, names: Collection[str], what: str
) -> None:
    for year, name in (periods or {}).items():
        checker.known(key if year == ALWAYS else f"{key}.{year}", name, names, what)
    _check_periods(checker, key, periods)


def _check_curves_used(checker: CatchAgeChecker, key: str, series: Fleet | Index) -> None:
    settings = checker.settings
    _check_named_periods(
        checker, f"{key}.selectivity", series.selectivity, settings.selectivity, "selectivity"
    )
    _check_named_periods(checker, f"{key}.weight", series.weight, settings.weight, "weight")
    checker.within(f"{key}.ages", series.ages or (), settings.ages, AGES)


def _catches(checker: CatchAgeChecker, fleet: str) -> pd.Series:
    """A fleet's observations by year."""
    table = checker.tables[getattr(checker.settings.tables, checker.settings.fleets[fleet].kind)]
    return table[table["fleet"] == fleet].set_index("year")["observed"]


def _require_catch(checker: CatchAgeChecker, key: str, fleet: str, span: tuple[int, int]) -> None:
    in_range = checker.within(key, span, checker.settings.years, _YEARS)
    if in_range and not (_catches(checker, fleet).loc[span[0] : span[1]] > 0).any():
        checker.complain(key, f"{fleet} has no catch from {span[0]} to {span[1]}; give years in which it has")


def _check_fleet(checker: CatchAgeChecker, key: str, fleet: Fleet) -> None:
    _check_periods(checker, f"{key}.discard_mortality", fleet.discard_mortality)
    for share in (fleet.discard_mortality or {}).values():
        checker.possible(share.name, checker.extent(share), POSITIVE, "F is fitted to the discards that die")
    covered: set[int] = set()
    for position, assumed in enumerate(fleet.assumed_f):
        place = f"{key}.assumed_f.{position}"
        _require_catch(checker, f"{place}.mean_of", key.removeprefix("fleets."), assumed.mean_of)
        if checker.within(f"{place}.years", assumed.years, checker.settings.years, _YEARS):
            years = range(assumed.years[0], assumed.years[1] + 1)
            if not covered.isdisjoint(years):
                checker.complain(f"{place}.years", "overlaps an earlier entry; give each year one rule")
            covered.update(years)


def _check_shared_f(checker: CatchAgeChecker, key: str, fleet: Fleet) -> None:
    fleets, name = checker.settings.fleets, key.removeprefix("fleets.")
    checker.within(f"{key}.log_f.fixed_years", fleet.log_f.fixed_years or (), checker.settings.years, _YEARS)
    if fleet.released:
        extent = column_extent(checker, fleet.released.column)
        checker.possible(f"{key}.released.column", extent, SHARE, "give a share, not a percentage")
        takers = [other for other in fleets.values() if other.f_of == name and not other.selectivity]
        if len(takers) != (checker.extent(fleet.released.mortality)[1] > 0):
            fix = f'give one fleet kind = "discards", f_of = "{name}" and no selectivity, unless none die'
            checker.complain(f"{key}.released", f"the released fish that die must count once; {fix}")
    if fleet.f_of is None or not checker.known(f"{key}.f_of", fleet.f_of, fleets, "fleet"):
        return
    if fleets[fleet.f_of].f_of:
        checker.complain(f"{key}.f_of", f"{fleet.f_of} has no F of its own; name a fleet that has")
    elif not (fleet.selectivity or fleets[fleet.f_of].released):
        checker.complain(
            key, f"{fleet.f_of} releases no fish; give fleets.{fleet.f_of}.released, or a selectivity"
        )


def _check_index(checker: CatchAgeChecker, key: str, index: Index) -> None:
    settings = checker.settings
    if index.fleet is not None:
        checker.known(f"{key}.fleet", index.fleet, settings.fleets, "fleet")
    _check_periods(checker, f"{key}.log_q", index.log_q)
    if index.q_rise:
        checker.within(f"{key}.q_rise.last_year", [index.q_rise.last_year], settings.years, _YEARS)
    if index.q_density:
        checker.within(f"{key}.q_density.first_age", [index.q_density.first_age], settings.ages, AGES)
    if index.q_walk:
        _require_zero_within(checker, f"{key}.q_walk", index.q_walk)


def _require_zero_within(checker: CatchAgeChecker, key: str, bounds: Bounded) -> None:
    if not bounds.lower < 0 < bounds.upper:
        checker.complain(key, "deviations lie around 0; give a lower below 0 and an upper above it")


def _check_composition(checker: CatchAgeChecker, key: str, composition: Composition) -> None:
    settings = checker.settings
    if composition.fleet is not None:
        checker.known(f"{key}.fleet", composition.fleet, settings.fleets, "fleet")
    if composition.index is not None:
        checker.known(f"{key}.index", composition.index, settings.indices, "index")
    _check_named_periods(
        checker, f"{key}.selectivity", composition.selectivity, settings.selectivity, "selectivity"
    )
    checker.within(f"{key}.ages", composition.ages or (), settings.ages, AGES)
    if composition.kind == "age" and not composition.ageing_error and (ages := settings.ages_of(composition)):
        _check_ages_sampled(checker, composition.file, ages)
    if composition.kind == "length":
        _check_periods(checker, f"{key}.growth", composition.growth)
        _check_periods(checker, f"{key}.size_limit", composition.size_limit)
        for name in composition.growth.values():
            require_length_spread(checker, f"{key}.growth", name)
    if composition.log_theta and composition.data_weight.name in settings.ensemble.drawn_inputs:
        checker.complain(key, "log_theta weights a Dirichlet-multinomial; draw multiplier, not data_weight")


def _check_ages_sampled(checker: CatchAgeChecker, file: str, ages: tuple[int, int]) -> None:
    shares = checker.tables[file].iloc[:, 3:]
    if outside := [age for age in shares if not ages[0] <= int(age) <= ages[1] and shares[age].any()]:
        message = (
            f"has fish, but the series counts ages {ages[0]}-{ages[1]}; remove the column, or widen ages"
        )
        checker.findings.add(file, f"column {outside[0]}", message)


def _check_pools(checker: CatchAgeChecker, key: str, series: Composition | Index) -> None:
    for year, pooled in series.pool.items():
        checker.within(f"{key}.pool.{year}", pooled, checker.settings.years, _YEARS)
        if isinstance(series, Composition):
            _require_row(checker, f"{key}.pool.{year}", series, year)
        elif year not in _index_years(checker, key.removeprefix("indices.")):
            checker.complain(f"{key}.pool.{year}", f"the index has no value for {year}; give the year of one")


def _index_years(checker: CatchAgeChecker, name: str) -> list[int]:
    table = checker.tables[checker.settings.tables.indices]
    return sorted(table["year"][(table["index"] == name) & table["observed"].notna()])


def _require_row(checker: CatchAgeChecker, key: str, composition: Composition, year: int) -> None:
    if year not in checker.tables[composition.file]["year"].tolist():
        checker.complain(key, f"{composition.file} has no row for {year}; give the year of a row")


def _check_recruitment(checker: CatchAgeChecker) -> None:
    recruitment = checker.settings.recruitment
    spans = {f"penalties.{k}.years": penalty.years for k, penalty in enumerate(recruitment.penalties)}
    spans |= {
        key: span for key in ("later_years_mean_of", "sigma_from") if (span := getattr(recruitment, key))
    }
    deviations, (first, last) = recruitment.deviations, checker.settings.years
    checker.within("recruitment.phi0_year", [recruitment.phi0_year], (first, last + 1), _YEARS)
    if recruitment.sigma_from and recruitment.sigma_from[0] == recruitment.sigma_from[1]:
        checker.complain("recruitment.sigma_from", "one year has no standard deviation; give two or more")
    if recruitment.early_years and not (deviations and deviations.years[0] > first):
        checker.complain("recruitment.early_years", "no years come before deviations; remove it")
    for key, span in spans.items():
        if deviations:
            checker.within(f"recruitment.{key}", span, deviations.years, "the years of the deviations")
        else:
            checker.complain(f"recruitment.{key}", "this needs deviations; add recruitment.deviations")
    if deviations:
        checker.within("recruitment.deviations.years", deviations.years, checker.settings.years, _YEARS)
        _require_zero_within(checker, "recruitment.deviations", deviations)
        _check_periods(checker, "recruitment.deviations.cv", deviations.cv)
        if deviations.years[0] == deviations.years[1] and not deviations.fixed:
            checker.complain("recruitment.deviations.years", "deviations sum to 0; give two years or more")


def _check_initial(checker: CatchAgeChecker) -> None:
    settings, initial = checker.settings, checker.settings.initial
    if initial.selectivity is not None:
        checker.known("initial.selectivity", initial.selectivity, settings.selectivity, "selectivity")
    if initial.deviations:
        _require_zero_within(checker, "initial.deviations", initial.deviations)
    checker.all_known("initial.fleets", initial.fleets or (), settings.fleets, "fleet")
    for fleet in checker.all_known(
        "initial.mean_years", initial.mean_years, initial.fleets or (), "initial fleet"
    ):
        _require_catch(checker, f"initial.mean_years.{fleet}", fleet, initial.mean_years[fleet])


def _check_given_numbers(checker: CatchAgeChecker) -> None:
    initial = checker.settings.initial
    if not initial.numbers:
        return
    lowest, highest = column_extent(checker, initial.numbers.column)
    checker.possible("initial.numbers", (highest, highest), POSITIVE, "the first year needs some fish")
    if initial.penalty:
        checker.possible("initial.numbers", (lowest, lowest), POSITIVE, "the penalty takes their logarithms")


def _check_reweighting(checker: CatchAgeChecker) -> None:
    settings, reweighting = checker.settings, checker.settings.reweighting
    if reweighting is None:
        return
    if not (reweighting.indices or reweighting.compositions):
        checker.complain("reweighting", "names no series; list indices or compositions, or remove this table")
    for section in ("indices", "compositions"):
        for name, series in getattr(settings, section).items():
            if series.data_weight.same_as and name in getattr(reweighting, section):
                checker.complain(
                    series.data_weight.name, "is reweighted, so it cannot be shared; give a number"
                )
    checker.all_known("reweighting.indices", reweighting.indices, settings.indices, "index")
    key = "reweighting.compositions"
    for name in checker.all_known(key, reweighting.compositions, settings.compositions, "composition"):
        if settings.compositions[name].log_theta:
            checker.complain(
                key, f"{name} is Dirichlet-multinomial and weights itself; remove it from the list"
            )


def _check_compatibility(checker: CatchAgeChecker) -> None:
    settings, options = checker.settings, checker.settings.compatibility
    compositions = settings.compositions
    of_ages = [name for name, composition in compositions.items() if composition.kind == "age"]
    checker.all_known("compatibility.drop_old_ages", options.drop_old_ages, of_ages, "age composition")
    key = "compatibility.composition_weight"
    for name in checker.all_known(key, options.composition_weight, compositions, "composition"):
        checker.known(f"{key}.{name}", options.composition_weight[name], settings.weight, "weight")
    key = "compatibility.initial_f_from"
    for name in checker.all_known(
        key, options.initial_f_from, settings.initial.fleets or (), "initial fleet"
    ):
        checker.known(f"{key}.{name}", options.initial_f_from[name], settings.fleets, "fleet")
    key = "compatibility.composition_years"
    for name in checker.all_known(key, options.composition_years, compositions, "composition"):
        for year, other in options.composition_years[name].items():
            checker.within(f"{key}.{name}.{year}", [other], settings.years, _YEARS)
            _require_row(checker, f"{key}.{name}.{year}", compositions[name], year)


def _term_names(checker: CatchAgeChecker) -> Iterator[str]:
    """The names of the objective's terms. One that has a multiplier is named by its table's key."""
    yield from ("recruitment", "priors", "penalties.high_f")
    yield from ["penalties.fleet_f"] * bool(checker.settings.penalties.fleet_f_multiplier)
    for key in checker.scalars:
        term = key.removesuffix(".multiplier")
        if term != key and term not in ("recruitment.deviations", "recruitment.early_years"):
            yield term


def _check_slips(checker: CatchAgeChecker) -> None:
    settings, slips = checker.settings, checker.settings.compatibility
    checker.all_known("compatibility.constants", slips.constants, list(_term_names(checker)), "term")
    for slip, key, is_given in (
        ("initial_output_of_phi0_year", "recruitment.phi0_year", settings.recruitment.phi0_year is not None),
        ("log_expected_recruits", "initial.numbers", settings.initial.numbers),
        ("log_expected_numbers", "initial.penalty", settings.initial.penalty),
    ):
        if getattr(slips, slip) and not is_given:
            checker.complain(f"compatibility.{slip}", f"this needs {key}; give that, or remove this")


def _yearly_parameters(checker: CatchAgeChecker) -> Iterator[tuple[str, Iterable[int], Bounded]]:
    """The parameters that have a value for each year or age: their key, those years or ages, their bounds."""
    settings = checker.settings
    for name, fleet in settings.fleets.items():
        catches = _catches(checker, name)
        fitted = catches.notna() if settings.compatibility.estimate_f_of_zero_catch else catches > 0
        if not fleet.f_of:
            yield f"fleets.{name}.log_f", catches.index[fitted], fleet.log_f
    for name, index in settings.indices.items():
        if index.q_walk:
            yield (
                f"indices.{name}.q_walk",
                index.q_walk.years_of_steps(_index_years(checker, name)),
                index.q_walk,
            )
    if deviations := settings.recruitment.deviations:
        years = deviations.years
        yield (
            "recruitment.deviations",
            range(years[0], min(years[1], years[0] + MAX_PARAMETERS) + 1),
            deviations,
        )
    if settings.initial.deviations:
        yield (
            "initial.deviations",
            range(settings.ages[0] + 1, settings.ages[1] + 1),
            settings.initial.deviations,
        )


def _check_yearly_parameters(checker: CatchAgeChecker) -> None:
    bounds = {
        f"{key}.{step}": bounded for key, steps, bounded in _yearly_parameters(checker) for step in steps
    }
    count = len(bounds) + sum(quantity.estimate is not None for quantity in checker.scalars.values())
    if count > MAX_PARAMETERS:
        checker.complain("", f"the model has {count:,} parameters; the limit is {MAX_PARAMETERS:,}")
    elif file := checker.settings.tables.starting_values:
        for name, value in checker.tables[file].head(2 * MAX_PARAMETERS).itertuples(index=False):
            if name not in bounds:
                fix = suggestion(name, bounds) if len(checker.findings.problems) < 10 else "remove the row"
                checker.findings.add(file, name, f"is no parameter of a single year or age; {fix}")
            elif not (bounded := bounds[name]).lower <= value <= bounded.upper:
                message = f"{value:g} is outside its bounds, {bounded.lower:g} to {bounded.upper:g}"
                checker.findings.add(file, name, f"{message}; move the start or widen the bounds")
