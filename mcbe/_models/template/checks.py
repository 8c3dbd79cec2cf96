"""Checks a template's mapping as far as that needs no fit, and describes it."""

from collections.abc import Iterator
from typing import Any

from mcbe._assessment.checker import Checker
from mcbe._assessment.findings import listed
from mcbe._models.template.schema import TemplateSettings

BY_YEAR = ("ssb", "biomass", "f_apical", "recruits", "landings", "static_spr")
"""The results that mcbe knows by name. Any other is stored as it is."""


def check(checker: Checker[TemplateSettings]) -> None:
    settings, rules = checker.settings, checker.settings.benchmarks
    if rules.limit and rules.limit not in rules.limits:
        fix = f"add it under benchmarks.limits, or choose from {listed(rules.limits) or 'those there'}"
        checker.complain("benchmarks.limit", f"the template's own {rules.limit} is not mapped; {fix}")
    if settings.years is None and (settings.population or set(settings.results) & set(BY_YEAR)):
        checker.complain("years", "is missing; results by year need it, as years = [first, last]")
    if settings.population:
        fleets = settings.population.fleets
        landing = [name for name, fleet in fleets.items() if fleet.kind == "landings"]
        for name, fleet in fleets.items():
            if fleet.follows:
                checker.known(
                    f"population.fleets.{name}.follows", fleet.follows, landing, "fleet of landings"
                )
        if not (landing and "ssb" in settings.results and any(each.ssb for each in rules.limits.values())):
            needed = "a fleet of landings, results.ssb, and a limit with its ssb to check the arrays against"
            checker.complain("population", f"needs {needed}; add what is missing")


def describe(settings: TemplateSettings, _tables: Any) -> Iterator[tuple[str, str]]:
    yield "Model", f"the ADMB template {settings.template}"
    for key, series in settings.series.items():
        yield "Bootstrapped", f"{key}: {series.observed}"
    for name, composition in settings.compositions.items():
        yield "Bootstrapped", f"compositions.{name}: {composition.observed}"
    for name, entry in settings.inputs.items():
        yield "May be drawn", f"inputs.{name}.value: {', '.join(filter(None, (entry.field, *entry.scales)))}"
    yield "Results", listed([*settings.results, *settings.benchmarks.limits]) or "none is mapped"
    if settings.benchmarks.limits:
        yield "Results", f"status is against {settings.limit}"
