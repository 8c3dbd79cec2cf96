"""Catch advice, from the projections that the store holds."""

import xarray as xr

from mcbe._ensemble.store.projections import GROUP, STALE, are_stale
from mcbe._ensemble.store.read import Store
from mcbe._present import projections as tables
from mcbe._present.figures import projections as figures
from mcbe._present.parts import Caution, Chart, Folded, Part, Section

_TITLE = "Projections and catch advice"
_WITHOUT_RECRUITS = "Each replicate carries one kept trial forward. Its future production has no noise."
_WITH_RECRUITS = (
    "Each replicate carries one kept trial forward with its own random recruits. The scenarios share those "
    "random numbers, so their differences are not noise."
)


def _scenario(found: xr.Dataset, name: str, scenario: xr.Dataset) -> list[Part]:
    drawn = ["ssb", "landings", *["discards"] * tables.has_discards(scenario), "f", "recruits"]
    by_year = [
        tables.advice(scenario),
        tables.stock(scenario),
        tables.catch(scenario),
        *tables.fleets(scenario),
    ]
    charts = [
        Chart(f"projection {name} {key}", figures.projection(found, name, key))
        for key in drawn
        if key in found
    ]
    return [
        tables.rule_in_words(name, scenario),
        by_year[0],
        Folded(f"{name}: figures and tables by year", [*charts, *by_year[1:]]),
    ]


def projections(store: Store) -> Section | None:
    if not store.has_group(GROUP):
        return None
    as_run = Store(store.path)  # `store` may be read against other limits.
    if are_stale(as_run):
        return Section(_TITLE, [Caution(STALE)])
    found = as_run.group(GROUP)
    explanation = _WITH_RECRUITS if "recruits" in found else _WITHOUT_RECRUITS
    parts: list[Part] = [f"{tables.introduction(found)} {explanation}"]
    if not all(store.trials[name].equals(as_run.trials[name]) for name in ("f_limit", "msst")):
        parts.append(Caution("The projections use the assessment's own F limit and MSST, not this report's."))
    for name, scenario in tables.each_scenario(found):
        parts += [Caution(f"Scenario {name}: {note}.") for note in scenario["notes"].item().splitlines()]
    parts += [
        tables.comparison(found),
        *(
            Chart(f"scenarios {name}", figures.scenarios(found, name))
            for name in ("landings_median", "ssb_median", "probability_rebuilt")
        ),
    ]
    for name, scenario in tables.each_scenario(found):
        parts += _scenario(found, name, scenario)
    return Section(_TITLE, parts)
