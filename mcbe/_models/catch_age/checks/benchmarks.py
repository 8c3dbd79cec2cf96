"""Checks of [benchmarks] and [projection] against the rest of a catch-age assessment."""

from mcbe._assessment.limits import MAX_NAMED
from mcbe._assessment.schema.base import POSITIVE, sections
from mcbe._assessment.schema.projection import Changes
from mcbe._assessment.schema.reference_points import ONE_MINUS_M
from mcbe._models.catch_age.checks.curves import AGES, CatchAgeChecker


def check_benchmarks(checker: CatchAgeChecker) -> None:
    settings, rules = checker.settings, checker.settings.benchmarks
    first, last = settings.years
    for key in ("current_years", "share_years"):
        checker.within(
            f"benchmarks.{key}", [getattr(rules, key)], (1, last - first + 1), "the number of years"
        )
    # The table by year may hold a life history for the year after the last.
    for key, end in (("proxy_recruits", last), ("selectivity_years", last), ("life_history_years", last + 1)):
        if isinstance(span := getattr(rules, key), tuple):
            checker.within(f"benchmarks.{key}", span, (first, end), "the model's years")
    if not isinstance(rules.reported_f, str):
        checker.within("benchmarks.reported_f.ages", rules.reported_f.ages, settings.ages, AGES)
    if not isinstance(rules.catch_weight, str):
        for kind, name in rules.catch_weight.model_dump(exclude_none=True).items():
            checker.known(f"benchmarks.catch_weight.{kind}", name, settings.weight, "weight")
    checker.all_known("benchmarks.proxies", rules.proxies, rules.proxies, "proxy")
    if len(rules.proxies) > MAX_NAMED:
        checker.complain("benchmarks.proxies", f"has {len(rules.proxies)} entries; the limit is {MAX_NAMED}")
    mortality = settings.natural_mortality
    if not isinstance(rules.msst, str):
        checker.possible("benchmarks.msst", checker.extent(rules.msst), POSITIVE, "status is divided by it")
    elif not mortality.has_constant:
        checker.complain("benchmarks.msst", f'"{ONE_MINUS_M}" needs a constant M; give natural_mortality.m')
    else:
        highest = checker.extent(mortality.m or mortality.longevity_factor)[1]
        if highest / (checker.extent(mortality.max_age)[0] if mortality.max_age else 1) >= 1:
            checker.complain(
                "benchmarks.msst", f'"{ONE_MINUS_M}" needs M below 1 in every trial; give a share'
            )


def check_projection(checker: CatchAgeChecker) -> None:
    landing = [name for name, fleet in checker.settings.fleets.items() if fleet.kind == "landings"]
    for key, names in checker.settings.projection.fleets_named():
        checker.all_known(f"projection.{key}", names, landing, "fleet of landings")
    for name, fleet in checker.settings.fleets.items():
        if fleet.follows:
            checker.known(f"fleets.{name}.follows", fleet.follows, landing, "fleet of landings")
    for path, section in sections(checker.settings.projection):
        if isinstance(section, Changes):
            key = ".".join(map(str, ("projection", *path, "fleets")))
            checker.all_known(key, list(section.fleets), checker.settings.fleets, "fleet")
